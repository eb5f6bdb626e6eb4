import assert from "node:assert/strict";
import { FramePlanner, historyPlanners } from "../../isp/software/frame_plan.ts";
import { Heap } from "../../isp/software/memory/heap.ts";
import { KeptFrames } from "../../isp/software/memory/kept_frames.ts";
import { ABERRATION_NODES, planAberration } from "../../isp/software/stages/aberration.ts";
import { ColourPlanner, STRAIGHT } from "../../isp/software/stages/colour.ts";
import {
  planColourDenoise,
  textureKeepingFactors,
} from "../../isp/software/stages/colour_denoise.ts";
import { curveAt, CurveTable, isSameCurve } from "../../isp/software/stages/curves.ts";
import { planGreens } from "../../isp/software/stages/defects.ts";
import { GainsPlanner, liftFor, siteShares } from "../../isp/software/stages/gains.ts";
import { LevelsPlanner } from "../../isp/software/stages/levels.ts";
import { noiseLine, noiseOrigin, toShare } from "../../isp/software/stages/noise.ts";
import { planSharpen } from "../../isp/software/stages/sharpen.ts";
import { smoothingReach } from "../../isp/software/stages/smoothing.ts";
import { planSpatial } from "../../isp/software/stages/spatial.ts";
import { StitchPlanner } from "../../isp/software/stages/stitch.ts";
import { TemporalPlanner } from "../../isp/software/stages/temporal.ts";
import { planTonemap } from "../../isp/software/stages/tonemap.ts";
import { assertClose } from "../support/close.ts";

const heap = new Heap();
const read = (type, address, length) => [...new type(heap.memory.buffer, address, length)];
const EXTENT = { firstRow: 0, lastRow: 4, left: 0, span: 32 };
const keptFrames = () => new KeptFrames(heap, EXTENT, 0);
const ONES = { r: 1, g: 1, b: 1 };
const HALF = 16384;

Deno.test("a curve is straight between its points and level beyond them", () => {
  const curve = { x: [10, 20, 40, 50], y: [100, 200, 100, 400] };
  const levels = [0, 10, 15, 20, 35, 45, 50, 99].map((x) => curveAt(curve, x));
  assert.deepEqual(levels, [100, 100, 150, 200, 125, 250, 400, 400]);
  assert.ok(isSameCurve(curve, structuredClone(curve)));
  const others = [{ x: [10, 20, 40, 51] }, { y: [100, 200, 100, 401] }, { x: [...curve.x, 60] }];
  for (const other of others) assert.ok(!isSameCurve(curve, { ...curve, ...other }));
});

Deno.test("a curve's table is scaled, rounded and bounded, and follows a change in place", () => {
  const table = new CurveTable(heap, 5, 100), fifth = 65535 / 5;
  const curve = { x: [fifth, 4 * fifth], y: [fifth, 3 * fifth] };
  assert.deepEqual(read(Uint16Array, table.hold(curve), 6), [20, 20, 33, 47, 60, 60]);
  curve.y = [-fifth, 8 * fifth];
  assert.deepEqual(read(Uint16Array, table.hold(curve), 6), [0, 0, 40, 100, 100, 100]);
});

Deno.test("noise is halved for raw values, and grows from four electrons below black", () => {
  assert.deepEqual([-1, 0.25, 1].map(toShare), [0, 8192, 32767]);
  const line = noiseLine({ constant: 100, slope: 12 * Math.SQRT2 }, 3);
  assert.deepEqual(line, { constant: 150, slope: 32768 * 36 / 144 });
  assert.equal(noiseOrigin(2048, { constant: 0, slope: 3 }), 2048 - 4 * 9 / 2);
  assert.equal(noiseOrigin(2048, { constant: 1, slope: 3 }), 2048);
  assert.equal(noiseOrigin(2048, undefined), 2048);
  assert.equal(noiseOrigin(10, { constant: 0, slope: 3 }), 0);
  assert.deepEqual(planGreens({ offset: 200, slope: 0.5 }), { offset: 100, slope: HALF });
});

Deno.test("spatial denoise takes the gentler profile only after temporal denoise", () => {
  const withoutTemporal = { constant: 400, slope: 0 };
  const params = { constant: 100, slope: 0, strength: 0.5, withoutTemporal };
  const plan = (method, temporal) => planSpatial(params, method, temporal).passes[0];
  assertClose(plan("patches", {}), { noise: { constant: 50 }, freshNoise: { constant: 200 } });
  assertClose(plan("patches"), { noise: { constant: 200 }, strength: HALF });
  assert.ok(plan("neighbours").noise.constant > 200);
  assertClose(plan("wide patches", {}), { freshNoise: { constant: 160 } });
  assertClose(plan("wide patches", { past: {} }), {
    noise: { constant: 48 },
    freshNoise: { constant: 190 },
  });
  assertClose(planSpatial({ ...params, strength: 1 }, "wide patches").passes, [
    { noise: { constant: 140 }, strength: 32767 },
    { noise: { constant: 100 }, strength: HALF },
  ]);
  assertClose(textureKeepingFactors(0.85), { share: 0.725 });
});

Deno.test("each pass of colour denoise crosses half the edge of the last, and does less", () => {
  const plan = (strength, highQuality) =>
    planColourDenoise({ threshold: 640, strength, highQuality }, 0.25, 4);
  const { passes, limit, strength } = plan(0.1, true);
  assert.deepEqual(passes.map(({ constant }) => constant), [120, 60, 30, 15]);
  assert.deepEqual([limit, strength], [240, toShare(1 - 0.9 ** 10)]);
  assert.equal(passes[1].strength, toShare(1 - 0.9 ** 5));
  assert.deepEqual(plan(1, false).passes.map(({ strength }) => strength), [32767, 32767]);
  assert.deepEqual([0, 1, 3].map(smoothingReach), [0, 1, 1 + 2 + 4]);
});

Deno.test("sharpening's factors scale its defaults, and noise adds to its threshold", () => {
  const usual = planSharpen({ threshold: 1, strength: 1, limit: 1 }, 0, false);
  assert.deepEqual(planSharpen({ threshold: 2, strength: 3, limit: 0.5 }, 3, true), {
    threshold: 2 * (usual.threshold + 3 * 128),
    gain: 3 * usual.gain,
    limit: usual.limit / 2,
    tamesHalos: true,
  });
});

Deno.test("a tone map is shrunk by the headroom, and its reach grows with the filter's strength", () => {
  const tonemap = { curve: { x: [0, 60000], y: [0, 30000] }, strength: 20 };
  const plan = (more, headroom = 2) =>
    planTonemap(
      { ...tonemap, detailConstant: 0, detailSlope: 0, iirStrength: 3, ...more },
      { hold: (curve) => curve },
      3,
      headroom,
    );
  const table = { x: [0, 30000, 65535], y: [0, 15000, 65535] };
  assert.deepEqual(plan({}), { table, strength: 16, keepsHue: false, detail: undefined });
  assert.deepEqual(plan({}, 1).table, tonemap.curve);
  assertClose(plan({ detailConstant: 80 }).detail, { constant: 80 * 3 / 2 / 4, slope: 0 });
  const shares = (iirStrength) =>
    plan({ detailSlope: 0.5, iirStrength }).detail.passes.map(({ strength }) => strength);
  assert.deepEqual([-5, 3, 999].map(shares), [[], [32767, HALF], [32767, 32767, 32767]]);
});

Deno.test("colour shifts are kept within a cell, on nodes that span the frame", () => {
  const nodes = heap.array(Float32Array, ABERRATION_NODES);
  const [rx, ry, bx, by] = [0.5, -0.5, 9, -9].map((shift) => Array(81).fill(shift));
  const grid = planAberration({ rx, ry, bx, by }, nodes);
  assertClose(grid, { columns: 9, rows: 9, spacingX: 1 / 8, spacingY: 1 / 8 });
  const lasts = grid.fields.map(({ nodes }) => read(Float32Array, nodes, 81)[80]);
  assertClose(lasts, [2.5, 1.5, 3.999, 0.001]);
});

Deno.test("a matrix's rows keep their sums, and only a smooth gamma curve is cut into pieces", () => {
  const planner = new ColourPlanner(heap);
  const matrix = [1 / 3, 1 / 3, 1 / 3, -0.5, 2, -0.5, 0, 0, 99];
  const plan = planner.plan(matrix, STRAIGHT, false);
  assert.deepEqual(read(Int16Array, plan.matrix, 9), [
    341,
    342,
    341,
    -512,
    2048,
    -512,
    0,
    0,
    32767,
  ]);
  assert.ok("pieces" in plan.gamma);
  assert.ok("table" in planner.plan(matrix, STRAIGHT, true).gamma);
  const step = { x: [0, 30000, 30100, 65535], y: [0, 20000, 45000, 65535] };
  assert.ok("table" in planner.plan(matrix, step, false).gamma);
});

Deno.test("white is the least of the stated level and the largest sample, decompanded", () => {
  const plan = (order, whiteLevel, curve) =>
    new LevelsPlanner(heap, { input: { bitDepth: 10, order }, whiteLevel })
      .plan([1, 2, 3, 4], curve);
  assertClose(plan("RGGB", 65535), { blackLevels: [1, 2, 3, 4], whiteLevel: 1023 * 64 });
  assertClose(plan("MONO", 60000), { blackLevels: [2, 2, 2, 2], whiteLevel: 60000 });
  assert.equal(plan("RGGB", 60000, { x: [0, 65536], y: [0, 32768] }).whiteLevel, 30000 - 2);
});

Deno.test("gains are lifted to 1, and the greens' shares have the ratio and a mean of 1", () => {
  const lifts = [0.01, 0.5, 3].map((b) => liftFor({ r: 2, g: 2, b }));
  assertClose(lifts, [10, 2, 1]);
  assert.deepEqual(siteShares(3), [1, 1.5, 0.5, 1]);
});

Deno.test("shading slopes on to the frame's edge, but never below its least gain", () => {
  const gains = [2, 3, 4, 6];
  const { grid, sites } = new GainsPlanner(heap).plan({
    ...{ blackLevels: [0, 0, 0, 16384], whiteLevel: 32768, gains: { r: 2, g: 1, b: 1 } },
    shading: { columns: 2, rows: 2, r: gains, g: gains, b: gains },
    ...{ overall: 3, ceilings: { r: 1, g: 0.25, b: 1 } },
  });
  assertClose(grid, { columns: 4, rows: 4, originX: -0.25, originY: -0.25, spacingX: 0.5 });
  assert.deepEqual(read(Float32Array, grid.fields[3].nodes, 16), [
    ...[2, 2, 2, 2, 2, 2, 3, 4],
    ...[2, 4, 6, 8, 2, 6, 9, 12],
  ]);
  assertClose(sites, [{ black: 0 }, { ceiling: 4096 }, {}, { black: 8192, ceiling: 16383 }]);
  const totals = sites.map(({ boost }, site) => boost * grid.fields[site].scale / 2048);
  assertClose(totals, [12, 6, 6, 12], 0.01);
  // The whole part of each site's least gain, shading's 2 included: just under 24, 12, 12 and 24.
  assert.deepEqual(sites.map(({ boost }) => boost), [23, 11, 11, 23]);
});

Deno.test("the past is used while exposure has neither halved nor doubled", () => {
  const after = (exposureUs) => {
    const planner = new TemporalPlanner(keptFrames());
    const params = { constant: 0, slope: 1, threshold: 0 };
    assert.equal(planner.plan({ ...params, exposureUs: 1000 }, EXTENT).past, undefined);
    const { past, growth, threshold } = planner.plan({ ...params, exposureUs }, EXTENT);
    assert.equal(threshold, 1);
    return past && growth;
  };
  const growths = [500, 750, 1000, undefined, 1500, 2000].map(after);
  assert.deepEqual(growths, [undefined, -8192, 0, 0, HALF, undefined]);
});

Deno.test("each HDR exposure has its own past, which is lost when HDR or denoise stops", () => {
  const planner = new TemporalPlanner(keptFrames());
  const plan = (channel) => planner.plan({ constant: 0, slope: 1, threshold: 0 }, EXTENT, channel);
  const plans = ["", "short", "long", "short", "long", "", "", "short"].map(plan);
  const sources = plans.map(({ past }) => plans.findIndex((p) => p.present.stamp === past?.stamp));
  assert.deepEqual(sources, [-1, -1, -1, 1, 2, -1, 5, -1]);
  for (const { past, present } of plans) assert.notEqual(present.origin, past?.origin);
  assert.equal(planner.plan(undefined, EXTENT, "short"), undefined);
  assert.equal(plan("short").past, undefined);
});

Deno.test("stitching needs both exposures, and hands over before the long one clips", () => {
  const planner = new StitchPlanner(keptFrames());
  const settings = { thresholdLo: 40000, diffPower: 13, motionThreshold: 0.25 };
  const plan = (channel, exposureUs, gain, white = 65535) =>
    planner.plan({ stitch: { ...settings, channel, exposureUs }, digitalGain: gain }, EXTENT, {
      whiteLevel: white,
    });
  const short = plan("short", 1000, 3);
  assert.equal(short.merge, undefined);
  const long = plan("long", 4000, 5);
  assert.deepEqual(long.merge, { ratio: 8192, start: 20000, width: 4096, motion: 8192 });
  assert.deepEqual([long.digitalGain, long.other.stamp], [3, short.present.stamp]);
  assertClose(plan("long", 4000, 5, 40000).merge, { start: 19600 - 2048, width: 2048 });
  assertClose(plan("long", 4000, 5, 10000).merge, { start: 4287, width: 4900 - 4287 });
  planner.plan({ digitalGain: 1 }, EXTENT, { whiteLevel: 65535 });
  const alone = plan("long", 4000, 5);
  assert.deepEqual([alone.merge, alone.digitalGain], [undefined, 5]);
});

function planFrame(params, configuration) {
  const planner = new FramePlanner(heap, {
    ...{ input: { bitDepth: 16, order: "RGGB" }, whiteLevel: 2 * 16383, outputs: [] },
    ...{ preset: "video", skip: new Set(), keepsHistory: true, ...configuration },
  }, historyPlanners(keptFrames()));
  return planner.plan({
    params: { blackLevels: [0, 0, 0, 0], colourGains: ONES, digitalGain: 1, ...params },
    ...{ frame: 0, images: [], extent: EXTENT, isAside: false },
  });
}

Deno.test("a frame's gain keeps clipped pixels white, and the matrix gives headroom back", () => {
  const totals = ({ gains: { sites, grid } }) =>
    sites.map(({ boost }, site) => boost * grid.fields[site].scale / 2048 / 2);
  const ceilings = ({ gains }) => gains.sites.map(({ ceiling }) => ceiling / 16383);
  const lifted = planFrame({ colourGains: { r: 0.5, g: 1, b: 2 }, digitalGain: 3 });
  assertClose([totals(lifted), ceilings(lifted)], [[3, 6, 6, 12], [1, 1, 1, 1]], 0.01);
  assertClose(totals(planFrame({ greenRatio: 3 })), [2, 3, 1, 2], 0.01);
  const shading = { columns: 1, rows: 1, r: [0.25], g: [1], b: [1] };
  assertClose(totals(planFrame({ shading, colourGains: { r: 2, g: 1, b: 1 } }))[1], 2, 0.01);
  const roomy = planFrame({ saturationShifts: { r: 0, g: 1, b: 7 }, digitalGain: 0.5 });
  assertClose(totals(roomy), Array(4).fill(1 / 8), 0.01);
  assertClose(ceilings(roomy), [1 / 8, 1 / 4, 1 / 4, 1 / 2], 0.01);
  assert.equal(read(Int16Array, roomy.colour.matrix, 1)[0], 4 * 1024);
  const colourDenoise = { threshold: 640, strength: 1 };
  const limit = (more) => planFrame({ colourDenoise, ...more }).colourDenoise.limit;
  const limits = [{}, { digitalGain: 2 }, { saturationShifts: ONES }].map(limit);
  assert.deepEqual(limits, [240, 480, 120]);
});

Deno.test("sharpening's threshold follows the noise that is left at mid grey", () => {
  const sharpening = { threshold: 1, strength: 1, limit: 1 };
  const threshold = (params) => planFrame({ sharpening, ...params }).sharpen.threshold;
  const levels = (params) => (threshold(params) - threshold({})) / 128;
  const noise = { constant: 2570, slope: 0 };
  const shot = { constant: 0, slope: 2570 / Math.sqrt(0.18 * 65535) };
  const cases = [
    [{ noise }, 10],
    [{ noise, digitalGain: 4 }, 40],
    [{ noise: shot, digitalGain: 4 }, 20],
    [{ noise, gamma: { x: [0, 32767.5], y: [0, 65535] } }, 20],
    [{ noise, spatialDenoise: { ...noise, strength: 0.5 } }, 7],
    [{ spatialDenoise: { constant: 3 * 2570, slope: 0, strength: 1 } }, 4],
  ];
  for (const [params, expected] of cases) assertClose(levels(params), expected, 0.01);
});

Deno.test("gamma is exact for the best preset and 16-bit pictures, and strength 2 is strong", () => {
  const isExact = (more) => "table" in planFrame({ gamma: STRAIGHT }, more).colour.gamma;
  const outputs = [{ format: "yuv420" }, { format: "rgb48" }];
  const cases = [{ outputs: [outputs[0]] }, { outputs }, { preset: "best" }, { preset: "fast" }];
  assert.deepEqual(cases.map(isExact), [false, true, true, false]);
  const defects = [0, 1, 2].map((defectStrength) => planFrame({ defectStrength }).defects);
  assert.deepEqual(defects, [undefined, { isStrong: false }, { isStrong: true }]);
});
