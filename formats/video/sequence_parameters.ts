/**
 * Rewrites an H.264 sequence parameter set (SPS), the header that says how pictures are shown.
 *
 * Its fields are packed bit by bit, most as Exp-Golomb codes of varying length, so none can be
 * changed in place. They are read in order (ITU-T H.264, 7.3.2.1.1 and E.1.1), and each is either
 * copied or replaced. None that is replaced has any effect on how a slice is decoded.
 */

import type { Size } from "../../common/geometry.ts";
import { colourCodes, type VideoTrack } from "./track.ts";

/** The profiles whose headers also state a chroma format and bit depths. */
const HIGH_PROFILE_CODES = [100, 110, 122, 244];
const CHROMA_420 = 1;
const OWN_ASPECT_RATIO = 255;
const UNSPECIFIED_VIDEO_FORMAT = 5;
/** A tick is half a frame. */
const UNITS_PER_TICK = 1000;

function fixedBits(value: number, count: number): string {
  return value.toString(2).padStart(count, "0");
}

function golombBits(value: number): string {
  const digits = (value + 1).toString(2);
  return "0".repeat(digits.length - 1) + digits;
}

/** A header is some 30 bytes, so its bits can be text. */
class BitReader {
  position = 0;
  readonly bits: string;

  constructor(unit: Uint8Array) {
    // A 3 after two zeros is there only so that the bytes cannot look like a start code.
    const bytes = unit.filter((byte, at) => byte !== 3 || unit[at - 1] !== 0 || unit[at - 2] !== 0);
    // The last 1 marks the end.
    this.bits = Array.from(bytes, (byte) => fixedBits(byte, 8)).join("").replace(/10*$/, "");
  }

  fixed(count: number): number {
    this.position += count;
    if (this.position > this.bits.length) throw new Error("its H.264 header is cut short");
    return parseInt(this.bits.slice(this.position - count, this.position), 2);
  }

  golomb(): number {
    let zeros = 0;
    while (!this.fixed(1)) zeros++;
    return 2 ** zeros - 1 + (zeros ? this.fixed(zeros) : 0);
  }

  skipGolombs(count: number): void {
    for (let left = count; left > 0; left--) this.golomb();
  }

  /** The bits that `read` passes over. */
  copy(read: () => void): string {
    const start = this.position;
    read();
    return this.bits.slice(start, this.position);
  }
}

function unitOf(bits: string): Uint8Array {
  const bytes: number[] = [];
  for (const digits of `${bits}1`.match(/.{1,8}/g)!) {
    const byte = parseInt(digits.padEnd(8, "0"), 2);
    if (byte <= 3 && bytes.at(-1) === 0 && bytes.at(-2) === 0) bytes.push(3);
    bytes.push(byte);
  }
  return Uint8Array.from(bytes);
}

/** For what a Pi's encoder never writes. */
function unsupported(feature: string): Error {
  return new Error(`its H.264 has ${feature}, which camtool does not expect`);
}

/** From the header's own number to just before the size. */
function skipCodingFields(reader: BitReader, profileCode: number): void {
  reader.golomb();
  if (HIGH_PROFILE_CODES.includes(profileCode)) {
    if (reader.golomb() !== CHROMA_420) throw unsupported("another chroma format");
    // Two bit depths, and a flag for lossless coding.
    reader.skipGolombs(2);
    reader.fixed(1);
    if (reader.fixed(1)) throw unsupported("scaling lists");
  }
  // The width of frame numbers, and one of three ways to give the pictures' order.
  reader.golomb();
  const orderType = reader.golomb();
  if (orderType === 0) reader.golomb();
  if (orderType === 1) throw unsupported("a cycle of picture orders");
  // The number of reference frames, and a flag for gaps among them.
  reader.golomb();
  reader.fixed(1);
}

function readCodedSize(reader: BitReader): Size {
  const size = { width: 16 * (reader.golomb() + 1), height: 16 * (reader.golomb() + 1) };
  if (!reader.fixed(1)) throw unsupported("interlacing");
  reader.fixed(1);
  return size;
}

/** The coded size, and then the crop that leaves the track's size at its top left. */
function sizeBits(reader: BitReader, { width, height }: VideoTrack): string {
  let [codedWidth, codedHeight] = [0, 0];
  const coded = reader.copy(() => {
    ({ width: codedWidth, height: codedHeight } = readCodedSize(reader));
  });
  if (reader.fixed(1)) reader.skipGolombs(4);
  if (codedWidth < width || codedHeight < height) {
    throw new Error(`it codes only ${codedWidth}x${codedHeight} pixels`);
  }
  // Left, right, top and bottom, in pairs of pixels.
  const crop = [0, (codedWidth - width) / 2, 0, (codedHeight - height) / 2];
  return coded + (crop.some(Boolean) ? `1${crop.map(golombBits).join("")}` : "0");
}

/** One of two optional models of a decoder's buffer, whose bit rates go with the frame rate. */
function bufferModelBits(reader: BitReader, speedUp: number): string {
  if (!reader.fixed(1)) return "0";
  const rateCount = reader.golomb() + 1;
  let bits = `1${golombBits(rateCount - 1)}${fixedBits(reader.fixed(8), 8)}`;
  for (let rate = 0; rate < rateCount; rate++) {
    bits += golombBits(Math.ceil((reader.golomb() + 1) * speedUp) - 1);
    // The buffer's size, and a flag for a constant rate.
    bits += golombBits(reader.golomb()) + reader.fixed(1);
  }
  return bits + fixedBits(reader.fixed(20), 20);
}

/** The "video usability information", with the track's colours and rate. Each part has a flag. */
function usabilityBits(original: BitReader, track: VideoTrack): string {
  // A header without any reads as one whose nine flags are all off.
  const reader = original.fixed(1) ? original : new BitReader(Uint8Array.of(0, 0x40));
  const shape = reader.copy(() => {
    if (reader.fixed(1) && reader.fixed(8) === OWN_ASPECT_RATIO) reader.fixed(32);
    if (reader.fixed(1)) reader.fixed(1);
  });
  // The video format and range, of which the last bit says whether three colour codes follow.
  if (reader.fixed(1) && reader.fixed(5) % 2) reader.fixed(24);
  const { primaries, transfer, matrix, isFullRange } = colourCodes(track.yuvEncoding);
  const colour = `1${fixedBits(UNSPECIFIED_VIDEO_FORMAT, 3)}${Number(isFullRange)}1` +
    [primaries, transfer, matrix].map((code) => fixedBits(code, 8)).join("");
  const chromaPosition = reader.copy(() => reader.skipGolombs(reader.fixed(1) ? 2 : 0));
  const unitsPerSecond = Math.max(1, Math.round(2 * UNITS_PER_TICK * track.fps));
  let speedUp = 1;
  if (reader.fixed(1)) {
    speedUp = (reader.fixed(32) * unitsPerSecond) / (reader.fixed(32) * UNITS_PER_TICK);
    reader.fixed(1);
  }
  // The last bit says that the rate is not fixed.
  const timing = `1${fixedBits(UNITS_PER_TICK, 32)}${fixedBits(unitsPerSecond, 32)}0`;
  const models = bufferModelBits(reader, speedUp) + bufferModelBits(reader, speedUp);
  return `1${shape}${colour}${chromaPosition}${timing}${models}${
    reader.bits.slice(reader.position)
  }`;
}

export function levelCodeOf(sequenceParameters: Uint8Array): number {
  return sequenceParameters[3];
}

/** The size that a player shows: the coded one, less the crop. */
export function shownSizeOf(unit: Uint8Array): Size {
  const reader = new BitReader(unit);
  reader.fixed(32);
  skipCodingFields(reader, unit[1]);
  const { width, height } = readCodedSize(reader);
  if (!reader.fixed(1)) return { width, height };
  const croppedPixels = (): number => 2 * (reader.golomb() + reader.golomb());
  return { width: width - croppedPixels(), height: height - croppedPixels() };
}

/** The same header, but stating the track's size, colours and frame rate, and this level. */
export function restateSequenceParameters(
  unit: Uint8Array,
  track: VideoTrack,
  levelCode: number,
): Uint8Array {
  const reader = new BitReader(unit);
  const typeAndProfile = reader.copy(() => reader.fixed(24));
  reader.fixed(8);
  const coding = reader.copy(() => skipCodingFields(reader, unit[1]));
  const size = sizeBits(reader, track);
  return unitOf(
    typeAndProfile + fixedBits(levelCode, 8) + coding + size + usabilityBits(reader, track),
  );
}
