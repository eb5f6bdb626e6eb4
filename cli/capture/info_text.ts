/** The line that `--info-text` prints for each frame. */

import type { Metadata } from "../../camera/metadata.ts";
import { withFrameWords } from "../../jobs/stages/text/frame_words.ts";
import { isVerbose, notice } from "../terminal/messages.ts";

export const DEFAULT_INFO_TEXT = "#%frame (%fps fps) exp %exp ag %ag dg %dg";

/** Prints nothing unless there is a template or `-v` was given. */
export function infoPrinter(given: string | undefined, label = ""): (metadata: Metadata) => void {
  const template = given ?? (isVerbose() ? DEFAULT_INFO_TEXT : "");
  let before: Metadata | undefined;
  return (metadata) => {
    if (!template) return;
    notice(label + withFrameWords(template, metadata, before));
    before = metadata;
  };
}
