/** The camera as library users see it. */

import type { Controls } from "../algorithms/controls.ts";
import type { Rectangle } from "../common/geometry.ts";
import type { Image } from "../formats/image.ts";
import type { AfRequest, AfStatistics } from "../isp/plugin_statistics/types.ts";
import type { Preset, Stage } from "../isp/isp.ts";
import type { PictureWish } from "./framing.ts";
import type { Metadata } from "./metadata.ts";
import type { ModeWish } from "./mode_selection.ts";
import type { Plugin, PluginHandle } from "./plugins/api.ts";
import type { CameraInfo, DropCause } from "../sources/source.ts";

/** Which camera to open, and how to run its algorithms. */
export interface CameraOptions {
  /** An index, a sensor name, a device, `sim[:key=value,…]`, a raw file or a recording. */
  camera?: string;
  /** `FORMAT:WxH[:STRIDE]`, for a headerless file. */
  rawFormat?: string;
  /** The tuning to use in place of the sensor's own. */
  tuningFile?: string;
  /** Takes the tuning's sibling file: `night` for `imx708.night.json`. `default` is the tuning itself. */
  scene?: string;
  /** A description of a sensor that camtool does not know. */
  sensorFile?: string;
  /**
   * How long the camera may be silent before it is restarted; 0 is for ever. Give it for a camera
   * whose frames follow an external trigger. By default it is a second plus three frames.
   */
  cameraTimeoutMs?: number;
  /** Overrides every other black level. On the 16-bit scale. */
  blackLevel?: number;
  /** Lets the sensor merge exposures itself, where it can. */
  sensorHdr?: boolean;
  /** Matches libcamera's numbers, its known faults included. */
  compat?: boolean;
  /** Follows a large change of light at start-up speed. */
  fastConvergence?: boolean;
  /** Custom algorithms to start with, as for `Camera.registerPlugin`. */
  plugins?: readonly (string | Plugin)[];
  /** Receives remarks, such as which tuning was taken. They are dropped by default. */
  onNotice?: (message: string) => void;
}

/** What to stream. */
export interface StreamOptions {
  /** The main picture and, optionally, a second and smaller one. By default, one at full size. */
  pictures?: readonly PictureWish[];
  /** By default, the mode that suits the main picture. */
  mode?: ModeWish;
  /** A fixed frame rate. By default each frame is as short as its exposure allows. */
  fps?: number;
  /** The part of the picture to zoom in on, as fractions of it. */
  roi?: Rectangle;
  /** Mirrors left and right. */
  hflip?: boolean;
  /** Mirrors top and bottom. */
  vflip?: boolean;
  /** The ISP's effort; `video` by default. */
  preset?: Preset;
  /** ISP stages to leave out. */
  skip?: readonly Stage[];
  /** ISP workers; by default one for each processor. */
  threads?: number;
  /** How many raw frames may wait before one is dropped; 6 by default. */
  bufferCount?: number;
  /** Controls that hold from the first frame. */
  controls?: Controls;
}

/** The pictures made from one frame. Their memory is used again once they are disposed of. */
export interface Pictures extends Disposable {
  /** In the order of `StreamOptions.pictures`. */
  images: Image[];
}

/** One frame, already measured by the algorithms. Dispose of it to give its buffer back. */
export interface Frame extends Disposable {
  /** What this frame really had. */
  readonly metadata: Metadata;
  /** Whether exposure, colour and focus have all settled. */
  readonly settled: boolean;
  /** Frames lost since the one before, by cause. */
  readonly lostBefore: Partial<Record<DropCause, number>>;
  /** Runs the ISP. A frame that is never developed costs only its statistics. */
  develop(): Promise<Pictures>;
  /** The raw frame as the bytes of a DNG file, with a thumbnail if `preview` is given. */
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

/** An open camera. Dispose of it to let other programs have it. */
export interface Camera extends AsyncDisposable {
  /** Its name and modes. */
  readonly info: CameraInfo;
  /** Starts streaming, or switches mode. What the algorithms have learnt carries over. */
  start(options?: StreamOptions): Promise<void>;
  /** Changes controls while streaming. `RequestId` in the metadata shows when they have acted. */
  setControls(controls: Controls): number;
  /** Changes the tuning while streaming, from the next frame. What has been learnt carries over. */
  setScene(name: string): Promise<void>;
  /** The frames in order, until `stop` or the end of a file. Each lasts until the next is taken. */
  frames(): AsyncIterable<Frame>;
  /** As `frames`, with each frame's focus statistics, for a search of the application's own. */
  focusSamples(request?: AfRequest): AsyncIterable<FocusSample>;
  /** Adds a custom algorithm, at any time. A file runs in the sandbox; an object is trusted. */
  registerPlugin(plugin: string | Plugin): Promise<PluginHandle>;
  /** Stops streaming at once, even in the middle of a long exposure. */
  stop(): Promise<void>;
}
