/** Averages the estimates of a scene for as long as it stays the same, so that noise cancels. */

import { lerp } from "../../common/numbers.ts";
import type { WhiteBalance } from "../results.ts";
import { areAlike, type FrameSummary } from "./frame_summary.ts";

/** Older estimates fade, in case the scene has changed in a way that its summary does not show. */
const MOST_ESTIMATES = 12;

export function between(from: WhiteBalance, to: WhiteBalance, share: number): WhiteBalance {
  const gain = (channel: "r" | "b"): number => lerp(from.gains[channel], to.gains[channel], share);
  return {
    gains: { r: gain("r"), g: 1, b: gain("b") },
    temperatureK: lerp(from.temperatureK, to.temperatureK, share),
  };
}

export class SteadyMean {
  /** Frames are compared with the first, so that a slow change of light is noticed too. */
  #run?: { first: FrameSummary; count: number; mean: WhiteBalance };

  restart(): void {
    this.#run = undefined;
  }

  /** Gives the mean so far. */
  add(estimate: WhiteBalance, summary: FrameSummary): WhiteBalance {
    if (!this.#run || !areAlike(summary, this.#run.first)) {
      this.#run = { first: summary, count: 0, mean: estimate };
    }
    const run = this.#run;
    run.count = Math.min(run.count + 1, MOST_ESTIMATES);
    return run.mean = between(run.mean, estimate, 1 / run.count);
  }
}
