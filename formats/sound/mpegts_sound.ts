/** How a transport stream announces and frames each sound codec. */

import { utf8 } from "../bytes.ts";
import { aacFields, CODEC_ID, LEAST_MPEG1_RATE_HZ } from "./codecs.ts";
import type { SoundTrack } from "./track.ts";

export interface TransportSound {
  streamType: number;
  descriptors: number[];
  streamId: number;
  /** What goes before a packet of this many bytes. */
  prefix(byteCount: number): number[];
}

const STREAM_TYPE = { mpeg1: 3, mpeg2: 4, private: 6, aac: 0x0f, ac3: 0x81 };
const STREAM_ID = { mpeg: 0xc0, private: 0xbd };
const ADTS_HEADER_BYTES = 7;

function registration(name: string): number[] {
  return [5, 4, ...utf8(name)];
}

function adtsHeader(track: SoundTrack, byteCount: number): number[] {
  const { objectType, rateIndex, layout } = aacFields(track);
  const length = byteCount + ADTS_HEADER_BYTES;
  return [
    ...[0xff, 0xf1, objectType - 1 << 6 | rateIndex << 2 | layout >> 2],
    ...[(layout & 3) << 6 | length >> 11, length >> 3 & 0xff, (length & 7) << 5 | 0x1f, 0xfc],
  ];
}

/** The length is written as a sum of bytes, of which the last is below 255. */
function opusHeader(byteCount: number): number[] {
  return [0x7f, 0xe0, ...new Array(Math.floor(byteCount / 255)).fill(255), byteCount % 255];
}

/** Undefined for sound that a transport stream cannot carry. */
export function transportSoundOf(track: SoundTrack): TransportSound | undefined {
  const plain = { descriptors: [], streamId: STREAM_ID.mpeg, prefix: () => [] };
  switch (track.codecId) {
    case CODEC_ID.aac:
      if (!aacFields(track).layout) return undefined;
      return { ...plain, streamType: STREAM_TYPE.aac, prefix: (bytes) => adtsHeader(track, bytes) };
    case CODEC_ID.mp2:
    case CODEC_ID.mp3: {
      const isMpeg1 = track.sampleRateHz >= LEAST_MPEG1_RATE_HZ;
      return { ...plain, streamType: isMpeg1 ? STREAM_TYPE.mpeg1 : STREAM_TYPE.mpeg2 };
    }
    case CODEC_ID.ac3:
      return {
        ...plain,
        streamType: STREAM_TYPE.ac3,
        descriptors: registration("AC-3"),
        streamId: STREAM_ID.private,
      };
    case CODEC_ID.opus:
      return {
        streamType: STREAM_TYPE.private,
        descriptors: [...registration("Opus"), 0x7f, 2, 0x80, track.channels],
        streamId: STREAM_ID.private,
        prefix: opusHeader,
      };
  }
}
