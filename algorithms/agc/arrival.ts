/** Judges whether a frame has the exposure that was asked for, and the one that it should have. */

import { relativeChange } from "../relative_change.ts";
import type { ExposureSplit } from "../results.ts";
import type { SensorReport } from "../sensor.ts";
import { deliveredUs, isFullyFixed, type SplitRules } from "./split.ts";

/** Longer than any sensor's line, and coarser than its gain steps. */
const TIME_STEP_US = 100;
const GAIN_STEP = 0.13;
/** Beyond this, too much of the exposure is digital gain that is about to go away. */
const DIGITAL_GAIN_TOLERANCE = 0.1;

/** Whether a sensor gave what was asked, as nearly as its steps allow. */
export function sensorGave(report: SensorReport, asked: ExposureSplit): boolean {
  const slackUs = Math.max(TIME_STEP_US, 0.02 * asked.exposureUs);
  return Math.abs(report.exposureUs - asked.exposureUs) <= slackUs &&
    relativeChange(report.analogueGain, asked.analogueGain) <= GAIN_STEP;
}

/** Whether a request is within `tolerance` of the goal, with any manual values exactly. */
export function isNearGoal(
  asked: ExposureSplit,
  goal: ExposureSplit,
  rules: SplitRules,
  tolerance: number,
): boolean {
  const error = relativeChange(deliveredUs(asked), deliveredUs(goal));
  return error <= (isFullyFixed(rules) ? 1e-6 : tolerance) &&
    asked.digitalGain <= Math.max(1, goal.digitalGain) * (1 + DIGITAL_GAIN_TOLERANCE) &&
    (rules.fixedUs === undefined || asked.exposureUs === goal.exposureUs) &&
    (rules.fixedGain === undefined || asked.analogueGain === goal.analogueGain);
}
