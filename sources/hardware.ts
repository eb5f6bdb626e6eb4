/** The ISP that a camera's board has in hardware, as the rest of camtool drives it. */

import type { FrameBuffer } from "../formats/frame_buffer.ts";
import type { RawFormat } from "../formats/raw_format.ts";
import type { IspResult, OutputSpec, ProcessOptions } from "../isp/isp.ts";
import type { IspParams } from "../isp/params.ts";
import type { Statistics, StatisticsRequest, Target } from "../isp/statistics.ts";

/** Asks a source for frames that stay in memory which the board's ISP can read. */
export interface HardwareStreamRequest {
  /** Lets a Pi 5 compress them, which loses a little. */
  mayCompress: boolean;
}

/**
 * What a Pi 5's front end measured in a frame, and the settings that it had for that frame. If they
 * have a `decompand` curve, the frame itself is decompanded. Its black levels are the sensor's.
 * A frame has none if it began before the first `measureAs`, or if the driver lost its statistics.
 */
export interface FrontEndMeasurement {
  statistics: Statistics;
  request: StatisticsRequest;
}

export interface HardwareIspSetup {
  /** The format of the stream that the source has been configured for. */
  input: RawFormat;
  /** The sensor's pixels in each of the frame's. */
  binning: { across: number; down: number };
  /**
   * The receiver always has two of those that the source is started with, so it needs two more
   * than the frames that are held or waiting.
   */
  inputBufferCount: number;
  /** None, the main picture, or that and a smaller one. */
  outputs: readonly OutputSpec[];
  /** How many results may be held. Their buffers are made as they are first needed. */
  outputBufferCount: number;
  /** False if nothing is kept from one frame for the next. */
  keepsHistory: boolean;
}

export interface HardwareIspResult extends IspResult {
  /** A Pi 4 measures a frame as it develops it. */
  statistics?: Statistics;
}

/** Its calls reject with a `CamtoolError` that names what the device did, and never hang. */
export interface HardwareIsp {
  /** The source is started with these, and fills them without a copy. */
  readonly inputBuffers: readonly FrameBuffer[];
  /** On a Pi 5: how the front end is to measure frames, from the earliest that it can. */
  measureAs?(request: StatisticsRequest): void;
  /** Puts bytes into one of the input buffers that the source was not given. */
  fill(buffer: FrameBuffer, bytes: Uint8Array): Promise<void>;
  /** Jobs run, and resolve, in the order of the calls. */
  process(
    frame: FrameBuffer,
    params: IspParams,
    options?: ProcessOptions,
  ): Promise<HardwareIspResult>;
  /**
   * A running source goes on filling the input buffers. The buffers of frames and pictures that are
   * still held stay readable until they are released; views of them are empty after that.
   */
  close(): Promise<void>;
}

export interface BoardIsp {
  /** Which one it is, and so the layout of its statistics. */
  readonly target: Target;
  /** For a stream that was configured with `hardware`, and is not running. It rejects with what it cannot do. */
  open(setup: HardwareIspSetup): Promise<HardwareIsp>;
}
