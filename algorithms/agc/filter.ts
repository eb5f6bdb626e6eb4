import { lerp } from "../../common/numbers.ts";
import { relativeChange } from "../relative_change.ts";
import { HURRY_FRAMES } from "../solve_schedule.ts";

/** A target this far from the present exposure is a large change of light. */
const LARGE_CHANGE = 0.3;

export interface FilterRules {
  speed: number;
  stableRegion: number;
  fastConvergence: boolean;
}

/** How quickly the total exposure follows its target: at once during start-up, then smoothly. */
export class ExposureFilter {
  readonly rules: FilterRules;
  unfilteredRunsLeft: number;

  constructor(rules: FilterRules, unfilteredRuns: number) {
    this.rules = rules;
    this.unfilteredRunsLeft = unfilteredRuns;
  }

  /** Returns to start-up speed for a while, unless a speed of 0 has frozen the exposure. */
  hurry(): void {
    if (this.rules.speed > 0) {
      this.unfilteredRunsLeft = Math.max(this.unfilteredRunsLeft, HURRY_FRAMES);
    }
  }

  step(totalUs: number, targetUs: number, rules: FilterRules = this.rules): number {
    const { speed, stableRegion, fastConvergence } = rules;
    if (fastConvergence && relativeChange(totalUs, targetUs) > LARGE_CHANGE && speed > 0) {
      this.unfilteredRunsLeft = Math.max(this.unfilteredRunsLeft, HURRY_FRAMES);
    }
    if (this.unfilteredRunsLeft-- > 0) return targetUs;
    if (Math.abs(targetUs - totalUs) < totalUs * stableRegion) return totalUs;
    // The last of the way is taken more quickly, or it would creep for many frames.
    const isNear = Math.abs(totalUs - targetUs) < 0.2 * targetUs;
    return lerp(totalUs, targetUs, isNear ? Math.sqrt(speed) : speed);
  }
}
