/** The H.264 encoder that a camera's board has in hardware, as the camera's source offers it. */

import type { Image } from "../image.ts";
import type { NumberedFrame } from "./h264_frames.ts";
import type { H264Profile } from "./h264_levels.ts";
import type { VideoTrack } from "./track.ts";

export interface DeviceSettings {
  track: VideoTrack;
  profile: H264Profile;
  levelCode: number;
  bitsPerSecond: number;
  keyframeInterval: number;
}

/** What the device has done since it last reported. */
export interface DeviceProgress {
  /** A picture that is passed over here was skipped. */
  frames: NumberedFrame[];
  /** How many pictures, from the very first, it has finished reading. */
  readCount: number;
  /** Why it will do no more. */
  failure?: string;
}

export interface DeviceListener {
  onProgress(progress: DeviceProgress): void;
  /** The camera's devices are all out of reach. */
  onGone(reason: Error): void;
}

/** One stream. Its pictures are numbered from 0. */
export interface EncoderDevice {
  /** The image must stay as it is until it has been read. */
  add(image: Image, wantsKeyframe: boolean): void;
  setBitRate(bitsPerSecond: number): Promise<void>;
  /** Resolves once the listener has had every frame, or a failure. */
  drain(): Promise<void>;
  /** It never rejects. */
  close(): Promise<void>;
}

export interface BoardEncoder {
  /** Each call gives an encoder of its own. */
  open(settings: DeviceSettings, listener: DeviceListener): Promise<EncoderDevice>;
}
