/** Which codec and container a name stands for, and the muxer for each. */

import { extname } from "node:path";
import { MatroskaMuxer } from "./matroska.ts";
import { Mp4Muxer } from "./mp4.ts";
import { MpegTsMuxer } from "./mpegts.ts";
import type { Container, Muxer, VideoCodec, VideoTrack } from "./track.ts";

const BY_EXTENSION: Record<string, { codec?: VideoCodec; container: Container }> = {
  ".h264": { codec: "h264", container: "bare" },
  ".264": { codec: "h264", container: "bare" },
  ".mjpeg": { codec: "mjpeg", container: "bare" },
  ".mjpg": { codec: "mjpeg", container: "bare" },
  ".jpg": { codec: "mjpeg", container: "bare" },
  ".jpeg": { codec: "mjpeg", container: "bare" },
  ".yuv": { codec: "yuv420", container: "bare" },
  ".yuv420": { codec: "yuv420", container: "bare" },
  ".mp4": { container: "mp4" },
  ".m4v": { container: "mp4" },
  ".mov": { container: "mp4" },
  ".mkv": { container: "matroska" },
  ".ts": { container: "mpegts" },
};

/** What `?format=` can say in a `tcp://` or `udp://` address, which has no extension. */
export const EXTENSION_BY_FORMAT = new Map([
  ["h264", ".h264"],
  ["mjpeg", ".mjpeg"],
  ["rawvideo", ".yuv"],
  ["mp4", ".mp4"],
  ["matroska", ".mkv"],
  ["mpegts", ".ts"],
]);

/** Whether a file or stream in this container can hold only one encoder's frames. */
export function statesEncoderOnce(container: Container): boolean {
  return container === "mp4" || container === "matroska";
}

export function formatForName(name: string): { codec?: VideoCodec; container?: Container } {
  const [, format] = /^(?:tcp|udp):\/\/.*[?&]format=(\w+)/i.exec(name) ?? [];
  if (format) return BY_EXTENSION[EXTENSION_BY_FORMAT.get(format) ?? ""] ?? {};
  return BY_EXTENSION[extname(name).toLowerCase()] ?? {};
}

/** Makes the muxer for each file of a recording. */
export function muxerMaker(container: Container, track: VideoTrack): (isFile: boolean) => Muxer {
  if (container === "mp4") return (isFile) => new Mp4Muxer(track, isFile);
  if (container === "matroska") return (isFile) => new MatroskaMuxer(track, isFile);
  // Shared, so that segments of a transport stream can simply be joined.
  const muxer = container === "mpegts" ? new MpegTsMuxer() : BARE_MUXER;
  return () => muxer;
}

export const BARE_MUXER: Muxer = { frame: (packet) => [packet.data] };
