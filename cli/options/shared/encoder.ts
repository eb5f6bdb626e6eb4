/** Options for encoding video. */

import { flag, ignored, option } from "../option.ts";
import * as read from "../values.ts";

export const ENCODER = {
  codec: option(
    "NAME",
    read.mapped({ h264: "h264", mjpeg: "mjpeg", yuv420: "yuv420", libav: "h264" }),
    "h264, mjpeg or yuv420; by default the name's extension, or h264",
  ),
  bitrate: option("RATE", read.bitsPerSecond, "H.264 bits a second, such as 10M", "b"),
  profile: option("NAME", read.choice("baseline", "main", "high"), "baseline, main or high"),
  level: option("LEVEL", read.choice("4", "4.0", "4.1", "4.2"), "4, 4.1 or 4.2"),
  intra: option("FRAMES", read.whole(0), "Frames between keyframes (one second's worth)", "g"),
  "low-latency": flag("Use the quickest H.264 preset at any size"),
  quality: option("1-100", read.whole(1, 100), "MJPEG quality (50)", "q"),
  "libav-format": option(
    "NAME",
    read.mapped({
      mp4: "mp4",
      mov: "mp4",
      matroska: "matroska",
      mkv: "matroska",
      mpegts: "mpegts",
      h264: "h264",
      mjpeg: "mjpeg",
      rawvideo: "yuv420",
    }),
    "mp4, matroska, mpegts or h264 (bare); by default the name's extension",
  ),
  "libav-video-codec": option("NAME", read.text, "The H.264 encoder that ffmpeg is to use"),
  "libav-video-codec-opts": option("K=V;K=V", read.settings, "Options for that encoder"),
  inline: ignored(flag("every keyframe carries the stream's headers anyway")),
};
