/** A camera's algorithms, with the tuning that they run and the change from one scene's to another's. */

import { Controller } from "../../algorithms/controller.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { CameraOptions } from "../api.ts";
import { chooseTuning, tuningNameOf } from "./choose_tuning.ts";
import type { OpenedSource } from "../../sources/open_source.ts";
import type { Target } from "../../isp/statistics.ts";
import type { RawDescription } from "../../formats/shot.ts";
import { findScene, type SceneTuning } from "../scenes.ts";
import type { Stream } from "../../sources/source.ts";

/** Values that replace the algorithms' own. They are read anew for each frame. */
export interface Overrides extends Pick<RawDescription, "blackLevels" | "shading"> {
  digitalGain?: number;
  /** Multiplies the digital gain. */
  gainFactor: number;
}

export interface TuningContext {
  opened: OpenedSource;
  /** The first that the camera was configured for. */
  stream: Stream;
  options: CameraOptions;
  /** What the options, the file and the tuning put in the place of the algorithms' values. */
  overrides: Overrides;
  /** The ISP that the built-in tuning must suit, if it is not the software one. */
  builtInTarget?: Target;
  /** Of the algorithms, where it is not the latest. */
  revision?: number;
  pluginNames(): string[];
  onNotice: NoticeHandler;
}

async function tuningFor(context: TuningContext, scene: string | undefined): Promise<SceneTuning> {
  const { opened, stream, options: { tuningFile }, onNotice } = context;
  const sensorModel = tuningNameOf(opened.source.info, stream);
  const path = scene === undefined
    ? tuningFile
    : await findScene(scene, { tuningFile, sensorModel });
  const chosen = await chooseTuning(opened, stream, path, onNotice, context.pluginNames());
  const { builtInTarget = chosen.tuning.target } = context;
  if (!chosen.isBuiltIn || builtInTarget === chosen.tuning.target) return { ...chosen, scene };
  const { builtInTuningFor } = await import("../../tuning/edit/built_in_for_target.ts");
  return { ...await builtInTuningFor(chosen, builtInTarget), scene };
}

export class TunedController {
  readonly controller: Controller;
  tuning!: SceneTuning;
  readonly #context: TuningContext;
  #next?: SceneTuning;

  private constructor(context: TuningContext, tuning: SceneTuning) {
    const { options: { compat = false, fastConvergence = false }, revision, onNotice } = context;
    this.controller = new Controller(tuning.tuning, {
      compat,
      fastConvergence,
      revision,
      onNotice,
    });
    this.#context = context;
    this.#adopt(tuning);
  }

  static async load(given: TuningContext): Promise<TunedController> {
    const { opened, stream, options, overrides } = given;
    const black = options.blackLevel ?? opened.stored?.recorded?.blackLevel;
    const description = { ...stream.description };
    if (black !== undefined) {
      description.blackLevels = overrides.blackLevels = [black, black, black, black];
    }
    // Other writers put a fixed figure where camtool puts the gain that the picture really had.
    if (stream.shot?.software?.startsWith("camtool")) {
      overrides.digitalGain = stream.shot.digitalGain ?? 1;
    }
    const context = { ...given, stream: { ...stream, description } };
    return new TunedController(context, opened.tuning ?? await tuningFor(context, options.scene));
  }

  get isChanging(): boolean {
    return this.#next !== undefined;
  }

  async loadScene(name: string): Promise<SceneTuning> {
    return this.#checked(await tuningFor(this.#context, name));
  }

  queue(tuning: SceneTuning): void {
    this.#next = this.#checked(tuning);
  }

  /** Changes to the tuning that was queued, if any, and gives it. Call it between two frames. */
  takeQueued(): SceneTuning | undefined {
    const tuning = this.#next;
    if (!tuning) return undefined;
    this.#next = undefined;
    this.controller.retune(tuning.tuning);
    this.#adopt(tuning);
    return tuning;
  }

  #adopt(tuning: SceneTuning): void {
    const { overrides, stream } = this.#context;
    this.tuning = tuning;
    overrides.shading = tuning.isBuiltIn ? stream.description.shading : undefined;
  }

  /** The target fixes the layout of the statistics, and with it all that has been learnt. */
  #checked(next: SceneTuning): SceneTuning {
    const { target } = this.tuning.tuning;
    if (next.tuning.target === target) return next;
    throw new CamtoolError(
      "input",
      `The tuning ${next.origin} is for ${next.tuning.target}, and the camera runs one for ` +
        `${target}. Convert one with camtool tuning convert`,
    );
  }
}
