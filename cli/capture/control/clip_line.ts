/** The line `clip NAME`. */

import { nameForCamera } from "../../../formats/file_name.ts";
import { metadataOf } from "../../../jobs/control/changes.ts";
import { usageError } from "../../options/option.ts";
import { frameAnswer, type LineAnswer, type LineContext } from "./context.ts";

/** The answer comes when the files are complete. Later lines do not wait for that. */
export async function saveClip(text: string, context: LineContext): Promise<LineAnswer> {
  const { writers = [], watch, status, letNextBegin } = context;
  const [, , name] = /^(["']?)(.*)\1$/s.exec(text)!;
  if (!writers[0]?.saveClip) throw usageError("Only vid can save a clip");
  if (!name) throw usageError("clip needs a name, as in: clip %F_%H-%M-%S.mp4");
  if (writers.length > 1 && nameForCamera(name, 0) === name) {
    throw usageError("Put %c in the name, for each camera's number");
  }
  const triggers = await watch.next({ take: metadataOf });
  if (status?.().paused) throw usageError("The video is paused, so there is nothing to clip");
  const saving = writers.map((writer, at) => {
    const clip = writer.saveClip!(nameForCamera(name, at), triggers[at]);
    if (clip) return clip;
    throw usageError("No frames are kept for clips. Start vid with --clip-before or --clip-after");
  });
  letNextBegin();
  const clips = await Promise.all(saving);
  const [{ frames: written, dropped }] = clips;
  return { ...frameAnswer(triggers), files: clips.map(({ file }) => file), written, dropped };
}
