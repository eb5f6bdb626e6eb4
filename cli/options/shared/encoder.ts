/** Options for encoding video. */

import { flag, ignored, option } from "../option.ts";
import * as read from "../values.ts";

/** Any of ffmpeg's formats is taken. The choices are what a shell offers to complete. */
const formatName = Object.assign((given: string): string => read.text(given).toLowerCase(), {
  choices: ["mp4", "mov", "matroska", "mpegts", "h264", "mjpeg", "rawvideo", "flv", "avi", "webm"],
});

export const ENCODER = {
  codec: option(
    "NAME",
    read.choice("h264", "mjpeg", "yuv420", "libav"),
    "h264, mjpeg or yuv420; by default the name's extension, or h264",
  ),
  bitrate: option("RATE", read.bitsPerSecond, "Bits a second, such as 10M", "b"),
  profile: option("NAME", read.choice("baseline", "main", "high"), "baseline, main or high"),
  level: option("LEVEL", read.choice("4", "4.0", "4.1", "4.2"), "4, 4.1 or 4.2"),
  intra: option("FRAMES", read.whole(0), "Frames between keyframes (one second's worth)", "g"),
  "low-latency": flag("Use the quickest H.264 preset at any size"),
  quality: option("1-100", read.whole(1, 100), "MJPEG quality (50)", "q"),
  "libav-format": option(
    "NAME",
    formatName,
    "mp4, matroska, mpegts, h264 (bare), or another of ffmpeg's; by default the name's extension",
  ),
  "libav-video-codec": option("NAME", read.text, "The encoder for ffmpeg to use, such as libx265"),
  "libav-video-codec-opts": option("K=V;K=V", read.settings, "Options for that encoder"),
  inline: ignored(flag("every keyframe carries the stream's headers anyway")),
};
