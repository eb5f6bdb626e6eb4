/** Removes blotches of colour noise after demosaicing. */

import { clamp, lerp } from "../../../common/numbers.ts";
import type { StageContext } from "./stage_context.ts";
import { PAD } from "../kernels/layout.ts";
import type { ColourDenoise } from "../../params.ts";
import { COLOUR_PLANES, type Producer } from "../memory/rows.ts";
import { byStrength, toShare } from "./noise.ts";
import { smoothedRows, type SmoothingPass, smoothingReach } from "./smoothing.ts";
import { type TemporalPlan, unaveragedPart } from "./temporal.ts";

const QUICK_PASSES = 2;
const MAX_REACH = 4095;
/** A difference goes in full up to this share of the threshold, and not at all from twice that. */
const FULL_SHARE = 0.75;
/** Each pass leaves less noise for the next, which must then cross fewer edges. */
const THRESHOLD_DECAY = 0.5;

/** Factors on the threshold, and on the last step from a pixel's colour to the smoothed one. */
export interface ColourFactors {
  threshold: number;
  share: number;
}

/** Fine colour is kept best by smoothing more boldly, and then going only part of the way. */
export function textureKeepingFactors(spatialStrength = 0): ColourFactors {
  return { threshold: 1.4, share: byStrength(spatialStrength, 0.8, 0.65) };
}

export interface ColourDenoisePlan {
  passes: SmoothingPass[];
  /** The most passes of any frame, which sizes the rings. */
  maxPasses: number;
  limit: number;
  strength: number;
  /** Rows that temporal denoise has not averaged take up to this `factor` on the thresholds. */
  inMotion?: { temporal: TemporalPlan; factor: number };
}

/** `toLinear` takes a level on the sensor's 16-bit scale to a linear value. */
export function planColourDenoise(
  { threshold, strength, highQuality }: ColourDenoise,
  toLinear: number,
  maxPasses: number,
  factors: ColourFactors = { threshold: 1, share: 1 },
): ColourDenoisePlan {
  // The usual strengths of 0.2 to 0.3 give most of the first passes, and 1 gives all of every one.
  const shareAt = (pass: number): number =>
    toShare(1 - (1 - clamp(strength, 0, 1)) ** (10 / (pass + 1)));
  const reach = clamp(FULL_SHARE * factors.threshold * threshold * toLinear, 0, MAX_REACH);
  return {
    passes: Array.from({ length: highQuality ? maxPasses : QUICK_PASSES }, (_, pass) => (
      { constant: Math.round(reach * THRESHOLD_DECAY ** pass), slope: 0, strength: shareAt(pass) }
    )),
    maxPasses,
    limit: Math.round(2 * reach),
    strength: Math.round(factors.share * shareAt(0)),
  };
}

/** Smooths red and blue against green, which it leaves as it is. */
export function colourDenoiseStage(
  context: StageContext,
  plan: ColourDenoisePlan,
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const { inMotion } = plan;
  const unaveraged = inMotion && unaveragedPart(context, inMotion.temporal);
  const factorAt = (row: number): number =>
    unaveraged
      ? lerp(1, Math.min(inMotion.factor, 2 * MAX_REACH / (plan.limit || 1)), unaveraged(row))
      : 1;
  const colours = context.ring(
    "before cdn",
    COLOUR_PLANES,
    smoothingReach(plan.maxPasses) + 1,
    source,
  );
  const smoothed = smoothedRows(
    context,
    "chroma",
    2,
    plan.passes,
    (row, out) => kernels.takeCellChroma(out + PAD, colours.row(row), span),
    factorAt,
  );
  return (row, out) => {
    const chroma = smoothed.row(row) + PAD;
    kernels.restoreChroma(
      out,
      colours.row(row),
      chroma,
      span,
      Math.round(plan.limit * factorAt(row)),
      plan.strength,
    );
  };
}
