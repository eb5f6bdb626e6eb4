/** Measures colour by zone, the brightness histogram and the focus figures. */

import type { Size } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";
import type { Heap } from "../memory/heap.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import { PITCH } from "../kernels/layout.ts";
import { liftFor } from "../stages/gains.ts";
import { noiseLine } from "../stages/noise.ts";
import type { ColourSums, Statistics, StatisticsRequest, Target } from "../../statistics.ts";
import {
  AGC_REGIONS,
  equalBounds,
  METERING_SIDE,
  meteringBounds,
  partAt,
  rowsPerZone,
  spreadRows,
} from "./sampling.ts";
import { ANY_LEVEL, emptySums, storeBounds, UNSATURATED, ZoneRow } from "./zone_sums.ts";

const LAYOUTS = {
  bcm2835: { columns: 16, rows: 12, focus: { columns: 4, rows: 3 }, bins: 128 },
  pisp: { columns: 32, rows: 32, focus: { columns: 8, rows: 8 }, bins: 1024 },
};
const KERNEL_BINS = 1024;
const DEFAULT_NOISE = { constant: 0, slope: 3 };
/** Steps of up to this many deviations of one pixel's noise are not detail. */
const FOCUS_NOISE_DEVIATIONS = 2;

/** One row of cells from the frame being measured. */
export interface MeasuredRows {
  raw: Address;
  linear: Address;
  /** Green's black level among the raw values. */
  rawBlack: number;
  load(row: number): void;
}

function sumRegions(zones: ColourSums, columns: number): ColourSums {
  const regions = emptySums(AGC_REGIONS.length);
  AGC_REGIONS.forEach(([left, right, top, bottom], region) => {
    for (let row = top; row < bottom; row++) {
      for (let zone = row * columns + left; zone < row * columns + right; zone++) {
        regions.r[region] += zones.r[zone];
        regions.g[region] += zones.g[zone];
        regions.b[region] += zones.b[zone];
        regions.count[region] += zones.count[zone];
      }
    }
  });
  return regions;
}

/** Q10 weights of red, green and blue in what the histogram counts. */
function brightnessWeights({ target, colourGains }: StatisticsRequest): number[] {
  if (target === "bcm2835") return [0, 1024, 0];
  const { r, g, b } = colourGains;
  const scale = 1024 * liftFor(colourGains);
  return [0.299 * r, 0.587 * g, 0.114 * b].map((k) => clamp(Math.round(k * scale), 0, 32767));
}

/** Zones, histogram and focus figures in one target's layout, for frames of one size in cells. */
export class ZoneMeter {
  readonly #layout: typeof LAYOUTS[Target];
  /** For each row of zones: the rows measured, each with its metering row, and what they stand for. */
  readonly #zoneRows: { rows: { row: number; metering: number }[]; weight: number }[];
  readonly #unsaturated: ZoneRow;
  readonly #all: ZoneRow;
  readonly #focusBounds: Address;
  readonly #meteringBounds: Address;
  readonly #wholeRow: Address;
  readonly #brightness: Address;
  readonly #contrast: Float64Array;
  readonly #bins: Uint32Array;
  /** The metering weights, and then a 1 for counting without them. */
  readonly #weights: Uint8Array;

  constructor(
    heap: Heap,
    private readonly kernels: IspKernels,
    private readonly cells: Size,
    target: Target,
  ) {
    const { columns, rows, focus } = this.#layout = LAYOUTS[target];
    const tops = equalBounds(cells.height, rows);
    const meteringTops = meteringBounds(cells.height);
    this.#zoneRows = tops.slice(1).map((bottom, index) => {
      const measured = spreadRows(tops[index], bottom, rowsPerZone(cells.height, rows));
      return {
        rows: measured.map((row) => ({ row, metering: partAt(meteringTops, row) })),
        weight: (bottom - tops[index]) / Math.max(1, measured.length),
      };
    });
    this.#unsaturated = new ZoneRow(heap, kernels, equalBounds(cells.width, columns), UNSATURATED);
    this.#all = new ZoneRow(heap, kernels, equalBounds(cells.width, columns), ANY_LEVEL);
    this.#focusBounds = storeBounds(heap, equalBounds(cells.width, focus.columns));
    this.#meteringBounds = storeBounds(heap, meteringBounds(cells.width));
    this.#wholeRow = storeBounds(heap, [0, cells.width]);
    this.#brightness = heap.allocate(PITCH);
    this.#contrast = heap.array(Float64Array, focus.columns * focus.rows);
    this.#bins = heap.array(Uint32Array, 2 * KERNEL_BINS);
    this.#weights = heap.array(Uint8Array, METERING_SIDE ** 2 + 1).fill(1);
  }

  measure(source: MeasuredRows, request: StatisticsRequest): Statistics {
    const { kernels, cells } = this;
    const { columns, rows, focus } = this.#layout;
    const isPisp = request.target === "pisp";
    const isMetered = isPisp && request.meteringWeights !== undefined;
    if (isMetered) this.#weights.set(request.meteringWeights!);
    const [kr, kg, kb] = brightnessWeights(request);
    const noise = noiseLine(request.noise ?? DEFAULT_NOISE, FOCUS_NOISE_DEVIATIONS);
    const zones = emptySums(columns * rows);
    const everything = isPisp ? undefined : emptySums(columns * rows);
    this.#bins.fill(0);
    this.#contrast.fill(0);
    let brightness = 0;
    let rowsMeasured = 0;
    this.#zoneRows.forEach(({ rows: measured, weight }, zoneRow) => {
      const focusRow = Math.floor(zoneRow * focus.rows / rows);
      const contrast = this.#contrast.byteOffset + 8 * focusRow * focus.columns;
      for (const { row, metering } of measured) {
        source.load(row);
        this.#unsaturated.add(source.linear);
        if (everything) this.#all.add(source.linear);
        brightness += weight *
          kernels.weighCells(this.#brightness, source.linear, cells.width, kr, kg, kb);
        this.#countLevels(isMetered ? metering : undefined);
        kernels.sumContrast(
          contrast,
          source.raw,
          this.#focusBounds,
          focus.columns,
          source.rawBlack,
          noise.constant,
          noise.slope,
        );
      }
      rowsMeasured += measured.length;
      this.#unsaturated.moveTo(zones, zoneRow, weight);
      if (everything) this.#all.moveTo(everything, zoneRow, weight);
    });
    const toWholeFrame = cells.height / rowsMeasured;
    return {
      zones: { columns, rows, ...zones },
      ...(everything
        ? { agcRegions: sumRegions(everything, columns) }
        : { frameLuma: { sum: brightness, count: cells.width * cells.height } }),
      histogram: this.#histogram(toWholeFrame),
      focus: { ...focus, contrast: this.#contrast.map((energy) => energy * toWholeFrame) },
    };
  }

  #countLevels(meteringRow: number | undefined): void {
    if (meteringRow === -1) return;
    const weights = this.#weights.byteOffset + METERING_SIDE * (meteringRow ?? METERING_SIDE);
    const bounds = meteringRow === undefined ? this.#wholeRow : this.#meteringBounds;
    const zones = meteringRow === undefined ? 1 : METERING_SIDE;
    this.kernels.countLevels(this.#bins.byteOffset, this.#brightness, bounds, zones, weights);
  }

  #histogram(toWholeFrame: number): Float64Array {
    const histogram = new Float64Array(this.#layout.bins);
    const counters = this.#bins;
    const countersPerBin = counters.length / histogram.length;
    for (let bin = 0, at = 0; bin < histogram.length; bin++) {
      let count = 0;
      for (const end = at + countersPerBin; at < end; at++) count += counters[at];
      histogram[bin] = Math.round(count * toWholeFrame);
    }
    return histogram;
  }
}
