/** Divides a total exposure into time, analogue gain and digital gain. */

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

/** Raises time and gain in turn through the profile's stages until their product is enough. */
function climbProfile(rules: SplitRules, wantedUs: number): [timeUs: number, gain: number] {
  const { profile, fixedUs, fixedGain } = rules;
  let timeUs = limitTime(rules, fixedUs ?? profile.shutter[0]);
  let gain = limitGain(rules, fixedGain ?? profile.gain[0]);
  if (timeUs * gain >= wantedUs) return [timeUs, gain];
  for (let stage = 1; stage < profile.gain.length; stage++) {
    if (fixedUs === undefined) {
      timeUs = limitTime(rules, profile.shutter[stage]);
      if (timeUs * gain >= wantedUs) return [limitTime(rules, wantedUs / gain), gain];
    }
    if (fixedGain === undefined) {
      if (timeUs * profile.gain[stage] >= wantedUs) return [timeUs, wantedUs / timeUs];
      gain = limitGain(rules, profile.gain[stage]);
    }
  }
  return [timeUs, gain];
}

/** The sensor is asked for `sensorShare` of the total, and digital gain makes up the rest. */
export function splitExposure(rules: SplitRules, totalUs: number, sensorShare = 1): ExposureSplit {
  let [exposureUs, gain] = climbProfile(rules, totalUs * sensorShare);
  const periodUs = rules.flickerPeriodUs;
  if (periodUs > 0 && rules.fixedUs === undefined && rules.fixedGain === undefined) {
    const wholePeriodsUs = Math.floor(exposureUs / periodUs) * periodUs;
    if (wholePeriodsUs > 0 && wholePeriodsUs >= rules.exposureUs.min) {
      gain *= exposureUs / wholePeriodsUs;
      exposureUs = wholePeriodsUs;
    }
  }
  const analogueGain = clamp(gain, rules.analogueGain.min, rules.analogueGain.max);
  const sensorUs = exposureUs * analogueGain;
  const digitalGain = Math.min(rules.maxDigitalGain, totalUs / sensorUs);
  return { exposureUs, analogueGain, digitalGain, totalUs: sensorUs * digitalGain };
}

/** The total that a picture really gets, since the ISP applies no gain below 1. */
export function deliveredUs({ exposureUs, analogueGain, digitalGain }: ExposureSplit): number {
  return exposureUs * analogueGain * Math.max(1, digitalGain);
}
