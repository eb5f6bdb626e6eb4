/** The raw pipeline for frames that were exposed long ago, and of which there may be only one. */

import type { Controls } from "../../algorithms/controls.ts";
import type { OutputSpec } from "../../isp/isp.ts";
import type { SourceFrame } from "../../sources/source.ts";
import type { StreamPlan } from "../stream_plan.ts";
import { withStoredControls } from "./choose_tuning.ts";
import type { Analysis, StreamStart } from "./pipeline.ts";
import { RawPipeline } from "./raw_pipeline.ts";

/** Shading and contrast need a few rounds even when exposure and colour are right at once. */
const SETTLING_ROUNDS = { min: 4, max: 16 };

export class FilePipeline extends RawPipeline {
  #isFirstFrame = true;

  override async openStream(plan: StreamPlan): Promise<StreamStart> {
    this.#isFirstFrame = true;
    // A file's frames cannot be paced, so a rate only says how they are to be played.
    const start = await super.openStream({ ...plan, options: { ...plan.options, fps: 0 } });
    return { ...start, fps: this.context.opened.stored!.fps ?? (plan.options.fps || undefined) };
  }

  /** A file cannot be exposed less, so compensation acts on its gain and may take that below 1. */
  override setControls({ ExposureValue, ...others }: Controls): number {
    const id = super.setControls(others);
    if (ExposureValue !== undefined) this.overrides.gainFactor = 2 ** ExposureValue;
    return id;
  }

  /** A file has no frames to spare, so the algorithms run on its first until they settle. */
  override async analyse(frame: SourceFrame, outputs: readonly OutputSpec[]): Promise<Analysis> {
    let analysis = await super.analyse(frame, outputs);
    if (!this.#isFirstFrame) return analysis;
    this.#isFirstFrame = false;
    const { newTuning } = analysis;
    for (let round = 1; round < SETTLING_ROUNDS.max; round++) {
      const { exposure, colour } = analysis.settled;
      if (exposure && colour && round >= SETTLING_ROUNDS.min) break;
      const requestId = analysis.raw!.result.sensorRequest.id;
      analysis = await super.analyse({ ...frame, report: { ...frame.report, requestId } }, outputs);
    }
    return { ...analysis, newTuning, settled: { exposure: true, colour: true, focus: true } };
  }

  protected override firstControls(controls: Controls): Controls {
    return withStoredControls(controls, this.context.opened, this.algorithms!.tuning);
  }
}
