/**
 * The command line of an ffmpeg that turns camtool's Matroska stream into another format.
 *
 * A user's text is never a word of its own that ffmpeg could take for an option. A file's name goes
 * behind `file:`, an address has had its scheme checked, and ffmpeg is told which protocols it may use.
 */

import { parse } from "node:path";
import type { ServerAddress } from "../addresses.ts";
import { defaultBitsPerSecond, type H264Options } from "../ffmpeg_arguments.ts";
import { colourCodes, type VideoTrack } from "../track.ts";
import type { FfmpegEncoderName } from "./catalogue.ts";
import { type FfmpegFormat, MP4_FAMILY, yuvEncodingOf } from "./muxers.ts";

export interface FfmpegOutputJob extends FfmpegFormat {
  track: VideoTrack;
  /** False where the exposure sets each frame's length. */
  hasFixedRate: boolean;
  hasSound?: boolean;
  options: H264Options;
}

/** A regular file by its absolute path, a server, or else ffmpeg's standard output. */
export interface FfmpegPlace {
  path?: string;
  server?: ServerAddress;
}

/** The finest that MPEG-4's 16 bits allow and that the usual frame rates divide. */
const TICKS_PER_SECOND = 60_000;
/** An AVI has an entry for every tick, with or without a frame. This is for a rate that varies. */
const AVI_TICKS_PER_SECOND = 600;
/** A sensor's frame is whole lines long, so it can be shorter than was asked by this much. */
const LONGEST_LINE_US = 40;

/** These know only a frame rate, so a lost frame's place is filled with the one before. */
const FIXED_RATE_CODECS = ["mpeg1video", "mpeg2video", "theora", "dvvideo"];
const FIXED_RATE_MUXERS = ["yuv4mpegpipe", "mxf"];
/** These want H.264 with start codes, which Matroska leaves out. */
const START_CODE_MUXERS = ["avi", "asf", "asf_stream", "rtsp"];

/** As they come, these encoders are many times too slow for a camera, or hold seconds back. */
const LIVE_SETTINGS: Record<string, string[]> = {
  libvpx: ["-deadline", "realtime", "-cpu-used", "8", "-lag-in-frames", "0"],
  "libvpx-vp9": ["-deadline", "realtime", "-cpu-used", "8", "-lag-in-frames", "0", "-row-mt", "1"],
  "libaom-av1": ["-usage", "realtime", "-cpu-used", "8", "-lag-in-frames", "0", "-row-mt", "1"],
  librav1e: [
    "-speed",
    "10",
    "-tiles",
    "4",
    "-rav1e-params",
    "low_latency=true:rdo_lookahead_frames=1",
  ],
  libsvtav1: ["-preset", "12"],
  libx265: ["-preset", "ultrafast", "-tune", "zerolatency"],
};
/** The others would aim at 200 kbit/s or so, whatever the picture's size. */
const AIMS_AT_QUALITY = ["libx264", "libx265", "libaom-av1", "librav1e", "libsvtav1"];

/** A hair above the frame rate, as two frames in one tick would put all later ones behind. */
function aviTicksPerSecond({ track, hasFixedRate }: FfmpegOutputJob): number {
  if (!hasFixedRate) return AVI_TICKS_PER_SECOND;
  return Number((1e6 / (1e6 / track.fps - LONGEST_LINE_US)).toPrecision(4));
}

function encoderArguments(
  { name, codec }: FfmpegEncoderName,
  job: FfmpegOutputJob,
): string[] {
  const { muxer, track, options } = job;
  const { bitsPerSecond, keyframeInterval, encoderOptions = [] } = options;
  const setsQuality = encoderOptions.some(([key]) =>
    /^(crf|qp|q|qscale|global_quality)\b/.test(key)
  );
  const rate = bitsPerSecond ||
    (setsQuality || AIMS_AT_QUALITY.includes(name) ? 0 : defaultBitsPerSecond(track));
  const encoding = yuvEncodingOf(codec) ?? track.yuvEncoding;
  const { primaries, transfer, matrix, isFullRange } = colourCodes(encoding);
  const range = isFullRange ? "pc" : "tv";
  const isFixed = FIXED_RATE_CODECS.includes(codec) || FIXED_RATE_MUXERS.includes(muxer);
  const ticks = muxer === "avi" ? aviTicksPerSecond(job) : TICKS_PER_SECOND;
  return [
    ...["-c:v", name, ...LIVE_SETTINGS[name] ?? []],
    // A library program's camera may be running already, with another encoding.
    ...encoding === track.yuvEncoding ? [] : [
      "-vf",
      `scale=out_color_matrix=bt601:out_range=${range}:flags=accurate_rnd+full_chroma_int`,
    ],
    ...isFixed
      ? ["-fps_mode", "cfr", "-r", `${track.fps}`]
      : ["-fps_mode", "passthrough", "-enc_time_base:v", `1:${ticks}`],
    ...["-g", `${keyframeInterval || Math.max(1, Math.round(track.fps))}`],
    ...rate ? ["-b:v", `${rate}`] : [],
    ...["-color_primaries", `${primaries}`, "-color_trc", `${transfer}`],
    ...["-colorspace", `${matrix}`, "-color_range", range],
    // Apple's players know HEVC only under this tag.
    ...codec === "hevc" && MP4_FAMILY.includes(muxer) ? ["-tag:v", "hvc1"] : [],
    // With the stream named, an option that a sound encoder has too leaves the sound alone.
    ...encoderOptions.flatMap(([key, value]) => [`-${key.replace(/:.*/, "")}:v`, value]),
  ];
}

function copyArguments(job: FfmpegOutputJob): string[] {
  const { muxer, track } = job;
  return [
    ...["-c:v", "copy"],
    ...track.codec === "h264" && START_CODE_MUXERS.includes(muxer)
      ? ["-bsf:v", "h264_mp4toannexb"]
      : [],
    ...muxer === "avi" ? ["-r", `${aviTicksPerSecond(job)}`] : [],
  ];
}

function muxerArguments(muxer: string, { path }: FfmpegPlace): string[] {
  // In fragments, a file plays even if it is never finished, and a stream needs no going back.
  if (muxer === "mp4" || muxer === "mov" || (MP4_FAMILY.includes(muxer) && !path)) {
    return ["-movflags", "+frag_keyframe+delay_moov+default_base_moof"];
  }
  if (muxer === "flv" && !path) return ["-flvflags", "no_duration_filesize"];
  if (muxer === "webm" || muxer === "matroska") return ["-cluster_time_limit", "1000"];
  if (muxer === "dash" && path) {
    // ffmpeg's own names are the same for every playlist in a folder.
    const stem = `${parse(path).name}-$RepresentationID$`;
    return ["-init_seg_name", `${stem}.$ext$`, "-media_seg_name", `${stem}-$Number$.$ext$`];
  }
  if (muxer === "hls") return ["-hls_list_size", "0"];
  // Otherwise a receiver knows that a frame is whole only when the next begins.
  if (muxer === "mpegts") return ["-omit_video_pes_length", "0"];
  return [];
}

function placeArguments({ path, server }: FfmpegPlace): string[] {
  if (path) return ["-protocol_whitelist", "file", "-y", `file:${path}`];
  if (!server) return ["-protocol_whitelist", "pipe", "pipe:1"];
  const settings = [
    // Over UDP, frames could be lost and a server could leave unnoticed.
    ...server.muxer === "rtsp" ? ["-rtsp_transport", "tcp"] : [],
    // Without lingering, SRT throws away what it has not yet sent when it is closed. The first
    // report of progress tells that it has connected.
    ...server.scheme === "srt" ? ["-linger", "5", "-progress", "pipe:1"] : [],
  ];
  return [...settings, "-protocol_whitelist", server.protocols, server.url];
}

/** What follows the input on the command line. */
export function outputArguments(job: FfmpegOutputJob, place: FfmpegPlace): string[] {
  return [
    ...["-map", "0", "-map_metadata", "-1"],
    ...job.encoder ? encoderArguments(job.encoder, job) : copyArguments(job),
    ...["-c:a", "copy"],
    // RTP would otherwise gather 0.7 s of sound into each packet.
    ...job.hasSound && job.muxer === "rtsp" ? ["-muxdelay", "0.04"] : [],
    // The video goes on if the sound ends, and is not held back for it.
    ...["-max_interleave_delta", "500000", "-flush_packets", "1"],
    ...["-f", job.muxer, ...muxerArguments(job.muxer, place), ...placeArguments(place)],
  ];
}

/** The stream's header says all there is to know, so ffmpeg need not study seconds of it. */
export const MATROSKA_INPUT = ["-probesize", "32", "-f", "matroska", "-i", "pipe:0"];
/** Only a packet of sound tells ffmpeg how long each is, and the first comes after a frame. */
export const MATROSKA_INPUT_WITH_SOUND =
  "-probesize 200M -analyzeduration 500000 -fpsprobesize 0 -f matroska -i pipe:0".split(" ");
