/**
 * MP4 that is valid after every frame, because each frame is a fragment, with its sound. When a
 * file is finished, a full index is appended and the fragments become its media data, which makes
 * an ordinary MP4.
 */

import { bigEndian, concatenate, totalBytes, utf8 } from "../bytes.ts";
import { soundDescription, soundTimescale } from "../sound/mp4_sound.ts";
import type { FrameSound, SoundPacket } from "../sound/track.ts";
import { decoderConfiguration, lengthPrefixed } from "./h264.ts";
import { box, Mp4Index, words } from "./mp4_boxes.ts";
import { colourCodes, type Ending, type Muxer, type Packet, type VideoTrack } from "./track.ts";

/** The movie's and the video's times are in microseconds. */
const TIMESCALE = 1_000_000;
const TRACK_ID = { video: 1, sound: 2 };
const UNITY_MATRIX = words(0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000);
const VERSION_1 = 0x01000000;
const NO_DATES = new Uint8Array(16);
const SAMPLE_FLAGS = { key: 0x02000000, dependent: 0x01010000 };
/** Room for the header of a media data box with a 64-bit size. */
const RESERVED_BYTES = 16;
/** Sound from before the first frame is kept only as far as it helps the decoder to begin. */
const MOST_LEAD_IN_US = 500_000;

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

function timing(timescale: number, duration: number): Uint8Array {
  return concatenate([words(VERSION_1), NO_DATES, words(timescale), bigEndian(duration, 8)]);
}

interface TrackLayout {
  id: number;
  description: Uint8Array;
  timescale: number;
  /** Absent for sound. */
  picture?: VideoTrack;
  edits?: Uint8Array;
}

function trackBox(layout: TrackLayout, index: Mp4Index, durationUs: number): Uint8Array {
  const { id, description, timescale, picture, edits } = layout;
  const { width = 0, height = 0 } = picture ?? {};
  const isEnabledAndInMovie = 3;
  const undeterminedLanguage = 0x55c40000;
  const volume = picture ? 0 : 0x1000000;
  return box(
    "trak",
    box(
      "tkhd",
      ...[words(VERSION_1 + isEnabledAndInMovie), NO_DATES, words(id, 0), bigEndian(durationUs, 8)],
      ...[words(0, 0, 0, volume), UNITY_MATRIX, words(width * 0x10000, height * 0x10000)],
    ),
    ...edits ? [edits] : [],
    box(
      "mdia",
      box(
        "mdhd",
        timing(timescale, index.end - (index.times[0] ?? 0)),
        words(undeterminedLanguage),
      ),
      box("hdlr", words(0, 0), utf8(picture ? "vide" : "soun"), words(0, 0, 0), utf8("camtool\0")),
      box(
        "minf",
        picture ? box("vmhd", words(1, 0, 0)) : box("smhd", words(0, 0)),
        box("dinf", box("dref", words(0, 1), box("url ", words(1)))),
        box("stbl", box("stsd", words(0, 1), description), ...index.tables()),
      ),
    ),
  );
}

function movie(durationUs: number, tracks: Uint8Array[], ...more: Uint8Array[]): Uint8Array {
  const header = box(
    "mvhd",
    ...[timing(TIMESCALE, durationUs), words(0x10000, 0x1000000, 0, 0), UNITY_MATRIX],
    words(0, 0, 0, 0, 0, 0, tracks.length + 1),
  );
  return box("moov", header, ...tracks, ...more);
}

/** Plays a track from `startTicks` for `durationUs`, where 0 is to its end, after a wait. */
function editList(waitUs: number, startTicks: number, durationUs: number): Uint8Array {
  const edit = (lengthUs: number, start: Uint8Array): Uint8Array =>
    concatenate([bigEndian(lengthUs, 8), start, words(0x10000)]);
  const nothing = new Uint8Array(8).fill(0xff);
  const edits = [
    ...waitUs ? [edit(waitUs, nothing)] : [],
    edit(durationUs, bigEndian(startTicks, 8)),
  ];
  return box("edts", box("elst", words(VERSION_1, edits.length), ...edits));
}

/** One track's part of a fragment. Its times are in the ticks of that track's clock. */
interface SampleRun {
  trackId: number;
  samples: { time: number; duration: number; parts: Uint8Array[]; isKey: boolean }[];
}

/** The header of a fragment whose samples follow it in the order of `runs`. */
function fragmentHeader(number: number, runs: readonly SampleRun[]): Uint8Array {
  const offsetsCountFromHere = 0x020000;
  const hasOffsetDurationSizeAndFlags = 0x000701;
  const sizes = runs.map(({ samples }) => totalBytes(samples.flatMap(({ parts }) => parts)));
  const sizeBefore = (at: number): number => sizes.slice(0, at).reduce((a, b) => a + b, 0);
  const fragment = (dataOffset: number): Uint8Array =>
    box(
      "moof",
      box("mfhd", words(0, number)),
      ...runs.map(({ trackId, samples }, at) =>
        box(
          "traf",
          box("tfhd", words(offsetsCountFromHere, trackId)),
          box("tfdt", words(VERSION_1), bigEndian(samples[0].time, 8)),
          box(
            "trun",
            words(hasOffsetDurationSizeAndFlags, samples.length, dataOffset + sizeBefore(at)),
            concatenate(
              samples.map(({ duration, parts, isKey }) =>
                words(
                  duration,
                  totalBytes(parts),
                  isKey ? SAMPLE_FLAGS.key : SAMPLE_FLAGS.dependent,
                )
              ),
            ),
          ),
        )
      ),
    );
  const dataHeader = [words(sizeBefore(runs.length) + 8), utf8("mdat")];
  return concatenate([fragment(fragment(0).length + 8), ...dataHeader]);
}

/** The sound begins a little before the first frame, and an edit list hides what is too much. */
class SoundLane {
  readonly #layout: TrackLayout;
  readonly #packetTicks: number;
  /** The time of the track's first tick. */
  readonly #originUs: number;
  readonly #skippedTicks: number;
  #leadIn: readonly SoundPacket[];

  constructor({ track, leadIn, packets }: FrameSound, firstFrameUs: number) {
    const timescale = soundTimescale(track);
    const first = [...leadIn, ...packets]
      .find(({ timestampUs }) => timestampUs >= firstFrameUs - MOST_LEAD_IN_US);
    this.#leadIn = leadIn;
    this.#originUs = Math.min(firstFrameUs, first?.timestampUs ?? Infinity);
    this.#skippedTicks = Math.round((firstFrameUs - this.#originUs) * timescale / 1e6);
    this.#packetTicks = track.samplesPerPacket! * timescale / track.sampleRateHz;
    const description = soundDescription(track, this.#skippedTicks);
    this.#layout = { id: TRACK_ID.sound, description, timescale };
  }

  runOf(packets: readonly SoundPacket[]): SampleRun {
    const kept = [...this.#leadIn, ...packets]
      .filter(({ timestampUs }) => timestampUs >= this.#originUs);
    this.#leadIn = [];
    const samples = kept.map(({ data, timestampUs }) => ({
      time: Math.round((timestampUs - this.#originUs) * this.#layout.timescale / 1e6),
      ...{ duration: this.#packetTicks, parts: [data], isKey: true },
    }));
    return { trackId: TRACK_ID.sound, samples };
  }

  trackBox(index: Mp4Index, videoEndUs: number): Uint8Array {
    const heardUs = (ticks: number): number =>
      Math.max(0, Math.round((ticks - this.#skippedTicks) * 1e6 / this.#layout.timescale));
    // The index counts from its first sample, which is late if the first frame had no sound.
    const [firstTicks = 0] = index.times;
    const [waitUs, endUs] = [heardUs(firstTicks), Math.min(videoEndUs, heardUs(index.end))];
    const startTicks = Math.max(0, this.#skippedTicks - firstTicks);
    const edits = editList(waitUs, startTicks, Math.max(0, endUs - waitUs));
    return trackBox({ ...this.#layout, edits }, index, endUs);
  }
}

const FILE_TYPE = box("ftyp", utf8("isom"), words(0x200), utf8("isomiso2iso6mp41"));

export class Mp4Muxer implements Muxer {
  readonly #track: VideoTrack;
  /** One for each track. Not kept for a stream, which has no ending and may run for ever. */
  readonly #indexes?: Mp4Index[];
  #first?: { layout: TrackLayout; timestampUs: number; sound?: SoundLane };
  #frameCount = 0;
  #lengthBytes = 0;

  constructor(track: VideoTrack, isFile: boolean) {
    this.#track = track;
    this.#indexes = isFile ? [new Mp4Index(), new Mp4Index()] : undefined;
  }

  frame(packet: Packet): Uint8Array[] {
    const parts = this.#first ? [] : this.#begin(packet);
    const { timestampUs, sound } = this.#first!;
    const picture = {
      time: packet.timestampUs - timestampUs,
      duration: packet.durationUs,
      parts: this.#track.codec === "h264" ? lengthPrefixed(packet.data) : [packet.data],
      isKey: packet.isKey,
    };
    const runs: SampleRun[] = [{ trackId: TRACK_ID.video, samples: [picture] }];
    const soundRun = sound?.runOf(packet.sound?.packets ?? []);
    if (soundRun?.samples.length) runs.push(soundRun);
    parts.push(fragmentHeader(++this.#frameCount, runs));
    this.#lengthBytes += totalBytes(parts);
    runs.forEach(({ samples }, at) => {
      for (const sample of samples) {
        const size = totalBytes(sample.parts);
        this.#indexes?.[at].add(this.#lengthBytes, size, sample.time, sample.duration);
        this.#lengthBytes += size;
        parts.push(...sample.parts);
      }
    });
    if (packet.isKey) this.#indexes?.[0].keyframes.push(this.#frameCount);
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
      append: [movie(this.#indexes![0].end, this.#trackBoxes(this.#indexes!))],
      patches: [{ offset, bytes: mediaData }],
    };
  }

  #begin({ data, timestampUs, sound }: Packet): Uint8Array[] {
    const description = sampleDescription(this.#track, data);
    this.#first = {
      layout: { id: TRACK_ID.video, description, timescale: TIMESCALE, picture: this.#track },
      timestampUs,
      sound: sound && new SoundLane(sound, timestampUs),
    };
    const tracks = this.#trackBoxes([new Mp4Index(), new Mp4Index()]);
    const defaults = tracks.map((_, at) => box("trex", words(0, at + 1, 1, 0, 0, 0)));
    const reserved = box("free", new Uint8Array(RESERVED_BYTES - 8));
    return [FILE_TYPE, reserved, movie(0, tracks, box("mvex", ...defaults))];
  }

  #trackBoxes([videoIndex, soundIndex]: readonly Mp4Index[]): Uint8Array[] {
    const { layout, sound } = this.#first!;
    const video = trackBox(layout, videoIndex, videoIndex.end);
    return sound ? [video, sound.trackBox(soundIndex, videoIndex.end)] : [video];
  }
}
