/** The command line that makes ffmpeg an H.264 encoder and nothing more. */

import type { H264Profile } from "./h264_levels.ts";
import { HARDWARE_ENCODER, HARDWARE_TICKS_PER_FRAME } from "./hardware_encoder.ts";
import { colourCodes, type VideoTrack } from "./track.ts";

export interface H264Options {
  bitsPerSecond?: number;
  profile?: H264Profile;
  level?: string;
  /** Frames from one keyframe to the next; one second's worth by default. */
  keyframeInterval?: number;
  lowLatency?: boolean;
  /** Keeps libx264 from cutting each frame into a slice for each processor. */
  hasOneSlice?: boolean;
  /** ffmpeg's name for the encoder. */
  encoder?: string;
  encoderOptions?: readonly (readonly [string, string])[];
}

export const SOFTWARE_ENCODER = "libx264";

/** 720p at 30 frames a second. Above it the ISP needs the processors more than the encoder does. */
const THOROUGH_PIXEL_RATE = 1280 * 720 * 30;
/** Up to here one thread is enough, and then no frame is held back. */
const ONE_THREAD_PIXEL_RATE = 1280 * 720 * 15;
/** About the quality of x264's default, without the look-ahead that takes a third of its time. */
const QUICK_QUANTISER = 23;
const DEFAULT_BITS_PER_PIXEL = 0.16;
const PROFILE_CODES = { baseline: 66, main: 77, high: 100 };

/** For the encoders that cannot aim at a quality instead. */
export function defaultBitsPerSecond({ width, height, fps }: VideoTrack): number {
  return Math.round(width * height * fps * DEFAULT_BITS_PER_PIXEL);
}

function hardwareArguments(fps: number, keyframeInterval: number): string[] {
  return [
    // A packet's time tells which picture it belongs to.
    ...["-enc_time_base", `1:${fps * HARDWARE_TICKS_PER_FRAME}`],
    // ffmpeg 7 may hold ten of these for its output, and ends early if the driver has none left.
    ...["-num_capture_buffers", "12"],
    // Older drivers lack the control that -g sets.
    ...["-force_key_frames", `expr:not(mod(n,${keyframeInterval}))`],
  ];
}

/** With one slice a frame, threads can share the work only by coding several frames at once. */
export function codesFramesAtOnce(
  { width, height, fps }: VideoTrack,
  options: H264Options,
): boolean {
  return options.hasOneSlice === true && width * height * fps > ONE_THREAD_PIXEL_RATE;
}

function threadArguments(track: VideoTrack, options: H264Options): string[] {
  if (!options.hasOneSlice) return [];
  return codesFramesAtOnce(track, options) ? ["-thread_type", "frame"] : ["-threads", "1"];
}

function softwareArguments(pixelRate: number, options: H264Options): string[] {
  const { profile, lowLatency, bitsPerSecond, encoderOptions = [] } = options;
  const isQuick = lowLatency || pixelRate > THOROUGH_PIXEL_RATE;
  // The user's own options may choose another rate control, which a quantiser would override.
  const fixesQuantiser = isQuick && !bitsPerSecond && !encoderOptions.length;
  // The quickest preset would otherwise leave out what makes a stream main or high profile.
  const tools = { baseline: [], main: ["cabac=1"], high: ["cabac=1", "8x8dct=1"] };
  return [
    ...["-preset", isQuick ? "ultrafast" : "superfast", "-tune", "zerolatency", "-forced-idr", "1"],
    ...["-x264-params", ["scenecut=0", ...tools[profile ?? "baseline"]].join(":")],
    ...fixesQuantiser ? ["-qp", `${QUICK_QUANTISER}`] : [],
    ...profile ? ["-profile:v", profile] : [],
    ...bitsPerSecond ? ["-maxrate", `${bitsPerSecond}`, "-bufsize", `${bitsPerSecond}`] : [],
  ];
}

/** With `isWarmedUp`, the first picture is a blank one that will be thrown away. */
export function ffmpegArguments(
  track: VideoTrack,
  encoder: string,
  options: H264Options & { keyframeInterval: number },
  { isWarmedUp = false } = {},
): string[] {
  const { width, height, fps } = track;
  const { profile, level, keyframeInterval, encoderOptions = [] } = options;
  const isSoftware = encoder === SOFTWARE_ENCODER;
  const bitsPerSecond = options.bitsPerSecond || (isSoftware ? 0 : defaultBitsPerSecond(track));
  const { primaries, transfer, matrix } = colourCodes(track.yuvEncoding);
  // Given for the input too, so that ffmpeg sees no reason to convert.
  const colour = [
    ...["-color_primaries", `${primaries}`, "-color_trc", `${transfer}`],
    ...["-colorspace", `${matrix}`, "-color_range", "tv"],
  ];
  return [
    ...["-hide_banner", "-nostdin", "-loglevel", "error", "-probesize", "32"],
    ...["-f", "rawvideo", "-pixel_format", "yuv420p", "-video_size", `${width}x${height}`],
    ...["-framerate", `${fps}`, ...colour, "-i", "pipe:0", "-c:v", encoder, "-bf", "0"],
    ...["-g", `${keyframeInterval}`, ...colour],
    ...isWarmedUp ? ["-force_key_frames", "expr:eq(n,1)"] : [],
    ...isSoftware ? softwareArguments(width * height * fps, options) : [],
    ...isSoftware ? threadArguments(track, options) : [],
    ...encoder === HARDWARE_ENCODER ? hardwareArguments(fps, keyframeInterval) : [],
    ...profile && !isSoftware ? ["-profile:v", `${PROFILE_CODES[profile]}`] : [],
    ...level ? ["-level", level] : [],
    ...bitsPerSecond ? ["-b:v", `${bitsPerSecond}`] : [],
    ...encoderOptions.flatMap(([name, value]) => [`-${name}`, value]),
    // AVI gives each frame's length up front. A bare stream shows it only when the next begins.
    ...["-flush_packets", "1", "-f", "avi", "pipe:1"],
  ];
}
