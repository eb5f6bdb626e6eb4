/**
 * Tone maps one picture, so that shadows and highlights both show.
 *
 * The luma is split into a blur that keeps its edges, and the detail that the blur lacks. Only the
 * blur goes through the tone curve, which moves chosen parts of its histogram towards their targets.
 * The detail is then added again with a gain of its own, so local contrast survives where the curve
 * is flat. Colour follows the gain that each pixel's luma has had.
 */

import { curveThrough, evaluateHeld, toCurve } from "../../../algorithms/curve.ts";
import { Histogram } from "../../../algorithms/histogram.ts";
import { clamp, lerp, luma } from "../../../common/numbers.ts";
import { blurWithinEdges, LEVEL_SHIFT } from "./edge_blur.ts";
import {
  PRECISE_NO_COLOUR,
  PRECISE_WHITE,
  type PrecisePicture,
  type PrecisePlane,
} from "./precise_picture.ts";

/** The mean level within `width` of quantile `q` moves to `target`, by a factor within the limits. */
export interface TonePoint {
  q: number;
  width: number;
  target: number;
  max_up: number;
  max_down: number;
}

/** Under the names of the `hdr` stage's file. Curves run over levels 0 to 4095. */
export interface ToneMapSettings {
  lp_filter_strength: number;
  lp_filter_threshold: number | number[];
  global_tonemap_points: TonePoint[];
  global_tonemap_strength: number;
  local_pos_strength: number | number[];
  local_neg_strength: number | number[];
  local_tonemap_strength: number;
  local_colour_scale: number;
}

const TOP_LEVEL = PRECISE_WHITE >> LEVEL_SHIFT;
/** The blur's reach at a strength of 1. The usual strength of 0.2 reaches 20 pixels. */
const UNIT_REACH_PIXELS = 4;
/** One 8-bit level. It keeps the gain of colour finite in black. */
const LUMA_FLOOR = 257;

function byLevel(valueAt: (level: number) => number): Float32Array {
  return Float32Array.from({ length: TOP_LEVEL + 1 }, (_, level) => valueAt(level));
}

function tableOf(flat: number | number[]): Float32Array {
  const curve = toCurve(flat);
  return byLevel((level) => evaluateHeld(curve, level));
}

/** By level, how many samples the tone curve adds. The curve never falls. */
function toneLifts(blurred: Uint16Array, settings: ToneMapSettings): Float32Array {
  const counts = new Float64Array(TOP_LEVEL + 1);
  for (let at = 0; at < blurred.length; at++) counts[blurred[at] >> LEVEL_SHIFT]++;
  const histogram = new Histogram(counts);
  let highest = 0;
  const points = settings.global_tonemap_points.toSorted((a, b) => a.q - b.q).map((point) => {
    const { q, width, target, max_up: mostGain, max_down: leastGain } = point;
    const from = TOP_LEVEL *
      histogram.interQuantileMean(Math.max(0, q - width), Math.min(1, q + width));
    const to = clamp(target * TOP_LEVEL, from * leastGain, from * mostGain);
    highest = clamp(to, highest, TOP_LEVEL);
    return [from, highest] as const;
  });
  // White stays white, even if so much is white that a point lies there.
  const inner = points.filter(([from]) => from < TOP_LEVEL - 1);
  const curve = curveThrough([[0, 0], ...inner, [TOP_LEVEL, TOP_LEVEL]]);
  const strength = settings.global_tonemap_strength * 2 ** LEVEL_SHIFT;
  return byLevel((level) => strength * (evaluateHeld(curve, level) - level));
}

function toSample(value: number): number {
  return value < 0 ? 0 : value > PRECISE_WHITE ? PRECISE_WHITE : value + 0.5;
}

function mapLuma(plane: PrecisePlane, settings: ToneMapSettings): Uint16Array {
  const reachPixels = UNIT_REACH_PIXELS / settings.lp_filter_strength;
  const mapped = blurWithinEdges(plane, reachPixels, tableOf(settings.lp_filter_threshold));
  const lifts = toneLifts(mapped, settings);
  const [brightGains, darkGains] = [settings.local_pos_strength, settings.local_neg_strength]
    .map((flat) => tableOf(flat).map((gain) => lerp(1, gain, settings.local_tonemap_strength)));
  const { samples } = plane;
  for (let at = 0; at < mapped.length; at++) {
    const blur = mapped[at];
    const level = blur >> LEVEL_SHIFT;
    const detail = samples[at] - blur;
    mapped[at] = toSample(
      blur + lifts[level] + detail * (detail > 0 ? brightGains[level] : darkGains[level]),
    );
  }
  return mapped;
}

function colourGain(before: number, after: number, share: number): number {
  return 1 + share * (after - before) / (before + LUMA_FLOOR);
}

function mapYuv([plane, blue, red]: PrecisePlane[], settings: ToneMapSettings): void {
  const [before, after] = [plane.samples, mapLuma(plane, settings)];
  for (let y = 0, at = 0; y < blue.height; y++) {
    for (let x = 0, from = 2 * y * plane.width; x < blue.width; x++, at++, from += 2) {
      const gain = colourGain(before[from], after[from], settings.local_colour_scale);
      const neutral = PRECISE_NO_COLOUR * (1 - gain);
      blue.samples[at] = toSample(neutral + gain * blue.samples[at]);
      red.samples[at] = toSample(neutral + gain * red.samples[at]);
    }
  }
  plane.samples = after;
}

function mapRgb(planes: PrecisePlane[], settings: ToneMapSettings): void {
  const [red, green, blue] = planes.map(({ samples }) => samples);
  const before = red.map((_, at) => luma(red[at], green[at], blue[at]) + 0.5);
  const after = mapLuma({ ...planes[0], samples: before }, settings);
  for (const samples of [red, green, blue]) {
    for (let at = 0; at < samples.length; at++) {
      const gain = colourGain(before[at], after[at], settings.local_colour_scale);
      samples[at] = toSample(after[at] + gain * (samples[at] - before[at]));
    }
  }
}

/** Changes the picture in place. */
export function toneMap({ layout, planes }: PrecisePicture, settings: ToneMapSettings): void {
  (layout.format === "yuv420" ? mapYuv : mapRgb)(planes, settings);
}
