/** Says when the mode that is taken has another size than `--mode` named. */

import { explainOtherSize, type ModeWish } from "../../camera/mode_selection.ts";
import type { CameraInfo } from "../../sources/source.ts";
import { notice } from "../terminal/messages.ts";

export function noteOtherSize(
  { model, modes }: CameraInfo,
  { mode, fps = 0, needsRaw }: { mode?: ModeWish; fps?: number; needsRaw?: boolean },
): void {
  const explanation = mode && explainOtherSize(modes, mode, fps, needsRaw);
  if (explanation) notice(`Camera ${model} runs at ${explanation}`);
}
