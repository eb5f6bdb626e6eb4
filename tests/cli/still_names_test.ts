import assert from "node:assert/strict";
import { pathFor } from "../../cli/commands/still/names.ts";
import { scratchFolder } from "../support/needs.ts";

Deno.test("--datetime names a file by the local month, day, hour, minute and second", () => {
  const nameAt = (time) => pathFor({ datetime: true, output: "pics" }, "jpg", 0, new Date(time));
  assert.equal(nameAt("2025-01-02T03:04:05"), "pics/0102030405.jpg");
  assert.equal(nameAt("2025-12-31T23:59:58"), "pics/1231235958.jpg");
});

Deno.test("--timestamp names a file by whole seconds, and never replaces one", () => {
  using scratch = scratchFolder();
  const values = { timestamp: true, output: scratch.folder };
  for (const name of ["1700000000.png", "1700000000_1.png", "1700000000_2.png"]) {
    assert.equal(pathFor(values, "png", 0, new Date(1_700_000_000_999)), scratch.path(name));
    Deno.writeTextFileSync(scratch.path(name), "");
  }
});

Deno.test("a counter begins at --framestart and goes back to 0 at --wrap", () => {
  const values = { output: "a%02d.jpg", framestart: 2, wrap: 4 };
  assert.deepEqual(
    [0, 1, 2].map((count) => pathFor(values, "jpg", count, new Date())),
    ["a02.jpg", "a03.jpg", "a00.jpg"],
  );
});
