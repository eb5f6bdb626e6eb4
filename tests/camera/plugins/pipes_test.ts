import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { PluginFiles } from "../../../camera/plugins/sandbox/files.ts";
import { readMessages } from "../../../camera/plugins/sandbox/messages.ts";
import { fromText, toText } from "../../../camera/plugins/sandbox/plain_data.ts";
import { scratchFolder } from "../../support/needs.ts";

const lengthOf = (bytes) => Buffer.from(Uint32Array.of(bytes).buffer);

Deno.test("plain data keeps its infinities, and has no functions, maps or sets", () => {
  const data = { odd: [NaN, -Infinity, null, 1], list: Float32Array.of(0.5) };
  assert.deepEqual(fromText(toText(data)), { ...data, list: [0.5] });
  for (const value of [() => {}, new Map(), new Set()]) {
    assert.throws(() => toText([value]), TypeError);
  }
});

Deno.test("messages are read however the pipe cuts them, up to 1 MiB", async () => {
  const bytes = Buffer.concat(
    ["[1]", '"é"'].flatMap((text) => [lengthOf(Buffer.byteLength(text)), Buffer.from(text)]),
  );
  for (let cut = 0; cut < bytes.length; cut++) {
    const pieces = [bytes.subarray(0, cut), bytes.subarray(cut)];
    assert.deepEqual(await Array.fromAsync(readMessages(pieces)), [[1], "é"]);
  }
  assert.deepEqual(await Array.fromAsync(readMessages([lengthOf(2 ** 20 - 4)])), []);
  await assert.rejects(Array.fromAsync(readMessages([lengthOf(2 ** 20 - 3)])), /more than 1 MiB/);
});

Deno.test("a plug-in may have 256 files and 8 MiB, and each file counts once", () => {
  using scratch = scratchFolder();
  const write = (name, size = 0) => Deno.writeFileSync(scratch.path(name), new Uint8Array(size));
  for (let index = 0; index <= 256; index++) write(`${index}.js`);
  const many = new PluginFiles(scratch.path("0.js"));
  for (let index = 0; index < 256; index++) many.resolve(`./${index}.js`, "0.js");
  assert.throws(() => many.resolve("./256.js", "0.js"), /may have 256 files/);
  write("0.js", 8 * 2 ** 20);
  write("1.js", 1);
  const large = new PluginFiles(scratch.path("0.js"));
  assert.throws(() => large.resolve("./1.js", "0.js"), /8 MiB in all/);
  write("a.txt");
  Deno.mkdirSync(scratch.path("b.js"));
  for (const name of ["./a.txt", "./b.js"]) {
    assert.throws(() => many.resolve(name, "0.js"), /not a file/);
  }
});
