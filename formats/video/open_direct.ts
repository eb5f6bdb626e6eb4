/**
 * Starts a recording on the board's own encoder. A blank picture goes through an encoder of its own
 * first, so that hardware which refuses, hangs or gives nonsense is found before it costs a frame.
 */

import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { imageBytes } from "../image.ts";
import type { BoardEncoder, DeviceSettings } from "./board_encoder.ts";
import { DirectEncoder } from "./direct_encoder.ts";
import { SOFTWARE_ENCODER } from "./ffmpeg_arguments.ts";
import type { EncoderSeries, VideoEncoder } from "./track.ts";

export interface SoftwareFallBack {
  open(): Promise<EncoderSeries>;
  /** Whether the output can go on with another encoder's frames. */
  canChangeEncoder: boolean;
  onNotice: NoticeHandler;
}

async function runTrial(board: BoardEncoder, settings: DeviceSettings): Promise<void> {
  const { width, height, yuvEncoding } = settings.track;
  const layout = { width, height, yuvEncoding, format: "yuv420" } as const;
  const data = new Uint8Array(new SharedArrayBuffer(imageBytes(layout)));
  const encoder = await DirectEncoder.open(board, settings);
  const coding = encoder.encode({ ...layout, data }, () => {});
  await Promise.allSettled([coding, encoder.finish()]);
  if (!await coding) {
    throw new CamtoolError("output", "The hardware encoder gave no frame for a trial picture");
  }
}

/** Rejects if the hardware does not work. Hardware that fails later is not tried again. */
export async function openDirectEncoders(
  board: BoardEncoder,
  settings: DeviceSettings,
  { open, canChangeEncoder, onNotice }: SoftwareFallBack,
): Promise<EncoderSeries> {
  let software: Promise<EncoderSeries> | undefined;

  async function replace(failure: unknown, hasGivenFrames: boolean): Promise<VideoEncoder> {
    if (hasGivenFrames && !canChangeEncoder) {
      throw new CamtoolError(
        "output",
        `${reasonOf(failure)}. This container cannot change to ${SOFTWARE_ENCODER} in the ` +
          "middle of a file, as .ts, .h264 and segments can",
      );
    }
    if (software) return (await software).next();
    onNotice(`${reasonOf(failure)}. Going on with ${SOFTWARE_ENCODER}`);
    return (await (software = open())).first;
  }

  await runTrial(board, settings);
  const openOne = (): Promise<VideoEncoder> => DirectEncoder.open(board, settings, replace);
  return {
    first: await openOne(),
    next: async () =>
      software ? (await software).next() : openOne().catch((error) => replace(error, false)),
  };
}
