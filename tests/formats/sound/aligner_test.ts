import assert from "node:assert/strict";
import { CaptureTimes } from "../../../formats/sound/capture_times.ts";
import { SoundAligner } from "../../../formats/sound/sound_aligner.ts";
import { assertNear } from "../../support/cli.ts";

const FORMAT = { sampleRateHz: 8000, channels: 2 };
/** The value of a sample tells when it was captured: it rises by 1 each millisecond. */
const RAMP = (timeUs) => timeUs / 1000;
const HUM = (timeUs) => 10000 * Math.cos(2 * Math.PI * timeUs / 10_000);
/** HUM's steepest step, and the most that a fade of 5 ms adds. */
const SMOOTH_STEP = 10000 * 2 * Math.PI / 80 + 10000 / 40;

/** Runs in steps of 20 ms, with one frame and one piece of sound in each. Gives the left channel. */
function align(seconds, signal, options = {}) {
  const { ppm = 0, isPaused = () => false, isHeard = () => true, errorUs = () => 0 } = options;
  const aligner = new SoundAligner(FORMAT);
  const sampleUs = 125 / (1 + ppm / 1e6);
  const taken = [];
  let timestampUs = 0;
  for (let step = 0; step < seconds * 50 + 20; step++) {
    const [startUs, capturedUs] = [step * 160 * sampleUs, step * 20_000];
    const samples = Int16Array.from(
      { length: 320 },
      (_, at) => (at % 2 ? -1 : 1) * Math.round(signal(startUs + (at >> 1) * sampleUs)),
    );
    if (isHeard(startUs)) aligner.addSound(samples, startUs + errorUs(step));
    if (step < seconds * 50 && !isPaused(capturedUs)) {
      aligner.addFrame({ timestampUs, durationUs: 20_000, capturedUs });
      timestampUs += 20_000;
    }
    taken.push(aligner.take(capturedUs - 200_000));
  }
  assert.equal(aligner.isBehind, false);
  const both = [...taken, aligner.finish()].flatMap((samples) => [...samples]);
  assert.ok(both.every((value, at) => at % 2 || Math.abs(value + both[at + 1]) <= 1));
  return both.filter((_, at) => at % 2 === 0);
}

function largestStep(samples) {
  return samples.reduce(
    (most, value, at) => Math.max(most, Math.abs(value - (samples[at - 1] ?? 0))),
    0,
  );
}

Deno.test("with true clocks the sound comes through as it is, past the end of the ring", () => {
  const sound = align(34, HUM);
  assert.equal(sound.length, 34 * 8000);
  assert.ok(sound.slice(40, -40).every((value, at) => Math.abs(value - HUM(125 * (at + 40))) <= 1));
});

Deno.test("a drifting microphone is kept in step without a click", () => {
  for (const ppm of [1000, -1000]) {
    // Left alone, it would be 30 ms out by now.
    assertNear(align(31, RAMP, { ppm })[30 * 8000], 30_000, 3);
    const hum = align(31, HUM, { ppm }).slice(40, -40);
    assert.ok(largestStep(hum.map((value) => value - hum[0])) < 790);
  }
});

Deno.test("a pause is cut out to the sample, with fades", () => {
  const isPaused = (timeUs) => timeUs >= 1e6 && timeUs < 1.5e6;
  const sound = align(3, RAMP, { isPaused });
  assert.deepEqual([sound.length, sound[7920], sound[7999], sound[8080]], [20_000, 990, 0, 1510]);
  assert.ok(largestStep(align(3, HUM, { isPaused })) < SMOOTH_STEP);
});

Deno.test("lost sound becomes silence, and what follows is in its place", () => {
  const isHeard = (timeUs) => timeUs < 1e6 || timeUs >= 2e6;
  const sound = align(3, RAMP, { isHeard });
  assert.deepEqual([sound.length, sound[7200], sound[12_000], sound[20_000]], [
    24_000,
    900,
    0,
    2500,
  ]);
  assert.ok(largestStep(align(3, HUM, { isHeard })) < SMOOTH_STEP);
});

Deno.test("a few wild capture times move nothing", () => {
  const errorUs = (step) => step >= 50 && step < 55 ? 300_000 : 0;
  assert.deepEqual(align(2, RAMP, { errorUs }), align(2, RAMP));
});

Deno.test("setting the wall clock does not move capture times", () => {
  for (const stepUs of [3600e6, -3600e6]) {
    const times = new CaptureTimes();
    assert.equal(times.steadyUs(9e9 - 50_000, 1e6, 9e9), 950_000);
    // ffmpeg's times have not followed the clock.
    assertNear(times.steadyUs(9e9 - 30_000, 1.02e6, 9e9 + 20_000 + stepUs), 970_000, 1);
    const laterUs = 9e9 + 4000e6 + stepUs;
    assert.equal(times.steadyUs(laterUs - 70_000, 4001e6, laterUs), 4001e6 - 70_000);
  }
});
