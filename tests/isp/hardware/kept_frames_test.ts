import assert from "node:assert/strict";
import { HardwareRefusal } from "../../../isp/hardware/refusal.ts";
import { judgeTiles } from "./judge.ts";
import { image, rectangle, setupOf, streamOf, TEMPORAL } from "./support.ts";

const SETUP = setupOf(image("RG16", 2028, 1520), [image("YU12", 1280, 720)]);
const NEAR = { crops: [rectangle(500, 500, 640, 360)] };
const HISTORY_BITS = 0x10 | 0x40 | 0x100;
const STITCH_BITS = 0x800 | 0x2000 | 0x8000;

const exposed = (exposureUs = 1000) => ({ temporalDenoise: { ...TEMPORAL, exposureUs } });
const stitched = (channel, digitalGain = 1) => ({
  stitch: {
    ...{ channel, exposureUs: channel === "long" ? 4000 : 1000 },
    ...{ thresholdLo: 50000, diffPower: 13, motionThreshold: 0.005 },
  },
  digitalGain,
});

Deno.test("each job reads the history that the one before wrote, scaled by the exposures", () => {
  const next = streamOf(SETUP);
  const seen = [1000, 2000, 1000, 4000, 4000].map((exposureUs) => {
    const { job: { history }, u16, u32, bytes } = next(exposed(exposureUs));
    return [history.read, history.write, u16(178) / 16384, bytes[186], u32(112) & HISTORY_BITS];
  });
  assert.deepEqual(seen, [
    [undefined, 0, 1, 1, 0x140],
    [0, 1, 2, 0, 0x150],
    [1, 0, 0.5, 0, 0x150],
    [undefined, 1, 1, 1, 0x140],
    [1, 0, 1, 0, 0x150],
  ]);
});

Deno.test("history is dropped when the crop outgrows it, and after a pause", () => {
  const next = streamOf(SETUP);
  const reads = (options) => next(exposed(), options).job.history.read !== undefined;
  assert.deepEqual([reads(), reads(NEAR), reads(NEAR), reads(), reads()], [
    ...[false, true, true, false, true],
  ]);
  next();
  assert.deepEqual([reads(), reads()], [false, true]);
});

Deno.test("a frame aside, or a refused one, leaves the stream as it was", () => {
  const [next, undisturbed] = [streamOf(SETUP), streamOf(SETUP)];
  for (const stream of [next, undisturbed]) stream({ ...exposed(), ...stitched("short") });
  const aside = next({ ...exposed(9000), ...stitched("long") }, { isAside: true });
  assert.deepEqual(aside.job, { history: undefined, stitch: undefined });
  assert.equal(aside.u32(112) & (HISTORY_BITS | STITCH_BITS), 0);
  const bad = [[0, 0, 20, 20], [NaN, 0, 99, 99], [2000, 0, 640, 360], [0, 0, Infinity, 360]];
  for (const crop of bad) {
    assert.throws(() => next(exposed(5), { crops: [rectangle(...crop)] }), HardwareRefusal);
  }
  const params = { ...exposed(), ...stitched("long") };
  assert.deepEqual(next(params).bytes, undisturbed(params).bytes);
});

Deno.test("a frame without history gets the stronger denoising", () => {
  const colour = (threshold) => ({ colourDenoise: { threshold, strength: 0, highQuality: true } });
  const params = { ...exposed(), ...colour(100), withoutHistory: colour(900) };
  const [next, single] = [streamOf(SETUP), streamOf({ ...SETUP, keepsHistory: false })];
  const configs = [next(params), next(params), next(params, { isAside: true }), single(params)];
  assert.deepEqual(configs.map(({ u16 }) => u16(4648)), [900, 100, 900, 900]);
  assert.equal(configs[3].job.history, undefined);
});

Deno.test("turning history on in mid-stream cuts the tiles again", () => {
  const next = streamOf(SETUP);
  const [without, withHistory] = [next(), next(exposed())];
  judgeTiles(withHistory.bytes, SETUP);
  assert.notDeepEqual(without.bytes.subarray(6476), withHistory.bytes.subarray(6476));
});

Deno.test("each exposure has its own stitch buffer, and the result the short one's gain", () => {
  const next = streamOf(SETUP);
  const seen = [["long", 3], ["short", 1.5], ["short", 2], ["long", 3]].map((frame) => {
    const { job: { stitch }, u16, u32 } = next(stitched(...frame));
    return [stitch.read, stitch.write, u16(276), u16(4642) / 1024, u32(112) & STITCH_BITS];
  });
  assert.deepEqual(seen, [
    [undefined, 1, 0, 3, 0x8000],
    [1, 0, 0x2000, 1.5, STITCH_BITS],
    [1, 0, 0x2000, 2, STITCH_BITS],
    [0, 1, 0xa000, 2, STITCH_BITS],
  ]);
});

Deno.test("an exposure from before a pause, or of a smaller crop, is not stitched in", () => {
  const next = streamOf(SETUP);
  next(stitched("short"));
  next();
  assert.equal(next(stitched("long"), NEAR).job.stitch.read, undefined);
  assert.equal(next(stitched("short")).job.stitch.read, undefined);
  assert.equal(next(stitched("long")).job.stitch.read, 0);
});

Deno.test("a crop that the caller changes in place is noticed", () => {
  const [next, crops] = [streamOf(SETUP), [rectangle(0, 0, 1280, 720)]];
  next({}, { crops });
  crops[0].x = 300;
  assert.equal(next({}, { crops }).u16(6476 + 12), 284);
});
