/** DejaVu Sans, at one size and weight. Each character is turned into pixels once. */

import fontBytes from "dejavu-fonts-ttf/ttf/DejaVuSans.ttf" with { type: "bytes" };
// @ts-types="./opentype.d.ts"
import { parse } from "opentype.js/dist/opentype.mjs";
import { type Coverage, coverageOf, type Segment } from "./coverage.ts";

export interface Glyph extends Coverage {
  /** How far the pen moves on, in whole pixels. */
  advance: number;
  /** True where the font lacks the character, and a box stands for it. */
  isMissing: boolean;
}

/** In the font's units: the height of a capital, and the width of a stroke. */
const CAPITAL_UNITS = 1493;
const STROKE_UNITS = 180;
const SEGMENTS_PER_CURVE = 8;
const MOST_CACHED_BYTES = 32 * 2 ** 20;

const FACE = parse(fontBytes.slice().buffer, { lowMemory: true });

/** In pixels from the pen's place on the baseline, with y downwards. */
function outlineOf(index: number, pixelsPerUnit: number): Segment[] {
  const segments: Segment[] = [];
  let [penX, penY] = [0, 0];
  const lineTo = (x: number, y: number): void => {
    segments.push([penX, -penY, x, -y].map((units) => units * pixelsPerUnit) as Segment);
    [penX, penY] = [x, y];
  };
  // Each of this font's contours ends where it began.
  for (const command of FACE.glyphs.get(index).path.commands) {
    if (command.type === "M") [penX, penY] = [command.x, command.y];
    else if (command.type === "L") lineTo(command.x, command.y);
    else if (command.type === "Q") {
      const [fromX, fromY] = [penX, penY];
      for (let step = 1; step <= SEGMENTS_PER_CURVE; step++) {
        const t = step / SEGMENTS_PER_CURVE;
        const [from, control, to] = [(1 - t) ** 2, 2 * t * (1 - t), t ** 2];
        lineTo(
          from * fromX + control * command.x1 + to * command.x,
          from * fromY + control * command.y1 + to * command.y,
        );
      }
    }
  }
  return segments;
}

export class SizedFont {
  /** The pixels that a line takes above its baseline, and below it. */
  readonly ascent: number;
  readonly descent: number;
  readonly #pixelsPerUnit: number;
  /** How far outlines are moved outwards, in pixels. */
  readonly #growth: number;
  readonly #glyphs = new Map<number, Glyph>();
  #cachedBytes = 0;

  /** `extraStrokePixels` widens each stroke. It can thin them too, to half their width. */
  constructor(capitalPixels: number, extraStrokePixels: number) {
    const scale = this.#pixelsPerUnit = capitalPixels / CAPITAL_UNITS;
    this.#growth = Math.max(extraStrokePixels, -scale * STROKE_UNITS / 2) / 2;
    this.ascent = Math.ceil(scale * FACE.ascender + this.#growth);
    this.descent = Math.ceil(-scale * FACE.descender + this.#growth);
  }

  glyphOf(character: string): Glyph {
    const index = FACE.charToGlyphIndex(character);
    return this.#glyphs.get(index) ?? this.#render(index);
  }

  #render(index: number): Glyph {
    const [scale, growth] = [this.#pixelsPerUnit, this.#growth];
    const { advanceWidth } = FACE.glyphs.get(index);
    const glyph = {
      ...coverageOf(outlineOf(index, scale), growth),
      advance: advanceWidth && Math.round(advanceWidth * scale + Math.max(0, growth)),
      isMissing: index === 0,
    };
    if (this.#cachedBytes > MOST_CACHED_BYTES) {
      this.#glyphs.clear();
      this.#cachedBytes = 0;
    }
    this.#cachedBytes += glyph.opacities.length;
    this.#glyphs.set(index, glyph);
    return glyph;
  }
}
