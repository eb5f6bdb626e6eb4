/**
 * Divides a total exposure into time, analogue gain and digital gain.
 *
 * Every pair of a time and a gain whose product is the total gives the same brightness, so the total
 * is a hyperbola in the plane of time and gain. The tuning's exposure mode says which pair is best,
 * by drawing a staircase in that plane: along the time axis to each stage's time, then up the gain
 * axis to its gain. The answer is where the staircase first meets the hyperbola. A manual value
 * flattens the staircase along its own axis. Digital gain makes up whatever the sensor cannot give.
 * The method is Raspberry Pi's (see NOTICE).
 */

import { clamp, type Range } from "../../common/numbers.ts";
import type { ExposureSplit } from "../results.ts";
import type { ExposureProfile } from "./schema.ts";

export interface SplitRules {
  profile: ExposureProfile;
  exposureUs: Range;
  analogueGain: Range;
  maxDigitalGain: number;
  /** Manual values, before any limit. */
  fixedUs?: number;
  fixedGain?: number;
  flickerPeriodUs: number;
}

export function limitTime(rules: SplitRules, timeUs: number): number {
  return clamp(timeUs, rules.exposureUs.min, rules.exposureUs.max);
}

/** Limits a gain that is made of analogue and digital gain together. */
export function limitGain(rules: SplitRules, gain: number): number {
  return clamp(gain, rules.analogueGain.min, rules.analogueGain.max * rules.maxDigitalGain);
}

export function isFullyFixed(rules: SplitRules): boolean {
  return rules.fixedUs !== undefined && rules.fixedGain !== undefined;
}

/** The total that the rules allow for one that is wanted. */
export function limitTotal(rules: SplitRules, totalUs: number): number {
  const { shutter, gain } = rules.profile;
  const mostUs = limitTime(rules, rules.fixedUs ?? shutter[shutter.length - 1]) *
    limitGain(rules, rules.fixedGain ?? gain[gain.length - 1]);
  return isFullyFixed(rules) ? mostUs : Math.min(totalUs, mostUs);
}

interface TimeAndGain {
  timeUs: number;
  gain: number;
}

/** The staircase's corners in order. An odd one ends a rise in time, and an even one a rise in gain. */
function cornersOf(rules: SplitRules): TimeAndGain[] {
  const { profile, fixedUs, fixedGain } = rules;
  const timeAt = (stage: number): number => limitTime(rules, fixedUs ?? profile.shutter[stage]);
  const gainAt = (stage: number): number => limitGain(rules, fixedGain ?? profile.gain[stage]);
  const corners = [{ timeUs: timeAt(0), gain: gainAt(0) }];
  for (let stage = 1; stage < profile.gain.length; stage++) {
    const timeUs = timeAt(stage);
    // A stage that the sensor cannot finish still keeps its totals from the next, slower one.
    const topGain = fixedGain === undefined ? profile.gain[stage] : gainAt(stage);
    corners.push({ timeUs, gain: gainAt(stage - 1) }, { timeUs, gain: topGain });
  }
  return corners;
}

/** The staircase's point whose product is `totalUs`, or else its nearer end. */
function meetingPoint(rules: SplitRules, totalUs: number): TimeAndGain {
  const corners = cornersOf(rules);
  const firstBeyond = corners.findIndex(({ timeUs, gain }) => timeUs * gain >= totalUs);
  const { timeUs, gain } = corners.at(firstBeyond)!;
  if (firstBeyond <= 0) return { timeUs, gain: limitGain(rules, gain) };
  return firstBeyond % 2 === 1
    ? { timeUs: limitTime(rules, totalUs / gain), gain }
    : { timeUs, gain: totalUs / timeUs };
}

/**
 * Every row gathers the same light in a whole number of flicker periods. So the point slides up its
 * hyperbola to the nearest such time, if there is one and both time and gain are free.
 */
function withoutFlicker(rules: SplitRules, point: TimeAndGain): TimeAndGain {
  const { flickerPeriodUs: periodUs, fixedUs, fixedGain } = rules;
  const maySlide = periodUs > 0 && (fixedUs ?? fixedGain) === undefined;
  const timeUs = maySlide ? Math.floor(point.timeUs / periodUs) * periodUs : 0;
  if (timeUs === 0 || timeUs < rules.exposureUs.min) return point;
  return { timeUs, gain: point.gain * (point.timeUs / timeUs) };
}

/** The sensor is asked for `sensorShare` of the total, and digital gain makes up the rest. */
export function splitExposure(rules: SplitRules, totalUs: number, sensorShare = 1): ExposureSplit {
  const { timeUs, gain } = withoutFlicker(rules, meetingPoint(rules, totalUs * sensorShare));
  const analogueGain = clamp(gain, rules.analogueGain.min, rules.analogueGain.max);
  const sensorUs = timeUs * analogueGain;
  const digitalGain = Math.min(rules.maxDigitalGain, totalUs / sensorUs);
  return { exposureUs: timeUs, analogueGain, digitalGain, totalUs: sensorUs * digitalGain };
}

/** The total that a picture really gets, since the ISP applies no gain below 1. */
export function deliveredUs({ exposureUs, analogueGain, digitalGain }: ExposureSplit): number {
  return exposureUs * analogueGain * Math.max(1, digitalGain);
}
