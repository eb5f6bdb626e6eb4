import assert from "node:assert/strict";
import { datedName, freePath, hasDate, remarkOnDay } from "../../formats/dated_name.ts";
import { scratchFolder } from "../support/needs.ts";

const WHEN_NS = BigInt(new Date(2031, 1, 3, 4, 5, 6).getTime()) * 1_000_000n;

Deno.test("a name takes the local date, and %d stays the counter", () => {
  const name = (pattern) => datedName(pattern, 7, WHEN_NS);
  assert.equal(name("%F_%H-%M-%S_%04d.mp4"), "2031-02-03_04-05-06_0007.mp4");
  assert.equal(name("%Y%m%Od_%Hh%Mm_%d_%x_100%%.ts"), "20310203_04h05m_7_7_100%.ts");
  for (const plain of ["50%speed.mp4", "my%20clip%C3%A9%F0.mp4", "a%%Y.mp4"]) {
    assert.equal(hasDate(plain), false);
    assert.equal(name(plain), plain.replace("%%", "%"));
  }
  assert.match(remarkOnDay("%Y-%m-%d.mp4"), /%d is the counter/);
  assert.equal(remarkOnDay("%F_%d.mp4"), undefined);
});

Deno.test("a free name passes over files and dangling links", () => {
  using scratch = scratchFolder();
  assert.equal(freePath(scratch.path("a.mp4")), scratch.path("a.mp4"));
  Deno.writeTextFileSync(scratch.path("a.mp4"), "");
  Deno.symlinkSync("nowhere", scratch.path("a-2.mp4"));
  assert.equal(freePath(scratch.path("a.mp4")), scratch.path("a-3.mp4"));
});
