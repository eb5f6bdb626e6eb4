/**
 * Averages a still scene's zones from frame to frame. Noise scatters their colours and passes for
 * detail, so it biases a learned estimate in a way that averaging the estimates cannot undo.
 */

import type { ColourZones } from "../../isp/statistics.ts";
import { areAlike, type FrameSummary } from "./frame_summary.ts";

/** Older frames fade, so that the mean keeps up with lens shading and with small movements. */
const MOST_FRAMES = 16;
/** The correlation below which a view is a new one. It is that of levels that differ by 20%. */
const LEAST_LIKENESS = 0.995;
const SUMS = ["r", "g", "b", "count"] as const;

/**
 * A moving view keeps its summary, but its mean would be a blur. Levels are compared by their square
 * roots, so that a bright window does not decide alone, and a change of exposure is taken out.
 */
function hasMoved(before: ColourZones, now: ColourZones): boolean {
  if (before.g.length !== now.g.length) return true;
  let totalBefore = 0, totalNow = 0, shared = 0;
  for (let zone = 0; zone < now.g.length; zone++) {
    if (!(before.count[zone] > 0 && now.count[zone] > 0)) continue;
    const was = Math.sqrt(before.g[zone] / before.count[zone]);
    const is = Math.sqrt(now.g[zone] / now.count[zone]);
    totalBefore += was * was;
    totalNow += is * is;
    shared += was * is;
  }
  return !(shared > LEAST_LIKENESS * Math.sqrt(totalBefore * totalNow));
}

export class SteadyZones {
  #run?: { first: FrameSummary; frames: number; mean: ColourZones };

  /** Whether each frame still makes the mean less noisy. */
  get isImproving(): boolean {
    const frames = this.#run?.frames ?? 0;
    return frames > 1 && frames < MOST_FRAMES;
  }

  /** Gives the mean so far, which the next call overwrites. */
  add(zones: ColourZones, summary: FrameSummary): ColourZones {
    const run = this.#run;
    if (!run || !areAlike(summary, run.first) || hasMoved(run.mean, zones)) {
      const [r, g, b, count] = SUMS.map((key) => Float64Array.from(zones[key]));
      this.#run = { first: summary, frames: 1, mean: { ...zones, r, g, b, count } };
      return zones;
    }
    run.frames = Math.min(run.frames + 1, MOST_FRAMES);
    const [share, counts] = [1 / run.frames, zones.count];
    for (const key of SUMS) {
      const [mean, latest] = [run.mean[key], zones[key]];
      for (let zone = 0; zone < mean.length; zone++) {
        // A zone that has clipped would otherwise keep its last colour for ever.
        mean[zone] = counts[zone] > 0 ? mean[zone] + share * (latest[zone] - mean[zone]) : 0;
      }
    }
    return run.mean;
  }
}
