/** Which codec and container a video gets, whether they go together, and who writes them. */

import { extname } from "node:path";
import { CamtoolError } from "../../common/errors.ts";
import { isServerAddress, parseServerAddress } from "../../formats/video/addresses.ts";
import { formatForName } from "../../formats/video/containers.ts";
import type { FfmpegEncoderName } from "../../formats/video/ffmpeg_output/catalogue.ts";
import {
  BARE_MUXER_BY_CODEC,
  ENCODER_BY_MUXER,
  type FfmpegFormat,
  MUXER_BY_EXTENSION,
  MUXERS_BY_CODEC,
  remedyForRefused,
} from "../../formats/video/ffmpeg_output/muxers.ts";
import type { Container, VideoCodec } from "../../formats/video/track.ts";

export interface VideoFormat {
  /** What camtool itself makes. With `ffmpeg`, that is what ffmpeg is fed. */
  codec: VideoCodec;
  container: Container;
  ffmpeg?: FfmpegFormat;
}

export interface FormatWish {
  codec?: VideoCodec;
  /** `bare`, or ffmpeg's name for a muxer. */
  container?: string;
  /** ffmpeg's name for an encoder. */
  encoder?: string;
  encoderOptionNames?: readonly string[];
}

const OWN_CONTAINERS = new Map<string, Container>([
  ["bare", "bare"],
  ["mp4", "mp4"],
  ["mov", "mp4"],
  ["matroska", "matroska"],
  ["mpegts", "mpegts"],
]);
/** Known without asking ffmpeg. The last stands for libx264 where there is no such hardware. */
const USUAL_H264_ENCODERS = ["libx264", "h264", "h264_v4l2m2m"];

const catalogue = () => import("../../formats/video/ffmpeg_output/catalogue.ts");

function refuse(message: string): never {
  throw new CamtoolError("usage", message);
}

/** Whether a container takes one of camtool's own codecs as it is. */
export function carries(container: string, codec: VideoCodec): boolean {
  return container === "bare" || MUXERS_BY_CODEC[codec].includes(container);
}

/** The container that an address needs or an extension stands for. */
export function containerOfName(name: string): string | undefined {
  if (isServerAddress(name)) return parseServerAddress(name).muxer;
  const extension = extname(name).toLowerCase();
  if (extension === ".mov") return "mov";
  return formatForName(name).container ?? MUXER_BY_EXTENSION[extension];
}

function chooseContainer(name: string, given?: string): string {
  const named = containerOfName(name);
  const container = given ?? named ?? "bare";
  const remedy = remedyForRefused(container);
  if (remedy) refuse(`camtool does not write ffmpeg's ${container} format. ${remedy}`);
  if (!isServerAddress(name)) {
    return container === "rtsp" ? refuse("The format rtsp needs an rtsp:// address") : container;
  }
  // SRT carries any stream of bytes.
  const { scheme } = parseServerAddress(name);
  if (container !== named && (scheme !== "srt" || ["bare", "rtsp"].includes(container))) {
    refuse(`An ${scheme}:// server takes the format ${named}. Leave the format out`);
  }
  return container;
}

function codedByFfmpeg(container: string, encoder: FfmpegEncoderName): VideoFormat {
  const muxer = container === "bare" ? BARE_MUXER_BY_CODEC[encoder.codec] : container;
  if (!muxer) refuse(`${encoder.name} needs a container, such as .mkv or --libav-format matroska`);
  return { codec: "yuv420", container: "matroska", ffmpeg: { muxer, encoder } };
}

/**
 * What is not given follows from the name, and is otherwise bare H.264. A container that cannot
 * hold H.264 gets a codec of its own. ffmpeg is asked only about what camtool does not know.
 */
export async function videoFormatFor(name: string, wish: FormatWish): Promise<VideoFormat> {
  const container = chooseContainer(name, wish.container);
  const askedCodec = wish.codec ?? (isServerAddress(name) ? undefined : formatForName(name).codec);
  const codec = askedCodec ?? "h264";
  const encoderName = codec === "h264" ? wish.encoder : undefined;
  const optionNames = codec === "h264" && wish.encoderOptionNames || [];
  const [ownCodec, encoder] = await Promise.all([
    carries(container, "h264") ? undefined : (await catalogue()).defaultCodecOf(container),
    encoderName === undefined || USUAL_H264_ENCODERS.includes(encoderName)
      ? undefined
      : (await catalogue()).findEncoder(encoderName),
    optionNames.length && (await catalogue()).checkEncoderOptions(optionNames),
  ]);
  if (encoder && encoder.codec !== "h264") {
    if (askedCodec) refuse(`${encoder.name} makes ${encoder.codec}, but h264 is asked for`);
    return codedByFfmpeg(container, encoder);
  }
  if (carries(container, codec)) {
    const own = isServerAddress(name) ? undefined : OWN_CONTAINERS.get(container);
    if (own) return { codec, container: own };
    // Y4M takes plain pictures only from a stand-in encoder.
    if (container !== "yuv4mpegpipe") {
      return { codec, container: "matroska", ffmpeg: { muxer: container } };
    }
  } else if (codec !== "h264") {
    const shown = container === "mpegts" ? "MPEG-TS" : `The format ${container}`;
    refuse(`${shown} cannot carry ${codec}. Use .mkv or .mp4, or another codec`);
  } else if (askedCodec || encoderName) {
    // The trial tells whether this container takes H.264 after all.
    return codedByFfmpeg(container, encoder ?? { name: "libx264", codec: "h264" });
  }
  const chosen = await (await catalogue()).findEncoder(ENCODER_BY_MUXER[container] ?? ownCodec!);
  return codedByFfmpeg(container, chosen);
}

/** The container that the output gets in the end. */
export function writtenContainer({ container, ffmpeg }: VideoFormat): string {
  return ffmpeg?.muxer ?? container;
}
