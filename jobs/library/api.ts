/** Cameras, frames and recordings as library users see them. docs/library.md is the guide. */

import type { ControlRanges } from "../../algorithms/control_ranges.ts";
import type { Controls } from "../../algorithms/controls.ts";
import type { Pictures, StreamOptions } from "../../camera/api.ts";
import type { Metadata } from "../../camera/metadata.ts";
import type { Plugin, PluginHandle } from "../../camera/plugins/api.ts";
import type { CamtoolError } from "../../common/errors.ts";
import type { Rectangle, Size } from "../../common/geometry.ts";
import type { Image } from "../../formats/image.ts";
import type { CfaOrder } from "../../formats/raw_format.ts";
import type { AfRequest, AfStatistics } from "../../isp/plugin_statistics/types.ts";
import type { CameraInfo, DropCause } from "../../sources/source.ts";
import type { PostProcessStage } from "../stages/api.ts";
import type { ClipOptions } from "../video/clip_options.ts";
import type { SoundOptions } from "../video/sound_options.ts";

/** Keeps a camera's frames in step with those of cameras in other programs and on other machines. */
export interface CameraSyncOptions {
  /** The server sets the pace, and its clients follow. */
  role: "server" | "client";
  /** Where the server's messages go; by default the tuning's, or 239.255.255.250. */
  address?: string;
  /** Their UDP port; by default the tuning's, or 10000. */
  port?: number;
  /** For clients' reports; by default `port` + 1000. 0 turns them off. */
  statusPort?: number;
  /** The network to use, by its name or address. */
  networkInterface?: string;
  /** How long to go without sync before failing; 60 s by default, and 0 is for ever. */
  timeoutMs?: number;
  /** For a server: frames between its messages. */
  periodFrames?: number;
  /** For a server: its frame that becomes `SyncFrame` 0 on every camera. */
  readyFrame?: number;
  /** For a server: how many clients must be locked before it counts to that frame. */
  awaitedClients?: number;
  /** For a client: the least correction, in microseconds. */
  minAdjustmentUs?: number;
  /** For a client: the only server to follow. */
  serverAddress?: string;
  /** For a client: its name in the server's table. */
  name?: string;
}

/** What one camera is to stream. */
export interface StartOptions extends StreamOptions {
  /** It needs a fixed `fps`. */
  sync?: CameraSyncOptions;
  /** Stages to run on the pictures, in order. A string is a file of them, as rpicam-apps takes. */
  postProcess?: readonly (string | PostProcessStage)[];
}

/** A frame's samples as the sensor gave them. */
export interface RawSamples extends Size {
  /** Rows without padding, from 0 to 2 ** `bitDepth` - 1. */
  samples: Uint16Array;
  /** The bits in a sample. */
  bitDepth: number;
  /** The colours of the top left 2x2 samples. */
  order: CfaOrder;
  /** The samples' value in darkness, at their own scale: R, Gr, Gb and B. */
  blackLevels: readonly number[];
}

/** The kinds of file that a frame can become. `rgb`, `rgb48` and `yuv420` have no header. */
export type FrameFileType = "jpg" | "png" | "bmp" | "dng" | "rgb" | "rgb48" | "yuv420";

/** How a frame is made into a file. */
export interface SaveOptions {
  /** For JPEG, 1 to 100; 93 by default. */
  quality?: number;
  /** For JPEG: more EXIF tags, each as `IFD.TAG=VALUE`. */
  exif?: readonly string[];
  /** For DNG: compresses the samples without loss. */
  compress?: boolean;
}

/** How `saveStill` saves. */
export interface StillOptions extends Pick<SaveOptions, "quality" | "exif"> {
  /** Also saves a DNG beside the picture. */
  raw?: boolean;
}

/** What `saveStill` has saved. */
export interface SavedStill extends Size {
  /** The picture's name, and then the DNG's if there is one. */
  files: string[];
  /** That of its frame, whose `Sequence` places it in a recording. */
  metadata: Metadata;
}

/** One frame, already measured by the algorithms. */
export interface Frame extends Disposable {
  /** What this frame really had. `JSON.stringify` writes its times with every digit. */
  readonly metadata: Metadata;
  /** Whether exposure, colour and focus have all settled. */
  readonly settled: boolean;
  /** Frames lost since the one before, by cause. */
  readonly lostBefore: Partial<Record<DropCause, number>>;
  /** Runs the ISP. A frame that is never developed costs only its statistics. */
  develop(): Promise<Pictures>;
  /** Writes the main picture, or for `.dng` the raw frame, in the format that the name ends in. */
  save(path: string, options?: SaveOptions): Promise<void>;
  /** The bytes that `save` would write. */
  encode(type: FrameFileType, options?: SaveOptions): Promise<Uint8Array<ArrayBuffer>>;
  /** The sensor's samples, unpacked. */
  rawSamples(): Promise<RawSamples>;
  /** The raw frame as a DNG file, in parts that must be joined. `encode("dng")` gives it whole. */
  toDng(options?: { preview?: Image; compress?: boolean }): Promise<Uint8Array[]>;
}

/** One frame's sharpness, and the means to move the lens. */
export interface FocusSample {
  /** The frame that was measured. It lasts until the next sample is taken. */
  readonly frame: Frame;
  /** Its focus values. */
  readonly statistics: AfStatistics;
  /** False until the last move has reached the frames. */
  readonly isLensAtRest: boolean;
  /** Makes focus manual, and sends the lens to a position in dioptres. */
  moveLens(dioptres: number): void;
}

/** What any recording can be told. */
export interface RecordingOptions {
  /** Ends it after this long, pauses included. By default it goes on until it is stopped. */
  durationMs?: number;
  /** Ends it after this many frames. */
  frames?: number;
  /** A file that gets a line of JSON for each frame that is written. */
  metadataPath?: string;
}

/** How a video is coded and stored. */
export interface VideoOptions extends RecordingOptions {
  /** By default as the name's extension says, or else H.264. */
  codec?: "h264" | "mjpeg" | "yuv420";
  /** One of these or another of ffmpeg's formats. By default as the name says, or else none. */
  container?: "bare" | "mp4" | "matroska" | "mpegts" | (string & Record<never, never>);
  /** ffmpeg's name for the encoder to use, such as `libx265` or `libvpx-vp9`. */
  encoder?: string;
  /** ffmpeg's options for the encoder, such as `{ crf: 30 }`. */
  encoderOptions?: Record<string, string | number>;
  /** Not for MJPEG or YUV. By default most encoders aim at a quality instead. */
  bitsPerSecond?: number;
  /** Frames from one keyframe to the next; one second's worth by default. */
  keyframeInterval?: number;
  /** For H.264. */
  profile?: "baseline" | "main" | "high";
  /** For MJPEG, 1 to 100; 50 by default. */
  quality?: number;
  /** Begins a new file this often. The name needs a counter or the date, as in `clip%03d.mp4`. */
  segmentMs?: number;
  /** With `tcp://`, waits for a client in place of connecting to a server. */
  listen?: boolean;
  /** Serves each `tcp://` output to up to 16 viewers, who may come and go. */
  keepListening?: boolean;
  /** More files or addresses for the same coded video, each in the container that its name gives. */
  copies?: readonly string[];
  /** Keeps the newest seconds in memory, for `saveClip` or for motion. */
  clips?: ClipOptions;
  /** 1 records the second of `start`'s pictures. */
  picture?: 0 | 1;
  /** Records sound too: `true` for the default microphone, or how. */
  sound?: boolean | SoundOptions;
}

/** What a timelapse streams, and when. */
export interface TimelapseOptions extends StreamOptions {
  /** From one picture to the next. */
  intervalMs: number;
  /** No picture begins after this long. By default it goes on until it is left or stopped. */
  durationMs?: number;
}

/** How raw frames are taken and stored. */
export interface RawRecordingOptions extends RecordingOptions, StartOptions {
  /** Compresses the DNGs without loss. */
  compress?: boolean;
}

/** How a recording went. For a group, the figures are the sums over its cameras. */
export interface RecordingResult {
  /** How many frames were written. */
  frames: number;
  /** How many were lost, by cause. */
  dropped: Partial<Record<DropCause, number>>;
}

/** What `saveClip` has saved. For a group, the figures are the sums over its cameras. */
export interface SavedClip extends RecordingResult {
  /** By camera, the name that its file got. */
  files: string[];
}

/** A recording under way. Disposing of it stops it. */
export interface Recording extends AsyncDisposable {
  /** Settles when it has ended and its files are complete. After a failure they are kept. */
  readonly finished: Promise<RecordingResult>;
  /** Leaves out the frames until `resume`. The file has no gap. */
  pause(): void;
  /** Ends a pause. */
  resume(): void;
  /** From the next frame, on a Pi's hardware encoder; others refuse. Gives the nearest rate it has. */
  setBitRate(bitsPerSecond: number): Promise<number>;
  /** For MJPEG: 1 to 100, from the next frame. */
  setQuality(quality: number): Promise<void>;
  /** Saves the seconds around now, as `clips` says. It settles when the file is complete. */
  saveClip(name: string): Promise<SavedClip>;
  /** Ends it, and gives what `finished` gives. The camera goes on. */
  stop(): Promise<RecordingResult>;
}

/** An open camera. Dispose of it to let other programs have it. */
export interface Camera extends AsyncDisposable {
  /** Its name and modes. */
  readonly info: CameraInfo;
  /** By control, its limits or choices in the running mode and tuning. Empty until the first `start`. */
  readonly controlRanges: ControlRanges;
  /** Starts streaming, or switches mode. From here it meters by itself; what it has learnt carries over. */
  start(options?: StartOptions): Promise<void>;
  /** Changes controls. `RequestId` in the metadata shows when they have acted. */
  setControls(controls: Controls): number;
  /** Zooms in on a part of the picture, in fractions of it, or out again. The pictures keep their sizes. */
  setRoi(roi?: Rectangle): void;
  /** Changes the tuning while streaming, from the next frame. What has been learnt carries over. */
  setScene(name: string): Promise<void>;
  /**
   * A settled frame that began after the call and shows all controls so far. It can be kept. Under
   * sync, `syncFrame` takes the frame of that number instead, as the other cameras can too. `burst`
   * aligns that many frames, from this one on, and merges them into one with less noise.
   */
  capture(options?: { syncFrame?: number; burst?: number }): Promise<Frame>;
  /**
   * Saves the next frame that shows all controls so far, at the sensor mode's full size, while
   * recordings go on. The name gives the format, and may hold a counter and the date.
   */
  saveStill(name: string, options?: StillOptions): Promise<SavedStill>;
  /** One frame for each entry, in order, and consecutive where the sensor allows. They can be kept. */
  captureEach(entries: readonly Controls[]): AsyncIterable<Frame>;
  /**
   * Starts the camera, and gives a frame at each interval, which can be kept. It has the camera to
   * itself, and leaves it stopped. With `AeMaxExposureTime` or `AeMaxGain` it runs from day to night.
   */
  timelapse(options: TimelapseOptions): AsyncIterable<Frame>;
  /**
   * Records a picture to a file or an address, or with `null` only for its `clips` and `copies`. It
   * resolves once the first frame is taken.
   */
  record(name: string | null, options?: VideoOptions): Promise<Recording>;
  /**
   * Starts the camera, and records its raw frames as a folder that `camtool replay` takes. A replay
   * needs every frame from the first, so the camera must not have been started before.
   */
  recordRaw(folder: string, options?: RawRecordingOptions): Promise<Recording>;
  /** The frames in order, until `stop` or the end of a file. Each lasts until the next is taken. */
  frames(): AsyncIterable<Frame>;
  /** As `frames`, with each frame's focus statistics, for a search of the application's own. */
  focusSamples(request?: AfRequest): AsyncIterable<FocusSample>;
  /** Adds a custom algorithm, at any time. A file runs in the sandbox; an object is trusted. */
  registerPlugin(plugin: string | Plugin): Promise<PluginHandle>;
  /** Stops streaming at once, even in the middle of a long exposure, and completes any recordings. */
  stop(): Promise<void>;
}

/** The frames of one instant. Dispose of it to give their buffers back. */
export interface FrameSet extends Disposable {
  /** By camera. Undefined where one dropped this frame, is late with it, or has failed. */
  readonly frames: readonly (Frame | undefined)[];
  /** The instant, on the clock of `SensorTimestamp`. A late frame's set repeats an earlier one. */
  readonly timestampNs: bigint;
  /** Microseconds from the first of these frames' starts to the last. */
  readonly spreadUs: number;
  /** Whether every camera that has not failed has a settled frame here, in step with the rest. */
  readonly settled: boolean;
}

/** Open cameras that stream in step. Dispose of it to let other programs have them. */
export interface CameraGroup extends AsyncDisposable {
  /** Each camera's name and modes. */
  readonly info: readonly CameraInfo[];
  /** By camera, what ended its stream. The others go on without it until the next `start`. */
  readonly failures: readonly (CamtoolError | undefined)[];
  /** Starts them all at one fixed rate: `fps`, or else 30 if the modes and the shutter allow it. */
  start(options?: StreamOptions): Promise<void>;
  /** One set of controls for all, or one each. `RequestId` shows when they have acted. */
  setControls(controls: Controls | readonly Controls[]): number;
  /** Changes every camera's tuning on one instant, or none if any of them lacks the scene. */
  setScene(name: string): Promise<void>;
  /** As `Camera.setRoi`, for them all. */
  setRoi(roi?: Rectangle): void;
  /** As `Camera.capture`: a settled instant that every camera has. It can be kept. */
  capture(): Promise<FrameSet>;
  /** As `Camera.record`, with a file for each camera: `%c` in the names is its number. */
  record(name: string | null, options?: VideoOptions): Promise<Recording>;
  /** The instants, until `stop`. Each lasts until the next is taken. */
  frames(): AsyncIterable<FrameSet>;
  /** Adds a custom algorithm, whose `run` gets every camera's frame. A file runs in the sandbox. */
  registerPlugin(plugin: string | Plugin): Promise<PluginHandle>;
  /** Stops streaming at once. */
  stop(): Promise<void>;
}
