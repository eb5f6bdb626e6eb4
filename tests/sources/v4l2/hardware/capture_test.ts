// Capture for a hardware ISP, in the test's own thread, against what each frame truly had.

import assert from "node:assert/strict";
import { frontEndObstacle } from "../../../../sources/v4l2/front_end/route.ts";
import { ANY_RATE, assertTruthful, openRig, request } from "../model_camera.ts";

const hardware = { mayCompress: true };
const BOARDS = [
  ...["pi4", "pi4-legacy", "pi4-mainline", "pi5", "pi5-mainline"].map((board) => ({ board })),
  { board: "pi5", uncounted: true },
];

for (const options of BOARDS) {
  Deno.test(`frames in dma-bufs are true and all counted, on ${JSON.stringify(options)}`, async () => {
    for (const sensors of ["imx219", "imx708", "imx296"]) {
      for (const fault of ["drop", "skip", "damage", "lag", "stall"]) {
        const label = `${sensors} with ${fault}`;
        const rig = await openRig({ ...options, sensors, blank: true, faults: `${fault}@12` });
        rig.configure({ hardware });
        const rate = { min: 40_000, max: 40_000 };
        const { frames, failure } = await rig.stream(24, {
          isDirect: true,
          first: request(0, 5000, 2, rate),
          onFrame: ({ sequence }, capture) =>
            capture.queueRequest(request(sequence, 5000 + 300 * sequence, 2 + sequence % 3, rate)),
        });
        assert.equal(failure, undefined, label);
        frames.filter(({ trusted }) => trusted).forEach(assertTruthful);
        assert.ok(frames.at(-1).report.requestId > 12, label);
        const lost = frames.slice(1).flatMap(({ lostBefore }) => Object.values(lostBefore));
        const span = frames.at(-1).sequence - frames[0].sequence + 1;
        assert.equal(lost.reduce((sum, count) => sum + count, frames.length), span, label);
        if (fault !== "stall") {
          assert.equal(frames.at(-1).truth.number - frames[0].truth.number + 1, span, label);
        }
        rig[Symbol.dispose]();
        const { openCount, counts } = rig.kernel;
        assert.deepEqual([openCount, counts.heapBytes, counts.syncs], [0, 0, 0], label);
        assert.ok(counts.imports <= 8, `${label}: a dma-buf was imported again and again`);
      }
    }
  });
}

/** A Pi 5 whose sensor's clock is so many times as fast, until the result is disposed of. */
async function withFastSensor(sensors, factor) {
  const rig = await openRig({ sensors, blank: true });
  const { modes } = rig.receiver.sensor.data;
  const setSpeed = (by) => modes.forEach((mode) => mode.rateHz *= by);
  setSpeed(factor);
  const restore = () => (setSpeed(1 / factor), rig[Symbol.dispose]());
  return { rig, [Symbol.dispose]: restore };
}

Deno.test("lines are lengthened to what a Pi 5's front end can take, for it alone", async () => {
  using fast = await withFastSensor("imx477", 4);
  const { rig } = fast;
  const mode = rig.camera.info.modes.find(({ width }) => width === 2028);
  const pixelsPerUs = async (options) => {
    rig.configure({ mode, ...options });
    const { frames } = await rig.stream(3, { first: request(0, 1000, 2, ANY_RATE) });
    frames.forEach(assertTruthful);
    return Math.round(mode.width / frames[0].truth.lineTimeUs);
  };
  assert.equal(await pixelsPerUs({ hardware }), 380);
  assert.ok(await pixelsPerUs({}) > 400);
});

Deno.test("a Pi 5's front end refuses lines that cannot be slowed, and deep samples", async () => {
  using fast = await withFastSensor("imx708", 4);
  assert.throws(() => fast.rig.configure({ hardware }), {
    kind: "usage",
    message: /more than 380 million pixels a second/,
  });
  for (const bitDepth of [14, 16]) {
    const obstacle = frontEndObstacle(undefined, { width: 640, height: 480 }, { bitDepth }, true);
    assert.equal(obstacle, `it takes at most 12 bits, not ${bitDepth}`);
  }
});
