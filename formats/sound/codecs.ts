/** What camtool must know of sound codecs. Matroska can carry any that ffmpeg has. */

import { viewOf } from "../bytes.ts";
import type { SoundFormat, SoundTrack } from "./track.ts";

export const CODEC_ID = {
  aac: "A_AAC",
  opus: "A_OPUS",
  mp3: "A_MPEG/L3",
  mp2: "A_MPEG/L2",
  ac3: "A_AC3",
  flac: "A_FLAC",
  vorbis: "A_VORBIS",
  pcm: "A_PCM/INT/LIT",
} as const;

/** ffmpeg's own choice is 4608, which would keep the video waiting for longer. */
export const FLAC_PACKET_SAMPLES = 1024;
/** Opus counts time at this rate, whatever it was given. */
export const OPUS_RATE_HZ = 48_000;
/** Below this rate, MPEG audio follows MPEG-2 and not MPEG-1. */
export const LEAST_MPEG1_RATE_HZ = 32_000;

export function samplesPerPacket(
  codecId: string,
  { sampleRateHz }: SoundFormat,
): number | undefined {
  const counts: Record<string, number> = {
    [CODEC_ID.aac]: 1024,
    [CODEC_ID.opus]: sampleRateHz / 50,
    [CODEC_ID.mp3]: sampleRateHz < LEAST_MPEG1_RATE_HZ ? 576 : 1152,
    [CODEC_ID.mp2]: 1152,
    [CODEC_ID.ac3]: 1536,
    [CODEC_ID.flac]: FLAC_PACKET_SAMPLES,
  };
  return counts[codecId];
}

/** Opus's header tells decoders to skip the codec's delay, which our timestamps have dealt with. */
export function withoutPreSkip(opusHead: Uint8Array): Uint8Array {
  const copy = opusHead.slice();
  viewOf(copy).setUint16(10, 0);
  return copy;
}

/** The fields of AAC's AudioSpecificConfig. A `layout` of 0 is one that has no standard number. */
export function aacFields(
  { codecPrivate }: SoundTrack,
): { objectType: number; rateIndex: number; layout: number } {
  const bits = viewOf(codecPrivate!).getUint16(0);
  return { objectType: bits >> 11, rateIndex: bits >> 7 & 15, layout: bits >> 3 & 15 };
}
