/** `annotate_cv`: writes one line in the top left corner, over a box that lets the picture through. */

import * as v from "valibot";
import { block, defaulted, integer, number, required, share } from "../../algorithms/schema.ts";
import type { Metadata } from "../../camera/metadata.ts";
import { checkOption } from "../../common/check_option.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { Size } from "../../common/geometry.ts";
import { clamp } from "../../common/numbers.ts";
import type { AnnotateStage, StageFrame, StagePicture } from "./api.ts";
import { brightnessChannelsOf } from "./picture.ts";
import type { OwnStage } from "./stage.ts";
import { blendBox, blendGlyph } from "./text/blend.ts";
import { type Glyph, SizedFont } from "./text/font.ts";
import { lineFor } from "./text/template.ts";
import { inVisualOrder } from "./text/visual_order.ts";

export const SETTINGS = block({
  text: required(v.string("text"), "The line, with its % words."),
  fg: defaulted(integer(0, 255), 255, "The letters' luma."),
  bg: defaulted(integer(0, 255), 0, "The box's luma."),
  scale: defaulted(number(0.01, 20), 1, "The letters' size."),
  thickness: defaulted(number(0, 50), 2, "Their weight."),
  alpha: defaulted(share, 0.5, "How opaque the box is."),
});

type AnnotateSettings = v.InferOutput<typeof SETTINGS>;

/** At a scale of 1, in a picture of this width. The font's own weight is this thickness. */
const NOMINAL = { pictureWidth: 1200, capitalPixels: 22, thickness: 2 };
/** Smaller letters cannot be read. */
const LEAST_CAPITAL_PIXELS = 5;

class Annotator implements AnnotateStage, OwnStage {
  readonly name = "annotate_cv";
  readonly #settings: AnnotateSettings;
  readonly #lines = new WeakMap<Metadata, string>();
  #text: string;
  #before?: Metadata;
  #sized?: Size & { font: SizedFont };
  #onNotice?: NoticeHandler;
  #hasNotedMissing = false;

  constructor(settings: AnnotateSettings) {
    this.#settings = settings;
    this.#text = settings.text;
  }

  get text(): string {
    return this.#text;
  }

  set text(text: string) {
    checkOption("text", text ?? null, (given) => typeof given === "string", "a string");
    this.#text = text;
  }

  start({ onNotice }: { onNotice: NoticeHandler }): void {
    this.#onNotice = onNotice;
    this.#before = undefined;
  }

  noteFrame(metadata: Metadata): void {
    this.#lines.set(metadata, lineFor(this.#text, metadata, this.#before));
    this.#before = metadata;
  }

  draw(picture: StagePicture, { metadata }: StageFrame): void {
    const line = this.#lines.get(metadata) ?? lineFor(this.#text, metadata);
    if (line === "") return;
    const font = this.#fontFor(picture);
    const margin = Math.ceil(font.descent / 2);
    const placed: [Glyph, penX: number][] = [];
    let penX = margin;
    for (const character of inVisualOrder(line)) {
      if (penX >= picture.width) break;
      const glyph = font.glyphOf(character);
      if (glyph.isMissing) this.#noteMissing(character);
      placed.push([glyph, penX]);
      penX += glyph.advance;
    }
    const { fg, bg, alpha } = this.#settings;
    const baseline = margin + font.ascent;
    const box = { width: penX + margin, height: baseline + font.descent + margin };
    const channels = brightnessChannelsOf(picture);
    blendBox(channels[0], box, bg, alpha);
    for (const channel of channels) {
      for (const [glyph, x] of placed) blendGlyph(channel, glyph, [x, baseline], fg);
    }
  }

  #fontFor({ width, height }: Size): SizedFont {
    if (this.#sized?.width === width && this.#sized.height === height) return this.#sized.font;
    const { scale, thickness } = this.#settings;
    const growth = width / NOMINAL.pictureWidth;
    const capitalPixels = Math.round(NOMINAL.capitalPixels * scale * growth);
    const font = new SizedFont(
      clamp(capitalPixels, LEAST_CAPITAL_PIXELS, height),
      (thickness - NOMINAL.thickness) * growth,
    );
    this.#sized = { width, height, font };
    return font;
  }

  #noteMissing(character: string): void {
    if (this.#hasNotedMissing) return;
    this.#hasNotedMissing = true;
    this.#onNotice?.(`The font has no "${character}". Each character that it lacks becomes a box`);
  }
}

export function createStage(settings: AnnotateSettings): AnnotateStage {
  return new Annotator(settings);
}
