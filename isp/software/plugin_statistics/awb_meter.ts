/** Measures the white balance statistics that a plug-in asks for, by summing the white points. */

import type { Rectangle } from "../../../common/geometry.ts";
import { UNIT_GAINS } from "../../../common/numbers.ts";
import type { CellReader } from "./cell_reader.ts";
import { Points } from "./points.ts";
import { BLOCKS, SIDE, WHOLE_FRAME } from "./sampling.ts";
import type { ShadingPlanes } from "./shading.ts";
import type {
  AwbRequest,
  AwbStatistics,
  BlockSums,
  LevelCurve,
  PointSums,
  WhitePoints,
} from "../../plugin_statistics/types.ts";
import { FIELD_MASK, FIELD_SHIFTS, WhiteMarker } from "./white_marker.ts";

const ACROSS = 8;
const DOWN = 5;
const BINS = 32;
/** Every combination of the four sub-windows. */
const AREAS = 16;

function noPoints(): PointSums {
  return { count: 0, weight: 0, r: 0, g: 0, b: 0 };
}

/**
 * Sums for each combination of sub-windows and of a field's marks. A point then costs one addition
 * however many lights and windows it counts in.
 */
class Tally {
  readonly #sums = new Float64Array(5 * AREAS * (FIELD_MASK + 1));
  readonly #used: number[] = [];

  add(area: number, marks: number, weight: number, r: number, g: number, b: number): void {
    if (marks === 0) return;
    const sums = this.#sums, key = marks * AREAS + area, at = 5 * key;
    if (sums[at]++ === 0) this.#used.push(key);
    sums[at + 1] += weight;
    sums[at + 2] += weight * r;
    sums[at + 3] += weight * g;
    sums[at + 4] += weight * b;
  }

  /** Empties it into the sums for each mark: the main window's, and those of the sub-windows. */
  moveTo(main: PointSums[], subWindows: PointSums[][] = []): void {
    const sums = this.#sums;
    const addTo = (totals: PointSums[], key: number): void => {
      for (let mark = 0; mark < totals.length; mark++) {
        if (!(key & AREAS << mark)) continue;
        const total = totals[mark];
        total.count += sums[5 * key];
        total.weight += sums[5 * key + 1];
        total.r += sums[5 * key + 2];
        total.g += sums[5 * key + 3];
        total.b += sums[5 * key + 4];
      }
    };
    for (const key of this.#used.splice(0)) {
      addTo(main, key);
      subWindows.forEach((totals, window) => key & 1 << window && addTo(totals, key));
      sums.fill(0, 5 * key, 5 * key + 5);
    }
  }
}

/** For each place along one axis, a bit for each window that holds it. */
function areasAt(places: Float64Array, spans: [start: number, length: number][]): Uint8Array {
  const areas = new Uint8Array(places.length);
  spans.forEach(([start, length], window) => {
    for (let at = 0; at < places.length; at++) {
      if (places[at] >= start && places[at] < start + length) areas[at] |= 1 << window;
    }
  });
  return areas;
}

export class AwbMeter {
  readonly #points: Points;
  readonly #marker: WhiteMarker;
  readonly #weights: Float32Array;
  readonly #normal = new Tally();
  readonly #big = new Tally();
  readonly #excluded = new Tally();

  constructor(private readonly reader: CellReader) {
    this.#points = new Points(reader, { across: ACROSS, down: DOWN, cellsPerSide: 2 });
    this.#marker = new WhiteMarker(reader, this.#points);
    this.#weights = reader.heap.array(Float32Array, this.#marker.marks.length);
  }

  measure(request: AwbRequest, shading: ShadingPlanes): AwbStatistics {
    const { lights = [{}], subWindows = [], exclusions = [], correctShading = true } = request;
    this.#points.read(request.window ?? WHOLE_FRAME);
    if (correctShading) this.#points.applyGains(UNIT_GAINS, shading);
    this.#marker.mark(request, lights);
    this.#tally(request, subWindows);
    const perLight = (): WhitePoints[] =>
      lights.map(() => ({ normal: noPoints(), big: noPoints() }));
    const main = perLight(), parts = subWindows.map(perLight), excluded = exclusions.map(noPoints);
    for (const [range, tally] of [["normal", this.#normal], ["big", this.#big]] as const) {
      const sumsOf = (window: WhitePoints[]): PointSums[] => window.map((light) => light[range]);
      tally.moveTo(sumsOf(main), parts.map(sumsOf));
    }
    this.#excluded.moveTo(excluded);
    const { histogram, uvXyCounts } = this.#count(request);
    const uvXyCountOf = (light: number): number =>
      uvXyCounts.reduce((sum, count, marks) => marks >> light & 1 ? sum + count : sum, 0);
    return {
      pointCount: this.#marker.marks.length,
      lights: main.map((sums, light) => ({ ...sums, uvXyCount: uvXyCountOf(light) })),
      subWindows: parts,
      exclusions: excluded,
      blocks: this.#sumBlocks(request),
      histogram,
    };
  }

  /** Each point's weight from its luma. */
  #weigh(curve: LevelCurve): Float32Array {
    const weights = this.#weights.fill(curve[0][1]);
    const planes = [weights.byteOffset, this.#marker.luma.byteOffset, weights.byteLength] as const;
    for (let at = 1; at < curve.length; at++) {
      const [fromX, fromY] = curve[at - 1], [toX, toY] = curve[at];
      this.reader.kernels.addRamp(...planes, fromX, toX - fromX, toY - fromY);
    }
    return weights;
  }

  #tally({ lumaWeights, blockWeights }: AwbRequest, subWindows: readonly Rectangle[]): void {
    const { r, g, b, width, height, xs, ys } = this.#points, { marks } = this.#marker;
    const across = areasAt(xs, subWindows.map(({ x, width }) => [x, width]));
    const down = areasAt(ys, subWindows.map(({ y, height }) => [y, height]));
    const weights = this.#weigh(lumaWeights ?? [[0, 1]]);
    for (let y = 0, at = 0; y < height; y++) {
      const firstBlock = Math.floor(y / DOWN) * SIDE;
      for (let x = 0; x < width; x++, at++) {
        const mark = marks[at];
        if (mark === 0) continue;
        const weight = Math.max(0, weights[at]) *
          (blockWeights ? blockWeights[firstBlock + (x / ACROSS | 0)] : 1);
        const area = across[x] & down[y], red = r[at], green = g[at], blue = b[at];
        this.#normal.add(area, mark >> FIELD_SHIFTS.normal & FIELD_MASK, weight, red, green, blue);
        this.#big.add(area, mark >> FIELD_SHIFTS.big & FIELD_MASK, weight, red, green, blue);
        this.#excluded.add(0, mark >> FIELD_SHIFTS.exclusion, 1, red, green, blue);
      }
    }
  }

  /** The histogram, and how many points have each combination of the `uvXy` marks. */
  #count({ histogramRange }: AwbRequest): { histogram: Float64Array; uvXyCounts: Int32Array } {
    const { marks, luma } = this.#marker;
    const histogram = new Float64Array(BINS), uvXyCounts = new Int32Array(FIELD_MASK + 1);
    const counted = FIELD_MASK << FIELD_SHIFTS[histogramRange ?? "normal"];
    for (let at = 0; at < marks.length; at++) {
      uvXyCounts[marks[at] >> FIELD_SHIFTS.uvXy & FIELD_MASK]++;
      if (marks[at] & counted) histogram[Math.min(BINS - 1, luma[at] * BINS | 0)]++;
    }
    return { histogram, uvXyCounts };
  }

  #sumBlocks({ blockPoints = "all", blockLight }: AwbRequest): BlockSums {
    const { r, g, b, width } = this.#points, { marks } = this.#marker;
    const lights = blockLight === undefined ? FIELD_MASK : 1 << blockLight;
    const needed = blockPoints === "all" ? 0 : lights << FIELD_SHIFTS[blockPoints];
    const [reds, greens, blues, counts] = Array.from({ length: 4 }, () => new Float64Array(BLOCKS));
    for (let block = 0; block < BLOCKS; block++) {
      const corner = Math.floor(block / SIDE) * DOWN * width + block % SIDE * ACROSS;
      let red = 0, green = 0, blue = 0, count = 0;
      for (let start = corner; start < corner + DOWN * width; start += width) {
        for (let at = start; at < start + ACROSS; at++) {
          if (needed && !(marks[at] & needed)) continue;
          red += r[at];
          green += g[at];
          blue += b[at];
          count++;
        }
      }
      reds[block] = red;
      greens[block] = green;
      blues[block] = blue;
      counts[block] = count;
    }
    return { r: reds, g: greens, b: blues, count: counts };
  }
}
