/** The keys that each of the library's calls takes. */

import type { CameraGroupOptions, CameraOptions, StreamOptions } from "../../camera/api.ts";
import type { PictureWish } from "../../camera/framing.ts";
import type { ModeWish } from "../../camera/mode_selection.ts";
import type {
  CameraSyncOptions,
  FrameFileType,
  RecordingOptions,
  SaveOptions,
  StartOptions,
  VideoOptions,
} from "./api.ts";
import type { ClipOptions } from "../video/clip_options.ts";
import type { SoundOptions } from "../video/sound_options.ts";
import type { KeysOf } from "./unknown_keys.ts";

const SHARED_OPEN_KEYS: KeysOf<Omit<CameraOptions, "camera" | "rawFormat">> = {
  tuningFile: true,
  scene: true,
  sensorFile: true,
  cameraTimeoutMs: true,
  blackLevel: true,
  sensorHdr: true,
  compat: true,
  fastConvergence: true,
  plugins: true,
  onNotice: true,
};

export const OPEN_KEYS: KeysOf<CameraOptions> = {
  camera: true,
  rawFormat: true,
  ...SHARED_OPEN_KEYS,
};

export const GROUP_KEYS: KeysOf<CameraGroupOptions> = {
  cameras: true,
  separate: true,
  ...SHARED_OPEN_KEYS,
};

export const STREAM_KEYS: KeysOf<StreamOptions> = {
  pictures: true,
  mode: true,
  fps: true,
  roi: true,
  rotation: true,
  hflip: true,
  vflip: true,
  isp: true,
  preset: true,
  skip: true,
  threads: true,
  bufferCount: true,
  controls: true,
};

export const START_KEYS: KeysOf<StartOptions> = {
  ...STREAM_KEYS,
  sync: true,
  postProcess: true,
};

export const PICTURE_KEYS: KeysOf<PictureWish> = {
  width: true,
  height: true,
  format: true,
  yuvEncoding: true,
};

export const MODE_KEYS: KeysOf<ModeWish> = {
  width: true,
  height: true,
  bitDepth: true,
  packed: true,
  format: true,
};

export const SYNC_KEYS: KeysOf<CameraSyncOptions> = {
  role: true,
  address: true,
  port: true,
  statusPort: true,
  networkInterface: true,
  timeoutMs: true,
  periodFrames: true,
  readyFrame: true,
  awaitedClients: true,
  minAdjustmentUs: true,
  serverAddress: true,
  name: true,
};

export const SAVE_KEYS: Partial<Record<FrameFileType, Partial<KeysOf<SaveOptions>>>> = {
  jpg: { quality: true, exif: true },
  dng: { compress: true },
};

export const RECORDING_KEYS: KeysOf<RecordingOptions> = {
  durationMs: true,
  frames: true,
  metadataPath: true,
};

export const VIDEO_KEYS: KeysOf<VideoOptions> = {
  ...RECORDING_KEYS,
  codec: true,
  container: true,
  encoder: true,
  encoderOptions: true,
  bitsPerSecond: true,
  keyframeInterval: true,
  profile: true,
  quality: true,
  segmentMs: true,
  listen: true,
  keepListening: true,
  copies: true,
  clips: true,
  picture: true,
  sound: true,
};

export const CLIP_KEYS: KeysOf<ClipOptions> = { beforeMs: true, afterMs: true, motionName: true };

export const SOUND_KEYS: KeysOf<SoundOptions> = {
  source: true,
  device: true,
  codec: true,
  bitsPerSecond: true,
  channels: true,
  sampleRateHz: true,
  delayUs: true,
};
