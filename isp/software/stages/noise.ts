/** Converts noise profiles and shares to the integers that the denoising kernels take. */

import { clamp, lerp } from "../../../common/numbers.ts";
import type { NoiseProfile } from "../../../formats/shot.ts";

/** What the kernels' `root` gives, in units of the true square root. */
const ROOT_SCALE = 144;
const READ_NOISE_ELECTRONS = 4;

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

/**
 * The raw value from which noise grows. Most profiles have no constant, yet black is noisy: a
 * sensor's read noise is like that of a few electrons more, and an electron is `slope ** 2` levels.
 */
export function noiseOrigin(black: number, noise: NoiseProfile | undefined): number {
  const readLevels = noise && noise.constant === 0 ? READ_NOISE_ELECTRONS * noise.slope ** 2 : 0;
  return Math.max(0, Math.round(black - readLevels / 2));
}

/**
 * One value for a spatial denoise `strength` of up to 0.75, another from 0.95, and a mix in between.
 * A weak setting already keeps texture, along with some noise, so less is done to keep more.
 */
export function byStrength(strength: number, weak: number, strong: number): number {
  return lerp(weak, strong, clamp((strength - 0.75) / 0.2, 0, 1));
}

/** A share from 0 to 1 in Q15. */
export function toShare(share: number): number {
  return clamp(Math.round(share * 32768), 0, 32767);
}
