import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { LineFile } from "../../../sources/recording/line_file.ts";
import { parseJson } from "../../../sources/recording/schemas.ts";
import { scratchFolder } from "../../support/needs.ts";

async function linesOf(contents) {
  using scratch = scratchFolder();
  Deno.writeFileSync(scratch.path("a.jsonl"), Buffer.from(contents));
  const file = await LineFile.open(scratch.path("a.jsonl"));
  const lines = Array.from(
    { length: file.count },
    (_, at) => [file.lineNumber(at), JSON.parse(file.read(at)).a],
  );
  return { lines, isCutShort: file.isCutShort };
}

Deno.test("blank lines are not counted, but lines keep their numbers", async () => {
  assert.deepEqual(await linesOf('\uFEFF\r\n{"a":1}\r\n \t\r\n\n  {"a":2}\n\n '), {
    lines: [[2, 1], [5, 2]],
    isCutShort: false,
  });
  const long = `${" ".repeat(200_000)}\n{"a":1}${" ".repeat(200_000)}\n`;
  assert.deepEqual((await linesOf(long)).lines, [[2, 1]]);
});

Deno.test("a last line without its end counts only if it is whole", async () => {
  assert.deepEqual(await linesOf('{"a":1}\n{"a":2}'), {
    lines: [[1, 1], [2, 2]],
    isCutShort: false,
  });
  assert.deepEqual(await linesOf('{"a":1}\n{"a":2'), { lines: [[1, 1]], isCutShort: true });
});

Deno.test("wide text is named", async () => {
  await assert.rejects(linesOf(Buffer.from('\uFEFF{"a":1}\n', "utf16le")), /UTF-16.*as UTF-8/);
});

Deno.test("carriage returns alone end lines too", async () => {
  assert.deepEqual((await linesOf('{"a":1}\r{"a":2}\r')).lines, [[1, 1], [2, 2]]);
});

Deno.test("times in nanoseconds keep every digit, however they are written", () => {
  assert.deepEqual(parseJson('{"aNs":1766000000123456789.0,"bNs":1e3}'), {
    aNs: 1766000000123456789n,
    bNs: 1000n,
  });
});
