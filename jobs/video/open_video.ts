/** Sets up the encoder and the output for one camera's video. */

import type { CameraSession } from "../../camera/camera.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { describeSize } from "../../common/geometry.ts";
import { hasCounter } from "../../formats/file_name.ts";
import { muxerMaker } from "../../formats/video/containers.ts";
import { type EncoderOptions, openEncoders } from "../../formats/video/encoders.ts";
import type { Container, VideoCodec, VideoTrack } from "../../formats/video/track.ts";
import type { FrameSource } from "../../sources/source.ts";
import { openPacketOutput, type PacketDestination } from "../recorder/open_output.ts";
import { VideoWriter } from "./stream_writers.ts";

export const DEFAULT_FPS = 30;

export interface VideoPlan {
  /** Where the pictures come from, which may offer an encoder. */
  source: FrameSource;
  container: Container;
  track: VideoTrack;
  encoder: EncoderOptions;
  output: PacketDestination;
  onNotice: NoticeHandler;
}

/** The main picture of a configured camera as a video track. */
export function trackOf({ running }: CameraSession, codec: VideoCodec, shutterUs = 0): VideoTrack {
  if (running.outputs.length === 0) {
    throw new CamtoolError("usage", "The camera was started without pictures, so it has no video");
  }
  const [{ width, height, format, yuvEncoding: own }] = running.outputs;
  // JPEG has only one encoding, and RGB pictures are converted to that.
  const yuvEncoding = codec === "mjpeg" || format !== "yuv420" ? "jpeg" : own;
  const fps = running.fps ?? Math.min(DEFAULT_FPS, 1e6 / shutterUs);
  const track = { codec, width, height, yuvEncoding, fps };
  if (codec === "h264" && (width % 2 || height % 2)) {
    throw new CamtoolError(
      "usage",
      `H.264 needs an even width and height, not ${describeSize(track)}`,
    );
  }
  return track;
}

/** MP4 and Matroska state the encoder's parameters once, so another encoder needs another file. */
function afterEncoderChange({ container, output }: VideoPlan): "goOn" | "newFile" | "fail" {
  if (container === "bare" || container === "mpegts") return "goOn";
  const { target, segmentUs, splits } = output;
  const hasFiles = (segmentUs || splits) && typeof target === "string" && hasCounter(target);
  return hasFiles ? "newFile" : "fail";
}

export async function openVideoWriter(plan: VideoPlan): Promise<VideoWriter> {
  const { source, container, track, encoder, output, onNotice } = plan;
  const packets = openPacketOutput(output, muxerMaker(container, track));
  const afterChange = afterEncoderChange(plan);
  const encoders = await openEncoders(track, {
    ...encoder,
    findBoardEncoder: source.findBoardEncoder?.bind(source),
    canChangeEncoder: afterChange !== "fail",
  }, onNotice);
  return new VideoWriter(packets, output.splits ?? false, encoders, afterChange === "newFile");
}
