/** Measures the sharpness that a plug-in asks for, block by block, through its own filters. */

import type { Rectangle } from "../../../common/geometry.ts";
import type { Address } from "../kernels/link.ts";
import type { CellReader } from "./cell_reader.ts";
import { designFocusFilter } from "../../plugin_statistics/focus_filter.ts";
import { FocusLines, MAX_LINES } from "./focus_lines.ts";
import { BLOCKS, SIDE, spansOf, WHOLE_FRAME } from "./sampling.ts";
import type {
  AfRequest,
  AfStatistics,
  FilterSection,
  FocusFilter,
  FocusMeasure,
  GainFade,
  LumaGain,
} from "../../plugin_statistics/types.ts";

const COARSE = designFocusFilter(0.02, 0.06);
const FINE = designFocusFilter(0.08, 0.18);
const UNCHANGED: FilterSection = [1, 0, 0, 0, 0];
const STEPS: Measure = { filter: [[1, -1, 0, 0, 0]] };
const MIDDLE_THIRD: Rectangle = { x: 1 / 3, y: 1 / 3, width: 1 / 3, height: 1 / 3 };
const WINDOW_B_LINES = 16;
/** Smaller coefficients count as 0, since their products would be slow denormal numbers. */
const LEAST_COEFFICIENT = 1e-9;
/** A narrower fade is as good as a step, and its slope would lose the floats' precision. */
const LEAST_FADE_WIDTH = 1e-4;

type Measure = FocusMeasure & { filter: FocusFilter };

/** A window's shape: its blocks along each side, and the lines that are read each way. */
interface Layout {
  window: Rectangle;
  side: number;
  lines: number;
}

/** The base, slope and floor that `fadeSteps` takes. */
function fadeLine(fade: GainFade | undefined): [number, number, number] {
  if (!fade) return [1, 0, 1];
  const { start, end, floor = 0 } = fade;
  const width = Math.sign(end - start) * Math.max(Math.abs(end - start), LEAST_FADE_WIDTH);
  const slope = (floor - 1) / width;
  return [1 - slope * start, slope, floor];
}

export class AfMeter {
  readonly #lines: FocusLines;
  readonly #peaks: Address;
  readonly #faded: Address;
  readonly #bounds: Uint32Array;
  readonly #filters: Float32Array[];
  /** For each block: the sums of two filters, of the levels and of the highlights. */
  readonly #sums: Float64Array[];

  constructor(private readonly reader: CellReader) {
    const { heap } = reader;
    this.#lines = new FocusLines(reader);
    this.#peaks = this.#lines.allocateLine();
    this.#faded = this.#lines.allocateLine();
    this.#bounds = heap.array(Uint32Array, SIDE + 1);
    this.#filters = Array.from({ length: 2 }, () => heap.array(Float32Array, 10));
    this.#sums = Array.from({ length: 4 }, () => heap.array(Float64Array, BLOCKS));
  }

  measure(request: AfRequest): AfStatistics {
    const { highlightLevel = 0.9 } = request;
    const completed = (own: FocusMeasure | undefined, filter: FocusFilter): Measure => ({
      filter: own?.filter ?? filter,
      lumaGain: own?.lumaGain ?? request.lumaGain,
      threshold: own?.threshold ?? request.threshold,
      sum: own?.sum ?? request.sum,
    });
    this.#lines.setGamma(request.gamma ?? 2);
    const a = { window: request.windowA ?? WHOLE_FRAME, side: SIDE, lines: MAX_LINES };
    const b = { window: request.windowB ?? MIDDLE_THIRD, side: 1, lines: WINDOW_B_LINES };
    const horizontal = [completed(request.h1, COARSE), completed(request.h2, FINE)];
    const vertical = [completed(request.v1, COARSE), completed(request.v2, FINE)];
    const [h1, h2, luma, highlights] = this.#scan(a, "rows", horizontal, highlightLevel);
    const [v1, v2] = this.#scan(a, "columns", vertical, highlightLevel);
    const [[across], [lumaB], [highlightsB]] = this.#scan(b, "rows", [STEPS], highlightLevel);
    const [[down]] = this.#scan(b, "columns", [STEPS], highlightLevel);
    return {
      windowA: { h1, h2, v1, v2, luma, highlights },
      windowB: { focus: across + down, luma: lumaB, highlights: highlightsB },
    };
  }

  /** Each block's mean for each measure and then, along rows, its luma and its highlights. */
  #scan(
    { window, side, lines }: Layout,
    direction: "rows" | "columns",
    measures: Measure[],
    highlightLevel: number,
  ): Float64Array[] {
    const { kernels, cells } = this.reader, bounds = this.#bounds, isRows = direction === "rows";
    const [across, down] = spansOf(window, cells, SIDE);
    const { length } = isRows ? across : down, linesPerBlock = lines / side;
    for (let edge = 0; edge <= side; edge++) bounds[edge] = Math.floor(edge * length / side);
    measures.forEach(({ filter: [first, second = UNCHANGED] }, index) => {
      const all = [...first, ...second];
      this.#filters[index].set(all.map((value) => Math.abs(value) < LEAST_COEFFICIENT ? 0 : value));
    });
    for (const sums of this.#sums) sums.fill(0);
    const [, , levels, highlights] = this.#sums;
    for (const first of this.#lines[direction](across, down, lines)) {
      const offset = 8 * Math.floor(first / linesPerBlock) * (isRows ? side : 1);
      this.#filter(measures, length, side, offset, isRows ? 8 : 8 * side);
      if (!isRows) continue;
      const sums = [levels.byteOffset + offset, highlights.byteOffset + offset] as const;
      kernels.sumLevels(...sums, this.#lines.line, bounds.byteOffset, side, highlightLevel);
    }
    const blocksOf = (sums: Float64Array): Float64Array => sums.subarray(0, side * side);
    const meansOf = (sums: Float64Array): Float64Array =>
      blocksOf(sums).map((sum, block) => {
        const along = isRows ? block % side : Math.floor(block / side);
        return sum / (linesPerBlock * (bounds[along + 1] - bounds[along]));
      });
    const means = measures.map((_, index) => meansOf(this.#sums[index]));
    if (!isRows) return means;
    const pixelsPerSample = 4 * down.length / lines;
    return [...means, meansOf(levels), blocksOf(highlights).map((n) => n * pixelsPerSample)];
  }

  /** Adds the current line's focus values to the sums that start `offset` bytes in. */
  #filter(measures: Measure[], length: number, blocks: number, offset: number, step: number): void {
    const { kernels } = this.reader, { line } = this.#lines;
    let fadedBy: LumaGain | undefined;
    measures.forEach(({ lumaGain, threshold = 0, sum = "square" }, index) => {
      if (lumaGain && lumaGain !== fadedBy) {
        if (!fadedBy) kernels.findPeaks(this.#peaks, line, length);
        const fades = [...fadeLine(lumaGain.dark), ...fadeLine(lumaGain.bright)] as const;
        kernels.fadeSteps(this.#faded, line, this.#peaks, length, ...fades);
        fadedBy = lumaGain;
      }
      kernels.sumFocus(
        this.#sums[index].byteOffset + offset,
        step,
        lumaGain ? this.#faded : line,
        this.#bounds.byteOffset,
        blocks,
        this.#filters[index].byteOffset,
        threshold,
        Number(sum === "square"),
      );
    });
  }
}
