// What each field of a result does, with plug-ins in process.

import assert from "node:assert/strict";
import { assertNear, jsonLines, succeed } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { writeTuning } from "../../jobs/replay/support.ts";
import { openRig } from "../../sources/v4l2/model_camera.ts";
import { makeBoard } from "../../models/boards.ts";
import { SMALL, stream, writeGreyWorldTuning } from "./support.ts";

const LINE_US = 15;
const giving = (result, more = {}) => ({ name: "test.fixed", run: () => result, ...more });
const gains = (r, b, gr = 1, gb = 1) => ({ r, gr, gb, b });

Deno.test("time, gain and frame length reach the sensor, and excess gain is digital", async () => {
  const ae = { exposureUs: 2000, gain: 24, frameDurationUs: 50_000 };
  await using run = await stream({ plugins: [giving({ ae })] });
  const frames = await run.take(6);
  const last = frames.at(-1);
  assertNear(last.ExposureTime, 2000, LINE_US);
  assertNear(last.FrameDuration, 50_000, LINE_US);
  assertNear(last.AnalogueGain, 16, 0.01);
  assertNear(last.DigitalGain, 1.5, 0.02);
  assert.deepEqual(frames.map(({ AeState }) => AeState), [1, 1, 1, 2, 2, 2]);
  using frame = await run.camera.nextFrame();
  assert.deepEqual(Object.keys(frame.analysis.raw.result.reasons), ["awb"]);
});

Deno.test("what init returns holds from the first frame", async () => {
  const init = () => ({ ae: { exposureUs: 3000, gain: 2 }, awb: { gains: gains(2, 3) } });
  await using run = await stream({ plugins: [giving(undefined, { init })] });
  for (const frame of await run.take(5)) {
    assertNear(frame.ExposureTime, 3000, LINE_US);
    assert.deepEqual([frame.AnalogueGain, frame.ColourGains], [2, [2, 3]]);
  }
});

Deno.test("replace holds what is left out, and after leaves it to the built-in", async () => {
  const camera = `${SMALL},lux=1000/100@10`;
  const ends = {};
  for (const mode of ["replace", "after"]) {
    const plugins = [giving({ ae: { gain: 2 } }, { mode })];
    await using run = await stream({ camera, plugins, fastConvergence: true });
    const frames = await run.take(30);
    assert.equal(frames.at(-1).AnalogueGain, 2);
    ends[mode] = frames.at(-1).ExposureTime / frames[9].ExposureTime;
  }
  assert.equal(ends.replace, 1);
  assert.ok(ends.after > 2, `${ends.after}`);
});

Deno.test("a plug-in that returns nothing, or the built-in's results, changes nothing", async () => {
  const echo = ({ builtIn: { ae: { exposureUs, gain } } }) => ({ ae: { exposureUs, gain } });
  const exposures = [];
  for (const plugins of [[], [giving()], [{ name: "test.echo", mode: "after", run: echo }]]) {
    await using run = await stream({ plugins });
    exposures.push((await run.take(10)).map((one) => [one.ExposureTime, one.AnalogueGain]));
  }
  assert.deepEqual(exposures.slice(1), [exposures[0], exposures[0]]);
});

Deno.test("each HDR channel gets its own exposure, and its own statistics", async () => {
  const seen = {};
  const plugin = {
    name: "test.hdr",
    init: () => ({ statistics: { ae: {} } }),
    run({ hdrChannel, statistics }) {
      seen[hdrChannel] = statistics.ae.raw.meanLuma;
      return {
        ae: { hdr: { short: { exposureUs: 2000, gain: 1 }, long: { exposureUs: 8000, gain: 1 } } },
      };
    },
  };
  await using run = await stream({ plugins: [plugin] }, { controls: { HdrMode: "MultiExposure" } });
  const frames = (await run.take(12)).slice(-4);
  for (const { HdrChannel, ExposureTime, AeState } of frames) {
    assertNear(ExposureTime, { 1: 2000, 3: 8000 }[HdrChannel], LINE_US);
    assert.equal(AeState, 2);
  }
  assertNear(seen.long / seen.short, 4, 0.2);
});

Deno.test("replace holds what is left out of an HDR channel", async () => {
  const plugin = giving({ ae: { hdr: { short: { gain: 2 } } } }, {
    init: () => ({ ae: { hdr: { short: { exposureUs: 700, gain: 1 } } } }),
  });
  await using run = await stream({ plugins: [plugin] }, { controls: { HdrMode: "MultiExposure" } });
  const short = (await run.take(12)).findLast(({ HdrChannel }) => HdrChannel === 1);
  assertNear(short.ExposureTime, 700, LINE_US);
  assert.equal(short.AnalogueGain, 2);
});

Deno.test("the application's fixed values win, and it is told", async () => {
  const result = {
    ae: { exposureUs: 2000, gain: 3, frameDurationUs: 90_000 },
    awb: { gains: gains(3, 3) },
    af: { lensPosition: 9 },
  };
  const controls = {
    ExposureTimeMode: "manual",
    ExposureTime: 5000,
    ColourGains: [1.5, 2],
    LensPosition: 2,
  };
  const options = { camera: `${SMALL},lens=1`, plugins: [giving(result)] };
  await using run = await stream(options, { fps: 25, controls });
  const last = await run.after(6);
  assertNear(last.ExposureTime, 5000, LINE_US);
  assertNear(last.FrameDuration, 40_000, LINE_US);
  assertNear(last.AnalogueGain, 3, 0.05);
  assert.deepEqual([last.ExposureTimeMode, last.AnalogueGainMode], [1, 0]);
  assert.deepEqual([last.ColourGains, last.LensPosition], [[1.5, 2], 2]);
  for (
    const said of [/takes precedence/, /frame length is limited/, /gains are fixed/, /is manual/]
  ) {
    assert.equal(run.notices.filter((notice) => said.test(notice)).length, 1, `${said}`);
  }
});

for (const target of ["pisp", "bcm2835"]) {
  Deno.test(`custom white balance chooses matrix and shading, smoothly (${target})`, async () => {
    using scratch = scratchFolder();
    const tuningFile = scratch.path("tuning.json");
    const cells = target === "pisp" ? 1024 : 192;
    const slope = (rise) => Array.from({ length: cells }, (_, cell) => 1 + rise * cell / cells);
    writeTuning(tuningFile, target, (blocks) => {
      const matrix = (lift) => [1 + lift, -lift, 0, 0, 1, 0, 0, 0, 1];
      blocks["rpi.ccm"] = { ccms: [{ ct: 2500, ccm: matrix(0) }, { ct: 8000, ccm: matrix(1) }] };
      blocks["rpi.alsc"] = {
        calibrations_Cr: [{ ct: 2500, table: slope(0) }, { ct: 8000, table: slope(1) }],
        n_iter: 0,
        frame_period: 1,
        speed: 1,
      };
    });
    let awb = { gains: gains(1 / 0.95, 1 / 0.3), smoothing: 0.75 };
    const plugins = [{ name: "test.awb", run: () => ({ awb }) }];
    await using run = await stream({ tuningFile, plugins });
    const redAtFoot = async () => {
      using frame = await run.camera.nextFrame();
      const { r } = frame.analysis.raw.result.ispParams.shading;
      return r[cells - 1] / r[0];
    };
    const warm = await run.after(8);
    assert.equal(warm.ColourTemperature, 2500);
    assertNear(warm.ColourCorrectionMatrix[0], 1, 0.01);
    assertNear(await redAtFoot(), 1, 0.01);

    awb = { gains: gains(1 / 0.43, 1 / 0.8) };
    const [, first, second] = await run.take(3);
    assertNear(first.ColourGains[0], 1 / 0.43, 1e-9);
    assert.deepEqual([first.ColourTemperature, second.ColourTemperature], [3875, 4906]);
    assertNear(first.ColourCorrectionMatrix[0], 1.25, 0.01);
    assert.equal(first.settled, false);
    const cool = await run.after(25);
    assertNear(cool.ColourCorrectionMatrix[0], 2, 0.01);
    assertNear(await redAtFoot(), 2, 0.05);
    assert.equal(cool.settled, true);
    awb = { converged: false };
    assert.equal((await run.after(1)).settled, false);
  });
}

Deno.test("the two green gains act on their own rows", async () => {
  const rowRatio = async (gr, gb) => {
    const init = () => ({ awb: { gains: gains(1.5, 1.5, gr, gb) } });
    const skip = ["dpc", "geq", "tdn", "sdn", "cdn", "sharpen", "ccm", "gamma", "demosaic"];
    await using run = await stream(
      { camera: `${SMALL},scene=wall,noise=0`, plugins: [giving(undefined, { init })] },
      { pictures: [{ format: "rgb24" }], skip },
    );
    await run.take(6);
    using frame = await run.camera.nextFrame();
    using pictures = await frame.develop();
    const { data, width } = pictures.images[0];
    const green = (x, y) => data[3 * (y * width + x) + 1];
    return [green(81, 60) / green(80, 61), frame.metadata.GreenGainRatio];
  };
  const [even, uneven] = [await rowRatio(1, 1), await rowRatio(1.2, 0.8)];
  assertNear(even[0], 1, 0.04);
  assert.equal(even[1], undefined);
  assertNear(uneven[0], 1.5, 0.08);
  assertNear(uneven[1], 1.5, 1e-9);
});

Deno.test("plug-ins stand in for algorithms that the tuning lacks", async () => {
  using scratch = scratchFolder();
  const lacking = {
    "rpi.agc": undefined,
    "rpi.hdr": undefined,
    "rpi.awb": undefined,
    "rpi.af": undefined,
  };
  const result = {
    ae: { exposureUs: 4000, gain: 2 },
    awb: { gains: gains(2, 1.5) },
    af: { lensPosition: 4, state: "focused" },
  };
  await using run = await stream({
    camera: `${SMALL},lens=1`,
    tuningFile: writeGreyWorldTuning(scratch.path("tuning.json"), lacking),
    plugins: [giving(result)],
  });
  const last = await run.after(6);
  assertNear(last.ExposureTime, 4000, LINE_US);
  assert.deepEqual(
    [last.ExposureTimeMode, last.ColourGains, last.ColourTemperature, last.LensPosition],
    [0, [2, 1.5], undefined, 4],
  );
  assert.deepEqual([last.AfState, last.settled], [2, true]);
});

Deno.test("an iris or lens that the camera lacks is mentioned, and not claimed", async () => {
  await using run = await stream({
    plugins: [giving({ ae: { iris: 3 }, af: { lensPosition: 2 } })],
  });
  const last = await run.after(3);
  assert.deepEqual([last.Iris, last.LensPosition], [undefined, undefined]);
  assert.match(run.notices.join("\n"), /iris is ignored[^]*no focus motor/);
});

Deno.test("the iris goes to a lens that has the control, within its range", async () => {
  const kernel = makeBoard({ sensors: "imx708" });
  const { controls } = kernel.receivers[0].module.lensDriver;
  controls.add("IRIS_ABSOLUTE", 2, 40, 10);
  using rig = await openRig({ kernel });
  const { iris } = rig.configure().mode;
  assert.deepEqual(iris, { min: 2, max: 40 });

  await using run = await stream({ plugins: [giving({ ae: { iris: 55 } }, { mode: "after" })] });
  run.camera.running.stream.mode.iris = iris;
  run.camera.source.moveIris = (code) => rig.camera.moveIris(code);
  assert.equal((await run.after(2)).Iris, 40);
  assert.equal(controls.get("IRIS_ABSOLUTE"), 40);
});

Deno.test("the zoom goes to the lens driver within its range, and is replayed", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(
    scratch.path("zoom.ts"),
    `export default {
      name: "test.zoom",
      init: () => ({ af: { zoom: 150.4 } }),
      run: ({ limits }) => ({ af: { zoom: limits.zoom.max + 50 } }),
    };`,
  );
  const model = `${import.meta.dirname}/zoom_board.ts?log=${scratch.path("log")}`;
  const line = "raw --mode 1536:864 --frames 2 --shutter 1000 --gain 2 --awbgains 2,2 " +
    "--lens-position 2 --plugin zoom.ts -o take";
  const { stderr } = await succeed(scratch.folder, line, { env: { CAMTOOL_DEVICE_MODEL: model } });
  assert.doesNotMatch(stderr, /ignored/);
  assert.equal(Deno.readTextFileSync(scratch.path("log")), "150\n400\n");
  const { metadata } = jsonLines(scratch.path("take", "frames.jsonl")).at(-1);
  assert.deepEqual([metadata.Zoom, metadata.LensPosition], [400, 2]);
  assert.match((await succeed(scratch.folder, "replay take --plugin zoom.ts")).stderr, /identical/);
});

Deno.test("a zoom alone leaves the focus built in, and one that the lens lacks is mentioned", async () => {
  const plugins = [giving({ af: { zoom: 3 } })];
  const controls = { AfMode: "continuous" };
  await using run = await stream({ camera: `${SMALL},lens=1`, plugins }, { controls });
  const frames = await run.take(40);
  assert.ok(new Set(frames.map(({ LensPosition }) => LensPosition)).size > 2);
  assert.equal(frames.at(-1).Zoom, undefined);
  assert.match(run.notices.join("\n"), /zoom is ignored/);
});

Deno.test("statistics are gathered only while they are asked for, and as asked", async () => {
  const seen = [];
  const corner = { x: 0, y: 0, width: 0.25, height: 0.25 };
  const script = [{ ae: {} }, { ae: { window: corner }, af: {} }, undefined, { ae: null }, {
    af: null,
  }];
  const plugin = {
    name: "test.statistics",
    run: ({ statistics }) => ({ statistics: script[seen.push(statistics) - 1] }),
  };
  const controls = { AeEnable: false, ExposureTime: 10_000 };
  await using run = await stream({ plugins: [plugin] }, { controls });
  await run.take(6);
  assert.deepEqual(seen.map((one) => `${Object.keys(one)}`), [
    "",
    "ae",
    "ae,af",
    "ae,af",
    "af",
    "",
  ]);
  assert.ok(Math.abs(seen[1].ae.raw.meanLuma / seen[2].ae.raw.meanLuma - 1) > 0.05);
  using frame = await run.camera.nextFrame();
  assert.equal(frame.analysis.raw.statistics.detail, undefined);
});
