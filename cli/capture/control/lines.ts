/** The words that a control line can begin with. Any other must be an option's name. */

import { changeScene, metadataOf } from "../../../jobs/control/changes.ts";
import { reasonOf } from "../../../common/errors.ts";
import { usageError } from "../../options/option.ts";
import { frameAnswer, type LineHandler } from "./context.ts";
import { ENCODER_LINES } from "./encoder_lines.ts";

export const LINE_HANDLERS: Record<string, LineHandler> = {
  still: async (name, context) => (await import("./picture_lines.ts")).saveStill(name, context),
  clip: async (name, context) => (await import("./clip_line.ts")).saveClip(name, context),
  text: async (words, context) => (await import("./picture_lines.ts")).changeText(words, context),
  ...ENCODER_LINES,

  async scene(name, { watch, rig }) {
    try {
      return frameAnswer(await changeScene(watch, rig.cameras, name));
    } catch (error) {
      throw usageError(`The scene stays as it is. ${reasonOf(error)}`);
    }
  },

  async status(text, { watch, status }) {
    if (text) throw usageError("status takes no value");
    // With long exposures, the next frame may be a minute away.
    const known = watch.latest.flatMap((frame) => frame?.metadata ?? []);
    const each = known.length ? known : await watch.next({ take: metadataOf });
    return { ...frameAnswer(each), ...status?.(), metadata: each[0] };
  },
};
