import { defineCommand, option, type OptionValues } from "../../options/option.ts";
import {
  CAMERA_CHOICE,
  CAMERA_TIMEOUT,
  ISP_CHOICE,
  RAW_INPUT,
} from "../../options/shared/camera.ts";
import { CAPTURE } from "../../options/shared/capture.ts";
import { CONFIG, GENERAL } from "../../options/shared/general.ts";
import { LOOK } from "../../options/shared/look.ts";
import * as read from "../../options/values.ts";

const PREVIEW = {
  host: option(
    "ADDRESS",
    read.text,
    "Where to listen (127.0.0.1); 0.0.0.0 lets other machines in, with a token",
  ),
  port: option("N", read.whole(0, 65_535), "The port to listen on (8000); 0 picks a free one"),
  ...CAMERA_CHOICE,
  ...CAMERA_TIMEOUT,
  ...ISP_CHOICE,
  timeout: { ...CAPTURE.timeout, help: "How long to run (for ever)" },
  mode: CAPTURE.mode,
  framerate: { ...CAPTURE.framerate, help: "Fix the frame rate; by default at most 30" },
  quality: option("1-100", read.whole(1, 100), "The live picture's JPEG quality (80)", "q"),
  shutter: CAPTURE.shutter,
  exposure: CAPTURE.exposure,
  "flicker-period": CAPTURE["flicker-period"],
  ...LOOK,
  "autofocus-mode": CAPTURE["autofocus-mode"],
  "autofocus-range": CAPTURE["autofocus-range"],
  "autofocus-speed": CAPTURE["autofocus-speed"],
  "autofocus-window": CAPTURE["autofocus-window"],
  "lens-position": CAPTURE["lens-position"],
  ...RAW_INPUT,
  ...CONFIG,
  ...GENERAL,
};

export type PreviewValues = OptionValues<typeof PREVIEW>;

export const PREVIEW_COMMAND = defineCommand({
  name: "preview",
  summary: "Show the live picture, its plots and its controls in a browser",
  example: "preview --camera sim:motion=1,pdaf=1",
  options: PREVIEW,
});
