/** From `vid`'s options to its codec, container and encoder settings. */

import { isServerAddress } from "../../../formats/video/addresses.ts";
import type { EncoderOptions } from "../../../formats/video/encoders.ts";
import { yuvEncodingOf } from "../../../formats/video/ffmpeg_output/muxers.ts";
import type { YuvEncoding } from "../../../formats/image.ts";
import type { VideoCodec } from "../../../formats/video/track.ts";
import { checkOutputUse } from "../../../jobs/video/check_output.ts";
import {
  carries,
  containerOfName,
  type FormatWish,
  type VideoFormat,
  videoFormatFor,
} from "../../../jobs/video/video_format.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { followsRpicam } from "../../program_name.ts";
import type { VidValues } from "./options.ts";

/** libx264 counts in whole kilobits. */
const LEAST_BITS_PER_SECOND = 1000;

/** The values of `--libav-format` that are a codec's bare stream. */
const BARE_FORMATS = new Map<string | undefined, VideoCodec>([
  ["h264", "h264"],
  ["mjpeg", "mjpeg"],
  ["rawvideo", "yuv420"],
]);

async function wishOf(values: VidValues): Promise<FormatWish> {
  const { output = "", "libav-format": given } = values;
  const bareCodec = BARE_FORMATS.get(given);
  const codec = values.codec === "libav" ? undefined : values.codec;
  const container = bareCodec ? "bare" : given === "mkv" ? "matroska" : given;
  const encoder = values["libav-video-codec"];
  if (!container || !codec || codec === "h264" || isServerAddress(output)) {
    if (codec && bareCodec && codec !== bareCodec) {
      throw usageError(`That --libav-format cannot carry ${codec}`);
    }
    const encoderOptionNames = values["libav-video-codec-opts"]?.map(([name]) => name);
    return { codec: codec ?? bareCodec, container, encoder, encoderOptionNames };
  }
  // rpicam-vid has no container for MJPEG or YUV, and scripts leave the option in all the same.
  if (bareCodec === codec) return { codec, container };
  if (!followsRpicam()) {
    if (!bareCodec && carries(container, codec)) return { codec, container };
    // A misspelt format is still refused.
    await videoFormatFor("", { container });
  }
  const named = containerOfName(output) ?? "bare";
  const kept = !followsRpicam() && carries(named, codec) ? named : "bare";
  noteUnused(
    values,
    ["libav-format"],
    `${codec} is written ${kept === "bare" ? kept : `as ${kept}`}`,
  );
  return { codec, container: kept };
}

function noteUnusedByFormat(values: VidValues, { codec, ffmpeg }: VideoFormat): void {
  if (codec !== "mjpeg") noteUnused(values, ["quality"], "it is for --codec mjpeg");
  if (codec === "h264") return;
  if (ffmpeg?.encoder) {
    const why = `give ${ffmpeg.encoder.name} its settings with --libav-video-codec-opts`;
    return noteUnused(values, ["profile", "level", "low-latency"], why);
  }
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

export async function chooseFormat(values: VidValues): Promise<VideoFormat> {
  const { output = "", bitrate, segment, split, circular, listen } = values;
  const format = await videoFormatFor(output, await wishOf(values));
  const hasSeveralFiles = Boolean(segment || split);
  checkOutputUse(output, format, { hasSeveralFiles, isCircular: Boolean(circular), listen });
  const hasBitRate = format.codec === "h264" || format.ffmpeg?.encoder;
  if (hasBitRate && bitrate && bitrate < LEAST_BITS_PER_SECOND) {
    throw usageError(
      `--bitrate is in bits a second, and at least ${LEAST_BITS_PER_SECOND}. Add a unit, as in 10M`,
    );
  }
  noteUnusedByFormat(values, format);
  return format;
}

/** JPEG has only full-range BT.601, and rpicam-vid gives that for plain YUV too. */
export function yuvEncodingFor({ codec, ffmpeg }: VideoFormat): YuvEncoding | "video" {
  if (ffmpeg?.encoder) return yuvEncodingOf(ffmpeg.encoder.codec) ?? "video";
  return codec === "mjpeg" || (codec === "yuv420" && followsRpicam()) ? "jpeg" : "video";
}

export function encoderOptions(values: VidValues): EncoderOptions {
  return {
    level: values.level,
    quality: values.quality,
    bitsPerSecond: values.bitrate && Math.round(values.bitrate),
    profile: values.profile,
    keyframeInterval: values.intra,
    lowLatency: values["low-latency"],
    hasOneSlice: followsRpicam() && !values["low-latency"],
    encoder: values["libav-video-codec"],
    encoderOptions: values["libav-video-codec-opts"],
  };
}
