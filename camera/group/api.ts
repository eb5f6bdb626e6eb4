/** A group of cameras as library users see it. */

import type { Controls } from "../../algorithms/controls.ts";
import type { CamtoolError } from "../../common/errors.ts";
import type { CameraOptions, Frame, StreamOptions } from "../api.ts";
import type { Plugin, PluginHandle } from "../plugins/api.ts";
import type { CameraInfo } from "../../sources/source.ts";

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
  /** The instants, until `stop`. Each lasts until the next is taken. */
  frames(): AsyncIterable<FrameSet>;
  /** Adds a custom algorithm, whose `run` gets every camera's frame. A file runs in the sandbox. */
  registerPlugin(plugin: string | Plugin): Promise<PluginHandle>;
  /** Stops streaming at once. */
  stop(): Promise<void>;
}
