/** The part of a back-end config that follows from formats, sizes and crops. */

import { describeSize, type Rectangle, type Size } from "../../../common/geometry.ts";
import type { YuvEncoding } from "../../../formats/image.ts";
import { putU16s, viewOf } from "../fixed_point.ts";
import { HardwareRefusal, wholeCrop } from "../refusal.ts";
import { type Axis, inputAlignmentAcross, MIN_SPAN } from "./axis.ts";
import { putMatrix } from "./blocks.ts";
import { configFault } from "./check_config.ts";
import {
  AT,
  BACK_END_CONFIG_BYTES,
  BAYER_BIT,
  gridStep,
  MAX_TILES,
  MIN_GRID_SIDE,
  RGB_BIT,
} from "./config_layout.ts";
import {
  DEBINNING_TAPS,
  DEMOSAIC,
  FALSE_COLOUR_DISTANCE,
  type FixedMatrix,
  ROUND_TRIPS,
  SHARPENED_LUMA_SHARE,
  TO_YCBCR,
} from "./defaults.ts";
import {
  BAYER_ORDER_CODES,
  COMPRESSION_OFFSET,
  pictureTraits,
  type PispImage,
  putCompression,
  putImageFormat,
  rawTraits,
} from "./formats.ts";
import { type BranchAxes, branchAxes, type BranchShape, putScalers } from "./scalers.ts";
import { type Addressing, putTiles } from "./tiles.ts";
import { findTiling } from "./tiling.ts";
import { scaleFault } from "./tiling_rules.ts";

export interface BackEndOutput extends PispImage, BranchShape {
  /** In raw pixels, until a frame brings its own. */
  crop: Rectangle;
  /** By default, the stream's. */
  yuvEncoding?: YuvEncoding;
}

export interface BackEndFormats {
  input: PispImage;
  /** The sensor's pixels in each of the frame's. */
  binning: { across: number; down: number };
  /** The main picture's. */
  yuvEncoding: YuvEncoding;
  /** One or two, on different branches. */
  outputs: readonly BackEndOutput[];
}

/** What, besides the formats, decides a frame's tiles. */
export interface GeometryChoice {
  /** In the order of the outputs. */
  crops: readonly Rectangle[];
  /** Whether history or a frame to stitch is written. */
  writesKeptFrame: boolean;
  hasShading: boolean;
  hasAberration: boolean;
}

export interface Geometry {
  /** A checked config, which lacks only the blocks that a frame's parameters fill. */
  bytes: Uint8Array;
  /** The parts of the frame that tiles lie on, without gaps, on each axis. */
  covered: CoveredArea;
}

export type CoveredArea = readonly (readonly { start: number; end: number }[])[];

const MAX_SIDE = 16384;
const SWAP_RED_AND_BLUE: FixedMatrix = {
  coefficients: [0, 0, 1024, 0, 1024, 0, 1024, 0, 0],
  offsets: [0, 0, 0],
};
/** The lowest and highest levels of the first channel, then of the other two. */
const LIMITED_RANGE = [16 << 8, 235 << 8, 16 << 8, 240 << 8];
const FULL_RANGE = [0, 65535, 0, 65535];

function refuse(inability: string): never {
  throw new HardwareRefusal(`the Pi 5's ISP ${inability}`);
}

function checkSizes({ input, outputs }: BackEndFormats): void {
  const branches = new Set(outputs.map(({ branch }) => branch));
  if (outputs.length === 0 || branches.size !== outputs.length) {
    refuse("makes one or two pictures, each on a branch of its own");
  }
  const fits = (side: number): boolean =>
    Number.isInteger(side) && side >= MIN_SPAN && side <= MAX_SIDE;
  for (const image of [input, ...outputs]) {
    if (fits(image.width) && fits(image.height)) continue;
    refuse(`handles ${MIN_SPAN} to ${MAX_SIDE} pixels a side, not ${describeSize(image)}`);
  }
  if (input.width % 2 || input.height % 2) {
    refuse(`needs a raw frame of even size, not ${describeSize(input)}`);
  }
  for (const output of outputs) {
    const { isYuv, chromaStrideShare } = pictureTraits(output.fourcc);
    if (isYuv && output.width % 2 || chromaStrideShare && output.height % 2) {
      refuse(`makes YUV pictures of even sizes only, not ${describeSize(output)}`);
    }
  }
}

/** Returns the Bayer enable bits. */
function putRawSide(view: DataView, { input, binning }: BackEndFormats): number {
  const { order, isCompressed } = rawTraits(input.fourcc);
  let bits = BAYER_BIT.input;
  view.setUint8(AT.bayerOrder, BAYER_ORDER_CODES[order]);
  for (const block of ["input", "historyIn", "historyOut", "stitchIn", "stitchOut"] as const) {
    putImageFormat(view, AT[block], input);
  }
  if (isCompressed) {
    for (const block of ["decompress", "historyDecompress", "historyCompress"] as const) {
      putCompression(view, AT[block], COMPRESSION_OFFSET);
      bits |= BAYER_BIT[block];
    }
    // Frames are kept for stitching after their black level has been taken off.
    for (const block of ["stitchDecompress", "stitchCompress"] as const) {
      putCompression(view, AT[block], 0);
      bits |= BAYER_BIT[block];
    }
  }
  if (binning.across > 1 || binning.down > 1) {
    [...DEBINNING_TAPS, Number(binning.across > 1), Number(binning.down > 1)]
      .forEach((value, index) => view.setInt8(AT.debinning + index, value));
    bits |= BAYER_BIT.debinning;
  }
  view.setUint8(AT.demosaic, DEMOSAIC.sharpness);
  view.setUint8(AT.demosaic + 1, DEMOSAIC.falseColourMode);
  return order === "MONO" ? bits : bits | BAYER_BIT.demosaic;
}

/** Returns the RGB enable bits. */
function putColourSide(view: DataView, { input, outputs, yuvEncoding }: BackEndFormats): number {
  let bits = RGB_BIT.toYcbcr | RGB_BIT.fromYcbcr;
  const { to, back } = ROUND_TRIPS[yuvEncoding === "rec709" ? "bt709" : "bt601"];
  putMatrix(view, AT.toYcbcr, to);
  putMatrix(view, AT.fromYcbcr, back);
  view.setUint8(AT.sharpeningMix, SHARPENED_LUMA_SHARE);
  view.setUint8(AT.falseColour, FALSE_COLOUR_DISTANCE);
  if (rawTraits(input.fourcc).order !== "MONO") bits |= RGB_BIT.falseColour;
  for (const output of outputs) {
    const { branch, hflip, vflip, yuvEncoding: encoding = yuvEncoding } = output;
    const { isYuv, swapsRedAndBlue } = pictureTraits(output.fourcc);
    if (isYuv || swapsRedAndBlue) {
      putMatrix(view, AT.outputMatrix[branch], isYuv ? TO_YCBCR[encoding] : SWAP_RED_AND_BLUE);
      bits |= RGB_BIT.outputMatrix << branch;
    }
    putImageFormat(view, AT.output[branch], output);
    view.setUint8(AT.output[branch] + 16, (hflip ? 1 : 0) | (vflip ? 2 : 0));
    const range = isYuv && encoding !== "jpeg" ? LIMITED_RANGE : FULL_RANGE;
    putU16s(view, AT.output[branch] + 20, range);
    bits |= RGB_BIT.output << branch;
  }
  return bits;
}

function describeScaling(crop: Size, output: Size): string {
  return `${describeSize(output)} from ${describeSize(crop)} raw pixels`;
}

function scaledAxes(output: BackEndOutput, crop: Rectangle): BranchAxes {
  const axes = branchAxes(output, crop);
  const fault = scaleFault(axes[0]) ?? scaleFault(axes[1]);
  return fault ? refuse(`cannot make ${describeScaling(crop, output)}: ${fault.detail}`) : axes;
}

function addressing({ fourcc, strideBytes }: PispImage): Addressing {
  const { pixelBytes, chromaStrideShare } = pictureTraits(fourcc);
  return { pixelBytes, strideBytes, chromaStrideBytes: strideBytes * chromaStrideShare };
}

function gridSteps(input: Size, isUsed: boolean): number[] {
  if (!isUsed) return [0, 0];
  if (Math.min(input.width, input.height) < MIN_GRID_SIDE) {
    refuse(`cannot correct the lens in a frame as small as ${describeSize(input)}`);
  }
  return [gridStep(input.width), gridStep(input.height)];
}

function joined(spans: CoveredArea[number]): CoveredArea[number] {
  const runs: { start: number; end: number }[] = [];
  for (const { start, end } of spans) {
    const last = runs.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else runs.push({ start, end });
  }
  return runs;
}

/** Throws a `HardwareRefusal` if the back end cannot make these pictures in one job. */
export function geometryOf(formats: BackEndFormats, choice: GeometryChoice): Geometry {
  const { input, outputs } = formats;
  checkSizes(formats);
  if (choice.crops.length !== outputs.length) refuse("needs one crop for each picture");
  const crops = choice.crops.map((crop) => wholeCrop(crop, input));
  const scaled = outputs.map((output, index) => scaledAxes(output, crops[index]));
  const byBranch = <T>(values: readonly T[]): (T | undefined)[] =>
    [0, 1].map((number) => values[outputs.findIndex(({ branch }) => branch === number)]);
  const { isCompressed, pixelBytes } = rawTraits(input.fourcc);
  const axes: [Axis, Axis] = [{
    direction: "across",
    frameLength: input.width,
    inputAlignment: inputAlignmentAcross(isCompressed, choice.writesKeptFrame),
    branches: byBranch(scaled.map(([across]) => across)),
  }, {
    direction: "down",
    frameLength: input.height,
    inputAlignment: 2,
    branches: byBranch(scaled.map(([, down]) => down)),
  }];
  const tiling = findTiling(...axes) ?? refuse(
    `cannot make ${outputs.map((output, i) => describeScaling(crops[i], output)).join(" and ")}` +
      `: the work does not divide into at most ${MAX_TILES} tiles of a size that it accepts`,
  );

  const bytes = new Uint8Array(BACK_END_CONFIG_BYTES);
  const view = viewOf(bytes);
  const shadingSteps = gridSteps(input, choice.hasShading);
  const aberrationSteps = gridSteps(input, choice.hasAberration);
  putU16s(view, AT.shading, shadingSteps);
  putU16s(view, AT.aberration, aberrationSteps);
  const lensBits = (choice.hasShading ? BAYER_BIT.shading : 0) |
    (choice.hasAberration ? BAYER_BIT.aberration : 0);
  const bayerBits = putRawSide(view, formats) | lensBits;
  let rgbBits = putColourSide(view, formats);
  outputs.forEach(({ branch }, index) => rgbBits |= putScalers(view, branch, scaled[index]));
  view.setUint32(AT.rgbEnables, rgbBits, true);
  putTiles(view, {
    ...{ ...tiling, axes, shadingSteps, aberrationSteps },
    input: { pixelBytes, strideBytes: input.strideBytes, chromaStrideBytes: 0 },
    outputs: byBranch(outputs.map(addressing)),
  });

  // It is checked with every kept frame on that a job with these tiles may turn on.
  const keptBits = BAYER_BIT.historyIn | BAYER_BIT.historyOut | BAYER_BIT.stitchIn |
    BAYER_BIT.stitchOut;
  view.setUint32(AT.bayerEnables, bayerBits | (choice.writesKeptFrame ? keptBits : 0), true);
  const fault = configFault(bytes);
  if (fault) refuse(`cannot be given this job (${fault.rule}: ${fault.detail})`);
  view.setUint32(AT.bayerEnables, bayerBits, true);
  const covered = [tiling.columns, tiling.rows].map((strips) => joined(strips.map((s) => s.input)));
  return { bytes, covered };
}
