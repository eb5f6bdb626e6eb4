/** Says in words why AGC and AWB chose as they did, from what they themselves kept. */

import { retraceSearch } from "../../../../algorithms/awb/bayes.ts";
import { colourChange } from "../../../../algorithms/awb/frame_summary.ts";
import type { FrameResult } from "../../../../algorithms/controller.ts";
import type {
  AgcReasons,
  AwbReasons,
  AwbSearch,
  ConstraintReading,
} from "../../../../algorithms/reasons.ts";
import type { AgcResult } from "../../../../algorithms/results.ts";
import { plural } from "../../../terminal/messages.ts";
import { figure } from "../../../report/html.ts";

/** One step of the usual coarse search. */
const SAME_TEMPERATURE = 0.021;
const SAME_GAINS = 0.005;

function percent(share: number): string {
  return `${figure(100 * share)}%`;
}

export function milliseconds(timeUs: number): string {
  return `${figure(timeUs / 1000, 4)} ms`;
}

export function describeConstraint(reading: ConstraintReading): string {
  const { bound, lowQuantile, highQuantile, mean, target } = reading;
  return `the pixels ranked from ${percent(lowQuantile)} to ${percent(highQuantile)} average ` +
    `${percent(mean)}, and should be at ${bound === "LOWER" ? "least" : "most"} ${percent(target)}`;
}

function whatDecided(reasons: AgcReasons, { decidingConstraint: index }: AgcResult): string[] {
  const { mean, meanTarget, meanGain, constraints, gain } = reasons;
  const byMean = `The weighted mean is ${percent(mean)} of full scale and its target is ` +
    `${percent(meanTarget)}, which calls for ${figure(meanGain)} times the sensor's exposure.`;
  if (index === undefined) return [byMean, "The mean decided: no constraint overrode it."];
  const reading = constraints[index];
  return [
    byMean,
    `Constraint ${index} (${reading.bound}) decided instead, and calls for ${
      figure(gain)
    } times: ` +
    `${describeConstraint(reading)}.`,
  ];
}

function howFar(reasons: AgcReasons): string[] {
  const { wantedUs, limitedUs, filteredUs, boundedUs, previousUs = filteredUs } = reasons;
  const [wanted, limited, filtered, bounded, previous] = [
    ...[wantedUs, limitedUs, filteredUs, boundedUs, previousUs],
  ].map(milliseconds);
  const said = [
    limitedUs < wantedUs
      ? `That is ${wanted} of time × gain, but the limits on both allow only ${limited}.`
      : `That is ${wanted} of time × gain.`,
  ];
  if (filteredUs !== limitedUs) {
    said.push(
      filteredUs === previousUs
        ? `The filter keeps the last total, ${previous}, which is ${
          percent(Math.abs(limitedUs / previousUs - 1))
        } away (stable_region and speed decide this).`
        : `The filter moves only part of the way, from ${previous} to ${filtered} (speed).`,
    );
  }
  if (boundedUs !== filteredUs) said.push(`Its channel_constraints make that ${bounded}.`);
  if (reasons.desaturates) {
    said.push("The frame is far too bright, so the sensor dips lower still (desaturate).");
  }
  return said;
}

function howSplit(reasons: AgcReasons, agc: AgcResult): string[] {
  const { fixesTime, fixesGain, flickerPeriodUs, isFrozen } = reasons;
  const { exposureUs, analogueGain, digitalGain } = agc;
  const digital = `digital gain ${figure(Math.max(1, digitalGain))}`;
  if (isFrozen) return [`The frames' exposure cannot change, so it asks for ${digital}.`];
  const periods = exposureUs / flickerPeriodUs;
  const isWholePeriods = !fixesTime && !fixesGain && periods >= 1 &&
    Math.abs(periods - Math.round(periods)) < 1e-9;
  let why = "";
  if (fixesTime) why = " (fixed)";
  else if (isWholePeriods) why = ` (${plural(Math.round(periods), "flicker period")})`;
  else if (exposureUs >= reasons.exposureUs.max) why = " (the longest that a frame allows)";
  return [
    `It asks for ${milliseconds(exposureUs)}${why}, analogue gain ${figure(analogueGain)} and ` +
    `${digital}${fixesGain ? " (the gain is fixed)" : ""}.`,
    ...digitalGain < 0.99 ? ["That is more than the total, as time and gain can go no lower."] : [],
  ];
}

export function explainExposure({ reasons: { agc: reasons }, results }: FrameResult): string[] {
  const { agc } = results;
  if (!reasons || !agc) return ["This exposure algorithm does not give its reasons."];
  const isManual = reasons.fixesTime && reasons.fixesGain;
  const channel = agc.hdr?.channel ? ` (${agc.hdr.channel})` : "";
  return [
    ...agc.channel > 0
      ? [
        `Channel ${agc.channel}${channel} has its turn, and meters its own last frame if it has one.`,
      ]
      : [],
    ...isManual ? ["Time and gain are both fixed, so metering has no say."] : reasons.isByGroup
      ? [
        `The camera's group metered all its views together, and chose ${
          milliseconds(reasons.filteredUs)
        } in total.`,
      ]
      : [...whatDecided(reasons, agc), ...howFar(reasons)],
    ...howSplit(reasons, agc),
  ];
}

function lowestAt(temperatures: number[], costs: number[]): number {
  return temperatures[costs.indexOf(Math.min(...costs))];
}

/** The temperatures between which the middle four fifths of the probability lie. */
function likelyRange(temperatures: number[], probabilities: number[]): string {
  const [low, high] = [0.1, 0.9].map((share) => {
    let below = 0;
    return temperatures[probabilities.findIndex((part) => (below += part) >= share)];
  });
  const [from, to] = [low, high].map((kelvin) => Math.round(kelvin / 50) * 50);
  return from === to ? `about ${from} K` : `${from} to ${to} K`;
}

function howLearned({ zones, model, learned }: AwbSearch, chosenK: number): string[] {
  const { search, lux } = learned!;
  const { lo, hi } = model!.range;
  const { temperatures, prior, posterior, greyChance, freeK } = search.retrace(zones, lux);
  const level = lux === undefined ? "With no measure of lux" : `At ${figure(lux)} lux`;
  const expected = likelyRange(temperatures, prior);
  return [
    `${level}, the learned estimator expects ${expected} four times in five.`,
    `The zones' colours make that ${likelyRange(temperatures, posterior)}.`,
    ...greyChance > 0.5
      ? ["Much of the frame has the very colour of one light, so that part is taken to be grey."]
      : [],
    ...freeK < lo || freeK > hi
      ? [`They point to ${figure(freeK)} K, beyond the mode's range of ${lo} to ${hi} K.`]
      : [],
    `Weighing the mode's lights by their probability gives ${figure(chosenK)} K.`,
  ];
}

function howSearched(search: AwbSearch, { goal }: AwbReasons): string[] {
  const { zones, model, trustsBrightGreys } = search;
  if (!model) {
    return [
      "Grey world takes the middle half of them, ranked by colour, to be grey on average" +
      (trustsBrightGreys ? ", then moves towards those that are bright and nearly grey" : "") +
      ". It cannot tell the temperature.",
    ];
  }
  if (search.learned) return howLearned(search, goal.temperatureK);
  const { range, lux } = model;
  const { temperatures, costs, errors } = retraceSearch(zones, model, lux);
  const [likeliest, greyest] = [costs, errors].map((list) => lowestAt(temperatures, list));
  const prior = `the prior for ${figure(lux)} lux`;
  const isAtEnd = range.lo < range.hi && [range.lo, range.hi].includes(likeliest);
  const isFlat = Math.max(...errors) - Math.min(...errors) <= 1e-9 * Math.max(...errors);
  const nearest = `they are nearest to grey at about ${figure(greyest)} K, and ${prior}`;
  let found = `${nearest} moves the choice to about ${figure(likeliest)} K`;
  if (Math.abs(likeliest / greyest - 1) <= SAME_TEMPERATURE) found = `${nearest} hardly moves that`;
  if (isFlat && range.lo < range.hi) {
    found = `none comes near enough to grey to count (delta_limit), which leaves only ${prior}`;
  }
  return [
    `From ${range.lo} to ${range.hi} K along the curve, ${found}.`,
    ...isAtEnd ? ["That is the end of the mode's range, so the light may lie beyond it."] : [],
    `The fine search, which may leave the curve, ended at ${figure(goal.temperatureK)} K.`,
  ];
}

export function explainBalance({ reasons: { awb: reasons }, results }: FrameResult): string[] {
  const { awb } = results;
  if (!awb) return ["The tuning has no white balance."];
  const pair = ({ r, b }: { r: number; b: number }): string =>
    `${figure(r)} for red and ${figure(b)} for blue`;
  if (awb.isManual) return [`White balance is fixed by the controls, at ${pair(awb.gains)}.`];
  if (!reasons) return ["This white balance algorithm does not give its reasons."];
  if (reasons.isByGroup) return [`The camera's group chose the gains, ${pair(awb.gains)}.`];
  const { search, goal, framesSinceSearch } = reasons;
  if (!search) return [`No estimate has been made, so the gains are ${pair(awb.gains)}.`];
  const { zones, leastZones } = search;
  const when = framesSinceSearch ? `${plural(framesSinceSearch, "frame")} ago` : "on this frame";
  return [
    `The last estimate, made ${when}, could use ${zones.count} of ${zones.gridSize} zones.`,
    ...zones.count <= leastZones
      ? [`It needs more than ${leastZones} (min_regions), so the earlier balance was kept.`]
      : howSearched(search, reasons),
    colourChange(awb.gains, goal.gains) <= SAME_GAINS
      ? `The gains have arrived, at ${pair(awb.gains)}.`
      : `The gains are ${pair(awb.gains)}, and have yet to reach ${pair(goal.gains)} (speed).`,
  ];
}
