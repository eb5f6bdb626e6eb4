/** Which codec and container a video gets, and whether they go together. */

import { extname } from "node:path";
import { CamtoolError } from "../../common/errors.ts";
import { formatForName } from "../../formats/video/containers.ts";
import type { Container, VideoCodec } from "../../formats/video/track.ts";

export interface VideoFormat {
  codec: VideoCodec;
  container: Container;
}

/** A bare stream under one of these names would only mislead. */
const OTHER_CONTAINERS = /^\.(avi|flv|webm|wmv|mpe?g|ogv|gif|y4m)$/i;

/** What is not given follows from the name's extension, and is otherwise bare H.264. */
export function videoFormatFor(name: string, given: Partial<VideoFormat>): VideoFormat {
  const named = formatForName(name);
  const { codec = named.codec ?? "h264", container = named.container ?? "bare" } = given;
  if (!given.container && OTHER_CONTAINERS.test(extname(name))) {
    throw new CamtoolError(
      "usage",
      `camtool does not write ${extname(name)}. Use .mp4, .mkv, .ts, .h264, .mjpeg or .yuv`,
    );
  }
  if (container === "mpegts" && codec !== "h264") {
    throw new CamtoolError(
      "usage",
      `MPEG-TS cannot carry ${codec}. Use .mkv or .mp4, or --codec h264`,
    );
  }
  return { codec, container };
}
