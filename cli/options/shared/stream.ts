/** Options for recording a stream of frames. */

import { flag, ignored, option, refused } from "../option.ts";
import { CAPTURE } from "./capture.ts";
import { SYNC } from "./sync.ts";
import * as read from "../values.ts";

const NO_METERING_PHASE = "video has no separate metering phase";

/** What `vid` and `raw` have in common. */
export const STREAM = {
  ...CAPTURE,
  frames: option("N", read.whole(0), "Stop after this many frames, whatever --timeout says"),
  "save-pts": option("FILE", read.text, "Write each frame's time, for mkvmerge"),
  segment: option("TIME", read.timeUs("ms"), "Start a new file this often"),
  split: flag("Start a new file after each pause"),
  circular: {
    ...option(
      "MIB",
      read.whole(0, 16_384),
      "Keep only the newest frames, and write them at the end",
    ),
    bare: "4",
  },
  initial: option("STATE", read.choice("record", "pause"), "record or pause", "i"),
  listen: flag("With tcp://, wait for a client", "l"),
  "fast-convergence": flag("Follow a large change of light at once, as stills do"),
  ...SYNC,
  "viewfinder-mode": ignored(option("MODE", read.mode, NO_METERING_PHASE)),
  "viewfinder-width": ignored(option("PIXELS", read.pictureSide, NO_METERING_PHASE)),
  "viewfinder-height": ignored(option("PIXELS", read.pictureSide, NO_METERING_PHASE)),
  "viewfinder-buffer-count": ignored(option("N", read.whole(0), NO_METERING_PHASE)),
  "encoder-libs": refused(option("FOLDER", read.text, "camtool has no encoder plug-ins")),
};
