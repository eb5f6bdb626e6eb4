/** Options for what a video goes to besides `-o`. */

import { flag, option } from "../option.ts";
import * as read from "../values.ts";

export const MORE_OUTPUTS = {
  "copy-output": option("NAME", read.text, "Send the same coded video to this file or address too"),
  "lores-output": option("NAME", read.text, "Code the small picture too, to this file or address"),
  "keep-listening": flag("Serve each tcp:// output to up to 16 viewers, who may come and go"),
  "clip-before": option("TIME", read.timeUs("ms"), "What a clip holds before its trigger (5s)"),
  "clip-after": option("TIME", read.timeUs("ms"), "What it holds after (5s)"),
  "motion-clip": option("NAME", read.text, "Save a clip whenever motion_detect finds motion"),
};
