import type { NoticeHandler } from "../../common/errors.ts";
import { type Image, imageBytes } from "../image.ts";
import type { H264Options } from "./ffmpeg_arguments.ts";
import type { BoardOptions } from "./h264_encoder.ts";
import type { EncoderSeries, VideoEncoder, VideoTrack } from "./track.ts";

export interface EncoderOptions extends H264Options {
  /** For MJPEG, 1 to 100. */
  quality?: number;
}

const DEFAULT_MJPEG_QUALITY = 50;

/** A codec that codes each frame by itself. */
function frameByFrame(code: (image: Image) => Promise<Uint8Array> | Uint8Array): EncoderSeries {
  const encoder: VideoEncoder = {
    async encode(image: Image, release: () => void) {
      try {
        return { data: await code(image), isKey: true };
      } finally {
        release();
      }
    },
    finish: () => Promise.resolve(),
  };
  return { first: encoder, next: () => Promise.resolve(encoder) };
}

export async function openEncoders(
  track: VideoTrack,
  options: EncoderOptions & BoardOptions,
  onNotice: NoticeHandler,
): Promise<EncoderSeries> {
  if (track.codec === "yuv420") {
    return frameByFrame((image) => image.data.slice(0, imageBytes(image)));
  }
  if (track.codec === "h264") {
    return (await import("./h264_encoder.ts")).openH264Encoders(track, options, onNotice);
  }
  const { encodeJpeg } = await import("../jpeg/encode.ts");
  let { quality = DEFAULT_MJPEG_QUALITY } = options;
  const series = frameByFrame((image) => encodeJpeg(image, { quality, onNotice }));
  series.first.setQuality = (next) => {
    quality = next;
    return true;
  };
  return series;
}
