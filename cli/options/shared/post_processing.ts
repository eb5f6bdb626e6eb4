/** Options for the stages that run on finished pictures. Names are rpicam-apps'. */

import { flag, option, perCamera, refused } from "../option.ts";
import * as read from "../values.ts";

const NO_PICTURES = "raw frames get no post-processing";

export const POST_PROCESSING = {
  "post-process-file": perCamera(
    option("FILE", read.text, "Run the stages in this JSON file, such as motion detection or text"),
  ),
  "lores-width": option(
    "PIXELS",
    read.pictureSide,
    "Make a small picture too, for the stages or --lores-output",
  ),
  "lores-height": option("PIXELS", read.pictureSide, "Its height"),
  "lores-par": flag("Crop it to its own shape, in place of stretching it"),
  "post-process-libs": refused(
    option("FOLDER", read.text, "camtool loads no compiled stages; write one with its library"),
  ),
};

export const NO_POST_PROCESSING = {
  "post-process-file": refused(option("FILE", read.text, NO_PICTURES)),
  "lores-width": refused(option("PIXELS", read.pictureSide, NO_PICTURES)),
  "lores-height": refused(option("PIXELS", read.pictureSide, NO_PICTURES)),
  "lores-par": refused(flag(NO_PICTURES)),
};
