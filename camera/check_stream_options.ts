/** Checks what a library caller asks to stream, as JavaScript has no types to do it. */

import { CamtoolError } from "../common/errors.ts";
import { liesInUnitSquare } from "../common/geometry.ts";
import type { ImageFormat } from "../formats/image.ts";
import { PRESETS, STAGES } from "../isp/isp.ts";
import type { StreamOptions } from "./api.ts";
import type { PictureWish } from "./framing.ts";

const FORMATS: readonly ImageFormat[] = ["yuv420", "rgb24", "rgb48"];
const ENCODINGS: readonly PictureWish["yuvEncoding"][] = ["jpeg", "video", "smpte170m", "rec709"];
const MAX_COUNT = 64;
const MAX_FPS = 10_000;

function check<T>(
  name: string,
  value: T | undefined,
  isValid: (value: T) => boolean,
  allowed: string,
): void {
  if (value === undefined || (value !== null && isValid(value))) return;
  throw new CamtoolError("usage", `${name} is ${Deno.inspect(value)}, but must be ${allowed}`);
}

function checkChoice<T>(name: string, value: T | undefined, choices: readonly T[]): void {
  check(name, value, (given) => choices.includes(given), `one of ${choices.join(", ")}`);
}

function checkCount(name: string, value: number | undefined): void {
  const isValid = (count: number): boolean =>
    Number.isInteger(count) && count >= 1 && count <= MAX_COUNT;
  check(name, value, isValid, `a whole number from 1 to ${MAX_COUNT}`);
}

export function checkStreamOptions(options: StreamOptions): void {
  const { pictures, skip } = options;
  checkChoice("preset", options.preset, PRESETS);
  checkCount("threads", options.threads);
  checkCount("bufferCount", options.bufferCount);
  check("fps", options.fps, (fps) => fps >= 0 && fps <= MAX_FPS, `from 0 to ${MAX_FPS}`);
  check("roi", options.roi, liesInUnitSquare, "fractions of the picture that lie inside it");
  check("skip", skip, Array.isArray, "a list of stages");
  for (const stage of skip ?? []) checkChoice("A stage to skip", stage, STAGES);
  check("pictures", pictures, Array.isArray, "a list");
  for (const { format, yuvEncoding } of pictures ?? []) {
    checkChoice("A picture's format", format, FORMATS);
    checkChoice("A picture's yuvEncoding", yuvEncoding, ENCODINGS);
  }
}
