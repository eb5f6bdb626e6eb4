/** Corrects chromatic aberration, by moving red and blue back into line with green. */

import { clamp } from "../../../common/numbers.ts";
import type { StageContext } from "./stage_context.ts";
import { B, CELL, GB, GR, LINEAR_WHITE, R } from "../kernels/layout.ts";
import type { ChromaticAberration } from "../../params.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import { type NodeGrid, nodeRows } from "./node_grid.ts";

const SIDE = 9;
export const ABERRATION_NODES = 4 * SIDE * SIDE;
/** Just inside the kernel's reach of one cell. */
const MAX_SHIFT_PIXELS = 1.999;

/** Fills `nodes` with where to sample red and blue, which is where the lens has put them. */
export function planAberration(tables: ChromaticAberration, nodes: Float32Array): NodeGrid {
  const fields = [tables.rx, tables.ry, tables.bx, tables.by].map((shifts, index) => {
    const field = nodes.subarray(index * SIDE * SIDE, (index + 1) * SIDE * SIDE);
    for (let at = 0; at < field.length; at++) {
      field[at] = 2 + clamp(shifts[at], -MAX_SHIFT_PIXELS, MAX_SHIFT_PIXELS);
    }
    return { nodes: field.byteOffset, scale: 8192 };
  });
  const spacing = 1 / (SIDE - 1);
  return {
    columns: SIDE,
    rows: SIDE,
    originX: 0,
    originY: 0,
    spacingX: spacing,
    spacingY: spacing,
    fields,
  };
}

export function aberrationStage(context: StageContext, grid: NodeGrid, source: Producer): Producer {
  const { kernels, window: { span } } = context;
  const linear = context.ring("before cac", MOSAIC_PLANES, 3, source);
  const shiftsAt = nodeRows(context, "shift nodes", grid);
  return (row, out) => {
    const above = linear.row(row - 1), here = linear.row(row), below = linear.row(row + 1);
    const { upper, lower, share } = shiftsAt(row);
    const shift = (plane: number, shifts: number): void =>
      kernels.shiftPlane(
        out + plane,
        above + plane - CELL,
        here + plane - CELL,
        below + plane - CELL,
        span,
        upper + shifts,
        lower + shifts,
        share,
        LINEAR_WHITE,
      );
    // Red's two fields are in the first two planes, and blue's in the last two.
    shift(R, R);
    shift(B, GB);
    kernels.copyPlane(out + GR, here + GR, span);
    kernels.copyPlane(out + GB, here + GB, span);
  };
}
