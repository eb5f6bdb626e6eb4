/** Checks what a library caller asks to stream, as JavaScript has no types to do it. */

import { checkChoice, checkOption, checkWhole } from "../common/check_option.ts";
import { liesInUnitSquare } from "../common/geometry.ts";
import type { ImageFormat } from "../formats/image.ts";
import { PRESETS, STAGES } from "../isp/isp.ts";
import type { StreamOptions } from "./api.ts";
import type { PictureWish } from "./framing.ts";
import { ROTATIONS } from "./rotation.ts";

const FORMATS: readonly ImageFormat[] = ["yuv420", "rgb24", "rgb48"];
const ENCODINGS: readonly PictureWish["yuvEncoding"][] = ["jpeg", "video", "smpte170m", "rec709"];
const MAX_COUNT = 64;
const MAX_FPS = 10_000;

export function checkRoi(roi: StreamOptions["roi"]): void {
  checkOption("roi", roi, liesInUnitSquare, "fractions of the picture that lie inside it");
}

export function checkStreamOptions(options: StreamOptions): void {
  const { pictures, skip } = options;
  checkChoice("isp", options.isp, ["auto", "software", "hardware"]);
  checkChoice("preset", options.preset, PRESETS);
  checkWhole("threads", options.threads, 1, MAX_COUNT);
  checkWhole("bufferCount", options.bufferCount, 1, MAX_COUNT);
  checkOption("fps", options.fps, (fps) => fps >= 0 && fps <= MAX_FPS, `from 0 to ${MAX_FPS}`);
  checkRoi(options.roi);
  checkChoice("rotation", options.rotation, ROTATIONS);
  checkOption("skip", skip, Array.isArray, "a list of stages");
  for (const stage of skip ?? []) checkChoice("A stage to skip", stage, STAGES);
  checkOption("pictures", pictures, Array.isArray, "a list");
  for (const { format, yuvEncoding } of pictures ?? []) {
    checkChoice("A picture's format", format, FORMATS);
    checkChoice("A picture's yuvEncoding", yuvEncoding, ENCODINGS);
  }
}
