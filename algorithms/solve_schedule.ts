/** How many unfiltered frames follow a large change of light under fast convergence. */
export const HURRY_FRAMES = 10;

export interface ScheduleParameters {
  startup_frames: number;
  frame_period: number;
  speed: number;
}

/**
 * When an algorithm with a costly solve runs it, and how quickly its output follows: on every
 * frame and at once during start-up, then now and then and smoothly.
 */
export class SolveSchedule {
  readonly #parameters: ScheduleParameters;
  /** libcamera times AWB's start-up solves by frames prepared, and ALSC's by frames processed. */
  readonly #startupClock: "prepared" | "processed";
  readonly #frames = { prepared: 0, processed: 0 };
  #framesSinceSolve = 0;
  #hurriedFramesLeft = 0;

  constructor(parameters: ScheduleParameters, startupClock: "prepared" | "processed") {
    this.#parameters = parameters;
    this.#startupClock = startupClock;
  }

  inherit(last: SolveSchedule): void {
    Object.assign(this.#frames, last.#frames);
    this.#framesSinceSolve = last.#framesSinceSolve;
    this.#hurriedFramesLeft = last.#hurriedFramesLeft;
  }

  get #isHurrying(): boolean {
    return this.#hurriedFramesLeft > 0 ||
      this.#frames[this.#startupClock] < this.#parameters.startup_frames;
  }

  /** Counts a prepared frame, and gives the share of the way to the goal that it moves. */
  nextSpeed(): number {
    const isStarting = ++this.#frames.prepared < this.#parameters.startup_frames;
    if (this.#hurriedFramesLeft === 0) return isStarting ? 1 : this.#parameters.speed;
    this.#hurriedFramesLeft--;
    return 1;
  }

  /** Counts a processed frame, and says whether a solve starts on it. */
  nextIsSolve(): boolean {
    this.#frames.processed++;
    const isDue = ++this.#framesSinceSolve >= this.#parameters.frame_period || this.#isHurrying;
    if (isDue) this.#framesSinceSolve = 0;
    return isDue;
  }

  solveNext(): void {
    this.#framesSinceSolve = Infinity;
  }

  /** Returns to start-up speed for a while, unless a speed of 0 has frozen the algorithm. */
  hurry(): void {
    if (this.#parameters.speed > 0) this.#hurriedFramesLeft = HURRY_FRAMES;
  }
}
