/** Sets up the encoder and the output for one camera's video. */

import type { CameraSession } from "../../camera/camera.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { describeSize } from "../../common/geometry.ts";
import { hasCounter } from "../../formats/file_name.ts";
import { muxerMaker } from "../../formats/video/containers.ts";
import { type EncoderOptions, openEncoders } from "../../formats/video/encoders.ts";
import type { VideoCodec, VideoTrack } from "../../formats/video/track.ts";
import type { DropCause } from "../../sources/source.ts";
import { openPacketOutput, type PacketDestination } from "../recorder/open_output.ts";
import type { OpenSound } from "./open_sound.ts";
import type { SoundOptions } from "./sound_options.ts";
import { VideoWriter } from "./stream_writers.ts";
import { type VideoFormat, writtenContainer } from "./video_format.ts";

export const DEFAULT_FPS = 30;

export interface VideoPlan {
  /** Where the pictures come from. Its source may offer an encoder. */
  camera: CameraSession;
  format: VideoFormat;
  track: VideoTrack;
  encoder: EncoderOptions;
  output: PacketDestination;
  sound?: SoundOptions;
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
function afterEncoderChange(
  { format: { container }, output }: VideoPlan,
): "goOn" | "newFile" | "fail" {
  if (container === "bare" || container === "mpegts") return "goOn";
  const { target, segmentUs, splits } = output;
  const hasFiles = (segmentUs || splits) && typeof target === "string" && hasCounter(target);
  return hasFiles ? "newFile" : "fail";
}

/** Where ffmpeg codes the pictures, those that pile up are waiting for its encoder. */
class UncodedVideoWriter extends VideoWriter {
  override congestion(): DropCause | undefined {
    return super.congestion() && "encoder";
  }
}

/** Checks the plan with ffmpeg, and gives the call that starts one for the output. */
async function prepareOutput(
  { camera, format: { ffmpeg }, track, encoder: options, output, sound }: VideoPlan,
): Promise<() => Promise<PacketDestination>> {
  if (!ffmpeg) return () => Promise.resolve(output);
  const { throughFfmpeg, tryFfmpegJob } = await import("./ffmpeg_destination.ts");
  const hasFixedRate = camera.running.fps !== undefined;
  const job = { ...ffmpeg, track, options, hasFixedRate, hasSound: sound !== undefined };
  await tryFfmpegJob(job, output);
  return () => throughFfmpeg(job, output);
}

async function openWriter(plan: VideoPlan, sound?: OpenSound): Promise<VideoWriter> {
  const { camera: { source }, format, track, encoder, output, onNotice } = plan;
  const openOutput = await prepareOutput(plan);
  const afterChange = afterEncoderChange(plan);
  const encoders = await openEncoders(track, {
    ...encoder,
    findBoardEncoder: source.findBoardEncoder?.bind(source),
    canChangeEncoder: afterChange !== "fail",
  }, onNotice);
  const destination = await openOutput().catch(async (error) => {
    await encoders.first.finish();
    throw error;
  });
  const packets = openPacketOutput(destination, muxerMaker(format.container, track));
  const Writer = format.ffmpeg?.encoder ? UncodedVideoWriter : VideoWriter;
  const withSound = sound?.addTo(packets) ?? packets;
  return new Writer(withSound, output.splits ?? false, encoders, afterChange === "newFile");
}

export async function openVideoWriter(plan: VideoPlan): Promise<VideoWriter> {
  if (!plan.sound) return openWriter(plan);
  const { camera, format, onNotice } = plan;
  const { openSound } = await import("./open_sound.ts");
  const sound = await openSound(plan.sound, writtenContainer(format), camera.source, onNotice);
  return openWriter(plan, sound).catch(async (error) => {
    await sound.abandon();
    throw error;
  });
}
