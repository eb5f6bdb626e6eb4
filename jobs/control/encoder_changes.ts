/** Changes to a video's encoder, which hold from the next frame that its writer is given. */

import { CamtoolError } from "../../common/errors.ts";
import type { FrameWriter } from "../recorder/frame_writer.ts";

/** Gives the nearest rate that the encoder has. */
export async function changeBitRate(writer: FrameWriter, bitsPerSecond: number): Promise<number> {
  const nearest = await writer.withEncoder?.((encoder) => encoder.setBitRate?.(bitsPerSecond));
  if (nearest !== undefined) return nearest;
  throw new CamtoolError(
    "usage",
    "Only a Pi's hardware H.264 encoder can change its bit rate while it runs, and it is not in use",
  );
}

export async function changeQuality(writer: FrameWriter, quality: number): Promise<void> {
  if (await writer.withEncoder?.((encoder) => encoder.setQuality?.(quality))) return;
  throw new CamtoolError("usage", "Only MJPEG video has a quality to change");
}
