import assert from "node:assert/strict";
import { Random } from "../../../sources/sim/random.ts";
import { BOARDS } from "../../models/boards.ts";
import { TEMPERATURE_C } from "../../models/camera_module.ts";
import { scratchFolder } from "../../support/needs.ts";
import {
  ANY_RATE,
  assertTruthful,
  lossesOf,
  openRig,
  request,
  VIDEO_RATE,
} from "./model_camera.ts";

const SENSORS = ["ov5647", "imx219", "imx477", "imx708", "imx296"];

/** Asks for a new exposure after every frame. */
async function streamChanging(rig, count, makeRequest) {
  const requests = [makeRequest(0)];
  const onFrame = (_, capture) => {
    requests.push(makeRequest(requests.length));
    capture.queueRequest(requests.at(-1));
  };
  const { frames, failure } = await rig.stream(count, { first: requests[0], onFrame });
  assert.equal(failure, undefined);
  return { frames, requests };
}

function assertAnswers({ truth, report }, requests) {
  const wanted = requests[report.requestId];
  const slackUs = Math.max(2 * truth.lineTimeUs, wanted.exposureUs / 1000);
  assert.ok(
    Math.abs(truth.exposureUs - wanted.exposureUs) <= slackUs,
    JSON.stringify([truth, wanted]),
  );
  assert.ok(Math.abs(truth.analogueGain / wanted.analogueGain - 1) < 0.05);
}

for (const board of Object.keys(BOARDS)) {
  Deno.test(`on ${board}, each frame has one whole request and reports what it had`, async () => {
    for (const sensors of SENSORS) {
      using rig = await openRig({ board, sensors });
      const random = new Random(1, 1);
      const { frames, requests } = await streamChanging(
        rig,
        14,
        (id) => request(id, random.between(500, 30_000), random.between(1.5, 8), VIDEO_RATE),
      );
      for (const frame of frames) {
        assertTruthful(frame);
        assertAnswers(frame, requests);
        assert.ok(Math.abs(frame.truth.frameDurationUs - 33_333) < 30);
        assert.deepEqual(frame.lostBefore, {});
      }
      const ids = frames.slice(-6).map((frame) => frame.report.requestId);
      assert.deepEqual(ids, ids.map((_, index) => ids[0] + index));
      assert.deepEqual(rig.notices, []);
    }
  });
}

for (const board of ["pi5", "pi5-mainline"]) {
  Deno.test(`on ${board}, reports stay true while frame lengths jump and events are missed`, async () => {
    for (const sensors of SENSORS) {
      using rig = await openRig({ board, sensors, faults: "lag@6,lag@15,drop@24,lag@27" });
      const random = new Random(2, 1);
      const { frames } = await streamChanging(
        rig,
        36,
        (id) => request(id, random.between(500, 90_000), random.between(1.5, 8)),
      );
      frames.forEach(assertTruthful);
    }
  });
}

Deno.test("where no frame starts are announced, controls are written at each frame's end", async () => {
  using rig = await openRig({ board: "pi4", sensors: "imx219" });
  rig.receiver.announce = () => {};
  const { frames, requests } = await streamChanging(
    rig,
    10,
    (id) => request(id, 1000 * (id + 1), 2 + id % 3, VIDEO_RATE),
  );
  frames.forEach(assertTruthful);
  frames.forEach((frame) => assertAnswers(frame, requests));
  assert.equal(frames.at(-1).report.requestId, 7);
});

Deno.test("a change of frame rate alone leaves the exposure as it was", async () => {
  // imx296 counts its exposure back from the frame's end; imx477 and imx708 shift it in long frames.
  for (const sensors of ["imx296", "imx477", "imx708"]) {
    using rig = await openRig({ board: "pi5-mainline", sensors });
    const frameUs = (id) => id < 4 || id >= 12 ? 50_000 : 2e6;
    const { frames } = await streamChanging(
      rig,
      24,
      (id) => request(id, 20_000, 2, { min: frameUs(id), max: frameUs(id) }),
    );
    assert.ok(frames.some(({ truth }) => truth.frameDurationUs > 1.9e6));
    assert.deepEqual([rig.notices, lossesOf(frames)], [[], []]);
    for (const frame of frames) {
      assertTruthful(frame);
      assert.ok(
        Math.abs(frame.truth.exposureUs - 20_000) < 60,
        `${sensors}: ${frame.truth.exposureUs}`,
      );
    }
  }
});

Deno.test("a long exposure at the start costs itself and the frames that the sensor spoils", async () => {
  const cases = [["ov5647", 2.5e6, 2], ["imx219", 11e6, 0], ["imx477", 15e6, 0], [
    "imx708",
    15e6,
    0,
  ], ["imx296", 15e6, 0]];
  for (const [sensors, exposureUs, spoiled] of cases) {
    using rig = await openRig({ board: "pi4", sensors });
    const startUs = rig.kernel.nowUs;
    const { frames: [frame] } = await rig.stream(1, { first: request(0, exposureUs, 2, ANY_RATE) });
    assertTruthful(frame);
    assert.ok(Math.abs(frame.truth.exposureUs / exposureUs - 1) < 1e-3, sensors);
    assert.equal(frame.sequence, spoiled);
    assert.equal(Math.round((frame.truth.timeUs - startUs) / exposureUs), 1 + spoiled);
    assert.deepEqual(rig.notices, []);
  }
});

Deno.test("first frames are hidden and mistrusted as each sensor needs", async () => {
  const firstFrames = async (sensors, isModeSwitch, options) => {
    using rig = await openRig({ sensors }, options);
    // The first stream in a mode also spends a frame on checking the timing.
    assert.ok((await rig.stream(1)).frames[0].sequence >= 1);
    const { frames } = await rig.stream(2, { isModeSwitch });
    return frames.map((frame) => `${frame.sequence}${frame.trusted ? "" : "?"}`).join(" ");
  };
  assert.equal(await firstFrames("ov5647", false), "2 3");
  assert.equal(await firstFrames("imx219", true), "0? 1");
  assert.equal(await firstFrames("imx477", false), "0? 1");
  assert.equal(await firstFrames("imx477", true), "0 1");
  assert.equal(await firstFrames("imx708", true, { sensorHdr: true }), "1 2");
});

Deno.test("embedded data overrides the history, which serves when it is garbled", async () => {
  using rig = await openRig({ board: "pi4", sensors: "imx477", faults: "garble@2" });
  const onFrame = ({ sequence }) => {
    // Someone else writes the gain behind camtool's back.
    if (sequence === 3) rig.receiver.sensor.controls.set("ANALOGUE_GAIN", 768);
  };
  const { frames } = await rig.stream(7, { onFrame });
  frames.forEach(assertTruthful);
  assert.deepEqual(frames.map((frame) => frame.report.analogueGain), [2, 2, 2, 2, 4, 2, 2]);
  assert.deepEqual(frames.slice(0, 2).map((frame) => frame.report.temperatureC), [
    TEMPERATURE_C,
    undefined,
  ]);
});

Deno.test("imx708 gives phase detection, drives its lens and takes the white balance", async () => {
  using rig = await openRig({ sensors: "imx708_wide", sim: "focus=5,lens=1" });
  const stream = rig.configure();
  assert.deepEqual([stream.mode.hasLens, stream.mode.sensitivity], [true, 2]);
  rig.camera.notifyColourGains({ r: 2, g: 1, b: 1.5 });
  assert.deepEqual(rig.receiver.sensor.controls.find("NOTIFY_GAINS").elements, [
    384,
    256,
    256,
    512,
  ]);
  const onFrame = ({ sequence }) => rig.camera.moveLens(445 + 32 * (sequence < 3 ? 1 : 8));
  const { frames } = await rig.stream(10, { onFrame, first: request(0, 5000, 1, VIDEO_RATE) });
  const surestPhase = ({ report: { phase } }) =>
    phase.phase[phase.confidence.indexOf(Math.max(...phase.confidence))];
  assert.ok(Math.abs(surestPhase(frames[2]) + 80) <= 2);
  assert.ok(Math.abs(surestPhase(frames[9]) - 60) <= 2);
  assert.equal(frames[0].report.meanLevel, undefined);
});

Deno.test("imx708's sensor HDR has its own mode, exposure steps and mean level", async () => {
  using rig = await openRig({ sensors: "imx708", sim: "", fresh: true }, { sensorHdr: true });
  assert.deepEqual(rig.camera.info.modes.map((m) => [m.width, m.maxFps.toFixed(2)]), [[
    2304,
    "30.00",
  ]]);
  const { frames: [frame] } = await rig.stream(1, { first: request(0, 12_345, 1.5) });
  assertTruthful(frame);
  const highBytes = frame.buffer.filter((_, index) => index % 5 !== 4);
  const pictureMean = 256 * highBytes.reduce((sum, byte) => sum + byte, 0) / highBytes.length -
    4096;
  assert.ok(
    Math.abs(frame.report.meanLevel / pictureMean - 1) < 0.1,
    `${frame.report.meanLevel} ${pictureMean}`,
  );
});

Deno.test("an unknown sensor works with a notice, and fully once it is described", async () => {
  const changing = (id) => request(id, 5000 + 1000 * id, 2 + id % 3, VIDEO_RATE);
  {
    using rig = await openRig({ sensors: "xy1234" });
    assert.match(rig.notices.join(), /xy1234 is unknown.*camtool\/sensors\/xy1234\.json/);
    const { mode } = rig.configure();
    assert.deepEqual(mode.analogueGain, { min: 1, max: 1 });
    assert.equal(Math.round(mode.exposureMarginUs / (3448 / 182.4)), 12);
    (await streamChanging(rig, 8, changing)).frames.forEach(assertTruthful);
  }
  using scratch = scratchFolder();
  const sensorFile = scratch.path("xy1234.json");
  const description = {
    gain: { type: "decibel", stepDb: 0.3 },
    delays: { gain: 3 },
    blackLevel: 3000,
  };
  Deno.writeTextFileSync(sensorFile, JSON.stringify(description));
  using rig = await openRig({ sensors: "xy1234" }, { sensorFile });
  assert.deepEqual(rig.configure().description.blackLevels, [3000, 3000, 3000, 3000]);
  const { frames, requests } = await streamChanging(rig, 10, changing);
  frames.forEach(assertTruthful);
  frames.forEach((frame) => assertAnswers(frame, requests));
  assert.deepEqual(rig.notices, []);
});

Deno.test("an exposure that crosses a power of two is whole, and its report is true", async () => {
  // Above about 0.5 s these sensors count in twos, then fours; the driver divides by the latest.
  const timesUs = [
    0.4e6,
    0.6e6,
    0.6e6,
    1.3e6,
    2.5e6,
    2.5e6,
    5e6,
    5e6,
    5e6,
    0.3e6,
    3e6,
    0.7e6,
    0.7e6,
  ];
  for (const board of ["pi5", "pi5-mainline"]) {
    for (const sensors of ["imx477", "imx708"]) {
      using rig = await openRig({ board, sensors });
      const { frames, requests } = await streamChanging(
        rig,
        18,
        (id) => request(id, timesUs[id] ?? 0.7e6),
      );
      frames.forEach(assertTruthful);
      // While exposure only rises, no frame gets less than was asked.
      for (const frame of frames.slice(0, 10)) assertAnswers(frame, requests);
    }
  }
});

Deno.test("long exposures are reported truly when frame starts are missed", async () => {
  for (const sensors of ["imx477", "imx708", "imx296"]) {
    using rig = await openRig({ board: "pi5-mainline", sensors, faults: "lag@5,lag@12,lag@19" });
    const random = new Random(3, 1);
    const { frames } = await streamChanging(
      rig,
      26,
      (id) => request(id, random.between(0.2e6, 3e6)),
    );
    frames.forEach(assertTruthful);
  }
});

Deno.test("imx708's first frame is whole when the driver still has the last mode's limit", async () => {
  using rig = await openRig({ sensors: "imx708", fresh: true });
  const [small, , large] = rig.camera.info.modes;
  const lineUs = 15648 / 595.2;
  // Both modes get 1000 lines of blanking, so the driver sees no change in it.
  for (const [mode, frameUs] of [[small, 1864 * 5216 / 566.4], [large, 3592 * lineUs]]) {
    rig.configure({ mode });
    const first = request(0, frameUs * 0.9, 2, { min: frameUs, max: frameUs });
    const { frames: [frame] } = await rig.stream(1, { first });
    assertTruthful(frame);
    assertAnswers(frame, [first]);
  }
});

Deno.test("imx219 counts in pairs of lines when it bins", async () => {
  using rig = await openRig({ board: "pi4", sensors: "imx219_paired" });
  const { frames } = await streamChanging(rig, 12, (id) => {
    const frameUs = 10_000 + 10 * id;
    return request(id, 50 + 10 * id, 2, { min: frameUs, max: frameUs });
  });
  frames.forEach(assertTruthful);
  assert.equal(frames[0].report.exposureUs.toFixed(1), "37.8");
});

Deno.test("the stream starts while another program holds Unicam's embedded node open", async () => {
  for (
    const [board, sensors] of [["pi4", "imx219"], ["pi4-legacy", "imx219"], [
      "pi4-legacy",
      "ov5647",
    ]]
  ) {
    using rig = await openRig({ board, sensors, snooped: true });
    const { frames, failure } = await rig.stream(20);
    assert.deepEqual([frames.length, failure, rig.notices], [20, undefined, []]);
  }
});
