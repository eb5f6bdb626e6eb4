/**
 * The contract between a camera and an ISP (image signal processor), which measures raw frames and
 * turns them into pictures. `software/` implements it.
 */

import type { Rectangle } from "../common/geometry.ts";
import type { BufferedImage, FrameBuffer } from "../formats/frame_buffer.ts";
import type { ImageLayout } from "../formats/image.ts";
import type { RawFormat } from "../formats/raw_format.ts";
import type { IspParams } from "./params.ts";
import type { Statistics, StatisticsRequest } from "./statistics.ts";

/** How much effort the ISP spends on each frame. */
export type Preset = "fast" | "video" | "best";

export const PRESETS: readonly Preset[] = ["fast", "video", "best"];

/** The stages that can be left out, by the names that tuning files use where they have one. */
export type Stage =
  | "decompand"
  | "black_level"
  | "dpc"
  | "geq"
  | "tdn"
  | "sdn"
  | "stitch"
  | "shading"
  | "gains"
  | "cac"
  | "demosaic"
  | "tonemap"
  | "ccm"
  | "gamma"
  | "cdn"
  | "sharpen";

export const STAGES: readonly Stage[] = [
  "decompand",
  "black_level",
  "dpc",
  "geq",
  "tdn",
  "sdn",
  "stitch",
  "shading",
  "gains",
  "cac",
  "demosaic",
  "tonemap",
  "ccm",
  "gamma",
  "cdn",
  "sharpen",
];

/** One picture to make from each frame. Its size is the size after any transposition. */
export interface OutputSpec extends ImageLayout {
  /** The part of the raw frame to show, in its own pixels. It is scaled to fill the output. */
  crop: Rectangle;
  /** Mirroring, applied after the crop. */
  hflip?: boolean;
  vflip?: boolean;
  /** Swaps rows and columns, after mirroring, for files that were shot on their side. */
  transpose?: boolean;
}

export interface IspConfiguration {
  input: RawFormat;
  /** Where the sensor clips, on the 16-bit scale; by default its largest sample. */
  whiteLevel?: number;
  /** How many raw frames may exist at once. */
  inputBufferCount: number;
  /** None (statistics only), the main picture, or that and a second, smaller one. */
  outputs: readonly OutputSpec[];
  /** How many results may be held before one must be released. */
  outputBufferCount: number;
  preset: Preset;
  skip: ReadonlySet<Stage>;
  threads: number;
  /** Starts no threads, and holds up the caller for each frame. It suits a few small pictures. */
  usesCallingThread?: boolean;
  /** False if only one frame will be developed, so that nothing is kept for the next. */
  keepsHistory: boolean;
}

export interface ProcessOptions {
  /**
   * For each output, the part of the raw frame to show in place of the configured one, on this
   * frame only. The outputs keep their sizes.
   */
  crops?: readonly Rectangle[];
  /** True for a frame that neither draws on earlier frames nor leaves anything for later ones. */
  isAside?: boolean;
  /** True if nobody wants the second picture of this frame, so that the ISP may leave it out. */
  isMainOnly?: boolean;
}

/** The pictures made from one frame, in the order of the outputs. */
export interface IspResult {
  images: BufferedImage[];
  /** Hands the pictures' memory back for a later frame. */
  release(): void;
}

/** An ISP set up for one stream: statistics out, parameters in. */
export interface Isp {
  /** What sources fill with raw frames. Only these can be measured or processed. */
  readonly inputBuffers: readonly FrameBuffer[];
  /** May be called while frames are being processed. */
  gatherStatistics(frame: FrameBuffer, request: StatisticsRequest): Promise<Statistics>;
  /**
   * Leaves the raw frame as it was. Frames are developed, and resolve, in the order of the calls.
   * Asking for the next before this one is done keeps every thread busy.
   */
  process(frame: FrameBuffer, params: IspParams, options?: ProcessOptions): Promise<IspResult>;
  close(): void;
}

export type IspOpener = (configuration: IspConfiguration) => Promise<Isp>;
