const FRAMES_TO_LOCK = 5;
const MARGIN = 0.1;
/** Short exposures move in whole lines, which can be more than the margin. */
const TIME_SLACK_US = 200;
const RESET_MARGINS = 1.5;

/** libcamera's test for convergence: the exposure and its target have stopped moving. */
export class ExposureLock {
  #steadyFrames = 0;
  #last = [0, 0, 0];

  update(exposureUs: number, analogueGain: number, targetUs: number): boolean {
    const now = [exposureUs, analogueGain, targetUs];
    const changes = this.#last.map((last, index) => ({
      size: Math.abs(now[index] - last),
      margin: last * MARGIN + (index === 0 ? TIME_SLACK_US : 0),
    }));
    this.#last = now;
    if (changes.every(({ size, margin }) => size < margin)) this.#steadyFrames++;
    else if (changes.some(({ size, margin }) => size > RESET_MARGINS * margin)) {
      this.#steadyFrames = 0;
    }
    return this.#steadyFrames >= FRAMES_TO_LOCK;
  }
}
