// Plug-ins that a tuning names.

import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { openCameraGroup } from "../../../mod.ts";
import { validateTuningFile } from "../../../tuning/lint/validate.ts";
import { recordLive, replayed } from "../../jobs/replay/support.ts";
import { succeed } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { SMALL, stream, writeGreyWorldTuning } from "./support.ts";

const CODE = `let given;
export default {
  name: "foo.awb",
  init({ parameters }) { given = parameters; },
  run() {
    let reads = true;
    try { Deno.readTextFileSync("/dev/null"); } catch { reads = false; }
    return {
      awb: { gains: { r: given.red, gr: 1, gb: 1, b: 2 } },
      metadata: { Keys: Object.keys(given).join(), Reads: reads },
    };
  },
};`;
const BLOCK = { plugin_file: "plugins/awb.ts", red: 3 };

/** As in the Pi guide, `foo.awb` takes the place of `rpi.awb`. */
function tuningIn(scratch, block = BLOCK, name = "foo.awb", file = "t.json") {
  mkdirSync(scratch.path("plugins"), { recursive: true });
  Deno.writeTextFileSync(scratch.path("plugins/awb.ts"), CODE);
  return writeGreyWorldTuning(scratch.path(file), { "rpi.awb": undefined, [name]: block });
}

async function findingsOf(path) {
  const { findings } = await validateTuningFile(path, { sweeps: false });
  return findings.map(({ severity, message }) => `${severity}: ${message}`).join("\n");
}

Deno.test("it runs in the sandbox with its parameters, and the user is told", async () => {
  using scratch = scratchFolder();
  await using run = await stream({ tuningFile: tuningIn(scratch) });
  const last = await run.after(3);
  assert.deepEqual([last.ColourGains, last["foo.awb.Keys"], last["foo.awb.Reads"]], [
    [3, 2],
    "red",
    false,
  ]);
  assert.match(run.notices.join("\n"), /^Tuning: .*\nPlug-in: foo.awb, .*plugins\/awb.ts$/);
  await run.camera.start({ pictures: [] });
  assert.equal(run.notices.length, 2);
});

Deno.test("the application's plug-ins win, and one of the same name runs instead", async () => {
  using scratch = scratchFolder();
  const tuningFile = tuningIn(scratch);
  for (const [name, keys] of [["my.awb", "red"], ["foo.awb", undefined]]) {
    const mine = { name, run: () => ({ awb: { gains: { r: 5, gr: 1, gb: 1, b: 5 } } }) };
    await using run = await stream({ tuningFile, plugins: [mine] });
    const last = await run.after(3);
    assert.deepEqual([last.ColourGains, last["foo.awb.Keys"]], [[5, 5], keys]);
  }
});

Deno.test("only code in the plugins folder can be named, and validate agrees", async () => {
  using scratch = scratchFolder();
  tuningIn(scratch);
  Deno.writeTextFileSync(scratch.path("beside.ts"), CODE);
  Deno.writeTextFileSync(scratch.path("plugins/data.json"), "{}");
  Deno.symlinkSync(scratch.path("beside.ts"), scratch.path("plugins/link.ts"));
  const misplaced = /plugin_file is .*, but must be a .ts or .js file in the folder plugins/;
  const cases = [
    ...["beside.ts", "plugins/../beside.ts", scratch.path("plugins/awb.ts"), "plugins/data.json", 7]
      .map((file) => [file, misplaced]),
    ...["plugins/link.ts", "plugins/none.ts"].map((file) => [file, /no such file, or a link/]),
  ];
  for (const [plugin_file, message] of cases) {
    const tuningFile = tuningIn(scratch, { plugin_file });
    await assert.rejects(stream({ tuningFile }), { kind: "input", message });
    assert.match(await findingsOf(tuningFile), new RegExp(`error: .*${message.source}`));
  }
  mkdirSync(scratch.path("other"));
  Deno.symlinkSync(scratch.folder, scratch.path("other/plugins"));
  const linked = tuningIn(scratch, { plugin_file: "plugins/beside.ts" }, "foo.awb", "other/t.json");
  await assert.rejects(stream({ tuningFile: linked }), /a link leads out/);
  await assert.rejects(
    stream({ tuningFile: tuningIn(scratch, BLOCK, "bar.awb") }),
    /is named foo.awb/,
  );
  assert.match(await findingsOf(tuningIn(scratch, BLOCK, "rpi.mine")), /error: .* like acme.awb/);
  assert.match(
    await findingsOf(tuningIn(scratch)),
    /^warning: foo.awb is a plug-in.*libcamera skips it$/,
  );
});

Deno.test("it cannot import what lies beside the tuning, and is not loaded while disabled", async () => {
  using scratch = scratchFolder();
  const tuningFile = tuningIn(scratch);
  Deno.writeTextFileSync(scratch.path("plugins/awb.ts"), `import t from "../t.json";\n${CODE}`);
  await assert.rejects(stream({ tuningFile }), /outside the plug-in's folder/);
  const off = { plugin_file: "plugins/none.ts" };
  for (const [block, name] of [[{ ...off, enabled: false }, "foo.awb"], [off, "x.foo.awb"]]) {
    await using run = await stream({ tuningFile: tuningIn(scratch, block, name) });
    assert.deepEqual([run.camera.plugins.host.notes, run.notices.length], [[], 1]);
  }
});

Deno.test("a recording never starts it, but replays alike when it is given", async () => {
  using scratch = scratchFolder();
  const [tuningFile, take] = [tuningIn(scratch), scratch.path("take")];
  await recordLive(take, "lux=400", { frames: 4, tuningFile });
  const notices = [];
  const without = await replayed(take, { onNotice: (text) => notices.push(text) });
  assert.equal(without.frames[0].metadata.ColourGains, undefined);
  assert.match(notices.join("\n"), /foo.awb does not run: a recording never starts code/);
  const given = await replayed(take, { plugins: [scratch.path("plugins/awb.ts")] });
  assert.match(given.findings, /identical to the live ones/);
  notices.length = 0;
  const retuned = await replayed(take, { tuningFile, onNotice: (text) => notices.push(text) });
  assert.deepEqual(retuned.frames[0].metadata.ColourGains, [3, 2]);
  assert.doesNotMatch(notices.join("\n"), /missing|does not run/);
});

Deno.test("a group runs its first camera's once, and a later scene's is told of", async () => {
  using scratch = scratchFolder();
  const notices = [];
  const cameras = [tuningIn(scratch), tuningIn(scratch, BLOCK, "bar.awb", "t.night.json")]
    .map((tuningFile) => ({ camera: SMALL, tuningFile }));
  await using group = await openCameraGroup({ cameras, onNotice: (text) => notices.push(text) });
  await group.start({ pictures: [] });
  using set = await group.capture();
  assert.deepEqual(set.frames.map(({ metadata }) => metadata.ColourGains), [[3, 2], [3, 2]]);
  assert.match(notices.join("\n"), /bar.awb does not run: a group runs those of its first/);

  await using run = await stream({ tuningFile: scratch.path("t.json") });
  await run.camera.setScene("night");
  assert.deepEqual((await run.after(3)).ColourGains, [3, 2]);
  assert.match(run.notices.join("\n"), /bar.awb does not run: a change of scene/);
});

Deno.test("still runs it, and show and diff do not lose it", async () => {
  using scratch = scratchFolder();
  tuningIn(scratch);
  tuningIn(scratch, { ...BLOCK, red: 4 }, "foo.awb", "u.json");
  const printed = async (line) => (await succeed(scratch.folder, line)).stdout;
  const still = `still --camera ${SMALL} --tuning-file u.json -o a.png --metadata -`;
  assert.deepEqual(JSON.parse(await printed(still)).ColourGains, [4, 2]);
  const shown = JSON.parse(await printed("tuning show t.json --json"));
  assert.deepEqual(shown.algorithms.at(-1), { "foo.awb": BLOCK });
  assert.equal(await printed("tuning diff t.json u.json"), "~ foo.awb.red: 3 -> 4\n");
});
