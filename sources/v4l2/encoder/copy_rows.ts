import type { Size } from "../../../common/geometry.ts";

/** A YUV 4:2:0 picture with even sides. Its chroma planes have half the stride. */
export interface PlanarLayout extends Size {
  strideBytes: number;
}

function planeStart({ strideBytes, height }: PlanarLayout, plane: number): number {
  return strideBytes * height * [0, 1, 1.25][plane];
}

/** Puts a picture at the top left of one that may be larger, and repeats its edges to fill that. */
export function copyRows(
  source: Uint8Array,
  from: PlanarLayout,
  target: Uint8Array,
  to: PlanarLayout,
): void {
  if (from.strideBytes === to.strideBytes && from.width === to.width && from.height === to.height) {
    return target.set(source.subarray(0, 1.5 * from.strideBytes * from.height));
  }
  for (let plane = 0; plane < 3; plane++) {
    const shift = plane ? 1 : 0;
    const [sourceStart, targetStart] = [planeStart(from, plane), planeStart(to, plane)];
    const [rowBytes, lastRow] = [from.width >> shift, (from.height >> shift) - 1];
    for (let row = 0; row < to.height >> shift; row++) {
      const start = sourceStart + Math.min(row, lastRow) * (from.strideBytes >> shift);
      const at = targetStart + row * (to.strideBytes >> shift);
      target.set(source.subarray(start, start + rowBytes), at);
      if (to.width === from.width) continue;
      target.fill(source[start + rowBytes - 1], at + rowBytes, at + (to.width >> shift));
    }
  }
}
