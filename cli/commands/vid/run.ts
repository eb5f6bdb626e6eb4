import { extname } from "node:path";
import type { CameraSession } from "../../../camera/camera.ts";
import type { PictureWish } from "../../../camera/framing.ts";
import { HELD_PICTURES, VideoWriter } from "../../../jobs/video/stream_writers.ts";
import { describeSize } from "../../../common/geometry.ts";
import { formatForName, muxerMaker } from "../../../formats/video/containers.ts";
import { type EncoderOptions, openEncoders } from "../../../formats/video/encoders.ts";
import type { Container, Track, VideoCodec } from "../../../formats/video/track.ts";
import { placeFocusWindow, streamOptions } from "../../capture/camera_options.ts";
import type { VidValues } from "../still/options.ts";
import { openRig } from "../../capture/group_options.ts";
import { openOrExit } from "../../capture/open_or_exit.ts";
import { Operator } from "../../terminal/keys_and_signals.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import {
  DEFAULT_FPS,
  DEFAULT_SIZE,
  frameRate,
  openSync,
  openTarget,
  packetOutputOf,
  runRecording,
  streamValuesForEachCamera,
} from "../../capture/recording_run.ts";
import { notice } from "../../terminal/messages.ts";

/** A bare stream under one of these names would only mislead. */
const OTHER_CONTAINERS = /^\.(avi|flv|webm|wmv|mpe?g|ogv|gif|y4m)$/i;
/** libx264 counts in whole kilobits. */
const LEAST_BITS_PER_SECOND = 1000;

function chooseFormat(values: VidValues): { codec: VideoCodec; container: Container } {
  const { output = "" } = values;
  const named = formatForName(output);
  const given = values["libav-format"];
  const bareCodec = given === "h264" || given === "mjpeg" || given === "yuv420" ? given : undefined;
  const codec = values.codec ?? bareCodec ?? named.codec ?? "h264";
  const container = bareCodec
    ? "bare"
    : given as Container | undefined ?? named.container ?? "bare";
  if (bareCodec && bareCodec !== codec) {
    throw usageError(`That --libav-format cannot carry ${codec}`);
  }
  if (!values["libav-format"] && OTHER_CONTAINERS.test(extname(output))) {
    throw usageError(
      `camtool does not write ${extname(output)}. Use .mp4, .mkv, .ts, .h264, .mjpeg or .yuv`,
    );
  }
  if (container === "mpegts" && codec !== "h264") {
    throw usageError(`MPEG-TS cannot carry ${codec}. Use .mkv or .mp4, or --codec h264`);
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

function trackOf({ running }: CameraSession, codec: VideoCodec, shutterUs = 0): Track {
  const [{ width, height, yuvEncoding }] = running.outputs;
  const fps = running.fps ?? Math.min(DEFAULT_FPS, 1e6 / shutterUs);
  const track = { codec, width, height, yuvEncoding, fps };
  if (codec === "h264" && (width % 2 || height % 2)) {
    throw usageError(`H.264 needs an even width and height, not ${describeSize(track)}`);
  }
  return track;
}

export async function run(values: VidValues): Promise<void> {
  if (values["list-cameras"]) return (await import("../list/run.ts")).run(values);
  const operator = new Operator(values);
  const { codec, container } = chooseFormat(values);
  const each = streamValuesForEachCamera(values);
  const opening = openRig(each, { fastConvergence: values["fast-convergence"] });
  await using rig = await openOrExit(opening, operator.stop);
  const targets = await Promise.all(each.map((own) => openTarget(own, container, operator.stop)));
  const fps = frameRate(values);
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
  const writers = await Promise.all(tracks.map(async (track, at) => {
    const output = packetOutputOf(each[at], targets[at], muxerMaker(container, track));
    const encoders = await openEncoders(track, encoderOptions(values), notice);
    return new VideoWriter(output, Boolean(values.split), encoders);
  }));
  for (const camera of rig.cameras) placeFocusWindow(values, camera);
  await runRecording(values, rig, writers, operator, sync);
}
