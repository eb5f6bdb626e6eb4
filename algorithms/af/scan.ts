/**
 * A search for the lens position of greatest contrast: a coarse pass, a fine one back across the
 * peak, and a last look to confirm it. It is a generator, which yields each position that it wants
 * to see and is given the sample taken there.
 *
 * A subject that moves meanwhile leaves samples of two different curves, whose best may be the peak
 * of neither. That shows in one of two ways: contrast keeps rising past the end of the fine pass, or
 * the last look is duller than an earlier sample. Either way the search begins again.
 */

import { clamp } from "../../common/numbers.ts";
import type { PhaseReading } from "./meter.ts";
import type { FocusMethod } from "./rules.ts";
import type { Look } from "./scene_watch.ts";
import type { FocusRange, FocusSpeed } from "./schema.ts";

const FINE_SAMPLES = 3;
const MOST_CLIMBING_SAMPLES = 8;
/** A subject that never keeps still must not keep the lens searching for ever. */
const MOST_RESCANS = 2;
/** How far beyond two samples, in steps between them, the phase's zero is still believed. */
const PHASE_REACH = { back: 3, ahead: 2.5 };

export interface ScanSample extends PhaseReading, Look {
  position: number;
}

export interface ScanStop {
  position: number;
  /** Whether `step_frames` pass between the lens's arrival and the sample. */
  waits: boolean;
}

export interface ScanResult {
  isFocused: boolean;
  /** How the scene looks in focus. Continuous focus scans again when it looks otherwise. */
  look: Look;
  /** Whether the subject seems to have moved. */
  isInDoubt?: boolean;
}

export interface ScanPlan {
  range: FocusRange;
  speed: FocusSpeed;
  /** A continuous scan sets out from where the lens is, to disturb the picture less. */
  isContinuous: boolean;
  position: number;
  leastConfidence: number;
  method: FocusMethod;
}

type Steps<Result> = Generator<ScanStop, Result, ScanSample>;
export type Scan = Steps<ScanResult>;

interface Pass {
  samples: ScanSample[];
  best: ScanSample;
  /** Where phase detection puts the focus, if it cut the pass short. */
  byPhase?: number;
}

/** libcamera does not wait for a lens that stays where the `last` sample was taken. */
function stopAt({ range, method }: ScanPlan, wanted: number, last?: ScanSample): ScanStop {
  const waits = method !== "libcamera" || wanted !== last?.position;
  return { position: clamp(wanted, range.min, range.max), waits };
}

function zeroOfPhase(plan: ScanPlan, before: ScanSample, now: ScanSample): number | undefined {
  if (Math.min(before.confidence, now.confidence) < Math.max(1, plan.leastConfidence)) return;
  const slopeSign = (now.phase - before.phase) * (now.position - before.position);
  if (slopeSign * plan.speed.pdaf_gain >= 0) return;
  const back = now.phase / (now.phase - before.phase);
  if (back > PHASE_REACH.back || (back < -PHASE_REACH.ahead && !plan.isContinuous)) return;
  return now.position + Math.max(back, -PHASE_REACH.ahead) * (before.position - now.position);
}

/** The top of a parabola through the best sample and its neighbours. */
function peakOf({ samples, best }: Pass): number {
  if (samples.length < 3) return best.position;
  const middle = clamp(samples.indexOf(best), 1, samples.length - 2);
  const [first, second, third] = samples.slice(middle - 1, middle + 2);
  const [near, far] = [second.position - first.position, third.position - first.position];
  const nearSlope = (second.contrast - first.contrast) / near;
  const curvature = ((third.contrast - first.contrast) / far - nearSlope) / (far - near);
  if (!(curvature < 0)) return best.position;
  const offset = near / 2 - nearSlope / (2 * curvature);
  return first.position + clamp(offset, Math.min(0, far), Math.max(0, far));
}

function* pass(
  plan: ScanPlan,
  start: ScanStop,
  step: number,
  mostSamples = Infinity,
): Steps<Pass> {
  const { range: { min, max }, speed, method } = plan;
  let best = yield start;
  const samples = [best];
  for (let last = best; samples.length < mostSamples;) {
    const isAtEnd = step > 0 ? last.position >= max : last.position <= min;
    if (isAtEnd || last.contrast < speed.contrast_ratio * best.contrast) break;
    const sample = yield stopAt(plan, last.position + step, last);
    const byPhase = zeroOfPhase(plan, last, sample);
    // libcamera takes no note of the contrast in a sample whose phase ends the scan.
    if (byPhase === undefined || method !== "libcamera") {
      samples.push(sample);
      if (sample.contrast > best.contrast) best = sample;
    }
    if (byPhase !== undefined) return { samples, best, byPhase };
    last = sample;
  }
  return { samples, best };
}

/** The coarse passes, and the direction in which the last one went. */
function* coarsePasses(plan: ScanPlan): Steps<{ passes: Pass[]; direction: number }> {
  const { range, speed: { step_coarse, contrast_ratio }, position } = plan;
  const fromFar = !plan.isContinuous || position <= range.min + 2 * step_coarse;
  const fromMiddle = !fromFar && position < range.max - 2 * step_coarse;
  const direction = fromFar ? 1 : -1;
  const start = fromFar ? range.min : fromMiddle ? position : range.max;
  const first = yield* pass(plan, stopAt(plan, start), direction * step_coarse);
  const peakMayLieBehind = first.samples[0].contrast >= contrast_ratio * first.best.contrast;
  if (!fromMiddle || !peakMayLieBehind || first.byPhase !== undefined) {
    return { passes: [first], direction };
  }
  const last = first.samples.at(-1)!;
  // Starting a step short of the best so far leaves it a neighbour on each side.
  const turn = plan.method === "libcamera" ? last.position : first.best.position - step_coarse;
  const second = yield* pass(plan, stopAt(plan, turn, last), step_coarse);
  return { passes: [first, second], direction: 1 };
}

/** The way in which contrast still rises at one end of a pass, or 0 if its peak is known. */
function uphillOf({ range }: ScanPlan, { samples, best }: Pass): number {
  const { position } = best;
  if (position < range.max && samples.every((other) => other.position <= position)) return 1;
  if (position > range.min && samples.every((other) => other.position >= position)) return -1;
  return 0;
}

/** Carries a fine pass on, by up to one coarse step, until its best sample has two neighbours. */
function* climb(plan: ScanPlan, fine: Pass): Steps<Pass> {
  const { step_coarse, step_fine } = plan.speed;
  let { samples, best } = fine;
  for (let left = Math.min(step_coarse / step_fine, MOST_CLIMBING_SAMPLES); left > 0; left--) {
    const uphill = uphillOf(plan, { samples, best });
    if (uphill === 0) break;
    const sample = yield stopAt(plan, best.position + uphill * step_fine);
    samples = [...samples, sample].sort((one, other) => one.position - other.position);
    if (sample.contrast > best.contrast) best = sample;
  }
  return { samples, best };
}

function* scanOnce(plan: ScanPlan): Steps<ScanResult & { position: number }> {
  const { speed: { step_fine, contrast_ratio, retrigger_ratio }, method } = plan;
  const { passes, direction } = yield* coarsePasses(plan);
  const coarse = passes.at(-1)!;
  const contrasts = (): number[] =>
    passes.flatMap(({ samples }) => samples.map(({ contrast }) => contrast));
  // A blank wall is as sharp at one position as at any other.
  const standsOut = (among: number[]): boolean =>
    Math.min(...among) < contrast_ratio * Math.max(...among);

  let isStillRising = false;
  if (step_fine > 0 && coarse.byPhase === undefined) {
    const start = stopAt(plan, peakOf(coarse) + direction * step_fine, coarse.samples.at(-1));
    const fine = yield* pass(plan, start, -direction * step_fine, FINE_SAMPLES);
    passes.push(fine);
    if (method === "checked" && fine.byPhase === undefined && standsOut(contrasts())) {
      passes.push(yield* climb(plan, fine));
      isStillRising = uphillOf(plan, passes.at(-1)!) !== 0;
    }
  }

  const latest = passes.at(-1)!;
  const isByPhase = latest.byPhase !== undefined;
  const stop = stopAt(plan, latest.byPhase ?? peakOf(latest), latest.samples.at(-1));
  const final = yield { ...stop, waits: stop.waits && !(isByPhase && method === "libcamera") };
  const { position } = final;
  if (method === "libcamera") {
    const threshold = contrast_ratio * latest.best.contrast;
    const isFocused = final.contrast >= threshold && Math.min(...contrasts()) <= threshold;
    const contrast = Math.max(final.contrast, latest.best.contrast);
    return { position, isFocused, look: { contrast, colour: coarse.best.colour } };
  }
  const seen = [...contrasts(), final.contrast];
  const peak = Math.max(...seen);
  const hasPeak = isByPhase || standsOut(seen);
  const isFocused = hasPeak && final.contrast >= contrast_ratio * peak && !isStillRising;
  // A still subject ends at least as sharp as it ever was. Half of the fall that marks a new scene
  // leaves room for noise.
  const hasMoved = isStillRising || final.contrast < Math.sqrt(retrigger_ratio) * peak;
  if (method === "single" || !hasPeak || !hasMoved) return { position, isFocused, look: final };
  return { position, isFocused, look: { ...final, contrast: peak }, isInDoubt: !isByPhase };
}

export function* scanForFocus(plan: ScanPlan): Scan {
  let result = yield* scanOnce(plan);
  for (let left = MOST_RESCANS; left > 0 && result.isInDoubt; left--) {
    result = yield* scanOnce({ ...plan, position: result.position });
  }
  return result;
}
