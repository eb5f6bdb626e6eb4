/**
 * The raw frames that one job leaves for later ones: the history of temporal denoise, and the
 * latest frame of each exposure for stitching. Each kind takes turns between two buffers.
 */

import type { Stitch, TemporalDenoise } from "../../params.ts";
import { truncated, unsigned } from "../fixed_point.ts";
import { putNoise } from "./blocks.ts";
import { AT, BAYER_BIT } from "./config_layout.ts";
import type { CoveredArea } from "./geometry.ts";

/** Which of a pair of buffers a job writes, and which it reads, if any. */
export interface BufferUse {
  read?: 0 | 1;
  write: 0 | 1;
}

/** Says whether a frame that was kept for the first area will do for the second. */
export type Suffices = (kept: CoveredArea, needed: CoveredArea) => boolean;

/** The hardware cannot scale the history up by this much. */
const RESET_RATIO = 4;
const LONG_FRAME_FLAG = 0x8000;

/** A frame is written only where tiles lie; elsewhere its buffer holds something older. */
export function covers(kept: CoveredArea, needed: CoveredArea): boolean {
  return kept === needed ||
    needed.every((spans, axis) =>
      spans.every(({ start, end }) => kept[axis].some((k) => k.start <= start && k.end >= end))
    );
}

export class History {
  #last?: { buffer: 0 | 1; area: CoveredArea; exposureUs?: number };

  constructor(private readonly suffices: Suffices) {}

  forget(): void {
    this.#last = undefined;
  }

  /** Fills the block, and counts the job as done. */
  put(view: DataView, params: TemporalDenoise, black: number, area: CoveredArea): BufferUse {
    const last = this.#last, { exposureUs } = params;
    const ratio = exposureUs === undefined || last?.exposureUs === undefined
      ? 1
      : exposureUs / last.exposureUs;
    const isUsable = last && ratio > 0 && ratio < RESET_RATIO && this.suffices(last.area, area);
    view.setUint16(AT.temporalDenoise, black, true);
    view.setUint16(AT.temporalDenoise + 2, unsigned(isUsable ? ratio : 1, 16, 14), true);
    putNoise(view, AT.temporalDenoise + 4, params);
    view.setUint16(AT.temporalDenoise + 8, unsigned(params.threshold, 16, 16), true);
    view.setUint8(AT.temporalDenoise + 10, isUsable ? 0 : 1);
    const write = last?.buffer === 0 ? 1 : 0;
    this.#last = { buffer: write, area, exposureUs };
    return { read: isUsable ? last.buffer : undefined, write };
  }
}

interface KeptExposure {
  area: CoveredArea;
  exposureUs: number;
  digitalGain: number;
}

/** The short exposure has buffer 0, and the long one buffer 1. */
export class StitchPair {
  #kept: Partial<Record<Stitch["channel"], KeptExposure>> = {};

  constructor(private readonly suffices: Suffices) {}

  /** That of the latest short frame, on whose scale a stitched frame is. */
  get shortDigitalGain(): number | undefined {
    return this.#kept.short?.digitalGain;
  }

  forget(): void {
    this.#kept.short = this.#kept.long = undefined;
  }

  /** Fills the block, and counts the job as done. */
  put(view: DataView, stitch: Stitch, digitalGain: number, area: CoveredArea): BufferUse {
    const isLong = stitch.channel === "long";
    this.#kept[stitch.channel] = { area, exposureUs: stitch.exposureUs, digitalGain };
    const { short, long } = this.#kept;
    const write = isLong ? 1 : 0;
    if (!short || !long || !this.suffices((isLong ? short : long).area, area)) return { write };
    const ratio = unsigned(short.exposureUs / long.exposureUs, 15, 15);
    // The field's name suggests 256ths, but every Pi runs with the plain figure, so we do too.
    const motion = truncated(stitch.motionThreshold, 0, 255);
    view.setUint16(AT.stitch, truncated(stitch.thresholdLo, 0, 65535), true);
    view.setUint8(AT.stitch + 2, truncated(stitch.diffPower, 0, 15));
    view.setUint16(AT.stitch + 4, ratio | (isLong ? LONG_FRAME_FLAG : 0), true);
    view.setUint8(AT.stitch + 6, motion);
    view.setUint8(AT.stitch + 7, Math.min(255, Math.ceil(256 / motion)));
    return { read: isLong ? 0 : 1, write };
  }
}

/** The Bayer enable bits of a job that uses these buffers. */
export function keptFrameBits(history?: BufferUse, stitch?: BufferUse): number {
  return (history ? BAYER_BIT.temporalDenoise | BAYER_BIT.historyOut : 0) |
    (history?.read !== undefined ? BAYER_BIT.historyIn : 0) |
    (stitch ? BAYER_BIT.stitchOut : 0) |
    (stitch?.read !== undefined ? BAYER_BIT.stitch | BAYER_BIT.stitchIn : 0);
}
