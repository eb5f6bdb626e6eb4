/** The blur that colour denoise and tone mapping share. */

import type { StageContext } from "./stage_context.ts";
import { CELL, PAD, PITCH } from "../kernels/layout.ts";
import type { Producer, Ring } from "../memory/rows.ts";

/** Differences up to `constant + slope * value` are smoothed. `slope` and `strength` are Q15. */
export interface SmoothingPass {
  constant: number;
  slope: number;
  strength: number;
}

/** How many cells away a value can still count after this many passes. */
export function smoothingReach(passes: number): number {
  return 2 ** passes - 1;
}

/**
 * A wide blur that stops at edges: 3-tap passes down and across, each with its taps twice as far
 * apart. `factorAt` multiplies the passes' constants, for a row that the source has made.
 */
export function smoothedRows(
  context: StageContext,
  name: string,
  planes: number,
  passes: readonly SmoothingPass[],
  source: Producer,
  factorAt: (row: number) => number = () => 1,
): Ring {
  const { kernels, window: { span } } = context;
  const spare = context.scratch.planes("smoothed down", 1) + PAD;
  const last = passes.reduce((produce: Producer, { constant, slope, strength }, pass): Producer => {
    const step = 2 ** pass;
    const input = context.ring(`${name} ${pass}`, planes, 2 * step + 1, produce);
    return (row, out) => {
      const above = input.row(row - step), here = input.row(row), below = input.row(row + step);
      for (let at = PAD; at < planes * PITCH; at += PITCH) {
        kernels.smoothPlane(
          out + at,
          spare,
          above + at,
          here + at,
          below + at,
          span,
          step * CELL,
          Math.round(constant * factorAt(row)),
          slope,
          strength,
        );
      }
    };
  }, source);
  return context.ring(name, planes, 1, last);
}
