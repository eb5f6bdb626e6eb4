/**
 * MP4 that is valid after every frame, because each frame is a fragment. When a file is finished,
 * a full index is appended and the fragments become its media data, which makes an ordinary MP4.
 */

import { bigEndian, concatenate, totalBytes, utf8 } from "../bytes.ts";
import { decoderConfiguration, lengthPrefixed } from "./h264.ts";
import { colourCodes, type Ending, type Muxer, type Packet, type VideoTrack } from "./track.ts";

/** Times are in microseconds. */
const TIMESCALE = 1_000_000;
const UNITY_MATRIX = words(0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000);
const VERSION_1 = 0x01000000;
const SAMPLE_FLAGS = { key: 0x02000000, dependent: 0x01010000 };
/** Room for the header of a media data box with a 64-bit size. */
const RESERVED_BYTES = 16;

function words(...values: number[]): Uint8Array {
  return concatenate(values.map((value) => bigEndian(value, 4)));
}

function box(type: string, ...contents: Uint8Array[]): Uint8Array {
  return concatenate([words(8 + totalBytes(contents)), utf8(type), ...contents]);
}

/** A table's count and rows, each row of `perRow` values of `byteCount` bytes. */
function table(values: readonly number[], byteCount = 4, perRow = 1): Uint8Array {
  const bytes = new Uint8Array(4 + values.length * byteCount);
  bytes.set(words(values.length / perRow));
  values.forEach((value, index) => bytes.set(bigEndian(value, byteCount), 4 + index * byteCount));
  return bytes;
}

function sampleDescription(track: VideoTrack, firstFrame: Uint8Array): Uint8Array {
  const { primaries, transfer, matrix, isFullRange } = colourCodes(track.yuvEncoding);
  return box(
    { h264: "avc1", mjpeg: "jpeg", yuv420: "I420" }[track.codec],
    words(0, 1, 0, 0, 0, 0, track.width * 0x10000 + track.height, 0x480000, 0x480000, 0),
    bigEndian(1, 2),
    new Uint8Array(32),
    words(0x18ffff),
    ...track.codec === "h264" ? [box("avcC", decoderConfiguration(firstFrame))] : [],
    box(
      "colr",
      utf8("nclx"),
      ...[primaries, transfer, matrix].map((code) => bigEndian(code, 2)),
      Uint8Array.of(isFullRange ? 0x80 : 0),
    ),
  );
}

class Index {
  readonly offsets: number[] = [];
  readonly sizes: number[] = [];
  readonly timesUs: number[] = [];
  /** Counted from 1. */
  readonly keyframes: number[] = [];
  endUs = 0;

  tables(): Uint8Array[] {
    const runs: number[] = [];
    this.timesUs.forEach((timeUs, index) => {
      const durationUs = (this.timesUs[index + 1] ?? this.endUs) - timeUs;
      if (runs.at(-1) === durationUs) runs[runs.length - 2]++;
      else runs.push(1, durationUs);
    });
    const hasFrames = this.sizes.length > 0;
    return [
      box("stts", words(0), table(runs, 4, 2)),
      ...hasFrames ? [box("stss", words(0), table(this.keyframes))] : [],
      box("stsc", words(0), table(hasFrames ? [1, 1, 1] : [], 4, 3)),
      box("stsz", words(0, 0), table(this.sizes)),
      box("co64", words(0), table(this.offsets, 8)),
    ];
  }
}

function movie(
  track: VideoTrack,
  description: Uint8Array,
  index: Index,
  ...more: Uint8Array[]
): Uint8Array {
  const noDates = new Uint8Array(16);
  const duration = bigEndian(index.endUs, 8);
  const timing = concatenate([words(VERSION_1), noDates, words(TIMESCALE), duration]);
  const isEnabledAndInMovie = 3;
  const undeterminedLanguage = 0x55c40000;
  return box(
    "moov",
    box("mvhd", timing, words(0x10000, 0x1000000, 0, 0), UNITY_MATRIX, words(0, 0, 0, 0, 0, 0, 2)),
    box(
      "trak",
      box(
        "tkhd",
        ...[words(VERSION_1 + isEnabledAndInMovie), noDates, words(1, 0), duration],
        ...[words(0, 0, 0, 0), UNITY_MATRIX, words(track.width * 0x10000, track.height * 0x10000)],
      ),
      box(
        "mdia",
        box("mdhd", timing, words(undeterminedLanguage)),
        box("hdlr", words(0, 0), utf8("vide"), words(0, 0, 0), utf8("camtool\0")),
        box(
          "minf",
          box("vmhd", words(1, 0, 0)),
          box("dinf", box("dref", words(0, 1), box("url ", words(1)))),
          box("stbl", box("stsd", words(0, 1), description), ...index.tables()),
        ),
      ),
    ),
    ...more,
  );
}

function fragmentHeader(number: number, packet: Packet, timeUs: number, size: number): Uint8Array {
  const offsetsCountFromHere = 0x020000;
  const hasOffsetDurationSizeAndFlags = 0x000701;
  const flags = packet.isKey ? SAMPLE_FLAGS.key : SAMPLE_FLAGS.dependent;
  const fragment = (dataOffset: number): Uint8Array =>
    box(
      "moof",
      box("mfhd", words(0, number)),
      box(
        "traf",
        box("tfhd", words(offsetsCountFromHere, 1)),
        box("tfdt", words(VERSION_1), bigEndian(timeUs, 8)),
        box(
          "trun",
          words(hasOffsetDurationSizeAndFlags, 1, dataOffset, packet.durationUs, size, flags),
        ),
      ),
    );
  return concatenate([fragment(fragment(0).length + 8), words(size + 8), utf8("mdat")]);
}

const FILE_TYPE = box("ftyp", utf8("isom"), words(0x200), utf8("isomiso2iso6mp41"));

export class Mp4Muxer implements Muxer {
  readonly #track: VideoTrack;
  /** Not kept for a stream, which has no ending and may run for ever. */
  readonly #index?: Index;
  #first?: { description: Uint8Array; timestampUs: number };
  #frameCount = 0;
  #lengthBytes = 0;

  constructor(track: VideoTrack, isFile: boolean) {
    this.#track = track;
    this.#index = isFile ? new Index() : undefined;
  }

  frame(packet: Packet): Uint8Array[] {
    const parts: Uint8Array[] = [];
    if (!this.#first) {
      const description = sampleDescription(this.#track, packet.data);
      const fragmentsFollow = box("mvex", box("trex", words(0, 1, 1, 0, 0, 0)));
      this.#first = { description, timestampUs: packet.timestampUs };
      parts.push(FILE_TYPE, box("free", new Uint8Array(RESERVED_BYTES - 8)));
      parts.push(movie(this.#track, description, new Index(), fragmentsFollow));
    }
    const sample = this.#track.codec === "h264" ? lengthPrefixed(packet.data) : [packet.data];
    const size = totalBytes(sample);
    const timeUs = packet.timestampUs - this.#first.timestampUs;
    parts.push(fragmentHeader(++this.#frameCount, packet, timeUs, size), ...sample);
    this.#lengthBytes += totalBytes(parts);
    if (this.#index) {
      this.#index.offsets.push(this.#lengthBytes - size);
      this.#index.sizes.push(size);
      this.#index.timesUs.push(timeUs);
      if (packet.isKey) this.#index.keyframes.push(this.#frameCount);
      this.#index.endUs = timeUs + packet.durationUs;
    }
    return parts;
  }

  ending(): Ending {
    const offset = FILE_TYPE.length;
    const mediaData = concatenate([
      words(1),
      utf8("mdat"),
      bigEndian(this.#lengthBytes - offset, 8),
    ]);
    return {
      append: [movie(this.#track, this.#first!.description, this.#index!)],
      patches: [{ offset, bytes: mediaData }],
    };
  }
}
