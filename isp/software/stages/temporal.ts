/** Temporal denoise: averages each raw sample with its own past, wherever nothing has moved. */

import { SITE_PLANES, type StageContext } from "./stage_context.ts";
import { PITCH, R } from "../kernels/layout.ts";
import type { Address } from "../kernels/link.ts";
import type { TemporalDenoise } from "../../params.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import {
  type Extent,
  holdsRow,
  type KeptFrame,
  type KeptFrames,
  keptRow,
  markRowKept,
  type PastFrame,
} from "../memory/kept_frames.ts";
import { type NoiseLine, noiseLine, toShare } from "./noise.ts";

/** The most that a still pixel takes from the past, which leaves a quarter of its noise. */
export const MAX_PAST_SHARE: number = toShare(0.875);
const KEPT_PLANES = MOSAIC_PLANES + 1;
const CHANGE_PLANES = MOSAIC_PLANES + 2;

export interface TemporalPlan {
  /** Absent if no earlier frame is of use. */
  past?: PastFrame;
  /** Threads remake the rows around their own, so the past is never written over. */
  present: KeptFrame;
  growth: number;
  noise: NoiseLine;
  /** The share below which a cell counts as not averaged. */
  threshold: number;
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
    };
  }
}

/** The plane that holds each cell's share of the past. */
export function sharesOf(frame: KeptFrame, row: number): Address {
  return keptRow(frame, row) + MOSAIC_PLANES * frame.extent.span;
}

export function temporalStage(
  context: StageContext,
  plan: TemporalPlan,
  { black, noiseOrigin }: { black: number; noiseOrigin: number },
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const { past, present, noise, growth } = plan;
  const raw = context.ring("before tdn", MOSAIC_PLANES, 2, source);
  const pastAt = (row: number): PastFrame | undefined =>
    past && holdsRow(kernels, past, row) ? past : undefined;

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

  /** Pixels without a past are passed on and kept as they are. */
  const passOn = (row: number, out: Address, from: number, to: number): void => {
    if (from === to) return;
    SITE_PLANES.forEach((plane, site) => {
      const now = raw.row(row) + plane + from;
      kernels.copyPlane(out + plane + from, now, to - from);
      kernels.copyPlane(keptRow(present, row) + site * span + from, now, to - from);
    });
    kernels.clearPlane(sharesOf(present, row) + from, to - from);
  };
  return (row, out) => {
    const above = changes.row(row - 1), here = changes.row(row), below = changes.row(row + 1);
    markRowKept(kernels, present, row);
    const past = pastAt(row);
    if (!past) return passOn(row, out, 0, span);
    const { from, to, shift } = past;
    kernels.blendWithPast(
      out + from,
      raw.row(row) + from,
      above + from,
      here + from,
      below + from,
      sharesOf(past, row) + shift + from,
      keptRow(present, row) + from,
      span,
      to - from,
      noiseOrigin,
      noise.constant,
      noise.slope,
      MAX_PAST_SHARE,
    );
    passOn(row, out, 0, from);
    passOn(row, out, to, span);
  };
}
