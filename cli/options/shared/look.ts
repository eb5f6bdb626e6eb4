/** Options for how a raw frame is developed. Names and units are rpicam-apps'. */

import { PRESETS, STAGES } from "../../../isp/isp.ts";
import { flag, option } from "../option.ts";
import { HDR } from "./camera.ts";
import * as read from "../values.ts";

export const TUNING = {
  "tuning-file": option("FILE", read.text, "The tuning to use in place of the sensor's own"),
  compat: flag("Match libcamera's numbers, its known faults included"),
};

/** What decides a picture's look, with or without a camera. */
export const LOOK = {
  ...TUNING,
  plugin: {
    ...option("FILE", read.text, "Run a custom algorithm in the sandbox; may be repeated"),
    repeats: true as const,
  },
  ...HDR,
  width: option("PIXELS", read.pictureSide, "The picture's width"),
  height: option("PIXELS", read.pictureSide, "The picture's height"),
  hflip: flag("Mirror left and right"),
  vflip: flag("Mirror top and bottom"),
  rotation: option(
    "0|90|180|270",
    read.choice("0", "90", "180", "270"),
    "Turn the picture clockwise",
  ),
  roi: option("X,Y,W,H", read.fractions, "Zoom in on a part, in fractions of the picture"),
  gain: {
    ...option("FACTOR", read.number(0), "Fix the gain; 0 is automatic"),
    alias: "analoggain",
  },
  ev: option("STOPS", read.number(-16, 16), "Exposure compensation"),
  metering: option(
    "MODE",
    read.mapped({
      centre: "centre-weighted",
      spot: "spot",
      average: "matrix",
      matrix: "matrix",
      custom: "custom",
    }),
    "centre, spot, average or custom",
  ),
  awb: option(
    "MODE",
    read.choice(
      "auto",
      "normal",
      "incandescent",
      "tungsten",
      "fluorescent",
      "indoor",
      "daylight",
      "cloudy",
      "custom",
    ),
    "auto, incandescent, tungsten, fluorescent, indoor, daylight, cloudy or custom",
  ),
  "awb-method": option(
    "METHOD",
    read.choice("learned", "bayes"),
    "How a calibrated tuning finds the light: learned, or bayes as in libcamera",
  ),
  awbgains: option(
    "R,B",
    read.numbers(2, "two gains, such as 1.8,1.5", 0),
    "Fix the red and blue gains",
  ),
  ccm: option(
    "M1,…,M9",
    read.numbers(9, "nine numbers, row by row"),
    "Fix the colour matrix; needs --awbgains",
  ),
  brightness: option("N", read.number(), "An offset from -1 to 1"),
  contrast: option("FACTOR", read.number(), "1 is neutral"),
  saturation: option("FACTOR", read.number(), "1 is neutral; 0 is grey"),
  sharpness: option("FACTOR", read.number(), "1 is neutral; 0 is none"),
  denoise: option(
    "MODE",
    read.mapped({
      auto: undefined,
      off: "off",
      cdn_off: "colour_off",
      cdn_fast: "colour_fast",
      cdn_hq: "colour_high_quality",
    }),
    "auto, off, cdn_off, cdn_fast or cdn_hq",
  ),
  preset: option("NAME", read.choice(...PRESETS), "The ISP's effort: fast, video or best"),
  skip: option("STAGE,…", read.listOf(read.choice(...STAGES)), `Leave out: ${STAGES.join(", ")}`),
  only: option("STAGE,…", read.listOf(read.choice(...STAGES)), "Leave out all other stages"),
  threads: option("N", read.whole(1, 64), "ISP workers; by default one for each processor"),
};
