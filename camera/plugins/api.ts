/** What a plug-in is, what it is told and what it may answer. docs/plugins.md is the tutorial. */

import type { Controls } from "../../algorithms/controls.ts";
import type { AeResult, AfResult, AwbResult, FrameState } from "../../algorithms/custom/types.ts";
import type {
  DetailRequest,
  DetailStatistics,
  FocusFilter,
} from "../../isp/plugin_statistics/types.ts";

/** A custom algorithm for exposure, white balance, focus, or several of them. */
export interface Plugin<Parameters = unknown> {
  /** `vendor.name`, such as `acme.awb`, which also names its block in a tuning file. */
  name: string;
  /**
   * What becomes of the fields that a result leaves out. Under `replace`, the default, they keep
   * their last values. Under `after`, they are what the built-in algorithm chose for that frame.
   */
  mode?: "replace" | "after";
  /** Checks its block of the tuning, or `{}` if there is none, and gives its parameters. */
  schema?: ParameterSchema<Parameters> | ((block: Record<string, unknown>) => Parameters);
  /** Called once, before its first frame. It usually asks for statistics. */
  init?(context: PluginContext<Parameters>): PluginAnswer | Promise<PluginAnswer>;
  /** Called with each frame; in a camera group, with every camera's frame of the same instant. */
  run(...frames: PluginFrame[]): PluginAnswer | Promise<PluginAnswer>;
  /** Answers `PluginHandle.control`, between two frames. */
  control?(command: string, value: unknown): unknown;
  /** Called once, when it is unregistered or the camera is closed. */
  exit?(): void | Promise<void>;
}

/** Nothing, one result for every camera, or a list with one result for each. */
export type PluginAnswer = PluginResult | readonly PluginResult[] | void;

/** What a plug-in decides from one frame. A part that it never gives stays built in. */
export interface PluginResult {
  /** The exposure of the earliest frame that the sensor's delays allow. */
  ae?: AeResult;
  /** The white balance, from the next frame on. */
  awb?: AwbResult;
  /** Where the lens goes now. */
  af?: AfResult;
  /** What to measure from the next frame on. Each part lasts until it is given again, or `null`. */
  statistics?: { [Part in keyof DetailRequest]?: DetailRequest[Part] | null };
  /** Joins this frame's metadata, each key behind the plug-in's name: `acme.awb.Light`. */
  metadata?: Record<string, PluginValue>;
}

/** A value in a plug-in's metadata. */
export type PluginValue = string | number | boolean | readonly number[];

/** One camera's frame. */
export interface PluginFrame extends FrameState {
  /** The sensor's frame count, which skips the frames that were lost. */
  sequence: number;
  /** The parts that this plug-in asked for. */
  statistics: DetailStatistics;
  /** The application's controls in force. `AfTrigger` shows for one frame only. */
  controls: Controls;
  /** In a group, for a camera without a frame of this instant: its last one, or else another's. */
  isStandIn?: true;
}

/** What a plug-in starts with. */
export interface PluginContext<Parameters = unknown> {
  /** What its `schema` made of its block of the tuning; without a schema, the block itself. */
  parameters: Parameters;
  /** Each camera's sensor, such as `imx708`, in the order of the frames that `run` gets. */
  sensors: readonly string[];
  /** Designs a focus filter that passes `low` to `high` cycles a pixel, within 0.002 to 0.25. */
  designFocusFilter(low: number, high: number): FocusFilter;
}

/** A Standard Schema (standardschema.dev), as Valibot, Zod and ArkType make. */
export interface ParameterSchema<Parameters> {
  /** The part of that standard which camtool uses. */
  readonly "~standard": {
    readonly validate: (block: unknown) => Validation<Parameters> | Promise<Validation<Parameters>>;
  };
}

/** A schema's verdict: the parameters, or what is wrong and at which keys. */
export type Validation<Parameters> =
  | { readonly value: Parameters; readonly issues?: undefined }
  | {
    readonly issues: readonly {
      readonly message: string;
      readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
    }[];
  };

/** A registered plug-in. Disposing of it unregisters it. */
export interface PluginHandle extends AsyncDisposable {
  /** The plug-in's own name. */
  readonly name: string;
  /** `ended` once it has been unregistered, or has failed. */
  readonly state: "enabled" | "disabled" | "ended";
  /** Lets it run again, from the next frame. */
  enable(): void;
  /** Hands back to the built-in algorithms. The plug-in keeps its state, and sees no frames. */
  disable(): void;
  /** Calls its `control`, and gives the answer. Both are copied, so they must be plain data. */
  control(command: string, value?: unknown): Promise<unknown>;
  /** Calls its `exit`, and ends its process if it has one. */
  unregister(): Promise<void>;
}
