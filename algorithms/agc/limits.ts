/** Puts the application's limits on time and gain in the place of an exposure mode's own. */

import type { ExposureProfile } from "./schema.ts";

/** Each is 0 where the tuning's stands. */
export interface ExposureLimits {
  maxUs: number;
  maxGain: number;
}

/** The last stage ends at the limit, and no earlier one goes beyond it. */
function endingAt(stages: readonly number[], limit: number): number[] {
  if (limit === 0) return [...stages];
  return [...stages.slice(0, -1).map((stage) => Math.min(stage, limit)), limit];
}

/** All the gain is spent before the time passes `preferredUs`, or the mode's own longest time. */
export function limitedProfile(
  profile: ExposureProfile,
  { maxUs, maxGain }: ExposureLimits,
  preferredUs = Infinity,
): ExposureProfile {
  const gain = endingAt(profile.gain, maxGain);
  const pauseUs = Math.max(preferredUs, profile.shutter.at(-1)!);
  if (maxUs <= pauseUs) return { shutter: endingAt(profile.shutter, maxUs), gain };
  return { shutter: [...endingAt(profile.shutter, pauseUs), maxUs], gain: [...gain, gain.at(-1)!] };
}
