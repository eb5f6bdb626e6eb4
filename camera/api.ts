/** The options with which cameras are opened and started, as library users see them. */

import type { Controls } from "../algorithms/controls.ts";
import type { Rectangle } from "../common/geometry.ts";
import type { Image } from "../formats/image.ts";
import type { Preset, Stage } from "../isp/isp.ts";
import type { PictureWish } from "./framing.ts";
import type { ModeWish } from "./mode_selection.ts";
import type { Plugin } from "./plugins/api.ts";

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
  /** Receives remarks, such as which tuning was taken. By default they go to stderr. */
  onNotice?: (message: string) => void;
}

/** Which cameras to run together. The other options hold for each of them. */
export interface CameraGroupOptions extends Omit<CameraOptions, "camera" | "rawFormat"> {
  /** Up to 8 raw cameras or simulators: each a name, or a name with options of its own. */
  cameras: readonly (
    | string
    | Pick<CameraOptions, "camera" | "tuningFile" | "scene" | "sensorFile" | "blackLevel">
  )[];
  /** What each camera chooses for itself. By default both are shared. */
  separate?: readonly ("exposure" | "colour")[];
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
  /** Turns the pictures clockwise. Sizes, regions, focus windows and flips refer to the result. */
  rotation?: 0 | 90 | 180 | 270;
  /** Mirrors left and right. */
  hflip?: boolean;
  /** Mirrors top and bottom. */
  vflip?: boolean;
  /** By default a Pi's own ISP makes `video` pictures where it can, and the software ISP all others. */
  isp?: "auto" | "software" | "hardware";
  /** The software ISP's effort; `video` by default. */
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

/** The pictures made from one frame. In the library they are the caller's to keep. */
export interface Pictures extends Disposable {
  /** In the order of `StreamOptions.pictures`. */
  images: Image[];
}
