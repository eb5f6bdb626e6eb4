/**
 * HDR stitching: merges each frame with the last one of the other exposure. The long one has less
 * noise, and the short one takes over where that clips or something has moved.
 */

import { clamp } from "../../../common/numbers.ts";
import { SITE_PLANES, type StageContext } from "./stage_context.ts";
import { RAW_MAX } from "../kernels/layout.ts";
import type { Stitch } from "../../params.ts";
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
import { toShare } from "./noise.ts";

type ByExposure<T> = Partial<Record<Stitch["channel"], T>>;

export interface StitchPlan {
  channel: Stitch["channel"];
  present: KeptFrame;
  /** The last frame of the other exposure, if it shows any of the same place. */
  other?: PastFrame;
  /** Absent until both exposures have been seen. Until then a frame is only kept. */
  merge?: { ratio: number; start: number; width: number; motion: number };
  /** That of the last short frame, since the result is on its scale. */
  digitalGain: number;
}

export class StitchPlanner {
  readonly #kept: ByExposure<KeptFrame> = {};
  #exposuresUs: ByExposure<number> = {};
  #shortGain = 1;

  constructor(private readonly frames: KeptFrames) {}

  plan(
    stitch: Stitch | undefined,
    extent: Extent,
    whiteLevel: number,
    digitalGain: number,
  ): StitchPlan | undefined {
    if (!stitch) {
      this.#exposuresUs = {};
      return undefined;
    }
    const { channel } = stitch;
    const present = this.frames.create(extent, MOSAIC_PLANES, this.#kept[channel]);
    this.#kept[channel] = present;
    this.#exposuresUs[channel] = stitch.exposureUs;
    if (channel === "short") this.#shortGain = digitalGain;
    const { short, long } = this.#exposuresUs;
    if (!short || !long) return { channel, present, digitalGain };
    // The hand-over must be complete before the long frame clips.
    const end = Math.min(stitch.thresholdLo + 2 ** stitch.diffPower, 0.98 * whiteLevel) >> 1;
    const start = clamp(
      stitch.thresholdLo >> 1,
      0,
      end - Math.min(2 ** stitch.diffPower / 4, end / 8),
    );
    const merge = {
      ratio: toShare(short / long),
      start: Math.floor(start),
      width: Math.max(1, end - Math.floor(start)),
      motion: clamp(Math.round(stitch.motionThreshold * RAW_MAX), 1, RAW_MAX),
    };
    const other = this.frames.pastFor(present, this.#kept[channel === "short" ? "long" : "short"]!);
    return { channel, present, other, merge, digitalGain: this.#shortGain };
  }
}

export function stitchStage(
  context: StageContext,
  plan: StitchPlan,
  black: number,
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const { present, merge } = plan;
  const isLong = plan.channel === "long";
  return (row, out) => {
    source(row, out);
    const kept = keptRow(present, row);
    SITE_PLANES.forEach((plane, site) => kernels.copyPlane(kept + site * span, out + plane, span));
    markRowKept(kernels, present, row);
    if (!merge) return;
    const { ratio, start, width, motion } = merge;
    const other = plan.other && holdsRow(kernels, plan.other, row) ? plan.other : undefined;
    // Where the other exposure was not kept, this one stands alone, on the short one's scale.
    if (isLong && (!other || other.to - other.from < span)) {
      for (const plane of SITE_PLANES) kernels.scaleExposure(out + plane, span, black, ratio);
    }
    if (!other) return;
    const { from, to, shift, extent } = other;
    const now = kept + from, then = keptRow(other, row) + shift + from;
    kernels.stitchExposures(
      out + from,
      isLong ? then : now,
      isLong ? extent.span : span,
      isLong ? now : then,
      isLong ? span : extent.span,
      to - from,
      black,
      ratio,
      start,
      width,
      motion,
    );
  };
}
