import { clamp, type Range } from "../../common/numbers.ts";
import type { Curve } from "../../isp/statistics.ts";
import { evaluateHeld, toCurve } from "../curve.ts";

/** Frames already under way when the lens is told to move, and one for it to stop ringing. */
const FRAMES_TO_REST = 3;
/** Less than this in a frame, in dioptres, does not show. */
const UNSEEN_MOVE = 0.02;

/** The lens as the algorithm drives it: towards a goal, at a limited speed. */
export class LensDrive {
  readonly limits: Range;
  readonly #map: Curve;
  goal: number;
  position: number;
  #stillFrames = 0;

  constructor(map: readonly number[], restingPosition: number) {
    this.#map = toCurve(map);
    this.limits = { min: map[0], max: map[map.length - 2] };
    this.goal = this.position = clamp(restingPosition, this.limits.min, this.limits.max);
  }

  get code(): number {
    return Math.trunc(evaluateHeld(this.#map, this.position));
  }

  get hasArrived(): boolean {
    return this.position === this.goal;
  }

  get isAtRest(): boolean {
    return this.#stillFrames >= FRAMES_TO_REST;
  }

  /** Moves one frame's way. */
  advance(mostDioptres: number): void {
    const next = clamp(this.goal, this.position - mostDioptres, this.position + mostDioptres);
    this.#stillFrames = Math.abs(next - this.position) < UNSEEN_MOVE ? this.#stillFrames + 1 : 0;
    this.position = next;
  }
}
