import { clamp } from "../../../common/numbers.ts";
import { SITE_PLANES, type StageContext } from "./stage_context.ts";
import type { Heap } from "../memory/heap.ts";
import { RAW_MAX } from "../kernels/layout.ts";
import type { Stitch } from "../../params.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import { allocateKeptFrame, type Extent, type KeptFrame, keptRow } from "../memory/kept_frames.ts";
import { toShare } from "./noise.ts";

type Pair<T> = Record<Stitch["channel"], T>;

export interface StitchPlan {
  channel: Stitch["channel"];
  frames: Pair<KeptFrame>;
  /** Absent until both exposures have been seen. Until then a frame is only kept. */
  merge?: { ratio: number; start: number; width: number; motion: number };
  /** That of the last short frame, since the result is on its scale. */
  digitalGain: number;
}

export class StitchPlanner {
  #frames?: Pair<KeptFrame>;
  #exposuresUs: Partial<Pair<number>> = {};
  #shortGain = 1;

  constructor(private readonly heap: Heap, private readonly extent: Extent) {}

  plan(
    stitch: Stitch | undefined,
    whiteLevel: number,
    digitalGain: number,
  ): StitchPlan | undefined {
    if (!stitch) {
      this.#exposuresUs = {};
      return undefined;
    }
    const frames = this.#frames ??= {
      short: allocateKeptFrame(this.heap, this.extent, MOSAIC_PLANES),
      long: allocateKeptFrame(this.heap, this.extent, MOSAIC_PLANES),
    };
    const { channel } = stitch;
    this.#exposuresUs[channel] = stitch.exposureUs;
    if (channel === "short") this.#shortGain = digitalGain;
    const { short, long } = this.#exposuresUs;
    if (!short || !long) return { channel, frames, digitalGain };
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
    return { channel, frames, merge, digitalGain: this.#shortGain };
  }
}

export function stitchStage(
  context: StageContext,
  plan: StitchPlan,
  black: number,
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const { frames, merge } = plan;
  return (row, out) => {
    source(row, out);
    const kept = keptRow(frames[plan.channel], row);
    SITE_PLANES.forEach((plane, site) => kernels.copyPlane(kept + site * span, out + plane, span));
    if (!merge) return;
    const short = keptRow(frames.short, row), long = keptRow(frames.long, row);
    const { ratio, start, width, motion } = merge;
    kernels.stitchExposures(out, short, long, span, black, ratio, start, width, motion);
  };
}
