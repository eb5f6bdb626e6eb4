import { defineCommand, flag, option, type OptionValues } from "../../options/option.ts";
import { CAPTURE } from "../../options/shared/capture.ts";
import { PICTURE_FILE } from "../../options/shared/output.ts";
import { SYNC } from "../../options/shared/sync.ts";
import * as read from "../../options/values.ts";

const VIEWFINDER = {
  "viewfinder-mode": option(
    "MODE",
    read.mode,
    "Meter in this sensor mode, then switch for the shot",
  ),
  "viewfinder-width": option("PIXELS", read.pictureSide, "Meter in the mode that suits this width"),
  "viewfinder-height": option(
    "PIXELS",
    read.pictureSide,
    "Meter in the mode that suits this height",
  ),
  "viewfinder-buffer-count": option(
    "N",
    read.whole(0, 64),
    "Raw frames that may wait while metering",
  ),
};

export const VIEWFINDER_NAMES = Object.keys(VIEWFINDER) as (keyof typeof VIEWFINDER)[];

const STILL = {
  ...CAPTURE,
  timeout: {
    ...CAPTURE.timeout,
    help: "Wait this long, not just until settled; 0 is for ever",
  },
  framerate: { ...CAPTURE.framerate, help: "Meter at this rate, then switch for the shot" },
  ...PICTURE_FILE,
  timelapse: option("TIME", read.timeUs("ms"), "Shoot this often until --timeout (5s)"),
  datetime: flag("Name each file MMDDhhmmss, in the folder that -o gives"),
  timestamp: flag("Name each file by Unix seconds, in the folder that -o gives"),
  latest: option("LINK", read.text, "Keep a symbolic link to the newest picture"),
  immediate: flag("Shoot once, as soon as the exposure is right"),
  zsl: flag("Develop every frame, so that stills get temporal denoise"),
  burst: option("N", read.whole(1, 256), "Align and merge this many frames into each picture"),
  "autofocus-on-capture": flag("Focus before each shot"),
  ...VIEWFINDER,
  ...SYNC,
};

export type StillValues = OptionValues<typeof STILL>;

export const STILL_COMMAND = defineCommand({
  name: "still",
  summary: "Take a picture, or a series",
  example: "still --camera sim -o photo.jpg -r",
  options: STILL,
});
