/** A tuning for a sensor that nobody has calibrated. It claims no lux, temperature or shading. */

import { scaleNoise } from "../../algorithms/blocks/noise.ts";
import type { Matrix3 } from "../../common/matrix3.ts";
import { clamp } from "../../common/numbers.ts";
import type { ChannelLevels, NoiseProfile } from "../../formats/shot.ts";
import { checkTuning } from "./check.ts";
import type { LoadedTuning } from "./loaded_tuning.ts";
import type { Block } from "./values.ts";

const ORIGIN = "built-in";
/** 64 at 10 bits, which most sensors use. */
const USUAL_BLACK_LEVEL = 4096;
const MID_GREY = 0.18;
/** A tenth of the zones, so that a stray edge cannot colour a dark frame. */
const LEAST_LIT_ZONES = 100;
/** How much steeper than sRGB the curve is around mid-grey. */
const CONTRAST = 1.15;
/** Every colour filter leaks into its neighbours; this undoes less than a typical one needs. */
const GENERIC_CCM = [1.5, -0.38, -0.12, -0.24, 1.48, -0.24, -0.04, -0.44, 1.48];

export interface KnownSensor {
  blackLevels?: ChannelLevels;
  /** At full resolution, and at the analogue gain `noiseGain`, which is 1 by default. */
  noise?: NoiseProfile;
  noiseGain?: number;
  isMono?: boolean;
  /** From balanced camera RGB to linear sRGB, in place of the generic matrix. */
  ccm?: Matrix3;
}

export function srgb(linear: number): number {
  return linear <= 0.0031308 ? 12.92 * linear : 1.055 * linear ** (1 / 2.4) - 0.055;
}

/** sRGB with an S-bend that leaves black, mid-grey and white where they are. */
function gammaCurve(): number[] {
  const pivot = srgb(MID_GREY);
  const bend = (value: number): number =>
    value < pivot
      ? pivot * (value / pivot) ** CONTRAST
      : 1 - (1 - pivot) * ((1 - value) / (1 - pivot)) ** CONTRAST;
  const steps = 48;
  return Array.from({ length: steps + 1 }, (_, step) => {
    // Points crowd towards black, where the curve bends most.
    const level = Math.round(65535 * (step / steps) ** 2);
    return [level, Math.round(65535 * bend(Math.min(1, srgb(level / 65535))))];
  }).flat();
}

/** 15x15 weights, by distance from the centre in cells. */
function meteringMode(weightAt: (distance: number) => number): object {
  const distance = (cell: number): number => Math.hypot(cell % 15 - 7, Math.floor(cell / 15) - 7);
  return {
    weights: Array.from({ length: 225 }, (_, cell) => Math.round(weightAt(distance(cell)))),
  };
}

function bound(kind: "LOWER" | "UPPER", low: number, high: number, target: number): object {
  return { bound: kind, q_lo: low, q_hi: high, y_target: [0, target, 1000, target] };
}

function agcChannel(meanTarget: number, constraints: object[], extras: object = {}): object {
  const centreWeighted = meteringMode((distance) => 1 + 5 * Math.exp(-((distance / 4.5) ** 2)));
  const normal = { shutter: [10, 16_000, 33_000, 66_000, 100_000], gain: [1, 2, 4, 8, 16] };
  return {
    // rpicam's `custom` modes start as the defaults, for users to edit in a copy.
    metering_modes: {
      "centre-weighted": centreWeighted,
      spot: meteringMode((distance) => Math.max(0, 8 - 3 * distance)),
      matrix: meteringMode(() => 1),
      custom: centreWeighted,
    },
    exposure_modes: {
      normal,
      short: { shutter: [10, 4000, 8000, 16_000, 33_000], gain: [1, 2, 4, 8, 16] },
      long: { shutter: [10, 33_000, 125_000, 250_000, 500_000], gain: [1, 1, 2, 4, 16] },
      custom: normal,
    },
    constraint_modes: {
      normal: constraints,
      highlight: [...constraints, bound("UPPER", 0.98, 1, 0.75)],
      shadows: [...constraints, bound("LOWER", 0, 0.4, 0.12)],
      custom: constraints,
    },
    y_target: [0, meanTarget, 1000, meanTarget],
    ...extras,
  };
}

function agcChannels(): object[] {
  // Keeps snow and paper from turning grey.
  const someBright = bound("LOWER", 0.98, 1, 0.45);
  const keepHighlights = [bound("UPPER", 0.98, 1, 0.75), bound("LOWER", 0, 0.25, 0.004)];
  const nearShort = [
    { bound: "UPPER", channel: 1, factor: 8 },
    { bound: "LOWER", channel: 1, factor: 2 },
  ];
  return [
    agcChannel(0.17, [someBright], { comment: "Ordinary pictures" }),
    agcChannel(0.17, keepHighlights, { comment: "HDR short", desaturate: 0 }),
    agcChannel(0.2, [], { comment: "HDR long", desaturate: 0, channel_constraints: nearShort }),
    agcChannel(0.07, [], { comment: "Night" }),
  ];
}

function hdrModes(): object {
  const pair = { cadence: [1, 2], channel_map: { short: 1, long: 2 } };
  const lifted = { tonemap_enable: 1, spatial_gain: 1.8 };
  const nightLevels = [0, 1024, 2048, 4096, 8192, 16384, 32768, 49152, 65535];
  const nightLift = (level: number): number => Math.round(level * 3.5 / (1 + 2.5 * level / 65535));
  return {
    Off: { cadence: [0] },
    MultiExposureUnmerged: pair,
    MultiExposure: { ...pair, ...lifted, stitch_enable: 1 },
    SingleExposure: { cadence: [1], channel_map: { short: 1 }, ...lifted },
    Night: {
      cadence: [3],
      channel_map: { short: 3 },
      tonemap_enable: 1,
      tonemap: nightLevels.flatMap((level) => [level, nightLift(level)]),
    },
  };
}

function blackLevelBlock(levels: ChannelLevels | undefined): object {
  if (!levels) return { black_level: USUAL_BLACK_LEVEL };
  const [red, green, greenOnBlue, blue] = levels.map((level) => clamp(Math.round(level), 0, 65000));
  if ([red, greenOnBlue, blue].every((level) => level === green)) return { black_level: green };
  return {
    black_level: green,
    black_level_r: red,
    black_level_gb: greenOnBlue,
    black_level_b: blue,
  };
}

/** Our own values for each block, by name and in running order, for `pisp`. */
export function defaultBlocks(known: KnownSensor): Record<string, Block> {
  const { blackLevels, isMono, noiseGain = 1 } = known;
  const noise = known.noise && scaleNoise(known.noise, 1 / Math.sqrt(noiseGain));
  const ccm = known.ccm?.every((entry) => Math.abs(entry) <= 16) ? known.ccm : GENERIC_CCM;
  const blocks = {
    "rpi.black_level": blackLevelBlock(blackLevels),
    "rpi.dpc": { strength: 1 },
    "rpi.noise": noise && Number.isFinite(noise.constant + noise.slope) && {
      reference_constant: clamp(noise.constant, 0, 65535),
      reference_slope: clamp(noise.slope, 0, 256),
    },
    "rpi.denoise": {
      sdn: {
        deviation: 1.2,
        strength: 0.6,
        deviation2: 2.8,
        deviation_no_tdn: 2.8,
        strength_no_tdn: 0.75,
      },
      cdn: { deviation: 140, strength: 0.25 },
      tdn: { deviation: 0.9, threshold: 0.06 },
    },
    "rpi.awb": !isMono && { bayes: 0, min_pixels: 1, min_G: 64 },
    "rpi.agc": { channels: agcChannels() },
    "rpi.contrast": { ce_enable: 0, gamma_curve: gammaCurve() },
    "rpi.ccm": !isMono && { ccms: [{ ct: 4500, ccm }] },
    "rpi.sharpen": { threshold: 1, strength: 0.8, limit: 0.6 },
    "rpi.hdr": hdrModes(),
    "rpi.af": {
      ranges: { normal: { min: 0, max: 12, default: 1 }, macro: { min: 3, max: 15, default: 5 } },
      speeds: {
        normal: { pdaf_gain: -0.014 },
        fast: { step_coarse: 1.5, step_frames: 3, max_slew: 3 },
      },
      map: [0, 445, 15, 925],
    },
  };
  // Through JSON, so that no two modes share an object.
  return JSON.parse(JSON.stringify(blocks, (_, value) => value === false ? undefined : value));
}

export function uncalibratedTuning(known: KnownSensor): LoadedTuning {
  const algorithms = Object.entries(defaultBlocks(known)).map(([name, block]) => ({
    [name]: name === "rpi.awb"
      ? { ...block, bright_greys: 1, min_regions: LEAST_LIT_ZONES }
      : block,
  }));
  const data = { version: 2, target: "pisp", algorithms };
  // A list of numbers stays on one line.
  const text = JSON.stringify(data, null, 2)
    .replace(/\[[-\d.e,\s]+\]/g, (numbers) => numbers.replace(/\s+/g, "").replaceAll(",", ", "));
  const tuning = checkTuning(data, ORIGIN, () => {});
  return { tuning, text: `${text}\n`, origin: ORIGIN, isBuiltIn: true };
}
