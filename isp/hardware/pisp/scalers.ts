/** Shares a change of size between the downscaler and the resampler, and sets both up. */

import type { Rectangle, Size } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";
import { putU16s } from "../fixed_point.ts";
import { type BranchAxis, resampleFactor, UNITY } from "./axis.ts";
import { AT, RGB_BIT } from "./config_layout.ts";
import { LANCZOS3_TAPS } from "./defaults.ts";
import { pictureTraits } from "./formats.ts";

export interface BranchShape extends Size {
  /** Which of the nodes `output0` and `output1` it leaves by. Only 1 has the downscaler. */
  branch: 0 | 1;
  fourcc: string;
  hflip?: boolean;
  vflip?: boolean;
}

export type BranchAxes = readonly [across: BranchAxis, down: BranchAxis];

const TAPS = 6;
const PHASES = 16;

/** The downscaler leaves the last halving to the resampler, whose filter is better. */
function downscaledLength(cropLength: number, outputLength: number): number {
  if (2 * outputLength >= cropLength) return cropLength;
  return clamp(2 * outputLength, Math.ceil(cropLength / 8), Math.floor(cropLength / 2));
}

export function branchAxes(shape: BranchShape, crop: Rectangle): BranchAxes {
  const { alignmentPixels, chromaStrideShare } = pictureTraits(shape.fourcc);
  const middle = shape.branch === 0 ? crop : {
    width: downscaledLength(crop.width, shape.width),
    height: downscaledLength(crop.height, shape.height),
  };
  const differ = (a: Size, b: Size): boolean => a.width !== b.width || a.height !== b.height;
  const scaling = (
    side: keyof Size,
  ): Omit<BranchAxis, "cropStart" | "alignment" | "isFlipped"> => ({
    cropLength: crop[side],
    middleLength: middle[side],
    outputLength: shape[side],
    downscale: differ(crop, middle) ? Math.floor(UNITY * crop[side] / middle[side]) : 0,
    // A factor of 0 would say that the block is off, where it is out of range.
    resample: differ(middle, shape) ? Math.max(1, resampleFactor(middle[side], shape[side])) : 0,
  });
  const rowAlignment = chromaStrideShare ? 2 : 1;
  return [
    {
      ...scaling("width"),
      cropStart: crop.x,
      alignment: alignmentPixels,
      isFlipped: !!shape.hflip,
    },
    { ...scaling("height"), cropStart: crop.y, alignment: rowAlignment, isFlipped: !!shape.vflip },
  ];
}

/** Six taps of Lanczos alias in a strong reduction, so an even one gets a box as wide as a pixel. */
function resamplerTaps(axes: BranchAxes): readonly number[] {
  const [across, down] = axes.map((axis) => (axis.middleLength - 1) / (axis.outputLength - 1));
  if (!(across > 2.1 && across < 1.1 * down && down < 1.1 * across)) return LANCZOS3_TAPS;
  const width = Math.min(across, TAPS - 1);
  return Array.from({ length: PHASES * TAPS }, (_, index) => {
    const [phase, tap] = [Math.floor(index / TAPS) / PHASES, index % TAPS];
    const cover = tap === 0 ? 1 - phase : clamp(width - tap + phase, 0, 1);
    return Math.trunc(1024 * cover / width);
  });
}

/** Returns the RGB enable bits of the scalers in use. */
export function putScalers(view: DataView, branch: 0 | 1, axes: BranchAxes): number {
  const [{ downscale, resample }] = axes;
  if (downscale) {
    putU16s(view, AT.downscaler[branch], [
      ...axes.map((axis) => axis.downscale),
      ...axes.map((axis) => Math.floor(UNITY * axis.middleLength / axis.cropLength)),
    ]);
  }
  if (resample) {
    const factors = axes.map((axis) => axis.resample);
    putU16s(view, AT.resampler[branch], [...factors, ...resamplerTaps(axes)]);
  }
  return ((downscale && RGB_BIT.downscaler) | (resample && RGB_BIT.resampler)) << branch;
}
