/** How MP4 describes each sound codec. */

import { bigEndian, concatenate, totalBytes, viewOf } from "../bytes.ts";
import { box, words } from "../video/mp4_boxes.ts";
import { CODEC_ID, LEAST_MPEG1_RATE_HZ, OPUS_RATE_HZ } from "./codecs.ts";
import type { SoundTrack } from "./track.ts";

const OBJECT_TYPE = { aac: 0x40, mpeg1: 0x6b, mpeg2: 0x69 };
const TAG = { stream: 3, decoder: 4, decoderDetails: 5, syncLayer: 6 };
const FLAC_STREAM_INFO = { start: 8, bytes: 34 };

/** An MPEG-4 descriptor, with its length in two bytes of seven bits. */
function descriptor(tag: number, ...contents: Uint8Array[]): Uint8Array {
  const length = totalBytes(contents);
  return concatenate([Uint8Array.of(tag, 0x80 | length >> 7, length & 0x7f), ...contents]);
}

function streamDescriptor({ codecId, codecPrivate, sampleRateHz }: SoundTrack): Uint8Array {
  const mpeg = sampleRateHz < LEAST_MPEG1_RATE_HZ ? OBJECT_TYPE.mpeg2 : OBJECT_TYPE.mpeg1;
  const isSoundStream = 0x15;
  const decoder = descriptor(
    TAG.decoder,
    Uint8Array.of(codecId === CODEC_ID.aac ? OBJECT_TYPE.aac : mpeg, isSoundStream),
    // The buffer's size and the bit rates are left unstated.
    new Uint8Array(11),
    ...codecPrivate ? [descriptor(TAG.decoderDetails, codecPrivate)] : [],
  );
  const syncLayer = descriptor(TAG.syncLayer, Uint8Array.of(2));
  return box("esds", words(0), descriptor(TAG.stream, Uint8Array.of(0, 2, 0), decoder, syncLayer));
}

/** Opus's own header, but big-endian and without its name. */
function opusBox(head: Uint8Array, skippedTicks: number): Uint8Array {
  const view = viewOf(head);
  return box(
    "dOps",
    ...[Uint8Array.of(0, head[9]), bigEndian(skippedTicks, 2), words(view.getUint32(12, true))],
    ...[bigEndian(view.getUint16(16, true), 2), head.subarray(18)],
  );
}

function flacBox(header: Uint8Array): Uint8Array {
  const { start, bytes } = FLAC_STREAM_INFO;
  const isLastBlock = 0x80000000;
  return box("dfLa", words(0, isLastBlock + bytes), header.subarray(start, start + bytes));
}

/** The ticks in a second of the track's clock. */
export function soundTimescale({ codecId, sampleRateHz }: SoundTrack): number {
  return codecId === CODEC_ID.opus ? OPUS_RATE_HZ : sampleRateHz;
}

/** `skippedTicks` is how much of the track's start is not to be heard. */
export function soundDescription(track: SoundTrack, skippedTicks: number): Uint8Array {
  const { codecId, codecPrivate, channels } = track;
  const [type, details] = codecId === CODEC_ID.opus
    ? ["Opus", opusBox(codecPrivate!, skippedTicks)]
    : codecId === CODEC_ID.flac
    ? ["fLaC", flacBox(codecPrivate!)]
    : ["mp4a", streamDescriptor(track)];
  // A rate that does not fit here is read from the codec's own header.
  const rateHz = soundTimescale(track) < 0x10000 ? soundTimescale(track) : 0;
  return box(type, words(0, 1, 0, 0, channels * 0x10000 + 16, 0, rateHz * 0x10000), details);
}
