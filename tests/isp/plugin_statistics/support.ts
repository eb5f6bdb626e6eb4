import assert from "node:assert/strict";
import { checkDetailRequest } from "../../../isp/plugin_statistics/check_request.ts";
import { designFocusFilter } from "../../../isp/plugin_statistics/focus_filter.ts";
import { NEUTRAL, openIsp } from "../support.ts";
import { plainAe, plainAf, plainAwb, plainFrame } from "./plain.ts";

const DEFAULT_FILTERS = [designFocusFilter(0.02, 0.06), designFocusFilter(0.08, 0.18)];
/** Single-precision rounding may put a value that is this near a threshold on either side. */
const SLACK = 3e-6;

export const box = (left, right, bottom, top) => ({
  x: { min: left, max: right },
  y: { min: bottom, max: top },
});

export const total = (values) => values.reduce((sum, value) => sum + value, 0);

export function shadingGrid(columns, rows) {
  const plane = (strength, base) =>
    Array.from({ length: columns * rows }, (_, at) => {
      const x = (at % columns + 0.5) / columns, y = (Math.floor(at / columns) + 0.5) / rows;
      return base + strength * ((x - 0.45) ** 2 + (y - 0.55) ** 2);
    });
  return { columns, rows, r: plane(1.5, 1), g: plane(1.2, 0.95), b: plane(1, 1.05) };
}

/** Every option at once, with seven lights that overlap around the sensor's `grey`. */
export function fullRequest(grey) {
  const lights = Array.from({ length: 7 }, (_, light) => {
    const r = grey.r * 1.06 ** (light - 3), b = grey.b * 1.05 ** (3 - light);
    const luma = 0.299 * r + 0.587 + 0.114 * b, u = b / luma - 1, v = r / luma - 1;
    const x = 0.6 * Math.log2(r) - 0.4 * Math.log2(b) + 0.1,
      y = -0.5 * Math.log2(r) - 0.45 * Math.log2(b) - 0.2;
    const corners = [[u - 0.2, v - 0.1], [u + 0.1, v - 0.2], [u + 0.25, v + 0.1], [
      u - 0.1,
      v + 0.2,
    ]];
    const at = (level) => [luma, b - luma, r - luma].map((part) => part * level);
    return {
      uv: light % 2 ? corners : corners.reverse(),
      xy: box(x - 0.15, x + 0.15, y - 0.15, y + 0.15),
      bigXy: box(x - 0.3, x + 0.3, y - 0.4, y + 0.4),
      yuv: {
        from: at(0.05),
        to: at(0.6),
        radii: [0.008, 0.03, 0.02, 0.05, 0.04, 0.07].slice(light % 6),
      },
    };
  });
  const weights = Array.from({ length: 225 }, (_, block) => block * 7 % 33);
  const ranges = ["both", "normal", "big", "none"];
  return {
    ae: { window: { x: 0.1, y: 0.05, width: 0.83, height: 0.9 }, weights },
    awb: {
      window: { x: 0.02, y: 0.04, width: 0.95, height: 0.96 },
      limits: { r: { min: 0.005, max: 0.8 }, luma: { min: 0.02, max: 0.7 } },
      lights,
      xyMatrix: [0.6, -0.4, 0.1, -0.5, -0.45, -0.2],
      subWindows: [0, 1, 2, 3].map((at) => ({
        x: 0.11 * at,
        y: 0.4 - 0.1 * at,
        width: 0.6,
        height: 0.5,
      })),
      exclusions: lights.map(({ xy, uv: [[u, v]] }, at) => ({
        ...at % 2
          ? { domain: "uv", ...box(u, u + 0.1, v - 0.1, v + 0.05) }
          : { domain: "xy", ...box(xy.x.min, xy.x.min + 0.05, xy.y.min, xy.y.max) },
        from: ranges[at],
      })),
      lumaWeights: [[0.05, 0.2], [0.2, 1], [0.5, 0.9], [0.8, 0.1]],
      blockWeights: weights,
      blockPoints: "big",
      blockLight: 2,
      histogramRange: "big",
    },
    af: {
      windowA: { x: 0.03, y: 0.1, width: 0.97, height: 0.85 },
      windowB: { x: 0.5, y: 0.2, width: 0.3, height: 0.45 },
      gamma: [[0, 0], [0.06, 0.25], [0.3, 0.6], [1, 1]],
      lumaGain: { dark: { start: 0.2, end: 0.05, floor: 0.3 }, bright: { start: 0.5, end: 0.8 } },
      threshold: 0.004,
      highlightLevel: 0.55,
      h1: { filter: designFocusFilter(0.01, 0.04), sum: "absolute" },
      h2: { lumaGain: { bright: { start: 0.3, end: 0.6, floor: 0.1 } } },
      v1: { lumaGain: {}, threshold: 0.01 },
      v2: { filter: designFocusFilter(0.1, 0.25) },
    },
  };
}

/** An ISP for statistics alone, whose `detail` takes a request as a plug-in would send it. */
export async function openMeter(format, configuration = {}) {
  const isp = await openIsp(format, { outputs: [], ...configuration });
  const detail = async (samples, asked, settings = {}) =>
    (await isp.measure(samples, { target: "pisp", ...settings, detail: checkDetailRequest(asked) }))
      .detail;
  return { ...isp, detail };
}

/** Every number of `actual` lies from its match in `low` to that in `high`, and none is missing. */
function assertBetween(actual, low, high, tolerance, path) {
  if (typeof low === "number") {
    const margin = tolerance(high);
    if (actual >= low - margin && actual <= high + margin) return;
    assert.fail(`${path} is ${actual}, but should be ${low} to ${high}`);
  }
  assert.deepEqual(Object.keys(actual).sort(), Object.keys(low).sort(), path);
  for (const key of Object.keys(low)) {
    assertBetween(actual[key], low[key], high[key], tolerance, `${path}.${key}`);
  }
}

/** Measures a frame, compares every figure with the plain one, and returns the figures. */
export async function assertPlain(format, samples, asked, settings = {}, whiteLevel = undefined) {
  using meter = await openMeter(format, { whiteLevel });
  const detail = await meter.detail(samples, asked, settings);
  const frame = plainFrame(format, samples, { ...NEUTRAL, ...settings }, whiteLevel);
  const label = JSON.stringify(format);
  assert.deepEqual(Object.keys(detail), Object.keys(asked));
  const compare = (part, tolerance, plain) =>
    assertBetween(detail[part], plain(-SLACK), plain(SLACK), tolerance, `${label} ${part}`);
  if (asked.ae) {
    for (const [stage, { histogram, ...means }] of Object.entries(plainAe(frame, asked.ae))) {
      const { histogram: actual, ...actualMeans } = detail.ae[stage];
      assertBetween(actualMeans, means, means, () => 1e-6, `${label} ae.${stage}`);
      // A point at the edge of a bin may round into the next: allow a few of the 21,600.
      assertBetween(actual, histogram, histogram, () => 2e-4, `${label} ae.${stage}.histogram`);
    }
  }
  if (asked.awb) {
    compare("awb", (sum) => 1e-6 + 2e-6 * sum, (slack) => plainAwb(frame, asked.awb, slack));
  }
  if (asked.af) {
    const plain = (slack) => plainAf(frame, asked.af, DEFAULT_FILTERS, slack);
    compare("af", (value) => 1e-9 + 5e-4 * value, plain);
  }
  return detail;
}
