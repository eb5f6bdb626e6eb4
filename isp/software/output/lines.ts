/** Makes an output's lines from the finished rows, by cropping, mirroring and scaling. */

import { roundUp } from "../../../common/numbers.ts";
import type { StageContext } from "../stages/stage_context.ts";
import type { Address } from "../kernels/link.ts";
import { BLUE, CELL, GREEN, PITCH, RED, SITE } from "../kernels/layout.ts";
import type { OutputPlan, ScalerTaps } from "./plan.ts";

const COLOURS = [RED, GREEN, BLUE];

/** Planes of scratch that one output's lines need. */
export const LINE_SCRATCH_PLANES = 12 + 12 + 3;

/** The three planes of a line's even pixels, and those of its odd ones. */
export interface Line {
  even: Address;
  odd: Address;
}

/** The lines of one output, before any transposition. Two lines of a pair may be held at once. */
export interface Lines {
  /** The sensor row at the middle of the line. */
  sensorRow(line: number): number;
  line(line: number): Line;
}

/** The finished colour row that has the given number. */
export type FinishedRows = (row: number) => Address;

/** The planes that start at sensor pixel `(x, y)` and hold every second pixel from there. */
function pixelsAt(context: StageContext, rows: FinishedRows, x: number, y: number): Address {
  const { left, redX, redY } = context.window;
  const column = x - left - redX;
  const line = y - redY;
  return rows(line >> 1) + ((column & 1) + 2 * (line & 1)) * SITE + (column >> 1) * CELL;
}

function croppedLines(
  context: StageContext,
  name: string,
  plan: OutputPlan,
  rows: FinishedRows,
): Lines {
  const { crop, hflip, vflip } = plan.spec;
  const sensorRow = (line: number): number => crop.y + (vflip ? crop.height - 1 - line : line);
  const span = roundUp(crop.width, 16);
  const reversed = context.scratch.planes(`${name} lines`, 12);
  const parityOf = (line: number, parity: number): Address => {
    if (!hflip) return pixelsAt(context, rows, crop.x + parity, sensorRow(line));
    const last = pixelsAt(context, rows, crop.x + crop.width - 1 - parity, sensorRow(line));
    const out = reversed + (2 * (line & 1) + parity) * SITE;
    for (const colour of COLOURS) context.kernels.reversePlane(out + colour, last + colour, span);
    return out;
  };
  return { sensorRow, line: (line) => ({ even: parityOf(line, 0), odd: parityOf(line, 1) }) };
}

function scaledLines(
  context: StageContext,
  name: string,
  { spec: { crop }, size }: OutputPlan,
  { lines, columns }: ScalerTaps,
  rows: FinishedRows,
): Lines {
  const { kernels, scratch } = context;
  const sourceSpan = roundUp(crop.width, 16);
  const span = roundUp(size.width, 16);
  const results = scratch.planes(`${name} lines`, 12);
  // Sums have 32 bits and a joined line has both parities, so each takes two planes.
  const sums = scratch.planes(`${name} sums`, 12);
  const joined = scratch.planes(`${name} joined`, 3);
  const sumsOf = (parity: number, colour: number): Address =>
    sums + (6 * parity + 2 * colour) * PITCH;

  const sumColumns = (line: number): void => {
    const first = crop.y + lines.firsts[line];
    const count = lines.counts[line];
    for (let tap = 0; tap < count; tap += 4) {
      const weights = lines.weights + 2 * (line * lines.length + tap);
      for (let parity = 0; parity < 2; parity++) {
        const source = (offset: number): Address =>
          pixelsAt(context, rows, crop.x + parity, first + Math.min(tap + offset, count - 1));
        const a = source(0), b = source(1), c = source(2), d = source(3);
        COLOURS.forEach((at, colour) => {
          const out = sumsOf(parity, colour);
          kernels.weighPlanes(
            out,
            sourceSpan,
            +(tap === 0),
            a + at,
            b + at,
            c + at,
            d + at,
            weights,
          );
        });
      }
    }
  };
  return {
    sensorRow: (line) => crop.y + lines.firsts[line] + (lines.counts[line] >> 1),
    line(line) {
      sumColumns(line);
      const even = results + 2 * (line & 1) * SITE;
      COLOURS.forEach((at, colour) => {
        kernels.joinSums(joined, sumsOf(0, colour), sumsOf(1, colour), sourceSpan);
        columns.forEach(({ starts, weights, groups }, parity) =>
          kernels.resampleLine(even + parity * SITE + at, span, joined, starts, weights, groups)
        );
      });
      return { even, odd: even + SITE };
    },
  };
}

/** Crops, mirrors and scales. */
export function linesOf(
  context: StageContext,
  name: string,
  plan: OutputPlan,
  rows: FinishedRows,
): Lines {
  return plan.scaling
    ? scaledLines(context, name, plan, plan.scaling, rows)
    : croppedLines(context, name, plan, rows);
}
