/** Options for the files that a command writes. */

import { flag, option } from "../option.ts";
import * as read from "../values.ts";

export const OUTPUT = {
  output: option("NAME", read.text, "Where to write; - is stdout, and %d is a counter", "o"),
  metadata: option("FILE", read.text, "Write each frame's metadata; - is stdout"),
  "metadata-format": option("FORMAT", read.choice("json", "jsonl", "txt"), "json, jsonl or txt"),
};

export const PICTURE_FILE = {
  encoding: option(
    "TYPE",
    read.mapped({
      jpg: "jpg",
      jpeg: "jpg",
      png: "png",
      bmp: "bmp",
      rgb: "rgb",
      rgb24: "rgb",
      rgb48: "rgb48",
      yuv420: "yuv420",
    }),
    "jpg, png, bmp, rgb, rgb48 or yuv420; by default the name's extension",
    "e",
  ),
  quality: option("1-100", read.whole(1, 100), "JPEG quality (93)", "q"),
  exif: { ...option("IFD.TAG=VALUE", read.text, "Add an EXIF tag", "x"), repeats: true as const },
  thumb: option("W:H:Q", read.thumbnail, "The JPEG's thumbnail, or none (within 320:240:70)"),
  restart: option("N", read.whole(0, 65_535), "JPEG restart interval"),
  raw: flag("Also write a DNG beside the picture", "r"),
  framestart: option("N", read.whole(0), "The counter's first value"),
};
