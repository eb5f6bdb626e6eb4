/** Turns the text of `annotate_cv` into the line for one frame. */

import type { Metadata } from "../../../camera/metadata.ts";
import { strftime } from "../../../ffi/strftime.ts";
import { withFrameWords } from "./frame_words.ts";

/** More than fits across the widest picture in letters that can be read. */
const MOST_CHARACTERS = 4096;
/** With its flags, width and modifier. */
const TIME_WORD = /%[_\-0^#]*\d{0,3}[EO]?[A-Za-z]/g;

/** A frame's words go first, as `%frame` would otherwise be a word of time. `%%` is a `%`. */
export function lineFor(template: string, metadata: Metadata, before?: Metadata): string {
  const unixSeconds = metadata.FrameWallClock / 1_000_000_000n;
  return template.slice(0, MOST_CHARACTERS).split("%%")
    .map((part) =>
      withFrameWords(part, metadata, before)
        .replace(TIME_WORD, (word) => strftime(word, unixSeconds))
    )
    .join("%")
    .slice(0, MOST_CHARACTERS)
    .replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, " ")
    .normalize();
}
