/** What camtool knows of ffmpeg's muxers, which are its writers of containers. */

import type { YuvEncoding } from "../../image.ts";
import type { VideoCodec } from "../track.ts";
import type { FfmpegEncoderName } from "./catalogue.ts";

/** An output that ffmpeg writes, from camtool's own Matroska stream. */
export interface FfmpegFormat {
  muxer: string;
  /** Codes the stream's plain pictures. Without one, the frames are copied as they are. */
  encoder?: FfmpegEncoderName;
}

// deno-fmt-ignore
export const MUXER_BY_EXTENSION: Record<string, string> = {
  ".avi": "avi", ".flv": "flv", ".f4v": "f4v", ".webm": "webm", ".wmv": "asf", ".asf": "asf",
  ".mpg": "mpeg", ".mpeg": "mpeg", ".vob": "vob", ".m2v": "mpeg2video", ".m2ts": "mpegts",
  ".mts": "mpegts", ".ogv": "ogv", ".ogg": "ogg", ".nut": "nut", ".3gp": "3gp", ".3g2": "3g2",
  ".ismv": "ismv", ".mxf": "mxf", ".wtv": "wtv", ".ivf": "ivf", ".obu": "obu", ".h265": "hevc",
  ".265": "hevc", ".hevc": "hevc", ".y4m": "yuv4mpegpipe", ".gif": "gif", ".apng": "apng",
  ".webp": "webp", ".m3u8": "hls", ".mpd": "dash",
};

/** The muxer of a codec's bare stream, or of the thinnest wrapping that it can have. */
// deno-fmt-ignore
export const BARE_MUXER_BY_CODEC: Record<string, string> = {
  hevc: "hevc", av1: "obu", vp8: "ivf", vp9: "ivf", mpeg4: "m4v", mpeg1video: "mpeg1video",
  mpeg2video: "mpeg2video", mjpeg: "mjpeg", rawvideo: "rawvideo",
};

export const MP4_FAMILY = ["mp4", "mov", "f4v", "3gp", "3g2", "ipod", "psp", "ismv"];

/** These write a playlist, and beside it files that they name themselves. */
export const PLAYLIST_MUXERS = ["hls", "dash"];

/** The muxers that take each of camtool's own codecs as it is. */
// deno-fmt-ignore
export const MUXERS_BY_CODEC: Record<VideoCodec, string[]> = {
  h264: [
    ...MP4_FAMILY, ...PLAYLIST_MUXERS, "matroska", "mpegts", "flv", "avi", "asf", "asf_stream",
    "nut", "rtsp",
  ],
  mjpeg: ["mp4", "mov", "matroska", "avi", "asf", "nut", "mpjpeg", "smjpeg", "rtsp"],
  yuv420: ["mp4", "mov", "matroska", "avi", "nut", "yuv4mpegpipe"],
};

/** Where ffmpeg's own choice is missing from some builds, or too slow or too old for a camera. */
// deno-fmt-ignore
export const ENCODER_BY_MUXER: Record<string, string> = {
  webm: "libvpx-vp9", ogv: "libtheora", ogg: "libtheora", mpeg: "mpeg2video", obu: "libsvtav1",
};

/** These state their colours. Players take any other codec's for limited-range BT.601. */
const TAGGED_CODECS = ["h264", "hevc", "av1", "vp9", "mpeg2video", "prores", "dnxhd"];

/** The only encoding that a codec is shown rightly in, if it has just one. */
export function yuvEncodingOf(codec: string): YuvEncoding | undefined {
  if (codec === "mjpeg") return "jpeg";
  return TAGGED_CODECS.includes(codec) ? undefined : "smpte170m";
}

/** These read more into an output's name than a file's, or are not files at all. */
// deno-fmt-ignore
const REFUSED_MUXERS: [string[], string][] = [
  [["segment", "stream_segment", "ssegment", "webm_chunk"], "Use --segment"],
  [["image2"], "For a picture from each frame, use --codec mjpeg --segment 1"],
  [["hds", "smoothstreaming"], "Use hls or dash"],
  [["rtp", "rtp_mpegts", "sap"], "Send to an rtsp:// server, or use mpegts over udp://"],
  [
    [
      "tee", "fifo", "fifo_test", "sdl", "sdl2", "opengl", "xv", "caca", "fbdev", "v4l2",
      "video4linux2", "decklink", "vout_drm", "vout_egl", "vout_rpi",
    ],
    "Pipe -o - into an ffmpeg of your own",
  ],
];

/** What to do in place of a muxer that camtool does not use. */
export function remedyForRefused(muxer: string): string | undefined {
  return REFUSED_MUXERS.find(([names]) => names.includes(muxer))?.[1];
}
