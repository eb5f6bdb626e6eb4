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
