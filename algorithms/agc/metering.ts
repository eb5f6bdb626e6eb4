/**
 * Finds the gain that would expose a frame as a channel wants it.
 *
 * Let B(g) be the weighted mean that the frame would have with g times the exposure. It is a straight
 * line through zero until pixels clip, and then bends over. The first task is to solve B(g) = target.
 *
 * Each constraint then names a band of the histogram, and a level that the band's mean must stay above
 * or below. That mean grows in step with g, so the constraint allows a half-line of gains. The
 * solution is moved onto each half-line in turn, so the later of two that disagree wins.
 * The method and its constants are Raspberry Pi's (see NOTICE).
 */

import { luma, mean } from "../../common/numbers.ts";
import type { ColourSums, Curve, Statistics } from "../../isp/statistics.ts";
import { evaluateHeld } from "../curve.ts";
import type { Histogram } from "../histogram.ts";
import type { ConstraintReading, MeteringReasons } from "../reasons.ts";
import { FULL_SCALE, LEVELS } from "../schema.ts";
import type { SensorReport } from "../sensor.ts";
import { CLIPPED_LEVEL, gainDespiteClipping } from "./clipping.ts";

const MAX_TARGET = 0.9;
const LEAST_GAIN = 1e-6;
/** Added to a mean before dividing by it, so that a black frame asks for a finite gain. */
const MEAN_FLOOR = 0.001;
/** The search for a gain: its longest stride, the stride that ends it, and the most strides. */
const STRIDES = { longest: 10, shortest: 1.01, most: 8 };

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

export interface MeteringResult {
  gain: number;
  /** The brightness aimed at, as a share of full scale. */
  target: number;
  decidingConstraint?: number;
  reasons: MeteringReasons;
}

export function keepForMetering(
  report: SensorReport,
  measurements: { statistics: Statistics; histogram: Histogram },
): MeteredFrame {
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

/**
 * Solves B(g) = target, given `level` = B(1). Each stride goes to where the straight line from zero
 * through the present point reaches the target. B bends below that line, so a rise is approached
 * from beneath in ever shorter strides. A cut takes one, as nothing is known of what has clipped.
 */
function solveForGain(meanAt: (gain: number) => number, level: number, target: number): number {
  const strideFrom = (gain: number, mean: number, stridesLeft: number): number => {
    const stride = Math.min(STRIDES.longest, target / (mean + MEAN_FLOOR));
    const reached = gain * stride;
    if (stride < STRIDES.shortest || stridesLeft === 1) return reached;
    return strideFrom(reached, meanAt(reached), stridesLeft - 1);
  };
  return strideFrom(1, level, STRIDES.most);
}

/** The gain that brings the frame's weighted mean from `level` to `target`. */
function gainForMean(
  frame: MeteredFrame,
  weights: readonly number[],
  level: number,
  target: number,
): number {
  const solved = solveForGain((gain) => brightness(frame, weights, gain), level, target);
  if (frame.response === undefined) return solved;
  const ratio = target / (level + MEAN_FLOOR);
  const allowingForClipping = gainDespiteClipping(ratio, frame.response);
  return ratio < 1 ? allowingForClipping : Math.max(solved, allowingForClipping);
}

/** The gain at which a constraint is just met: the end of its half-line. */
function boundaryGain({ bound, mean, target }: ConstraintReading, frame: MeteredFrame): number {
  const gain = target / Math.max(mean, 1e-9);
  // Clipped pixels are brighter than they look, and must not hold back a cut.
  const isUnderstated = frame.response !== undefined && bound === "LOWER" && mean > CLIPPED_LEVEL;
  return isUnderstated ? gain ** 3 : gain;
}

/** The levels that the rules ask about, each beside its target in this light. */
function takeReadings(frame: MeteredFrame, rules: MeteringRules, lux: number): MeteringReasons {
  const { histogram } = frame;
  const { weights } = rules;
  const targetOf = (byLux: Curve): number =>
    Math.min(MAX_TARGET, evaluateHeld(byLux, lux) * rules.targetFactor);
  const mean = brightness(frame, weights, 1);
  const meanTarget = targetOf(rules.targetByLux);
  // A sensor that reports its own mean has tone-mapped the pixels, so their histogram misleads.
  const usable = frame.meanLevel === undefined ? rules.constraints : [];
  const constraints = usable.map(({ bound, lowQuantile, highQuantile, targetByLux }) => ({
    ...{ bound, lowQuantile, highQuantile },
    mean: histogram.interQuantileMean(lowQuantile, highQuantile),
    target: targetOf(targetByLux),
  }));
  const meanGain = gainForMean(frame, weights, mean, meanTarget);
  return { histogram, weights, mean, meanTarget, meanGain, constraints };
}

export function meter(frame: MeteredFrame, rules: MeteringRules, lux: number): MeteringResult {
  const reasons = takeReadings(frame, rules, lux);
  const chosen = reasons.constraints.reduce<MeteringResult>((soFar, reading, index) => {
    const gain = boundaryGain(reading, frame);
    const isOutside = reading.bound === "LOWER" ? soFar.gain < gain : soFar.gain > gain;
    return isOutside ? { gain, target: reading.target, decidingConstraint: index, reasons } : soFar;
  }, { gain: reasons.meanGain, target: reasons.meanTarget, reasons });
  return { ...chosen, gain: Math.max(chosen.gain, LEAST_GAIN) };
}
