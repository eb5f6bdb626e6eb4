/**
 * Cuts a frame into tiles.
 *
 * Each axis is cut into strips, from the left or the top. A strip starts at the first pixel that an
 * unfinished branch needs and is as long as the hardware allows. Each branch works out how much of
 * its picture those pixels give, and the strip is then trimmed to what the branches really use.
 *
 * The first attempt gives the tiles that libpisp gives, since only those are known to work on real
 * hardware. Where they would break a rule or be too many, other alignments and shorter strips are
 * tried, and the first that obey the rules are taken.
 */

import { roundUp } from "../../../common/numbers.ts";
import {
  type Axis,
  type BranchAxis,
  CONTEXT,
  lengthOf,
  MAX_SPAN,
  MIN_SPAN,
  needsOf,
  type Span,
  type Strip,
  UNITY,
} from "./axis.ts";
import { MAX_TILES } from "./config_layout.ts";
import { axisFault } from "./tiling_rules.ts";

export interface Tiling {
  columns: Strip[];
  rows: Strip[];
}

interface Attempt {
  maxSpan: number;
  /** Pieces of a picture end on this many times the format's alignment, where they can. */
  preferredUnits: number;
  leastAlignment: number;
}

const ATTEMPTS: Record<Axis["direction"], readonly Attempt[]> = {
  across: [0, 16, 32, 64, 96, 128].flatMap((less) =>
    [1, MIN_SPAN].flatMap((leastAlignment) =>
      [4, 1].map((preferredUnits) => ({
        maxSpan: MAX_SPAN.across - less,
        preferredUnits,
        leastAlignment,
      }))
    )
  ),
  down: [0, 256, 512, 768, 1024].map((less) => ({
    maxSpan: MAX_SPAN.down - less,
    preferredUnits: 1,
    leastAlignment: 1,
  })),
};

function roundDown(value: number, multiple: number): number {
  return Math.floor(value / multiple) * multiple;
}

/** One unfinished branch in the strip that is being cut. */
class BranchReach {
  readonly #middleStart: number;
  /** The first pixel that it needs, counted from the crop's start. */
  readonly #cropFrom: number;

  constructor(
    private readonly branch: BranchAxis,
    private readonly done: number,
    private readonly isFirstStrip: boolean,
    private readonly attempt: Attempt,
  ) {
    const { middle, crop } = needsOf(branch, { start: done, end: done }, isFirstStrip);
    this.#middleStart = middle.start;
    this.#cropFrom = crop.start;
  }

  get inputStart(): number {
    return this.branch.cropStart + this.#cropFrom;
  }

  /** What it makes of the frame up to `usableEnd`, and where the pixels for that end. */
  within(usableEnd: number): { output: Span; inputEnd: number } | undefined {
    const { branch } = this;
    const available = Math.min(branch.cropLength, usableEnd - branch.cropStart);
    if (available < MIN_SPAN || available - this.#cropFrom < MIN_SPAN) return undefined;
    let output = this.#fromCrop(available);
    let needs = needsOf(branch, output, this.isFirstStrip);
    // Enough must be left for the downscaler's last piece.
    const latest = branch.cropLength - MIN_SPAN;
    if (branch.downscale && needs.middle.end < branch.middleLength && needs.crop.end > latest) {
      output = this.#fromCrop(latest);
      needs = needsOf(branch, output, this.isFirstStrip);
    }
    if (needs.crop.end < MIN_SPAN || lengthOf(needs.crop) < MIN_SPAN) return undefined;
    return { output, inputEnd: branch.cropStart + needs.crop.end };
  }

  #fromCrop(cropEnd: number): Span {
    const { branch } = this;
    const { downscale, middleLength } = branch;
    const output = this.#fromMiddle(
      !downscale ? cropEnd : Math.min(
        middleLength,
        Math.floor(UNITY * cropEnd / downscale),
        this.#middleStart + this.attempt.maxSpan,
      ),
    );
    // Enough must be left for the resampler's last piece.
    const latest = middleLength - MIN_SPAN;
    const leavesTooLittle = branch.resample && output.end < branch.outputLength &&
      needsOf(branch, output, this.isFirstStrip).middle.end > latest;
    return leavesTooLittle ? this.#fromMiddle(latest) : output;
  }

  #fromMiddle(middleEnd: number): Span {
    const { resample, middleLength, outputLength } = this.branch;
    // The filter looks 5 pixels ahead, except at the end, where the hardware makes them up.
    const usable = middleEnd === middleLength ? middleEnd : middleEnd - 5;
    const end = !resample ? middleEnd : Math.min(
      outputLength,
      this.done + this.attempt.maxSpan,
      Math.floor((UNITY * usable - 1) / resample) + 1,
    );
    return { start: this.done, end: end === outputLength ? end : this.#aligned(end) };
  }

  #aligned(end: number): number {
    const { isFlipped, outputLength, alignment } = this.branch;
    const to = (unit: number): number =>
      isFlipped ? outputLength - roundUp(outputLength - end, unit) : roundDown(end, unit);
    const required = Math.max(alignment, this.attempt.leastAlignment);
    const preferred = required * this.attempt.preferredUnits;
    return to(preferred) - this.done >= preferred ? to(preferred) : to(required);
  }
}

/** Nothing, if the branches get stuck or need more than `maxStrips`. */
function cut(axis: Axis, attempt: Attempt, maxStrips: number): Strip[] | undefined {
  const { frameLength, inputAlignment, branches } = axis;
  const done = branches.map(() => 0);
  const strips: Strip[] = [];
  for (;;) {
    const reaches = branches.map((branch, number) =>
      branch && done[number] < branch.outputLength
        ? new BranchReach(branch, done[number], strips.length === 0, attempt)
        : undefined
    );
    if (!reaches.some(Boolean)) return strips;
    if (strips.length === maxStrips) return undefined;
    const firstNeeded = Math.min(...reaches.map((reach) => reach?.inputStart ?? Infinity));
    const start = roundDown(Math.max(0, firstNeeded - CONTEXT), inputAlignment);
    const limit = start + attempt.maxSpan;
    const usableEnd = limit >= frameLength
      ? frameLength
      : roundDown(limit, inputAlignment) - CONTEXT;
    const usedEnd = Math.max(...reaches.map((reach) => reach?.within(usableEnd)?.inputEnd ?? 0));
    const outputs = reaches.map((reach) => {
      const output = reach?.within(usedEnd)?.output;
      return output && lengthOf(output) > 0 ? output : undefined;
    });
    if (!outputs.some(Boolean)) return undefined;
    outputs.forEach((output, number) => done[number] = output?.end ?? done[number]);
    const end = Math.min(frameLength, roundUp(usedEnd + CONTEXT, inputAlignment));
    strips.push({ input: { start, end }, outputs });
  }
}

function lawfulStrips(axis: Axis, maxStrips: number): Strip[] | undefined {
  for (const attempt of ATTEMPTS[axis.direction]) {
    const strips = cut(axis, attempt, maxStrips);
    if (strips && !axisFault(axis, strips)) return strips;
  }
}

/** Tiles that obey the rules, or nothing if none were found. */
export function findTiling(across: Axis, down: Axis): Tiling | undefined {
  const rows = lawfulStrips(down, MAX_TILES);
  const columns = rows && lawfulStrips(across, Math.floor(MAX_TILES / rows.length));
  return columns && { columns, rows };
}
