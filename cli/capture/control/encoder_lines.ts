/** The lines `bitrate RATE` and `quality N`. */

import { changeBitRate, changeQuality } from "../../../jobs/control/encoder_changes.ts";
import { metadataOf } from "../../../jobs/control/changes.ts";
import type { FrameWriter } from "../../../jobs/recorder/frame_writer.ts";
import { usageError } from "../../options/option.ts";
import { frameAnswer, type LineHandler } from "./context.ts";
import { parseValue } from "./option_lines.ts";

function encoderLine(
  name: string,
  change: (writer: FrameWriter, value: number) => Promise<number | void>,
): LineHandler {
  return async (text, context) => {
    const { writers = [], watch } = context;
    if (!writers[0]?.withEncoder) throw usageError(`Only vid can change its ${name} while it runs`);
    const value = parseValue(name, text, context) as number;
    if (!value) throw usageError(`${name} must be above 0`);
    const changes: Promise<number | void>[] = [];
    // By now the writer has had every earlier frame.
    const each = await watch.next({
      change: (_, at) => (changes[at] = change(writers[at], value)).catch(() => {}),
      take: metadataOf,
    });
    const [nearest] = await Promise.all(changes);
    return { ...frameAnswer(each), [name]: nearest ?? value };
  };
}

export const ENCODER_LINES = {
  bitrate: encoderLine("bitrate", changeBitRate),
  quality: encoderLine("quality", changeQuality),
};
