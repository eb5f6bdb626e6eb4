/** Says what exposure the next picture of a timelapse will need, from what the last ones needed. */

import { clamp } from "../../common/numbers.ts";

/** A trend is followed for no more than this many stops. */
const MOST_STOPS_AHEAD = 1.5;

export class LightForecast {
  /** The last three pictures: the middle of each exposure, and the total that it needed. */
  #points: { timeUs: number; stops: number }[] = [];

  add(timeUs: number, wantedUs: number): void {
    this.#points = [...this.#points.slice(-2), { timeUs, stops: Math.log2(wantedUs) }];
  }

  /** The total exposure that is needed at a time. Undefined before the first picture. */
  at(timeUs: number): number | undefined {
    const last = this.#points.at(-1);
    return last && 2 ** last.stops * this.changeOver(timeUs - last.timeUs);
  }

  /**
   * The factor by which the need grows in so long. Dusk shows in both of the last two steps, and a
   * lamp in only one, so the gentler of the two is taken.
   */
  changeOver(durationUs: number): number {
    if (this.#points.length < 3) return 1;
    const [first, second] = this.#points.slice(1).map(({ timeUs, stops }, at) =>
      (stops - this.#points[at].stops) / (timeUs - this.#points[at].timeUs)
    );
    const slope = first * second > 0 ? Math.abs(first) < Math.abs(second) ? first : second : 0;
    return 2 ** clamp(slope * durationUs, -MOST_STOPS_AHEAD, MOST_STOPS_AHEAD);
  }
}
