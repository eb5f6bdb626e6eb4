import type { CameraSession } from "../../../camera/camera.ts";
import type { PictureWish } from "../../../camera/framing.ts";
import type { EncoderOptions } from "../../../formats/video/encoders.ts";
import type { Container, VideoCodec } from "../../../formats/video/track.ts";
import { openVideoWriter, trackOf } from "../../../jobs/video/open_video.ts";
import { HELD_PICTURES } from "../../../jobs/video/stream_writers.ts";
import { type VideoFormat, videoFormatFor } from "../../../jobs/video/video_format.ts";
import { placeFocusWindow, streamOptions } from "../../capture/camera_options.ts";
import type { VidValues } from "./options.ts";
import { openRig } from "../../capture/group_options.ts";
import { noteOtherSize } from "../../capture/mode_notice.ts";
import { openOrExit } from "../../capture/open_or_exit.ts";
import { KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import {
  DEFAULT_SIZE,
  destinationOf,
  frameRate,
  openSync,
  runRecording,
  streamValuesForEachCamera,
  targetOf,
} from "../../capture/recording_run.ts";
import { notice } from "../../terminal/messages.ts";

/** libx264 counts in whole kilobits. */
const LEAST_BITS_PER_SECOND = 1000;

function chooseFormat(values: VidValues): VideoFormat {
  const given = values["libav-format"];
  const bareCodec = given === "h264" || given === "mjpeg" || given === "yuv420" ? given : undefined;
  const { codec, container } = videoFormatFor(values.output ?? "", {
    codec: values.codec ?? bareCodec,
    container: bareCodec ? "bare" : given as Container | undefined,
  });
  if (bareCodec && bareCodec !== codec) {
    throw usageError(`That --libav-format cannot carry ${codec}`);
  }
  if (codec === "h264" && values.bitrate && values.bitrate < LEAST_BITS_PER_SECOND) {
    throw usageError(
      `--bitrate is in bits a second, and at least ${LEAST_BITS_PER_SECOND}. Add a unit, as in 10M`,
    );
  }
  if (codec !== "mjpeg") noteUnused(values, ["quality"], "it is for MJPEG");
  if (codec !== "h264") {
    noteUnused(
      values,
      [
        "bitrate",
        "profile",
        "level",
        "intra",
        "low-latency",
        "libav-video-codec",
        "libav-video-codec-opts",
      ],
      "the codec is not H.264",
    );
  }
  return { codec, container };
}

function pictureWish(
  { width, height }: VidValues,
  codec: VideoCodec,
  camera: CameraSession,
): PictureWish {
  const isSized = width || height || camera.storedFrameCount !== undefined;
  return {
    ...isSized ? { width, height } : DEFAULT_SIZE,
    yuvEncoding: codec === "mjpeg" ? "jpeg" : "video",
  };
}

function encoderOptions(values: VidValues): EncoderOptions {
  return {
    level: values.level,
    quality: values.quality,
    bitsPerSecond: values.bitrate && Math.round(values.bitrate),
    profile: values.profile,
    keyframeInterval: values.intra,
    lowLatency: values["low-latency"],
    encoder: values["libav-video-codec"],
    encoderOptions: values["libav-video-codec-opts"],
  };
}

export async function run(values: VidValues): Promise<void> {
  if (values["list-cameras"]) return (await import("../list/run.ts")).run(values);
  const keysAndSignals = new KeysAndSignals(values);
  const { codec, container } = chooseFormat(values);
  const each = streamValuesForEachCamera(values);
  const opening = openRig(each, { fastConvergence: values["fast-convergence"] });
  await using rig = await openOrExit(opening, keysAndSignals.stop);
  const targets = await Promise.all(
    each.map((own) => targetOf(own, container, keysAndSignals.stop)),
  );
  const fps = frameRate(values);
  for (const { info } of rig.cameras) noteOtherSize(info, { mode: values.mode, fps });
  await rig.configure(rig.cameras.map((camera) => ({
    ...streamOptions(values, camera, "video"),
    pictures: [pictureWish(values, codec, camera)],
    fps,
    heldPictures: HELD_PICTURES,
  })));
  if (rig.cameras[0].recordedFps) {
    noteUnused(values, ["framerate"], "a recording keeps its own times");
  }
  const tracks = rig.cameras.map((camera) => trackOf(camera, codec, values.shutter));
  using sync = await openSync(values, rig.cameras[0]);
  const encoder = encoderOptions(values);
  const writers = await Promise.all(tracks.map((track, at) => {
    const output = destinationOf(each[at], targets[at]);
    const { source } = rig.cameras[at];
    return openVideoWriter({ source, container, track, encoder, output, onNotice: notice });
  }));
  for (const camera of rig.cameras) placeFocusWindow(values, camera);
  await runRecording(values, rig, writers, keysAndSignals, sync);
}
