/** The part of opentype.js that camtool uses. */

/** `Q` is a quadratic curve, whose control point is at `x1` and `y1`. */
type PathCommand =
  | { type: "M" | "L"; x: number; y: number }
  | { type: "Q"; x: number; y: number; x1: number; y1: number }
  | { type: "Z" };

export function parse(bytes: ArrayBufferLike, options: { lowMemory: boolean }): {
  ascender: number;
  descender: number;
  /** 0 is the box that stands for a missing character. */
  charToGlyphIndex(character: string): number;
  glyphs: { get(index: number): { advanceWidth: number; path: { commands: PathCommand[] } } };
};
