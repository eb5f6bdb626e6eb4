/** Keeps count of how far a replay can be trusted, and says so in words. */

import type { CapturedFrame } from "../../camera/frame.ts";
import { firstDifference, outcomeOf } from "../raw/outcome.ts";
import { type Doubt, DOUBTS, type ReplayRemark } from "./run.ts";
import type { TakeFrame } from "./take.ts";

/** About the step of a fine focus scan. */
const LENS_TOLERANCE_DIOPTRES = 0.25;

interface Circumstances {
  isRescaled: boolean;
  isRecording: boolean;
  /** False where the frames' exposure is unknown or fixed. */
  canExpose: boolean;
  hasLens: boolean;
}

export class ReplayAssessment {
  readonly #circumstances: Circumstances;
  readonly #doubted = new Map<Doubt, { count: number; firstSequence: number }>();
  #shownCount = 0;
  #unsavedCount = 0;
  #difference?: string;

  constructor(circumstances: Circumstances) {
    this.#circumstances = circumstances;
  }

  /** All the doubts about a frame, given those about its rescaling. */
  judge(entry: TakeFrame, frame: CapturedFrame, rescaling: readonly Doubt[]): Doubt[] {
    const { live, sequence, file, statistics } = entry;
    const doubts = [...rescaling];
    if (live && this.#circumstances.isRescaled) {
      const moved = Number(live.metadata.LensPosition) - Number(frame.metadata.LensPosition);
      if (Math.abs(moved) > LENS_TOLERANCE_DIOPTRES) doubts.push("lens");
    } else if (live && (file !== undefined || statistics)) {
      const difference = firstDifference(live, outcomeOf(frame));
      if (difference) doubts.push("differs");
      this.#difference ??= difference && `frame ${sequence}: ${difference}`;
    }
    if (statistics) this.#unsavedCount++;
    if (file === undefined) return doubts;
    this.#shownCount++;
    for (const doubt of doubts) {
      const { count = 0, firstSequence = sequence } = this.#doubted.get(doubt) ?? {};
      this.#doubted.set(doubt, { count: count + 1, firstSequence });
    }
    return doubts;
  }

  findings(): ReplayRemark[] {
    const doubts = [...this.#doubted].map(([doubt, { count, firstSequence }]) => ({
      text: `Unreliable (${doubt}) in ${count} of ${this.#shownCount} frames, first in frame ` +
        `${firstSequence}: ${DOUBTS[doubt]}`,
      isWarning: true,
    }));
    return [{ text: this.#summary(), isWarning: this.#difference !== undefined }, ...doubts];
  }

  #summary(): string {
    const { isRescaled, isRecording, canExpose, hasLens } = this.#circumstances;
    if (this.#difference) {
      return `The replay first differs from the live run at ${this.#difference}`;
    }
    if (isRecording && !isRescaled) {
      return `The results are identical to the live ones in all ${this.#shownCount} saved and ` +
        `${this.#unsavedCount} unsaved frames that were replayed`;
    }
    if (!canExpose) return "The frames' exposure is unknown or fixed, so only digital gain acted";
    if (!isRescaled) return "Each frame kept the exposure that it was shot with";
    return "Frames were rescaled to the exposure that the algorithms asked for, with " +
      `${isRecording ? "the recorded" : "a usual sensor's"} delays and limits. Flicker, motion ` +
      `blur, noise${hasLens ? ", the lens's position" : ""} and frame times stay as they were shot`;
  }
}
