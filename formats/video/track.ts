/** What encoders, containers and outputs agree on. */

import type { Size } from "../../common/geometry.ts";
import type { Image, YuvEncoding } from "../image.ts";
import type { FrameSound } from "../sound/track.ts";

export type VideoCodec = "h264" | "mjpeg" | "yuv420";
export type Container = "bare" | "mp4" | "matroska" | "mpegts";

export interface VideoTrack extends Size {
  codec: VideoCodec;
  yuvEncoding: YuvEncoding;
  /** The nominal rate. Every frame also has its own time. */
  fps: number;
}

export interface CodedFrame {
  /** H.264 is in Annex B form, with its parameter sets in every keyframe. */
  data: Uint8Array;
  isKey: boolean;
  /** On the first frame of an encoder that has taken over from one that failed. */
  changesEncoder?: boolean;
}

export interface Packet extends CodedFrame {
  timestampUs: number;
  durationUs: number;
  /** An output has a sound track if its first packet has this. */
  sound?: FrameSound;
}

export interface VideoEncoder {
  /**
   * Calls `release` once the image is no longer needed. Frames are never reordered. Gives undefined
   * for a picture that the encoder skipped, as hardware does when it is over its bit rate.
   */
  encode(image: Image, release: () => void): Promise<CodedFrame | undefined>;
  /** Makes the next picture a keyframe. False if it cannot. */
  requestKeyframe?(): boolean;
  /** Changes the rate from about the next frame. Gives the nearest that it has, if it can change. */
  setBitRate?(bitsPerSecond: number): Promise<number | undefined>;
  /** Changes a JPEG quality, from the next picture. */
  setQuality?(quality: number): true;
  /** Lets out the frames that it still holds, and ends. */
  finish(): Promise<void>;
}

/** Encoders with the same settings, one for each take. Each begins with a keyframe. */
export interface EncoderSeries {
  first: VideoEncoder;
  next(): Promise<VideoEncoder>;
}

/** What makes a file that has only been appended to complete: an index, then fixes to its header. */
export interface Ending {
  append: Uint8Array[];
  patches: { offset: number; bytes: Uint8Array }[];
}

/** Wraps packets so that the output plays whenever it is cut off. */
export interface Muxer {
  /** The bytes for one more frame, after the header if it is the first. */
  frame(packet: Packet): Uint8Array[];
  ending?(): Ending;
}

/** The codes of ITU-T H.273, which every container uses. */
export function colourCodes(
  encoding: YuvEncoding,
): { primaries: number; transfer: number; matrix: number; isFullRange: boolean } {
  // The colour matrix always aims at the primaries that BT.709 and sRGB share.
  const isFullRange = encoding === "jpeg";
  const matrix = { jpeg: 5, smpte170m: 6, rec709: 1 }[encoding];
  return { primaries: 1, transfer: isFullRange ? 13 : 1, matrix, isFullRange };
}
