/** Tells the ISP of the noise that is left in a merged burst, in place of one frame's. */

import { scaleNoise } from "../../algorithms/blocks/noise.ts";
import type { NoiseProfile, RawDescription } from "../../formats/shot.ts";
import type { ColourDenoise, IspParams, SpatialDenoise } from "../../isp/params.ts";

const MID_GREY = 0.18 * 65536;

function deviationAtGrey({ constant, slope }: NoiseProfile): number {
  return constant + slope * Math.sqrt(MID_GREY);
}

/**
 * A calibrated tuning knows one frame's noise, but the built-in one takes the file's own profile,
 * which already allows for the merge. So where there are two profiles, their ratio is the factor.
 */
export function forMergedFrame(
  params: IspParams,
  { noise, noiseLeft }: Pick<RawDescription, "noise" | "noiseLeft">,
): IspParams {
  if (noiseLeft === undefined || !noise && params.isNoiseMeasured) return params;
  const believed = params.noise && deviationAtGrey(params.noise);
  const factor = noise && believed ? deviationAtGrey(noise) / believed : noiseLeft;
  const spatial = (own?: SpatialDenoise): SpatialDenoise | undefined =>
    own && {
      ...own,
      ...scaleNoise(own, factor),
      withoutTemporal: own.withoutTemporal && scaleNoise(own.withoutTemporal, factor),
    };
  const colour = (own?: ColourDenoise): ColourDenoise | undefined =>
    own && { ...own, threshold: own.threshold * factor };
  const { withoutHistory: alone, greenEqualisation: greens } = params;
  return {
    ...params,
    noise: noise ?? (params.noise && scaleNoise(params.noise, factor)),
    greenEqualisation: greens &&
      { offset: Math.floor(greens.offset * noiseLeft), slope: greens.slope * noiseLeft },
    spatialDenoise: spatial(params.spatialDenoise),
    colourDenoise: colour(params.colourDenoise),
    withoutHistory: alone &&
      { spatialDenoise: spatial(alone.spatialDenoise), colourDenoise: colour(alone.colourDenoise) },
  };
}
