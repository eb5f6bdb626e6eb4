/** Measures the exposure statistics that a plug-in asks for. */

import { luma as lumaOf, type Rgb } from "../../../common/numbers.ts";
import type { CellReader } from "./cell_reader.ts";
import { Points } from "./points.ts";
import { BLOCKS, SIDE, WHOLE_FRAME } from "./sampling.ts";
import type { ShadingPlanes } from "./shading.ts";
import type { AeRequest, AeStatistics, Brightness } from "../../plugin_statistics/types.ts";

const ACROSS = 12;
const DOWN = 8;
const BINS = 256;
const EQUAL_WEIGHTS = new Float64Array(BLOCKS).fill(1);

/** `shares` are the blocks' weights, adding up to 1. */
function brightnessOf({ r, g, b, width }: Points, shares: Float64Array): Brightness {
  const [reds, greens, blues, luma] = Array.from({ length: 4 }, () => new Float64Array(BLOCKS));
  const histogram = new Float64Array(BINS);
  let meanLuma = 0;
  for (let block = 0; block < BLOCKS; block++) {
    const corner = Math.floor(block / SIDE) * DOWN * width + block % SIDE * ACROSS;
    const pointShare = shares[block] / (ACROSS * DOWN);
    let red = 0, green = 0, blue = 0;
    for (let start = corner; start < corner + DOWN * width; start += width) {
      for (let at = start; at < start + ACROSS; at++) {
        red += r[at];
        green += g[at];
        blue += b[at];
        histogram[Math.min(BINS - 1, lumaOf(r[at], g[at], b[at]) * BINS | 0)] += pointShare;
      }
    }
    reds[block] = red / (ACROSS * DOWN);
    greens[block] = green / (ACROSS * DOWN);
    blues[block] = blue / (ACROSS * DOWN);
    luma[block] = lumaOf(reds[block], greens[block], blues[block]);
    meanLuma += shares[block] * luma[block];
  }
  return { r: reds, g: greens, b: blues, luma, meanLuma, histogram };
}

export class AeMeter {
  readonly #points: Points;

  constructor(reader: CellReader) {
    this.#points = new Points(reader, { across: ACROSS, down: DOWN, cellsPerSide: 1 });
  }

  measure(request: AeRequest, gains: Rgb, shading: ShadingPlanes): AeStatistics {
    const weights = Float64Array.from(request.weights ?? EQUAL_WEIGHTS);
    const total = weights.reduce((sum, weight) => sum + weight);
    const shares = weights.map((weight) => weight / total);
    this.#points.read(request.window ?? WHOLE_FRAME);
    const raw = brightnessOf(this.#points, shares);
    this.#points.applyGains(gains, shading);
    return { raw, afterGains: brightnessOf(this.#points, shares) };
  }
}
