/** Moves ffmpeg's capture times from the wall clock, which may be set at any time, to a steady one. */

/** The wall clock is read to a millisecond, so a larger change means that it has been set. */
const LEAST_STEP_US = 20_000;
/** ffmpeg smooths its times, and takes this long to get over a step of years. */
const SETTLING_US = 5e6;

export class CaptureTimes {
  #wallAheadUs?: number;
  #distrustedUntilUs = -Infinity;
  #usualAgeUs?: number;

  /** `stampUs` is on the wall clock, and the result on the clock of `nowUs`. */
  steadyUs(stampUs: number, nowUs: number, wallNowUs: number): number {
    const stepUs = wallNowUs - nowUs - (this.#wallAheadUs ?? wallNowUs - nowUs);
    this.#wallAheadUs = wallNowUs - nowUs;
    if (Math.abs(stepUs) > LEAST_STEP_US) {
      // ffmpeg never lets its times go back, so they stand still until the clock has caught up.
      const fromUs = Math.max(this.#distrustedUntilUs, nowUs + SETTLING_US);
      this.#distrustedUntilUs = fromUs + Math.max(0, -stepUs);
    }
    if (nowUs < this.#distrustedUntilUs) return nowUs - this.#usualAgeUs!;
    const ageUs = wallNowUs - stampUs;
    // A piece that was held up on its way says little of the usual delay.
    this.#usualAgeUs = Math.min(ageUs, (this.#usualAgeUs ?? ageUs) + 1000);
    return nowUs - ageUs;
  }
}
