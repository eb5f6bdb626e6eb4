/** Decides whether a board's ISP can make the pictures that are asked for, and on which nodes. */

import { describeSize, type Rectangle, type Size } from "../../common/geometry.ts";
import { roundUp } from "../../common/numbers.ts";
import type { YuvEncoding } from "../../formats/image.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { OutputSpec, Stage } from "../isp.ts";
import type { IspParams } from "../params.ts";
import type { Target } from "../statistics.ts";
import { shadingLayout } from "./bcm2835/shading.ts";
import { PICTURE_FOURCCS, preferredStrideBytes, rawFourcc } from "./pisp/formats.ts";
import { frontEndRefusal } from "./pisp/front_end.ts";
import { type BackEndOutput, geometryOf } from "./pisp/geometry.ts";
import { HardwareRefusal, isSameRectangle, wholeCrop } from "./refusal.ts";

export interface HardwareRequest {
  target: Target;
  input: Pick<RawFormat, "width" | "height" | "order">;
  /** None, the main picture, or that and a smaller one. */
  outputs: readonly OutputSpec[];
  /** Pi 5: whether the raw frames are compressed. */
  isCompressed?: boolean;
  /** Pi 5: whether temporal denoise or stitching may be used. By default they may. */
  keepsHistory?: boolean;
}

/**
 * One picture. `branch` is the node: `output0` or `output1` on a Pi 5, and `capture1` or
 * `capture2` on a Pi 4. `strideBytes` is what to ask for; use what the driver answers.
 */
export interface PlannedOutput extends BackEndOutput {
  yuvEncoding: YuvEncoding;
  /** V4L2's number for it. */
  colourSpace: number;
}

export interface HardwarePlan {
  /** In the order of the request. A Pi 5 without any needs no back end. */
  outputs: PlannedOutput[];
  /** Pictures that nobody wants, but that a Pi 4 must make for its statistics and colour denoise. */
  spareOutputs: PlannedOutput[];
}

/** A refusal is a clause that stands alone, such as "the Pi 4's ISP cannot flip a picture". */
export type HardwareVerdict =
  | { plan: HardwarePlan; refusal?: undefined }
  | { plan?: undefined; refusal: string };

const ISP_NAMES: Record<Target, string> = { bcm2835: "the Pi 4's ISP", pisp: "the Pi 5's ISP" };
const COLOUR_SPACES = { jpeg: 7, smpte170m: 1, rec709: 3, rgb: 8 } as const;
const BCM2835_SIDES = { min: 64, max: 16384 };
const BCM2835_SPARE_MAIN: Size = { width: 320, height: 240 };
const BCM2835_MAX_SPARE_SIDE = 1200;

function refuse(target: Target, inability: string): never {
  throw new HardwareRefusal(`${ISP_NAMES[target]} ${inability}`);
}

function planned(target: Target, spec: OutputSpec, branch: 0 | 1, frame: Size): PlannedOutput {
  const { width, height, format, yuvEncoding, hflip, vflip } = spec;
  const fourcc = PICTURE_FOURCCS[format];
  const strideBytes = target === "pisp"
    ? preferredStrideBytes(fourcc, width)
    : format === "yuv420"
    ? roundUp(width, 64)
    : 3 * roundUp(width, 32);
  return {
    ...{ branch, fourcc, width, height, strideBytes, yuvEncoding, hflip, vflip },
    crop: wholeCrop(spec.crop, frame),
    colourSpace: COLOUR_SPACES[format === "yuv420" ? yuvEncoding : "rgb"],
  };
}

function planPisp(request: HardwareRequest): HardwarePlan {
  const { input, outputs: specs, keepsHistory = true } = request;
  const refusal = frontEndRefusal(input);
  if (refusal) throw new HardwareRefusal(refusal);
  if (specs.length === 0) return { outputs: [], spareOutputs: [] };
  // Only branch 1 has the downscaler, so it takes the smaller picture, or the only one.
  const areas = specs.map(({ width, height }) => width * height);
  const smaller = areas.lastIndexOf(Math.min(...areas));
  const outputs = specs.map((spec, i) => planned("pisp", spec, i === smaller ? 1 : 0, input));
  const fourcc = rawFourcc(input.order, request.isCompressed ?? false);
  const formats = {
    input: { ...input, fourcc, strideBytes: preferredStrideBytes(fourcc, input.width) },
    binning: { across: 1, down: 1 },
    yuvEncoding: specs[0].yuvEncoding,
    outputs,
  };
  const crops = outputs.map(({ crop }) => crop);
  for (const writesKeptFrame of keepsHistory ? [true, false] : [false]) {
    geometryOf(formats, { crops, writesKeptFrame, hasShading: true, hasAberration: true });
  }
  return { outputs, spareOutputs: [] };
}

/** The one crop that a Pi 4 applies to both pictures. It throws a `HardwareRefusal` if there is none. */
export function bcm2835Crop(crops: readonly Rectangle[], frame: Size): Rectangle {
  const [crop = { x: 0, y: 0, width: frame.width, height: frame.height }, ...others] = crops
    .map((each) => wholeCrop(each, frame));
  if (others.some((other) => !isSameRectangle(crop, other))) {
    refuse("bcm2835", "cannot show different parts of the frame in its two pictures");
  }
  if (Math.min(crop.width, crop.height) < BCM2835_SIDES.min) {
    refuse("bcm2835", `cannot crop to ${describeSize(crop)}; the least is 64x64`);
  }
  return crop;
}

function checkBcm2835Output(spec: OutputSpec, main: OutputSpec): void {
  if (spec.hflip || spec.vflip) refuse("bcm2835", "cannot flip a picture");
  if (spec.format === "rgb48") refuse("bcm2835", "cannot make 16-bit RGB");
  if (spec.format === "yuv420" && (spec.width % 2 || spec.height % 2)) {
    refuse("bcm2835", `makes YUV pictures of even sizes only, not ${describeSize(spec)}`);
  }
  if (spec === main) return;
  if (spec.format !== "yuv420") refuse("bcm2835", "needs its second picture to be YUV");
  if (spec.width > main.width || spec.height > main.height) {
    refuse("bcm2835", "cannot make its second picture wider or higher than the first");
  }
}

function spareSecondSize(main: Size): Size {
  const scale = Math.min(0.5, BCM2835_MAX_SPARE_SIDE / Math.max(main.width, main.height));
  const side = (length: number): number =>
    Math.max(BCM2835_SIDES.min, Math.round(length * scale) & ~1);
  return { width: side(main.width), height: side(main.height) };
}

function planBcm2835({ input, outputs: specs }: HardwareRequest): HardwarePlan {
  const { min, max } = BCM2835_SIDES;
  const fits = (side: number): boolean => Number.isInteger(side) && side >= min && side <= max;
  for (const size of [input, ...specs]) {
    if (fits(size.width) && fits(size.height)) continue;
    refuse("bcm2835", `handles ${min} to ${max} pixels a side, not ${describeSize(size)}`);
  }
  shadingLayout(input);
  for (const spec of specs) checkBcm2835Output(spec, specs[0]);
  const crop = bcm2835Crop(specs.map((spec) => spec.crop), input);
  const yuvEncoding = specs[0]?.yuvEncoding ?? "jpeg";
  const spare = (size: Size): OutputSpec => ({ ...size, format: "yuv420", yuvEncoding, crop });
  const main = specs[0] ?? spare(BCM2835_SPARE_MAIN);
  const both = [
    planned("bcm2835", main, 0, input),
    planned("bcm2835", specs[1] ?? spare(spareSecondSize(main)), 1, input),
  ];
  return { outputs: both.slice(0, specs.length), spareOutputs: both.slice(specs.length) };
}

/** How the hardware makes these pictures, or why it cannot. */
export function planHardware(request: HardwareRequest): HardwareVerdict {
  const { target, outputs } = request;
  try {
    if (outputs.length > 2) refuse(target, "makes at most two pictures from a frame");
    if (outputs.some(({ transpose }) => transpose)) {
      refuse(target, "cannot turn a picture on its side");
    }
    return { plan: target === "pisp" ? planPisp(request) : planBcm2835(request) };
  } catch (error) {
    if (error instanceof HardwareRefusal) return { refusal: error.reason };
    throw error;
  }
}

/** The stages that these parameters ask for, and that this hardware does not have. */
export function missingStages(target: Target, params: IspParams): Stage[] {
  if (target === "pisp") return [];
  const asked: [Stage, unknown][] = [
    ["decompand", params.decompand],
    ["tdn", params.temporalDenoise],
    ["stitch", params.stitch],
    ["cac", params.chromaticAberration],
    ["tonemap", params.tonemap],
  ];
  return asked.filter(([, block]) => block).map(([stage]) => stage);
}
