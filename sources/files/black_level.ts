/** A guess at the black level of a file that does not give one. */

import type { RawFormat } from "../../formats/raw_format.ts";
import { unpackRaw } from "../../formats/raw_samples.ts";

/** The pedestals that sensors use, on the 16-bit scale. */
const PEDESTALS = [4096, 3840, 3200, 2048, 1024];
/** Noise and flare keep the darkest spot near the pedestal, not on it. */
const BELOW_PEDESTAL = 0.97;
const ABOVE_PEDESTAL = 1.6;
const SPOT_SIDE = 8;
const MAX_SPOT_ROWS = 100;

/** The least mean of any one colour in any small spot. */
function darkestLevel(format: RawFormat, frame: Uint8Array): number {
  const { width, height, strideBytes, bitDepth } = format;
  const rowStep = SPOT_SIDE * Math.ceil(height / SPOT_SIDE / MAX_SPOT_ROWS);
  let darkest = Infinity;
  for (let top = 0; top + SPOT_SIDE <= height; top += rowStep) {
    const strip = frame.subarray(top * strideBytes, (top + SPOT_SIDE) * strideBytes);
    const samples = unpackRaw({ ...format, height: SPOT_SIDE }, strip);
    for (let left = 0; left + SPOT_SIDE <= width; left += SPOT_SIDE) {
      const sums = [0, 0, 0, 0];
      for (let y = 0; y < SPOT_SIDE; y++) {
        for (let x = 0; x < SPOT_SIDE; x++) {
          sums[(y & 1) * 2 + (x & 1)] += samples[y * width + left + x];
        }
      }
      darkest = Math.min(darkest, ...sums);
    }
  }
  return darkest / (SPOT_SIDE ** 2 / 4) * 2 ** (16 - bitDepth);
}

/** The usual pedestal that the frame's darkest spot sits just above, or 0 if there is none. */
export function guessBlackLevel(format: RawFormat, frame: Uint8Array): number {
  const darkest = darkestLevel(format, frame);
  return PEDESTALS.find((level) =>
    darkest >= BELOW_PEDESTAL * level && darkest <= ABOVE_PEDESTAL * level
  ) ?? 0;
}
