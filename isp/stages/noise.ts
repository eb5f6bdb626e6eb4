import { clamp } from "../../common/numbers.ts";
import type { NoiseProfile } from "../../formats/shot.ts";

/** What the kernels' `root` gives, in units of the true square root. */
const ROOT_SCALE = 144;

/** A noise profile for raw values, as `noiseAt` takes it. */
export interface NoiseLine {
  constant: number;
  slope: number;
}

export function noiseLine({ constant, slope }: NoiseProfile, deviations: number): NoiseLine {
  // Raw values are half the 16-bit scale, which halves the constant but not the root.
  return {
    constant: clamp(Math.round(deviations * constant / 2), 0, 32767),
    slope: toShare(deviations * slope * Math.SQRT1_2 / ROOT_SCALE),
  };
}

/** A share from 0 to 1 in Q15. */
export function toShare(share: number): number {
  return clamp(Math.round(share * 32768), 0, 32767);
}
