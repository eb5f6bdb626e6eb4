/** Chooses a stream's sensor mode, and what each of its pictures shows. */

import type { PictureSeries } from "../algorithms/agc/series.ts";
import type { Controls } from "../algorithms/controls.ts";
import type { Rectangle } from "../common/geometry.ts";
import type { Turn } from "../formats/orientation.ts";
import type { OutputSpec } from "../isp/isp.ts";
import type { Target } from "../isp/statistics.ts";
import type { HardwareStreamRequest } from "../sources/hardware.ts";
import type { CameraInfo, FrameSource, Stream } from "../sources/source.ts";
import type { StreamOptions } from "./api.ts";
import { completeSize, frameOutput, orientationOf, turnOf, type View } from "./framing.ts";
import { enlargedForHardware } from "./isps/second_picture.ts";
import { asHardwareSetupFailure } from "./isps/setup_failure.ts";
import { type ModeWish, selectMode } from "./mode_selection.ts";
import { flipsThenTurn, turnedSize } from "./rotation.ts";

/** What camtool's own code can ask beyond the library's options. */
export interface SessionOptions extends StreamOptions {
  /** False if frames are developed one at a time, with nothing kept from the one before. */
  keepsHistory?: boolean;
  /** How many frames' pictures may be held at once. */
  heldPictures?: number;
  /** True if frames will be copied out of their buffers, and developed later. */
  developsCopies?: boolean;
  /** True if the second picture shows just what the first does, whatever their shapes. */
  sharesCrop?: boolean;
  /** True if it takes the first's YUV encoding, as a Pi 4's ISP has only one for both. */
  sharesEncoding?: boolean;
  /** True if a board's ISP may make the second picture larger, for its user to shrink. */
  mayEnlargeSecond?: boolean;
  /** False keeps a region at its own size. */
  zooms?: boolean;
  /** True where the raw frames are wanted, even if they are grey and the camera has colour too. */
  needsRaw?: boolean;
  /** Lets a slow stream begin with quick frames, which are marked `isQuick`. */
  startsQuickly?: boolean;
  /** For a replay: the `quickControls` that its recording had. */
  recordedQuickControls?: Controls;
  /** For a replay: focus windows come as they were recorded, on the sensor as it is read. */
  hasWindowsAsRead?: boolean;
  /** Settles colour on the first frame alone, for a stream that may have no other. */
  balancesFirstFrame?: boolean;
  /** Without `fps`, the rate that frames keep until their exposure needs longer. */
  topFps?: number;
  /** The timelapse whose last picture these frames are to be like. */
  series?: PictureSeries;
}

export interface StreamPlan {
  options: SessionOptions;
  stream: Stream;
  view: View;
  outputs: readonly OutputSpec[];
  /** TIFF's code for how a raw frame is turned to give the pictures. */
  orientation: number;
  /** With a quarter turn, asked for or mounted: from the sensor as it is read to how it is seen. */
  sensorTurn?: Turn;
  bufferCount: number;
  /** The board's ISP, if the stream is for that. */
  hardware?: Target;
  /** The bits in each of the sensor's own samples. */
  sensorBitDepth: number;
  /** Those of a quick start, which take the place of the application's at first. */
  quickControls?: Controls;
}

export const DEFAULT_BUFFER_COUNT = 6;

function withCropsShared(outputs: OutputSpec[], { sharesCrop }: SessionOptions): OutputSpec[] {
  return sharesCrop ? outputs.map((output) => ({ ...output, crop: outputs[0].crop })) : outputs;
}

/** The mode that was named, or else the main picture's size as it lies on the sensor. */
export function modeWishOf(info: CameraInfo, options: SessionOptions): ModeWish {
  const picture = turnedSize(options.pictures?.[0] ?? {}, info, options);
  return options.mode ?? completeSize(picture, info.sensorSize);
}

/** Configures the source. */
export async function planStream(
  source: FrameSource,
  options: SessionOptions,
  hardware?: HardwareStreamRequest,
): Promise<StreamPlan> {
  const { pictures = [{}], fps = 0 } = options;
  const { modes, uprightRotation } = source.info;
  const { flips, rotation } = flipsThenTurn(options);
  const wanted = modeWishOf(source.info, options);
  const mode = selectMode(modes, wanted, fps, options.needsRaw || !pictures.length);
  const frameDurationUs = fps ? 1e6 / fps : undefined;
  const configuring = source.configure({ mode, ...flips, frameDurationUs, hardware });
  const stream = await (hardware ? asHardwareSetupFailure(configuring) : configuring);
  const { format: { width, height }, description } = stream;
  const view = {
    area: description.defaultCrop ?? { x: 0, y: 0, width, height },
    orientation: description.orientation ?? 1,
    ...stream.remainingFlips,
    rotation,
    roi: options.roi,
    zooms: options.zooms ?? true,
  };
  const outputs = withCropsShared(pictures.map((picture) => frameOutput(picture, view)), options);
  if (options.sharesEncoding) outputs[1] = { ...outputs[1], yuvEncoding: outputs[0].yuvEncoding };
  if (hardware && options.mayEnlargeSecond) {
    outputs[1] = enlargedForHardware(outputs[1], outputs[0]);
  }
  return {
    ...{ options, stream, view, outputs },
    orientation: orientationOf(view),
    sensorTurn: rotation || uprightRotation ? turnOf(view) : undefined,
    bufferCount: options.bufferCount ?? DEFAULT_BUFFER_COUNT,
    quickControls: options.recordedQuickControls,
    hardware: hardware && source.boardIsp!.target,
    sensorBitDepth: mode.raw?.bitDepth ?? stream.mode.bitDepth,
  };
}

/** The plan's pictures, at their sizes, showing another region; by default the whole frame. */
export function outputsShowing(plan: StreamPlan, roi: Rectangle | undefined): OutputSpec[] {
  const view = { ...plan.view, roi };
  const outputs = plan.outputs.map((one) => ({ ...one, crop: frameOutput(one, view).crop }));
  return withCropsShared(outputs, plan.options);
}
