/** Interpolates a coarse grid, such as shading gains or colour shifts, to every cell of a row. */

import type { StageContext } from "./stage_context.ts";
import type { Address } from "../kernels/link.ts";
import { PAD, PITCH } from "../kernels/layout.ts";

/** Smooth fields over the frame, given by floats at evenly spaced nodes. */
export interface NodeGrid {
  columns: number;
  rows: number;
  /** Where the first node lies and how far apart nodes are, as shares of the frame's sides. */
  originX: number;
  originY: number;
  spacingX: number;
  spacingY: number;
  /** Each field's nodes in row order, and the factor that makes them unsigned words. */
  fields: { nodes: Address; scale: number }[];
}

/** Two rows with a plane for each field, and how far (Q15) a row of cells lies between them. */
export interface NodeRows {
  upper: Address;
  lower: Address;
  share: number;
}

/** Interpolates across, once for each row of nodes. Kernels interpolate down as they go. */
export function nodeRows(
  context: StageContext,
  name: string,
  grid: NodeGrid,
): (row: number) => NodeRows {
  const { kernels, input, window: { left, span, redX, redY } } = context;
  // A cell's centre is one pixel from the corner of its red pixel.
  const origin = (grid.originX * input.width - redX - 1) / 2;
  const spacing = grid.spacingX * input.width / 2;
  const spread = context.ring(name, grid.fields.length, 2, (nodeRow, out) => {
    grid.fields.forEach(({ nodes, scale }, field) => {
      const first = nodes + 4 * grid.columns * Math.min(nodeRow, grid.rows - 1);
      const plane = out + PAD + field * PITCH;
      kernels.spreadNodes(plane, span, first, grid.columns, left / 2, origin, spacing, scale);
    });
  });
  return (row) => {
    const y = ((redY + 2 * row + 1) / input.height - grid.originY) / grid.spacingY;
    const position = Math.min(Math.max(y, 0), grid.rows - 1);
    const nodeRow = Math.floor(position);
    const share = Math.floor((position - nodeRow) * 32768);
    return { upper: spread.row(nodeRow), lower: spread.row(nodeRow + 1), share };
  };
}
