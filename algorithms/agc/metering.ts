/** Finds the gain that would expose a frame as a channel wants it. */

import { luma, mean } from "../../common/numbers.ts";
import type { ColourSums, Curve } from "../../isp/statistics.ts";
import type { Frame, Measurements } from "../algorithm.ts";
import { evaluateHeld } from "../curve.ts";
import type { Histogram } from "../histogram.ts";
import type { MeteringReasons } from "../reasons.ts";
import { FULL_SCALE, LEVELS } from "../schema.ts";
import { CLIPPED_LEVEL, gainDespiteClipping } from "./clipping.ts";

const MAX_TARGET = 0.9;
const LEAST_GAIN = 1e-6;

/** What is kept of a frame until its channel's turn comes. */
export interface MeteredFrame {
  /** Exposure time times analogue gain. */
  sensorUs: number;
  histogram: Histogram;
  regions?: ColourSums;
  meanLevel?: number;
  /** The share of its brightness that follows the exposure; known under fast convergence. */
  response?: number;
  /** Set for the frames of a group, metered as one picture. */
  parts?: readonly MeteredPart[];
}

export interface MeteredPart {
  frame: MeteredFrame;
  weights: readonly number[];
  /** The gain that brings the part to the whole picture's exposure. */
  scale: number;
}

export interface Constraint {
  bound: "LOWER" | "UPPER";
  lowQuantile: number;
  highQuantile: number;
  targetByLux: Curve;
}

export interface MeteringRules {
  weights: readonly number[];
  targetByLux: Curve;
  constraints: readonly Constraint[];
  /** Exposure compensation, which scales the targets and not the result. */
  targetFactor: number;
}

export interface Metering {
  gain: number;
  /** The brightness aimed at, as a share of full scale. */
  target: number;
  decidingConstraint?: number;
  reasons: MeteringReasons;
}

export function keepForMetering({ report }: Frame, measurements: Measurements): MeteredFrame {
  const sums = measurements.statistics.agcRegions;
  return {
    sensorUs: report.exposureUs * report.analogueGain,
    histogram: measurements.histogram,
    regions: sums &&
      { r: sums.r.slice(), g: sums.g.slice(), b: sums.b.slice(), count: sums.count.slice() },
    meanLevel: report.meanLevel,
  };
}

/** libcamera leaves white balance out here, and stock targets were tuned that way. */
function regionBrightness(regions: ColourSums, weights: readonly number[], gain: number): number {
  let sum = 0;
  let count = 0;
  weights.forEach((weight, region) => {
    const clipped = (sums: Float64Array): number =>
      Math.min(sums[region] * gain, FULL_SCALE * regions.count[region]);
    sum += weight * luma(clipped(regions.r), clipped(regions.g), clipped(regions.b));
    count += weight * regions.count[region];
  });
  return count > 0 ? sum / count / LEVELS : 0;
}

function histogramBrightness(histogram: Histogram, gain: number): number {
  const { bins, total } = histogram;
  if (total === 0) return 0;
  const clipsAt = bins * Math.min(1, 1 / gain);
  const unclipped = histogram.countBelow(clipsAt);
  const sum = histogram.meanBetween(0, clipsAt) * gain * unclipped + (total - unclipped) * bins;
  return sum / (total * bins);
}

/** The weighted mean that the frame would have with more gain, allowing for clipping. */
export function brightness(frame: MeteredFrame, weights: readonly number[], gain: number): number {
  if (frame.parts) {
    return mean(frame.parts.map((part) => brightness(part.frame, part.weights, gain * part.scale)));
  }
  if (frame.meanLevel !== undefined) return Math.min(1, frame.meanLevel * gain / FULL_SCALE);
  if (frame.regions) return regionBrightness(frame.regions, weights, gain);
  return histogramBrightness(frame.histogram, gain);
}

export function meter(frame: MeteredFrame, rules: MeteringRules, lux: number): Metering {
  const targetOf = (byLux: Curve): number =>
    Math.min(MAX_TARGET, evaluateHeld(byLux, lux) * rules.targetFactor);
  const mean = brightness(frame, rules.weights, 1);
  const meanTarget = targetOf(rules.targetByLux);
  const { histogram } = frame;
  const { weights } = rules;
  const reasons: MeteringReasons = {
    histogram,
    weights,
    mean,
    meanTarget,
    meanGain: 1,
    constraints: [],
  };
  let best: Metering = { gain: 1, target: meanTarget, reasons };
  // Clipping makes brightness rise more slowly than gain, so a rise takes several rounds.
  for (let round = 0; round < 8; round++) {
    const level = round === 0 ? mean : brightness(frame, rules.weights, best.gain);
    const step = Math.min(10, best.target / (level + 0.001));
    best.gain *= step;
    if (step < 1.01) break;
  }
  if (frame.response !== undefined) {
    const ratio = best.target / (mean + 0.001);
    const gain = gainDespiteClipping(ratio, frame.response);
    best.gain = ratio < 1 ? gain : Math.max(best.gain, gain);
  }
  reasons.meanGain = best.gain;
  // A sensor that reports its own mean has tone-mapped the pixels, so their histogram misleads.
  const constraints = frame.meanLevel === undefined ? rules.constraints : [];
  constraints.forEach(({ bound, lowQuantile, highQuantile, targetByLux }, index) => {
    const target = targetOf(targetByLux);
    const mean = frame.histogram.interQuantileMean(lowQuantile, highQuantile);
    reasons.constraints.push({ bound, lowQuantile, highQuantile, mean, target });
    let gain = target / Math.max(mean, 1e-9);
    // Clipped pixels are brighter than they look, and must not hold back a cut.
    if (frame.response !== undefined && bound === "LOWER" && mean > CLIPPED_LEVEL) gain **= 3;
    if (bound === "LOWER" ? gain > best.gain : gain < best.gain) {
      best = { gain, target, decidingConstraint: index, reasons };
    }
  });
  best.gain = Math.max(best.gain, LEAST_GAIN);
  return best;
}
