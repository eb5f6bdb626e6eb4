import assert from "node:assert/strict";
import { Optics } from "../../../sources/sim/optics.ts";
import { assertNear, jsonLines, succeed } from "../../support/cli.ts";
import { run, scratchFolder } from "../../support/needs.ts";
import { example, SMALL, stream, writeGreyWorldTuning } from "./support.ts";

const MEDIUM = "sim:width=320,height=240,paced=0";

/** The angle between the simulator's true grey and the one that some gains stand for. */
function errorDegrees([red, blue], temperatureK) {
  const response = new Optics(1, 1).response(temperatureK, false);
  const grey = [0, 3, 6].map((row) => response[row] + response[row + 1] + response[row + 2]);
  const guess = [1 / red, 1, 1 / blue];
  const product = grey.reduce((sum, level, at) => sum + level * guess[at], 0);
  return Math.acos(product / Math.hypot(...grey) / Math.hypot(...guess)) * 180 / Math.PI;
}

Deno.test("the AE example reaches its target, after a step of light and with --ev too", async () => {
  const camera = `${SMALL},lux=8000/50@15`;
  await using live = await stream({ camera, plugins: [example("custom_ae")] });
  for (const [stops, count] of [[0, 15], [0, 15], [-1, 10]]) {
    live.camera.setControls({ ExposureValue: stops });
    const last = await live.after(count);
    assertNear(last["example.ae.MeanLuma"] / 2 ** stops, 0.18, 0.005);
    assert.equal(last.AeState, 2);
  }
});

Deno.test("the white-point example beats grey world on a lawn", async () => {
  using scratch = scratchFolder();
  const tuningFile = writeGreyWorldTuning(scratch.path("tuning.json"));
  for (const temperatureK of [3000, 6500]) {
    const errors = [];
    for (const plugins of [[], [example("white_point_awb")]]) {
      const camera = `${SMALL},scene=lawn,ct=${temperatureK}`;
      await using live = await stream({ camera, tuningFile, plugins });
      const last = await live.after(15);
      assert.ok(last.settled);
      errors.push(errorDegrees(last.ColourGains, temperatureK));
    }
    assert.ok(errors[0] > 10 && errors[1] < 1.5, `${errors} at ${temperatureK} K`);
  }
});

Deno.test("among point lights the AF example needs luma-dependent gain to find focus", async () => {
  using scratch = scratchFolder();
  const errors = [];
  for (const luma_gain of [true, false]) {
    await using live = await stream({
      camera: `${MEDIUM},scene=lights,lux=100,lens=1,focus=3.4`,
      tuningFile: writeGreyWorldTuning(scratch.path("tuning.json"), {
        "example.af": { luma_gain },
      }),
      plugins: [example("hill_climbing_af")],
    });
    const frames = await live.take(100);
    errors.push(Math.abs(frames.find(({ AfState }) => AfState === 2).LensPosition - 3.4));
    assert.ok(frames.at(-1).settled);
  }
  assert.ok(errors[0] < 0.2 && errors[1] > 1, `${errors}`);
});

Deno.test("the examples give the same results in replay, which notices their absence", async () => {
  using scratch = scratchFolder();
  const plugins = ["custom_ae", "white_point_awb", "hill_climbing_af"]
    .flatMap((name) => ["--plugin", example(name)]);
  const camera = `${SMALL},lens=1`;
  await succeed(scratch.folder, [
    "raw",
    "--camera",
    camera,
    "--frames",
    "6",
    "-o",
    "take",
    ...plugins,
  ]);
  const unsaved = jsonLines(scratch.path("take/unsaved.jsonl"));
  assert.deepEqual(Object.keys(unsaved[0].statistics.detail).sort(), ["ae", "af", "awb"]);
  const again = await succeed(scratch.folder, ["replay", "take", ...plugins]);
  assert.match(again.stderr, new RegExp(`identical .* all 6 saved and ${unsaved.length} unsaved`));
  const without = await succeed(scratch.folder, ["replay", "take", ...plugins.slice(2)]);
  assert.match(without.stderr, /example.ae ran live, but is missing now/);
  assert.doesNotMatch(without.stderr, /identical/);
});

Deno.test("the library example takes three frames a stop apart", async () => {
  const { stdout, stderr } = await run(Deno.execPath(), ["run", "-A", example("library"), SMALL]);
  const frames = [...stdout.matchAll(/(\d+) µs: mean level ([\d.]+)/g)];
  assert.equal(frames.length, 3, stderr);
  for (const at of [1, 2]) {
    assertNear(frames[at][1] / frames[at - 1][1], 2, 0.02);
    assert.ok(frames[at][2] > 1.2 * frames[at - 1][2]);
  }
});

Deno.test("the application's own sweep finds focus in the stream of statistics", async () => {
  const args = ["run", "-A", example("focus_sweep"), `${SMALL},lens=1,focus=4.5`];
  const { stdout, stderr } = await run(Deno.execPath(), args);
  assert.equal(stdout, "Sharpest at 4.5 dioptres\n", stderr);
});
