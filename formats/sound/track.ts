/** What the microphone, the sound encoder and the containers agree on. */

/** Uncoded sound is 16-bit, with the channels of each sample side by side. */
export interface SoundFormat {
  sampleRateHz: number;
  channels: number;
}

export interface SoundTrack extends SoundFormat {
  /** The codec by Matroska's name for it, such as `A_AAC`. */
  codecId: string;
  /** What a decoder needs before the first packet, in Matroska's form. */
  codecPrivate?: Uint8Array;
  bitDepth?: number;
  /** Known for every codec that MP4 or MPEG-TS can carry. */
  samplesPerPacket?: number;
}

export interface SoundPacket {
  data: Uint8Array;
  /** When its first decoded sample is heard, on the video's clock. The codec's delay is taken off. */
  timestampUs: number;
}

/** The sound that travels with a video frame, so that an output can begin at any keyframe. */
export interface FrameSound {
  track: SoundTrack;
  /** Those that begin before the next frame does, and that no earlier frame has carried. */
  packets: readonly SoundPacket[];
  /** With a keyframe: the packets just before, which a decoder needs to begin at full quality. */
  leadIn: readonly SoundPacket[];
}

export function samplesIn(durationUs: number, { sampleRateHz }: SoundFormat): number {
  return Math.round(durationUs * sampleRateHz / 1e6);
}
