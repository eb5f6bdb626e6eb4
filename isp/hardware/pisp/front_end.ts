/**
 * Configs for the Pi 5's front end, and its statistics. It works on the sensor's stream: it
 * decompands, evens out the black levels, writes the raw frame to memory, and measures it.
 */

import { describeSize, type Size } from "../../../common/geometry.ts";
import { type Rgb, UNIT_GAINS } from "../../../common/numbers.ts";
import type { YuvEncoding } from "../../../formats/image.ts";
import type { Statistics, StatisticsRequest } from "../../statistics.ts";
import { sampleCurve } from "../curves.ts";
import { extraGain, getU64, putU16s, truncated, unsigned, viewOf } from "../fixed_point.ts";
import { HardwareRefusal } from "../refusal.ts";
import { commonBlackLevel, levelStretch } from "./blocks.ts";
import { ROUND_TRIPS } from "./defaults.ts";
import {
  BAYER_ORDER_CODES,
  COMPRESSION_OFFSET,
  type PispImage,
  putCompression,
  putImageFormat,
  RAW16_WORD,
  rawTraits,
} from "./formats.ts";

export const FRONT_END_CONFIG_BYTES = 632;
export const FRONT_END_STATISTICS_BYTES = 23200;
/** Wider frames are measured at half size. */
const MAX_MEASURED_WIDTH = 6144;

export interface FrontEndOptions {
  /** Chooses the weights of luma. By default BT.601's, as in the software ISP. */
  yuvEncoding?: YuvEncoding;
  /** Gives what libcamera queues before it has results: BT.601 luma, and no noise for focus. */
  isBeforeFirstFrame?: boolean;
  /** Leaves each channel's black level as the sensor gave it. Tell the back end the same. */
  keepsBlackLevels?: boolean;
  /**
   * Measures as if `levelStretch` had been applied; read the statistics with that gain. Without it,
   * a clipped pixel stays under the colour zones' limit and is counted.
   */
  stretchesLevels?: boolean;
  /** For comparing with libcamera, whose luma is a fifth too high for a mono sensor. */
  followsLibcamera?: boolean;
}

const AT = {
  enables: 36,
  bayerOrder: 40,
  isStreaming: 44,
  input: 48,
  decompand: 76,
  levelAdjustment: 208,
  statisticsCrop: 224,
  blackLevel: 236,
  lumaWeights: 248,
  meteringGrid: 296,
  meteringWeights: 304,
  rowSums: 432,
  colourZones: 444,
  colourLimits: 456,
  focusNoise: 468,
  focusZones: 472,
  focusMode: 484,
  floatingRegion: 488,
  bus: 520,
  compression: 548,
  output: 552,
  dirtyBlocks: 624,
  dirtyExtras: 628,
} as const;

/** Input, level adjustment, black level, focus, colour zones, luma, histogram and output. */
const ALWAYS_ENABLED = 0x1 | 0x8 | 0x80 | 0x100 | 0x200 | 0x400 | 0x1000 | 0x80000;
const BIT = {
  decompand: 0x4,
  statisticsCrop: 0x20,
  decimation: 0x40,
  compression: 0x40000,
} as const;
/** The global settings, the floating regions and the bus, which have no enable bits. */
const ALL_EXTRAS = 7;
const BUS_SETTINGS = [0x32af, 0x8410, 0x0140, 0x4100];
const FOCUS_ON_BOTH_GREENS = 0x15;
/** 98% of full scale. */
const HIGHEST_COUNTED = 64224;
const METERING_CELLS = 15;
const DEFAULT_NOISE = { constant: 0, slope: 3 };
/** libcamera has no white balance for a mono sensor, and stays with these. */
const LIBCAMERA_MONO_GAINS: Rgb = { r: 1.5, g: 1, b: 1.5 };
const DECOMPAND_KNOTS = Array.from({ length: 65 }, (_, index) => 1024 * index);

const decompandLevels = new Int32Array(DECOMPAND_KNOTS.length);
/** The target may be uncached memory, so it is written once, from here. */
const draft = new Uint8Array(FRONT_END_CONFIG_BYTES);
const draftView = viewOf(draft);

/** Why the front end cannot measure frames of this size, if it cannot. */
export function frontEndRefusal(size: Size): string | undefined {
  if (size.width > 2 * MAX_MEASURED_WIDTH) {
    return `the Pi 5's ISP measures frames up to ${2 * MAX_MEASURED_WIDTH} pixels wide, ` +
      `not ${describeSize(size)}`;
  }
  if (!(size.width >= 32 && size.height >= 32) || size.width % 2 || size.height % 2) {
    return `the Pi 5's ISP needs a raw frame of even size, from 32x32, not ${describeSize(size)}`;
  }
}

function even(value: number): number {
  return Math.floor(value / 2) * 2;
}

function putRegions(view: DataView, { width, height }: Size, isDecimated: boolean): void {
  const put = (offset: number, region: number[]): void =>
    putU16s(view, offset, isDecimated ? region.map((value) => even((value + 2) / 2)) : region);
  const cellWidth = even(width / METERING_CELLS), cellHeight = even(height / METERING_CELLS);
  const left = even((width - METERING_CELLS * cellWidth) / 2);
  const top = even((height - METERING_CELLS * cellHeight) / 2);
  putU16s(view, AT.statisticsCrop, [0, 0, width, height]);
  put(AT.meteringGrid, [left, top, cellWidth, cellHeight]);
  put(AT.rowSums, [0, 0, width, Math.max(2, even(height / 512))]);
  put(AT.colourZones, [0, 0, even((width + 32) / 32), even((height + 32) / 32)]);
  put(AT.focusZones, [0, 0, even(width / 8), even(height / 8)]);
  put(AT.floatingRegion, [0, 0, width, height]);
}

/** The hardware's grid is 16x16, with two weights in a byte. */
function putMeteringWeights(weights: ArrayLike<number> | undefined): void {
  for (let row = 0; row < METERING_CELLS; row++) {
    for (let column = 0; column < METERING_CELLS; column++) {
      const weight = weights ? truncated(weights[row * METERING_CELLS + column], 0, 15) : 1;
      draft[AT.meteringWeights + 8 * row + (column >> 1)] |= weight << 4 * (column & 1);
    }
  }
}

function lumaWeights(gains: Rgb, isMono: boolean, options: FrontEndOptions): number[] {
  if (isMono || options.isBeforeFirstFrame) {
    const { r, g, b } = !isMono
      ? gains
      : options.followsLibcamera
      ? LIBCAMERA_MONO_GAINS
      : UNIT_GAINS;
    return [unsigned(0.299 * r, 14, 10), unsigned(0.587 * g, 14, 10), unsigned(0.114 * b, 14, 10)];
  }
  const { coefficients } = ROUND_TRIPS[options.yuvEncoding === "rec709" ? "bt709" : "bt601"].to;
  const extra = extraGain(gains);
  return [gains.r, gains.g, gains.b].map((gain, i) => unsigned(coefficients[i] * gain * extra, 14));
}

/** The first block shapes the raw frame, and the second takes black off for the statistics. */
function putBlackLevels(view: DataView, request: StatisticsRequest, keepsOwn?: boolean): void {
  const black = commonBlackLevel(request);
  for (let channel = 0; channel < 4; channel++) {
    const own = unsigned(request.blackLevels[channel], 16);
    view.setUint16(AT.levelAdjustment + 2 * channel, keepsOwn ? black : own, true);
    view.setUint16(AT.blackLevel + 2 * channel, keepsOwn ? own : black, true);
  }
  view.setUint16(AT.levelAdjustment + 8, black, true);
}

/** Fills `target` with a config that measures as asked and writes frames in the `output` format. */
export function writeFrontEndConfig(
  target: Uint8Array,
  output: PispImage,
  request: StatisticsRequest,
  options: FrontEndOptions = {},
): void {
  const refusal = frontEndRefusal(output);
  if (refusal) throw new HardwareRefusal(refusal);
  const { order, isCompressed } = rawTraits(output.fourcc);
  const isDecimated = output.width > MAX_MEASURED_WIDTH;
  const view = draftView;
  draft.fill(0);
  view.setUint8(AT.bayerOrder, BAYER_ORDER_CODES[order]);
  view.setUint8(AT.isStreaming, 1);
  putImageFormat(view, AT.input, output);
  view.setUint32(AT.input + 4, RAW16_WORD, true);
  putImageFormat(view, AT.output, output);
  if (isCompressed) putCompression(view, AT.compression, COMPRESSION_OFFSET);
  putU16s(view, AT.bus, BUS_SETTINGS);

  if (request.decompand) {
    sampleCurve(request.decompand, DECOMPAND_KNOTS, decompandLevels);
    for (let index = 0; index < decompandLevels.length; index++) {
      view.setUint16(AT.decompand + 2 * index, Math.min(65535, decompandLevels[index]), true);
    }
  }
  putBlackLevels(view, request, options.keepsBlackLevels);
  const stretch = options.stretchesLevels ? levelStretch(request) : 1;
  const weights = lumaWeights(request.colourGains, order === "MONO", options);
  putU16s(view, AT.lumaWeights, weights.map((weight) => unsigned(weight * stretch, 14)));
  putRegions(view, output, isDecimated);
  putMeteringWeights(request.meteringWeights);
  const highest = Math.floor(HIGHEST_COUNTED / stretch);
  putU16s(view, AT.colourLimits, [0, highest, 0, highest, 0, highest]);
  if (!options.isBeforeFirstFrame) {
    const { constant, slope } = request.noise ?? DEFAULT_NOISE;
    putU16s(view, AT.focusNoise, [truncated(constant, 0, 65535), truncated(slope, 0, 65535)]);
  }
  view.setUint32(AT.focusMode, FOCUS_ON_BOTH_GREENS, true);

  const enables = ALWAYS_ENABLED | (request.decompand ? BIT.decompand : 0) |
    (isDecimated ? BIT.decimation : 0) | (isCompressed ? BIT.compression : 0);
  view.setUint32(AT.enables, enables, true);
  // Only dirty blocks reach the hardware. With all of them dirty, a lost config does no harm.
  view.setUint32(AT.dirtyBlocks, enables | BIT.statisticsCrop, true);
  view.setUint32(AT.dirtyExtras, ALL_EXTRAS, true);
  target.set(draft);
}

const STATISTICS_AT = { zones: 0, histogram: 18496, frameLuma: 22592, focus: 22656 } as const;
const ZONES = 32;
const HISTOGRAM_BINS = 1024;
const FOCUS_ZONES = 8;

/** The result shares no memory with the buffer, which may be queued again at once. */
export function readFrontEndStatistics(bytes: Uint8Array, stretch = 1): Statistics {
  const view = viewOf(bytes);
  const perZone = (): Float64Array => new Float64Array(ZONES * ZONES);
  const r = perZone(), g = perZone(), b = perZone(), count = perZone();
  for (let zone = 0, at = STATISTICS_AT.zones; zone < r.length; zone++, at += 16) {
    r[zone] = Math.round(view.getUint32(at, true) * stretch);
    g[zone] = Math.round(view.getUint32(at + 4, true) * stretch);
    b[zone] = Math.round(view.getUint32(at + 8, true) * stretch);
    count[zone] = view.getUint32(at + 12, true);
  }
  const histogram = new Float64Array(HISTOGRAM_BINS);
  for (let bin = 0; bin < HISTOGRAM_BINS; bin++) {
    histogram[bin] = view.getUint32(STATISTICS_AT.histogram + 4 * bin, true);
  }
  const contrast = new Float64Array(FOCUS_ZONES * FOCUS_ZONES);
  for (let zone = 0, at = STATISTICS_AT.focus; zone < contrast.length; zone++, at += 8) {
    // A 64-bit figure without its lowest 20 bits.
    contrast[zone] = view.getUint32(at + 4, true) * 4096 + (view.getUint32(at, true) >>> 20);
  }
  return {
    zones: { columns: ZONES, rows: ZONES, r, g, b, count },
    frameLuma: {
      sum: getU64(view, STATISTICS_AT.frameLuma),
      count: view.getUint32(STATISTICS_AT.frameLuma + 8, true),
    },
    histogram,
    focus: { columns: FOCUS_ZONES, rows: FOCUS_ZONES, contrast },
  };
}
