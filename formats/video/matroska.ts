/**
 * Matroska with a cluster for each frame and each packet of sound. A finished file gains its
 * length, duration and cues.
 */

import { bigEndian, concatenate, totalBytes, utf8, viewOf } from "../bytes.ts";
import { CODEC_ID } from "../sound/codecs.ts";
import type { SoundTrack } from "../sound/track.ts";
import { decoderConfiguration, lengthPrefixed } from "./h264.ts";
import { colourCodes, type Ending, type Muxer, type Packet, type VideoTrack } from "./track.ts";

// deno-fmt-ignore
const ID = {
  ebml: 0x1a45dfa3, docType: 0x4282, docTypeVersion: 0x4287, docTypeReadVersion: 0x4285,
  segment: 0x18538067, void: 0xec,
  seekHead: 0x114d9b74, seek: 0x4dbb, seekId: 0x53ab, seekPosition: 0x53ac,
  info: 0x1549a966, timestampScale: 0x2ad7b1, muxingApp: 0x4d80, writingApp: 0x5741,
  duration: 0x4489,
  tracks: 0x1654ae6b, trackEntry: 0xae, trackNumber: 0xd7, trackUid: 0x73c5, trackType: 0x83,
  flagLacing: 0x9c, defaultDuration: 0x23e383, codecId: 0x86, codecPrivate: 0x63a2,
  video: 0xe0, pixelWidth: 0xb0, pixelHeight: 0xba, uncompressedFourCc: 0x2eb524,
  colour: 0x55b0, matrix: 0x55b1, range: 0x55b9, transfer: 0x55ba, primaries: 0x55bb,
  audio: 0xe1, samplingFrequency: 0xb5, channels: 0x9f, bitDepth: 0x6264, seekPreRoll: 0x56bb,
  cluster: 0x1f43b675, timestamp: 0xe7, simpleBlock: 0xa3,
  cues: 0x1c53bb6b, cuePoint: 0xbb, cueTime: 0xb3, cueTrackPositions: 0xb7, cueTrack: 0xf7,
  cueClusterPosition: 0xf1,
};

const CODEC_IDS = { h264: "V_MPEG4/ISO/AVC", mjpeg: "V_MJPEG", yuv420: "V_UNCOMPRESSED" };
const UNKNOWN_SIZE = Uint8Array.of(0x01, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff);
const TRACK_NUMBER = { video: 1, sound: 2 };
const OPUS_PRE_ROLL_NS = 80e6;
const MIN_CUE_SPACING_US = 500_000;

function bytesToHold(value: number, bitsPerByte: number): number {
  return Math.max(1, Math.ceil(Math.log2(value + 1) / bitsPerByte));
}

/** A size, whose first set bit says how many bytes it takes. All ones is reserved. */
function sizeField(size: number, byteCount = bytesToHold(size + 1, 7)): Uint8Array {
  const bytes = bigEndian(size, byteCount);
  bytes[0] |= 0x100 >> byteCount;
  return bytes;
}

function idField(id: number): Uint8Array {
  return bigEndian(id, bytesToHold(id, 8));
}

/** An element as a list of parts, so that a frame's data is not copied. */
function wrap(id: number, contents: Uint8Array[]): Uint8Array[] {
  return [idField(id), sizeField(totalBytes(contents)), ...contents];
}

function element(id: number, ...contents: Uint8Array[]): Uint8Array {
  return concatenate(wrap(id, contents));
}

function whole(id: number, value: number): Uint8Array {
  return element(id, bigEndian(value, bytesToHold(value, 8)));
}

/** Keeps the place of an element that is known only at the end. */
function reserve(later: Uint8Array): Uint8Array {
  return element(ID.void, new Uint8Array(later.length - 2));
}

function seekHead(cuesPosition: number): Uint8Array {
  const position = element(ID.seekPosition, bigEndian(cuesPosition, 8));
  return element(ID.seekHead, element(ID.seek, element(ID.seekId, idField(ID.cues)), position));
}

function real(id: number, value: number): Uint8Array {
  const bytes = new Uint8Array(8);
  viewOf(bytes).setFloat64(0, value);
  return element(id, bytes);
}

function duration(durationUs: number): Uint8Array {
  return real(ID.duration, durationUs);
}

function info(durationElement: Uint8Array): Uint8Array {
  const names = [ID.muxingApp, ID.writingApp].map((id) => element(id, utf8("camtool")));
  // Times are in microseconds.
  return element(ID.info, whole(ID.timestampScale, 1000), ...names, durationElement);
}

function soundEntry(track: SoundTrack): Uint8Array {
  const { codecId, codecPrivate, sampleRateHz, channels, bitDepth } = track;
  return element(
    ID.trackEntry,
    ...[ID.trackNumber, ID.trackUid].map((id) => whole(id, TRACK_NUMBER.sound)),
    ...[whole(ID.trackType, 2), whole(ID.flagLacing, 0), element(ID.codecId, utf8(codecId))],
    ...codecPrivate ? [element(ID.codecPrivate, codecPrivate)] : [],
    ...codecId === CODEC_ID.opus ? [whole(ID.seekPreRoll, OPUS_PRE_ROLL_NS)] : [],
    element(
      ID.audio,
      ...[real(ID.samplingFrequency, sampleRateHz), whole(ID.channels, channels)],
      ...bitDepth ? [whole(ID.bitDepth, bitDepth)] : [],
    ),
  );
}

/** One block, at the cluster's own time. */
function cluster(
  trackNumber: number,
  timeUs: number,
  isKey: boolean,
  data: Uint8Array[],
): Uint8Array[] {
  const blockHeader = Uint8Array.of(0x80 | trackNumber, 0, 0, isKey ? 0x80 : 0);
  const block = wrap(ID.simpleBlock, [blockHeader, ...data]);
  return wrap(ID.cluster, [whole(ID.timestamp, timeUs), ...block]);
}

function tracks(track: VideoTrack, { data: firstFrame, sound }: Packet): Uint8Array {
  const { primaries, transfer, matrix, isFullRange } = colourCodes(track.yuvEncoding);
  const colour = element(
    ID.colour,
    ...[whole(ID.matrix, matrix), whole(ID.range, isFullRange ? 2 : 1)],
    ...[whole(ID.transfer, transfer), whole(ID.primaries, primaries)],
  );
  const entry = element(
    ID.trackEntry,
    ...[whole(ID.trackNumber, 1), whole(ID.trackUid, 1), whole(ID.trackType, 1)],
    ...[whole(ID.flagLacing, 0), whole(ID.defaultDuration, Math.round(1e9 / track.fps))],
    element(ID.codecId, utf8(CODEC_IDS[track.codec])),
    ...track.codec === "h264" ? [element(ID.codecPrivate, decoderConfiguration(firstFrame))] : [],
    element(
      ID.video,
      ...[whole(ID.pixelWidth, track.width), whole(ID.pixelHeight, track.height), colour],
      ...track.codec === "yuv420" ? [element(ID.uncompressedFourCc, utf8("I420"))] : [],
    ),
  );
  return element(ID.tracks, entry, ...sound ? [soundEntry(sound.track)] : []);
}

const FILE_START = concatenate([
  element(
    ID.ebml,
    element(ID.docType, utf8("matroska")),
    whole(ID.docTypeVersion, 4),
    whole(ID.docTypeReadVersion, 2),
  ),
  idField(ID.segment),
]);

export class MatroskaMuxer implements Muxer {
  readonly #track: VideoTrack;
  /** Not kept for a stream, which has no ending and may run for ever. */
  readonly #cues?: { timeUs: number; position: number }[];
  #firstUs?: number;
  #hasSound = false;
  #endUs = 0;
  #segmentBytes = 0;

  constructor(track: VideoTrack, isFile: boolean) {
    this.#track = track;
    this.#cues = isFile ? [] : undefined;
  }

  frame(packet: Packet): Uint8Array[] {
    const start: Uint8Array[] = [];
    if (this.#firstUs === undefined) {
      const head = [
        reserve(seekHead(0)),
        info(reserve(duration(0))),
        tracks(this.#track, packet),
      ];
      this.#firstUs = packet.timestampUs;
      this.#hasSound = packet.sound !== undefined;
      this.#segmentBytes = totalBytes(head);
      start.push(FILE_START, UNKNOWN_SIZE, ...head);
    }
    const timeUs = packet.timestampUs - this.#firstUs;
    if (packet.isKey && timeUs - (this.#cues?.at(-1)?.timeUs ?? -Infinity) >= MIN_CUE_SPACING_US) {
      this.#cues?.push({ timeUs, position: this.#segmentBytes });
    }
    const data = this.#track.codec === "h264" ? lengthPrefixed(packet.data) : [packet.data];
    const clusters = cluster(TRACK_NUMBER.video, timeUs, packet.isKey, data);
    for (const sound of this.#hasSound && packet.sound?.packets || []) {
      const soundUs = sound.timestampUs - this.#firstUs;
      if (soundUs >= 0) clusters.push(...cluster(TRACK_NUMBER.sound, soundUs, true, [sound.data]));
    }
    this.#segmentBytes += totalBytes(clusters);
    this.#endUs = timeUs + packet.durationUs;
    return [...start, ...clusters];
  }

  ending(): Ending {
    const points = this.#cues!.map(({ timeUs, position }) =>
      element(
        ID.cuePoint,
        whole(ID.cueTime, timeUs),
        element(
          ID.cueTrackPositions,
          whole(ID.cueTrack, 1),
          whole(ID.cueClusterPosition, position),
        ),
      )
    );
    const cues = element(ID.cues, concatenate(points));
    const bytes = concatenate([
      sizeField(this.#segmentBytes + cues.length, UNKNOWN_SIZE.length),
      seekHead(this.#segmentBytes),
      info(duration(this.#endUs)),
    ]);
    return { append: [cues], patches: [{ offset: FILE_START.length, bytes }] };
  }
}
