/**
 * A search for the lens position of greatest contrast: a coarse pass, a fine one back across the
 * peak, and a last look to confirm it. It is a generator, which yields each position that it wants
 * to see and is given the sample taken there.
 */

import { clamp } from "../../common/numbers.ts";
import type { PhaseReading } from "./meter.ts";
import type { FocusRange, FocusSpeed } from "./schema.ts";

const FINE_SAMPLES = 3;
/** How far beyond two samples, in steps between them, the phase's zero is still believed. */
const PHASE_REACH = { back: 3, ahead: 2.5 };

export interface ScanSample extends PhaseReading {
  position: number;
  contrast: number;
}

export interface ScanPlan {
  range: FocusRange;
  speed: FocusSpeed;
  /** A continuous scan sets out from where the lens is, to disturb the picture less. */
  isContinuous: boolean;
  position: number;
  leastConfidence: number;
}

/** Ends with whether focus was found. */
export type Scan = Generator<number, boolean, ScanSample>;

interface Pass {
  samples: ScanSample[];
  best: ScanSample;
  /** Where phase detection puts the focus, if it cut the pass short. */
  byPhase?: number;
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
  start: number,
  step: number,
  mostSamples = Infinity,
): Generator<number, Pass, ScanSample> {
  const { range: { min, max }, speed } = plan;
  let best = yield clamp(start, min, max);
  const samples = [best];
  for (let last = best; samples.length < mostSamples;) {
    const isAtEnd = step > 0 ? last.position >= max : last.position <= min;
    if (isAtEnd || last.contrast < speed.contrast_ratio * best.contrast) break;
    const sample = yield clamp(last.position + step, min, max);
    samples.push(sample);
    if (sample.contrast > best.contrast) best = sample;
    const byPhase = zeroOfPhase(plan, last, sample);
    if (byPhase !== undefined) return { samples, best, byPhase };
    last = sample;
  }
  return { samples, best };
}

export function* scanForFocus(plan: ScanPlan): Scan {
  const { range, speed, position } = plan;
  const { step_coarse, step_fine, contrast_ratio } = speed;
  const fromFar = !plan.isContinuous || position <= range.min + 2 * step_coarse;
  const fromMiddle = !fromFar && position < range.max - 2 * step_coarse;
  let direction = fromFar ? 1 : -1;
  const start = fromFar ? range.min : fromMiddle ? position : range.max;
  let latest = yield* pass(plan, start, direction * step_coarse);
  const samples = [...latest.samples];

  const peakMayLieBehind = latest.samples[0].contrast >= contrast_ratio * latest.best.contrast;
  if (fromMiddle && peakMayLieBehind && latest.byPhase === undefined) {
    direction = 1;
    // Starting a step short of the best so far leaves it a neighbour on each side.
    latest = yield* pass(plan, latest.best.position - step_coarse, step_coarse);
    samples.push(...latest.samples);
  }
  if (step_fine > 0 && latest.byPhase === undefined) {
    const beyondPeak = peakOf(latest) + direction * step_fine;
    latest = yield* pass(plan, beyondPeak, -direction * step_fine, FINE_SAMPLES);
    samples.push(...latest.samples);
  }

  const final = yield clamp(latest.byPhase ?? peakOf(latest), range.min, range.max);
  const contrasts = [...samples, final].map(({ contrast }) => contrast);
  const threshold = contrast_ratio * Math.max(...contrasts);
  // A blank wall is as sharp at one position as at any other.
  const standsOut = latest.byPhase !== undefined || Math.min(...contrasts) < threshold;
  return standsOut && final.contrast >= threshold;
}
