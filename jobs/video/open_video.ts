/** Sets up the encoder and the output for one camera's video. */

import type { CameraSession } from "../../camera/camera.ts";
import { CamtoolError } from "../../common/errors.ts";
import { describeSize } from "../../common/geometry.ts";
import { hasDate } from "../../formats/dated_name.ts";
import { hasCounter } from "../../formats/file_name.ts";
import { statesEncoderOnce } from "../../formats/video/containers.ts";
import { openEncoders } from "../../formats/video/encoders.ts";
import type { VideoCodec, VideoTrack } from "../../formats/video/track.ts";
import type { DropCause } from "../../sources/source.ts";
import {
  type Branches,
  prepareOutput,
  type VideoOutputPlan,
  withBranches,
} from "./open_outputs.ts";
import type { OpenSound } from "./open_sound.ts";
import { VideoWriter } from "./stream_writers.ts";
import { type VideoFormat, writtenContainer } from "./video_format.ts";

export const DEFAULT_FPS = 30;

export interface VideoPlan extends VideoOutputPlan {
  /** Which of the camera's pictures is coded; by default the main one. */
  picture?: number;
}

/** A picture of a configured camera as a video track. */
export function trackOf(
  { running }: CameraSession,
  codec: VideoCodec,
  shutterUs = 0,
  picture = 0,
): VideoTrack {
  if (running.outputs.length === 0) {
    throw new CamtoolError("usage", "The camera was started without pictures, so it has no video");
  }
  if (picture >= running.outputs.length) {
    throw new CamtoolError("usage", "The camera was started without a second picture");
  }
  const { width, height, format, yuvEncoding: own } = running.outputs[picture];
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
  const { target, segmentUs, splits } = output;
  if (!statesEncoderOnce(container) || target === undefined) return "goOn";
  const hasFiles = (segmentUs || splits) && typeof target === "string" &&
    (hasCounter(target) || hasDate(target));
  return hasFiles ? "newFile" : "fail";
}

/** Where ffmpeg codes the pictures, those that pile up are waiting for its encoder. */
class UncodedVideoWriter extends VideoWriter {
  override congestion(): DropCause | undefined {
    return super.congestion() && "encoder";
  }
}

async function openWriter(plan: VideoPlan, sound?: OpenSound): Promise<VideoWriter> {
  const { camera: { source }, format, track, encoder, output, branches, picture, onNotice } = plan;
  const openOutput = await prepareOutput(plan);
  const afterChange = afterEncoderChange(plan);
  const encoders = await openEncoders(track, {
    ...encoder,
    findBoardEncoder: source.findBoardEncoder?.bind(source),
    canChangeEncoder: afterChange !== "fail",
  }, onNotice);
  const { output: packets, clips } = await openOutput()
    .then((main) =>
      branches ? withBranches(main, plan, branches) : { output: main, clips: undefined }
    )
    .catch(async (error) => {
      await encoders.first.finish();
      throw error;
    });
  const Writer = format.ffmpeg?.encoder ? UncodedVideoWriter : VideoWriter;
  const withSound = sound?.addTo(packets) ?? packets;
  const { splits = false } = output;
  return new Writer(withSound, splits, encoders, afterChange === "newFile", picture, clips);
}

/** The container that the sound is chosen for. Clips have theirs only later, so MP4 stands for them. */
export function soundContainerOf(
  format: VideoFormat,
  hasTarget: boolean,
  { copies = [], clips }: Partial<Branches> = {},
): string {
  if (hasTarget || !(copies.length || clips)) return writtenContainer(format);
  return clips ? "mp4" : writtenContainer(copies[0].format);
}

export async function openVideoWriter(plan: VideoPlan): Promise<VideoWriter> {
  if (!plan.sound) return openWriter(plan);
  const { camera, format, output, branches, onNotice } = plan;
  const container = soundContainerOf(format, output.target !== undefined, branches);
  const { openSound } = await import("./open_sound.ts");
  const sound = await openSound(plan.sound, container, camera.source, onNotice);
  return openWriter(plan, sound).catch(async (error) => {
    await sound.abandon();
    throw error;
  });
}
