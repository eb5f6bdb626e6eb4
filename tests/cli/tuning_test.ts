import assert from "node:assert/strict";
import { camtool, refuse, succeed, TINY } from "../support/cli.ts";
import { scratchFolder } from "../support/needs.ts";

Deno.test("validate shows each finding in its line, and fails on errors or under --strict", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(scratch.path("bad.json"), '{\n\t"rpi.dpc": {"strength": 7}\n}');
  Deno.writeTextFileSync(scratch.path("ov5647.json"), '{"rpi.black_level": {"black_level": 4096}}');
  const bad = await refuse(
    scratch.folder,
    "tuning validate bad.json none.json ov5647.json",
    1,
    /2 errors and 1 warning in 3 files/,
  );
  assert.deepEqual(bad.stdout.split("\n").slice(0, 3), [
    "bad.json:2:26: error: rpi.dpc.strength is 7, but must be a whole number from 0 to 2",
    '     2 | "rpi.dpc": {"strength": 7}',
    "       |                         ^",
  ]);
  await succeed(scratch.folder, "tuning validate ov5647.json");
  await succeed(scratch.folder, "tuning validate ov5647.json --strict --sensor imx219");
  const strict = await camtool(scratch.folder, "tuning validate --json --strict ov5647.json");
  assert.equal(strict.code, 1);
  assert.deepEqual(JSON.parse(strict.stdout), [{
    file: "ov5647.json",
    line: 1,
    column: 37,
    path: "rpi.black_level.black_level",
    severity: "warning",
    message:
      "rpi.black_level.black_level is 4096, but black on the ov5647 is 1024 (on a 16-bit scale)",
  }]);
});

Deno.test("show, convert, diff and schema work together", async () => {
  using scratch = scratchFolder();
  const run = async (line) => (await succeed(scratch.folder, `tuning ${line}`)).stdout;
  const portable = (await run("show --json")).replace('"bright_greys": 1', '"bright_greys": 0');
  Deno.writeTextFileSync(scratch.path("a.json"), portable);
  await run("convert a.json -t vc4 --format-version 1 -o b.json");
  assert.equal(
    Object.keys(JSON.parse(Deno.readTextFileSync(scratch.path("b.json"))))[0],
    "rpi.black_level",
  );
  assert.equal(await run("validate --strict a.json b.json"), "");
  assert.equal(await run("diff a.json b.json"), "~ target: pisp -> bcm2835\n");
  await refuse(scratch.folder, "tuning diff a.json b.json --exit-code", 1, /1 difference/);
  assert.match(
    await run(`show --camera ${TINY}`),
    /weights: 15x15 table, 1 to 6\n[^]*speed: 0.2 {2}\(default\)/,
  );
  assert.match(await run("show a.json --tables"), /^ +(1, ){14}1$/m);
  assert.deepEqual(JSON.parse(await run("schema -t vc4")).properties.target, { enum: ["bcm2835"] });
});
