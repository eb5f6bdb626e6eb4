import assert from "node:assert/strict";
import { FocusMeter } from "../../../algorithms/af/meter.ts";
import { PhaseLoop } from "../../../algorithms/af/phase_loop.ts";
import { scanForFocus } from "../../../algorithms/af/scan.ts";
import { SceneWatch } from "../../../algorithms/af/scene_watch.ts";
import { resolveRanges } from "../../../algorithms/af/schema.ts";
import { SteadyState } from "../../../algorithms/af/steady_state.ts";
import { assertClose } from "../../support/close.ts";
import { ROUND_MODE } from "../parts.ts";

const SPEED = {
  ...{ step_coarse: 1, step_fine: 0.25, contrast_ratio: 0.75, retrigger_ratio: 0.81 },
  ...{ pdaf_gain: -0.1, pdaf_squelch: 0.2, pdaf_frames: 20, step_frames: 4, retrigger_delay: 3 },
};

/** The positions that a scan from 0 to 10 visits. `sampleAt` is also told how many came before. */
function scan(sampleAt, plan) {
  const range = { min: 0, max: 10 };
  const steps = scanForFocus({
    range,
    speed: SPEED,
    leastConfidence: 16,
    method: "checked",
    ...plan,
  });
  const positions = [];
  let step = steps.next();
  while (!step.done) {
    const { position } = step.value;
    const sample = sampleAt(position, positions.push(position) - 1);
    step = steps.next({ position, phase: 0, confidence: 0, contrast: sample, ...sample });
  }
  return { positions, ...step.value };
}
const peakAt = (dioptres) => (position) => Math.max(1, 100 - 10 * (position - dioptres) ** 2);

Deno.test("a scan passes the peak, steps back across it, and ends at the top of the parabola", () => {
  assertClose(scan(peakAt(2.3)), {
    ...{ positions: [0, 1, 2, 3, 4, 2.55, 2.3, 2.05, 2.3], isFocused: true, isInDoubt: undefined },
  });
  assertClose(scan(peakAt(10.5)).positions.slice(-5), [10, 10, 9.75, 9.5, 10]);
  assertClose(scan(peakAt(-0.5)).positions, [0, 1, 2, 0.25, 0, 0]);
  assert.equal(scan(() => 50).isFocused, false);
});

Deno.test("a continuous scan starts from an end within two steps, and turns if the peak is behind", () => {
  const from = (position, peak) => scan(peakAt(peak), { isContinuous: true, position }).positions;
  assert.deepEqual([2, 2.1, 7.9, 8].map((position) => from(position, 1)[0]), [0, 2.1, 7.9, 10]);
  assertClose(from(8, 8), [10, 9, 8, 7, 6, 7.75, 8, 8.25, 8]);
  assertClose(from(5, 6).slice(0, 7), [5, 4, 4, 5, 6, 7, 8]);
});

Deno.test("a fine pass climbs on by up to a coarse step, and a peak beyond that is scanned for again", () => {
  const movingTo = (dioptres) => scan((at, count) => peakAt(count < 5 ? 2 : dioptres)(at));
  assertClose(movingTo(2.5).positions.slice(5), [2.25, 2, 1.75, 2.5, 2.75, 2.5]);
  assertClose(movingTo(1.5).positions.slice(5), [2.25, 2, 1.75, 1.5, 1.25, 1.5]);
  const far = movingTo(3.6);
  assertClose(far.positions.slice(8, 14), [2.5, 2.75, 3, 3.25, 3.25, 0]);
  assertClose(far, { position: 3.6, isFocused: true });
});

Deno.test("a last look under the root of retrigger_ratio is a move, and at most two scans follow", () => {
  const ending = (last) => scan((at, count) => count % 9 === 8 ? last : peakAt(2)(at));
  assertClose(ending(91), { positions: { length: 9 }, look: { contrast: 91 } });
  assertClose(ending(89), { positions: { length: 27 }, look: { contrast: 100 }, isFocused: true });
  assert.equal(ending(74).isFocused, false);
});

Deno.test("confident phase of the right slope ends a scan at its zero, if that is near", () => {
  const byPhase = (zero, { confidence = 16, slope = 10, ...plan } = {}) =>
    scan((at) => ({ contrast: 50, phase: slope * (at - zero), confidence }), plan).positions;
  assertClose([byPhase(3.4), byPhase(3.6)], [[0, 1, 3.4], [0, 1, 2, 3.6]]);
  assertClose(byPhase(6, { isContinuous: true, position: 0 }), [0, 1, 3.5]);
  assertClose(byPhase(-1.9), [0, 1, 0]);
  for (const one of [[-2.1], [3, { confidence: 15 }], [3, { slope: -10 }]]) {
    assert.equal(byPhase(...one)[10], 10);
  }
});

Deno.test("a phase step is weighed by confidence, and cubed under the squelch", () => {
  const step = (phase) => new PhaseLoop(SPEED).continuousStep({ phase, confidence: 24 }, SPEED, 8);
  assertClose([step(-8), step(4 / 3)], [0.6, -0.025]);
});

Deno.test("a triggered search tapers off after four small steps in a row", () => {
  const loop = new PhaseLoop(SPEED);
  const steps = [];
  while (!loop.isFinished) {
    steps.push(loop.triggeredStep({ phase: steps.length === 1 ? -5 : -1 }, SPEED, false));
  }
  assertClose(steps, [0.1, 0.5, 0.1, 0.1, 0.1, 0.1, 0.075, 0.05, 0.025, 0]);
});

Deno.test("focus is lost at once beyond six deviations of the noise, or after four frames beyond 1.5", () => {
  /** Errors of ±0.05 differ by 0.1, which is a deviation of 0.0886. */
  const framesToLose = (errorAt, noisyFrames = 40) => {
    const steady = new SteadyState();
    const next = (error) =>
      steady.next("focused", { state: "scanning", error, tolerance: 0.1, certainError: 2 });
    for (let at = 0; at < noisyFrames; at++) next(at % 2 ? -0.05 : 0.05);
    return [0, 1, 2, 3, 4].findIndex((at) => next(errorAt(at)) !== "focused") + 1;
  };
  const steadyErrors = [0.64, 0.62, 0.25, 0.21].map((error) => framesToLose(() => error));
  assert.deepEqual(steadyErrors, [1, 4, 4, 0]);
  assert.equal(framesToLose((at) => at % 2 ? -0.3 : 0.3), 0);
  assert.deepEqual([1, 2.1].map((error) => framesToLose(() => error, 5)), [4, 1]);
});

Deno.test("a failure is taken back only after four better frames in a row", () => {
  const steady = new SteadyState();
  const states = [..."fffxffff"].map((letter) => {
    const state = letter === "x" ? "failed" : "focused";
    return steady.next("failed", { state, error: 0, tolerance: 0.1, certainError: 2 });
  });
  assert.equal(states.indexOf("focused"), 7);
});

Deno.test("a scene calls for a scan once it has changed for two frames, and then kept still", () => {
  const frameOfScan = (...contrasts) => {
    const watch = new SceneWatch(2);
    watch.remember({ contrast: 100, colour: [] });
    return contrasts.findIndex((contrast) => watch.callsForScan({ contrast, colour: [] }, SPEED));
  };
  assert.deepEqual([79, 80.5].map((contrast) => frameOfScan(...Array(6).fill(contrast))), [3, -1]);
  assert.equal(frameOfScan(50, 50, 50, 200, 200, 200), 5);
  assert.equal(frameOfScan(50, 100, 50, 100, 100, 100), -1);
});

Deno.test("windows weigh cells by their overlap, and confidence is clipped and lowered by half the least", () => {
  const mode = { ...ROUND_MODE, crop: { x: 100, y: 200, width: 400, height: 200 } };
  const windows = [{ x: 250, y: 250, width: 200, height: 50 }];
  const meter = new FocusMeter({ conf_thresh: 16, conf_clip: 108 }, mode, windows, {});
  const grid = { columns: 2, rows: 2, phase: [40, 10, 99, 99] };
  const read = (...confidence) => meter.readPhase({ ...grid, confidence });
  assertClose(read(500, 108, 99, 99), { phase: 17.5, confidence: 100 });
  assertClose(read(15, 48, 99, 99), { phase: 10, confidence: 30 });
});

Deno.test("light looks infrared when the window and most zones have colours within a fifth", () => {
  const meter = new FocusMeter({ check_for_ir: 1 }, ROUND_MODE, [
    { x: 0, y: 0, width: 500, height: 800 },
  ], {});
  const looksInfrared = (firstRed, otherRed, otherCount) => {
    const [grid, count] = [{ columns: 2, rows: 1 }, [2, otherCount]];
    const zones = { ...grid, r: [firstRed, otherRed], g: [100, 100], b: [90, 90], count };
    const scene = meter.readScene({ zones, focus: { ...grid, contrast: [7, 9] } });
    assertClose(scene, { contrast: 7, colour: [firstRed / 2, 50, 45] });
    return scene.looksInfrared;
  };
  const cases = [[81, 50, 1], [81, 50, 3], [80, 90, 3]];
  assert.deepEqual(cases.map((one) => looksInfrared(...one)), [true, false, false]);
});

Deno.test("the full range spans the normal and the macro ranges", () => {
  const ranges = { normal: { min: 1, max: 9, default: 2 }, macro: { min: 3, max: 15 } };
  assert.deepEqual(resolveRanges(ranges).full, { min: 1, max: 15, default: 2 });
});
