/**
 * HDR stitching: merges each frame with the last one of the other exposure. The long one has less
 * noise, and the short one takes over where that clips or something has moved.
 */

import { clamp, lerp } from "../../../common/numbers.ts";
import { SITE_PLANES, type StageContext } from "./stage_context.ts";
import { RAW_MAX } from "../kernels/layout.ts";
import type { NoiseProfile } from "../../../formats/shot.ts";
import type { IspParams, Stitch } from "../../params.ts";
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
import type { SampleLevels } from "./levels.ts";
import {
  mapLimits,
  motionFinder,
  type MotionLimits,
  type MotionSearch,
  type RowPair,
} from "./motion.ts";
import { noiseLine, noiseOrigin, toShare } from "./noise.ts";

/** The stock tunings' motion threshold, at which the limits below hold as they stand. */
const USUAL_MOTION_THRESHOLD = 0.005;
/** A typical small sensor at low gain, for when the noise is not known. */
const ASSUMED_NOISE: NoiseProfile = { constant: 0, slope: 4 };
/** The long frame is worth having only while it is nearer the truth than the short one's noise. */
const NOISY_LIMITS: MotionLimits = {
  wideDrift: [0.2, 0.4],
  nearDrift: [0.6, 1.1],
  size: [0.65, 0.95],
};
const DENOISED_LIMITS: MotionLimits = {
  wideDrift: [0, 0.35],
  nearDrift: [0, 0.6],
  size: [0.1, 0.8],
};

type ShortNoise = Pick<MotionSearch, "limits" | "noise" | "noiseOrigin">;

type StitchParams = Pick<
  IspParams,
  "stitch" | "digitalGain" | "noise" | "spatialDenoise" | "findsFaintMotion"
>;
type ByExposure<T> = Partial<Record<Stitch["channel"], T>>;

export interface StitchPlan {
  channel: Stitch["channel"];
  present: KeptFrame;
  /** The last frame of the other exposure, if it shows any of the same place. */
  other?: PastFrame;
  /** Absent until both exposures have been seen. Until then a frame is only kept. */
  merge?: {
    ratio: number;
    start: number;
    width: number;
    motion: number;
    /** Absent if motion is judged by the brightness of each cell alone, against `motion`. */
    shortNoise?: ShortNoise;
  };
  /** That of the last short frame, since the result is on its scale. */
  digitalGain: number;
}

/** What the short frame's noise is like when it reaches this stage. */
function shortNoiseOf(params: StitchParams, motionThreshold: number, black: number): ShortNoise {
  const { noise = ASSUMED_NOISE, spatialDenoise } = params;
  const denoised = spatialDenoise?.strength ?? 0;
  return {
    limits: mapLimits((measure, end) =>
      lerp(
        NOISY_LIMITS[measure][end],
        DENOISED_LIMITS[measure][end],
        denoised,
      )
    ),
    noise: noiseLine(noise, motionThreshold / USUAL_MOTION_THRESHOLD),
    noiseOrigin: noiseOrigin(black, noise),
  };
}

export class StitchPlanner {
  readonly #kept: ByExposure<KeptFrame> = {};
  #exposuresUs: ByExposure<number> = {};
  #short: StitchParams = { digitalGain: 1 };

  constructor(private readonly frames: KeptFrames) {}

  plan(
    params: StitchParams,
    extent: Extent,
    { whiteLevel, blackLevels }: SampleLevels,
  ): StitchPlan | undefined {
    const { stitch, digitalGain } = params;
    if (!stitch) {
      this.#exposuresUs = {};
      return undefined;
    }
    const { channel } = stitch;
    const present = this.frames.create(extent, MOSAIC_PLANES, this.#kept[channel]);
    this.#kept[channel] = present;
    this.#exposuresUs[channel] = stitch.exposureUs;
    if (channel === "short") this.#short = params;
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
      ...params.findsFaintMotion &&
        { shortNoise: shortNoiseOf(this.#short, stitch.motionThreshold, blackLevels[1] / 2) },
    };
    const other = this.frames.pastFor(present, this.#kept[channel === "short" ? "long" : "short"]!);
    return { channel, present, other, merge, digitalGain: this.#short.digitalGain };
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
  const keep: Producer = (row, out) => {
    source(row, out);
    const kept = keptRow(present, row);
    SITE_PLANES.forEach((plane, site) => kernels.copyPlane(kept + site * span, out + plane, span));
    markRowKept(kernels, present, row);
  };
  if (!merge) return keep;
  const incoming = context.scratch.planes("before stitch", MOSAIC_PLANES);
  const { ratio, start, width } = merge;

  /** The short exposure is `now`, and the long one `then`, whichever came last. */
  const pairAt = (row: number): RowPair | undefined => {
    const { other } = plan;
    if (!other || !holdsRow(kernels, other, row)) return undefined;
    const { from, to, shift, extent } = other;
    const own = keptRow(present, row) + from, others = keptRow(other, row) + shift + from;
    return isLong
      ? { from, to, now: others, nowPitch: extent.span, then: own, thenPitch: span }
      : { from, to, now: own, nowPitch: span, then: others, thenPitch: extent.span };
  };
  const motion = merge.shortNoise
    ? motionFinder(context, "stitch", {
      ...{ ...merge.shortNoise, black, growth: ratio - 32768, ceiling: start + width },
      pairAt(row) {
        keep(row, incoming);
        return pairAt(row);
      },
    })
    : undefined;
  return (row, out) => {
    if (motion) motion.reach(row);
    else keep(row, out);
    const pair = pairAt(row);
    // Where the other exposure was not kept, this one stands alone, on the short one's scale.
    if (!pair || pair.to - pair.from < span) {
      SITE_PLANES.forEach((plane, site) => {
        kernels.copyPlane(out + plane, keptRow(present, row) + site * span, span);
        if (isLong) kernels.scaleExposure(out + plane, span, black, ratio);
      });
    }
    if (!pair) return;
    const { from, to } = pair;
    kernels.stitchExposures(
      out + from,
      pair.now,
      pair.nowPitch,
      pair.then,
      pair.thenPitch,
      to - from,
      black,
      ratio,
      start,
      width,
      merge.motion,
      motion ? motion.judge(from, to) + from : 0,
    );
  };
}
