/** Options that say where the frames come from. */

import { option, type OptionValues } from "../option.ts";
import * as read from "../values.ts";

export const RAW_INPUT = {
  "raw-format": option("FORMAT:WxH[:STRIDE]", read.text, "The layout of a headerless raw file"),
  "black-level": option("N", read.number(0, 65_000), "Override the black level (16-bit scale)"),
};

export const CAMERA_CHOICE = {
  camera: option(
    "WHICH",
    read.text,
    "An index, sensor, device, sim[:KEY=VALUE,…], file or recording",
  ),
  "sensor-file": option("FILE", read.text, "A description of a sensor that camtool does not know"),
};

export const ISP_CHOICE = {
  isp: option(
    "WHICH",
    read.choice("auto", "software", "hardware"),
    "auto, software or hardware; auto uses a Pi's own ISP for video and the preview",
  ),
};

export const CAMERA_TIMEOUT = {
  "camera-timeout": option(
    "TIME",
    read.timeUs("ms"),
    "How long the camera may be silent; 0 is for ever, for an external trigger",
  ),
};

export const HDR = {
  hdr: {
    ...option(
      "MODE",
      read.choice("off", "auto", "sensor", "single-exp", "multi-exp", "unmerged", "night"),
      "off, auto, sensor, single-exp, multi-exp, unmerged or night",
    ),
    bare: "auto",
  },
};

export function wantsSensorHdr({ hdr }: OptionValues<typeof HDR>): boolean {
  return hdr === "auto" || hdr === "sensor";
}
