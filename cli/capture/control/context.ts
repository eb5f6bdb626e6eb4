/** What the handler of a control line is given, and what it gives back. */

import type { Metadata } from "../../../camera/metadata.ts";
import type { Rig } from "../../../camera/rig.ts";
import type { FrameWatch } from "../../../jobs/control/frame_watch.ts";
import type { FrameWriter } from "../../../jobs/recorder/frame_writer.ts";
import type { OptionTable } from "../../options/option.ts";
import type { CaptureValues } from "../camera_options.ts";

/** What a command has running. */
export interface Controlled {
  rig: Rig;
  /** By camera. `still` has none. */
  writers?: readonly FrameWriter[];
  /** What the command adds to the answer to `status`. */
  status?(): LineAnswer;
}

export interface LineContext extends Controlled {
  command: { name: string; options: OptionTable };
  /** The command's options, as the lines so far have changed them. */
  values: CaptureValues;
  watch: FrameWatch;
  /** Lets the client's next line begin while this one's slow part, such as saving, goes on. */
  letNextBegin(): void;
}

/** The keys of the JSON answer, beside `ok` and `line`. */
export type LineAnswer = Record<string, unknown>;

/** Takes the rest of the line after its first word. What it throws becomes the answer's error. */
export type LineHandler = (text: string, context: LineContext) => Promise<LineAnswer>;

/** Names the first camera's frame, and in a group each camera's. */
export function frameAnswer(each: readonly Metadata[]): LineAnswer {
  const frames = each.map(({ Sequence }) => Sequence);
  return { frame: frames[0], ...frames.length > 1 && { frames } };
}
