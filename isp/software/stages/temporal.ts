/** Temporal denoise: averages each raw sample with its own past, wherever nothing has moved. */

import { clamp } from "../../../common/numbers.ts";
import type { NoiseProfile } from "../../../formats/shot.ts";
import { SITE_PLANES, type StageContext } from "./stage_context.ts";
import { PITCH, R } from "../kernels/layout.ts";
import type { Address } from "../kernels/link.ts";
import type { TemporalDenoise } from "../../params.ts";
import { MOSAIC_PLANES, type Producer, type Ring } from "../memory/rows.ts";
import {
  type Extent,
  holdsRow,
  KEPT_MARGIN_ROWS,
  type KeptFrame,
  type KeptFrames,
  keptRow,
  markRowKept,
  type PastFrame,
} from "../memory/kept_frames.ts";
import { mapLimits, MOTION_REACH, motionFinder, type MotionLimits } from "./motion.ts";
import { type NoiseLine, noiseLine, toShare } from "./noise.ts";

/** The most that a still pixel takes from the past, which leaves a quarter of its noise. */
export const MAX_PAST_SHARE: number = toShare(0.875);
const KEPT_PLANES = MOSAIC_PLANES + 1;
const CHANGE_PLANES = MOSAIC_PLANES + 2;
/** For a tuning that takes one deviation for noise. */
const MOTION_LIMITS: MotionLimits = {
  wideDrift: [0.24, 0.44],
  nearDrift: [0.65, 1.1],
  size: [0.98, 1.3],
};
/** What each measure comes to with noise alone. */
const NOISE_ALONE = { wideDrift: 0.12, nearDrift: 0.28, size: 0.8 };

/** The limits on motion that suit a tuning's profile, given the sensor's true `noise`. */
export function motionLimitsFor(tuned: NoiseProfile, noise = tuned): MotionLimits {
  const atMidGrey = ({ constant, slope }: NoiseProfile): number => constant + 100 * slope;
  // A narrower profile narrows the margin above the noise, but cannot make the noise any less.
  const shortfall = clamp(atMidGrey(noise) / atMidGrey(tuned) || 1, 1, 4) - 1;
  return mapLimits((measure, end) =>
    MOTION_LIMITS[measure][end] + shortfall * NOISE_ALONE[measure]
  );
}

export interface TemporalPlan {
  /** Absent if no earlier frame is of use. */
  past?: PastFrame;
  /** Threads remake the rows around their own, so the past is never written over. */
  present: KeptFrame;
  growth: number;
  noise: NoiseLine;
  /** The share below which a cell counts as not averaged. */
  threshold: number;
  /** Absent if motion is judged by brightness alone. */
  limits?: MotionLimits;
  /** Spatial denoise makes up for what a share falls short by, or with 1 for half of that. */
  shortfallShift: number;
}

/** Keeps a denoised frame for each exposure of an HDR cadence, or just the one. */
export class TemporalPlanner {
  readonly #pasts = new Map<string, { frame: KeptFrame; exposureUs?: number }>();
  readonly #spare: KeptFrame[] = [];

  constructor(private readonly frames: KeptFrames) {}

  plan(
    params: TemporalDenoise | undefined,
    extent: Extent,
    channel = "",
    limits?: MotionLimits,
  ): TemporalPlan | undefined {
    for (const [name, { frame }] of this.#pasts) {
      if (params && (name === "") === (channel === "")) continue;
      this.#pasts.delete(name);
      this.#spare.push(frame);
    }
    if (!params) return undefined;
    const last = this.#pasts.get(channel);
    const { exposureUs } = params;
    const ratio = exposureUs && last?.exposureUs ? exposureUs / last.exposureUs : 1;
    const present = this.frames.create(extent, KEPT_PLANES, this.#spare.pop());
    const isUsable = last && ratio > 0.5 && ratio < 1.999;
    this.#pasts.set(channel, { frame: present, exposureUs });
    if (last) this.#spare.push(last.frame);
    return {
      past: isUsable ? this.frames.pastFor(present, last.frame) : undefined,
      present,
      growth: isUsable ? Math.round((ratio - 1) * 32768) : 0,
      noise: noiseLine(params, 1),
      threshold: Math.max(1, toShare(params.threshold)),
      limits,
      shortfallShift: limits ? 0 : 1,
    };
  }
}

/** The plane that holds each cell's share of the past. */
export function sharesOf(frame: KeptFrame, row: number): Address {
  return keptRow(frame, row) + MOSAIC_PLANES * frame.extent.span;
}

/**
 * How far a row that has been made counts as not averaged: from 0 if it took 0.75 from the past,
 * which removes most of the noise, to 1 if it took 0.4.
 */
export function unaveragedPart(
  { kernels, window }: StageContext,
  { present }: TemporalPlan,
): (row: number) => number {
  const known: number[] = [];
  return (row) =>
    known[row + KEPT_MARGIN_ROWS] ??= clamp(
      (0.75 - kernels.meanShare(sharesOf(present, row), window.span) / 32768) / 0.35,
      0,
      1,
    );
}

/** Pixels without a past are passed on and kept as they are. */
function passOn(
  { kernels, window: { span } }: StageContext,
  present: KeptFrame,
  row: number,
  now: Address,
  out: Address,
  from: number,
  to: number,
): void {
  if (from === to) return;
  SITE_PLANES.forEach((plane, site) => {
    kernels.copyPlane(out + plane + from, now + plane + from, to - from);
    kernels.copyPlane(keptRow(present, row) + site * span + from, now + plane + from, to - from);
  });
  kernels.clearPlane(sharesOf(present, row) + from, to - from);
}

/** Finds motion in the rows around one, and averages that row where it has a past. */
interface Averager {
  reach(row: number): void;
  average(row: number, out: Address, past: PastFrame): void;
}

interface AveragerInputs {
  context: StageContext;
  plan: TemporalPlan;
  black: number;
  noiseOrigin: number;
  raw: Ring;
  pastAt(row: number): PastFrame | undefined;
}

function byColourAndNeighbourhood(inputs: AveragerInputs, limits: MotionLimits): Averager {
  const { context, plan: { present, noise, growth }, black, noiseOrigin, raw, pastAt } = inputs;
  const { kernels, window: { span } } = context;
  const motion = motionFinder(context, "tdn", {
    ...{ limits, black, growth, ceiling: 0, noiseOrigin, noise },
    pairAt(row) {
      const now = raw.row(row), past = pastAt(row);
      if (!past) return undefined;
      const { from, to, shift, extent } = past;
      const then = keptRow(past, row) + shift + from;
      return { from, to, now: now + R + from, nowPitch: PITCH, then, thenPitch: extent.span };
    },
  });
  return {
    reach: motion.reach,
    average(row, out, past) {
      const { from, to, shift, extent } = past;
      kernels.averageStillCells(
        out + from,
        raw.row(row) + from,
        keptRow(past, row) + shift + from,
        extent.span,
        motion.judge(from, to, sharesOf(past, row) + shift + from) + from,
        motion.noiseOf(row) + from,
        keptRow(present, row) + from,
        span,
        to - from,
        black,
        growth,
        MAX_PAST_SHARE,
      );
    },
  };
}

/** The first release's method, which looks at the brightness of 6x6 pixels. */
function byBrightness(inputs: AveragerInputs): Averager {
  const { context, plan: { present, noise, growth }, black, noiseOrigin, raw, pastAt } = inputs;
  const { kernels, window: { span } } = context;
  const clearChanges = (out: Address, from: number, to: number): void => {
    if (from === to) return;
    for (let plane = 0; plane < CHANGE_PLANES; plane++) {
      kernels.clearPlane(out + R + plane * PITCH + from, to - from);
    }
  };
  const changes = context.ring("changes", CHANGE_PLANES, 3, (row, out) => {
    const now = raw.row(row), past = pastAt(row);
    if (!past) {
      // A row that was not kept is compared with zeros, so the rows beside it take it for motion.
      kernels.clearPlane(out + R, span);
      return kernels.compareWithPast(out, now, out + R, 0, span, black, growth);
    }
    const { from, to, shift, extent } = past;
    const then = keptRow(past, row) + shift + from;
    kernels.compareWithPast(out + from, now + from, then, extent.span, to - from, black, growth);
    clearChanges(out, 0, from);
    clearChanges(out, to, span);
  });

  return {
    reach(row) {
      changes.row(row - 1);
      changes.row(row + 1);
    },
    average(row, out, past) {
      const { from, to, shift } = past;
      kernels.blendWithPast(
        out + from,
        raw.row(row) + from,
        changes.row(row - 1) + from,
        changes.row(row) + from,
        changes.row(row + 1) + from,
        sharesOf(past, row) + shift + from,
        keptRow(present, row) + from,
        span,
        to - from,
        noiseOrigin,
        noise.constant,
        noise.slope,
        MAX_PAST_SHARE,
      );
    },
  };
}

export function temporalStage(
  context: StageContext,
  plan: TemporalPlan,
  { black, noiseOrigin }: { black: number; noiseOrigin: number },
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const { present } = plan;
  const raw = context.ring("before tdn", MOSAIC_PLANES, MOTION_REACH + 1, source);
  const pastAt = (row: number): PastFrame | undefined =>
    plan.past && holdsRow(kernels, plan.past, row) ? plan.past : undefined;
  const inputs = { context, plan, black, noiseOrigin, raw, pastAt };
  const averager = plan.limits
    ? byColourAndNeighbourhood(inputs, plan.limits)
    : byBrightness(inputs);
  return (row, out) => {
    if (plan.past) averager.reach(row);
    markRowKept(kernels, present, row);
    const now = raw.row(row), past = pastAt(row);
    if (!past) return passOn(context, present, row, now, out, 0, span);
    averager.average(row, out, past);
    passOn(context, present, row, now, out, 0, past.from);
    passOn(context, present, row, now, out, past.to, span);
  };
}
