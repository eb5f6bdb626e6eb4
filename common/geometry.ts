/** A size in pixels. */
export interface Size {
  /** Pixels across. */
  width: number;
  /** Pixels down. */
  height: number;
}

/** A rectangle, placed by its top left corner. */
export interface Rectangle extends Size {
  /** The left edge. */
  x: number;
  /** The top edge. */
  y: number;
}

export function describeSize(size: Size): string {
  return `${size.width}x${size.height}`;
}

/** Whether fractions describe a part of a picture. Thirds may be rounded up. */
export function liesInUnitSquare({ x, y, width, height }: Rectangle): boolean {
  return x >= 0 && y >= 0 && width > 0 && height > 0 && x + width <= 1.001 && y + height <= 1.001;
}
