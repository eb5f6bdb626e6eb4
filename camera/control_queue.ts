/**
 * Gives each of a list of settings a frame of its own, on consecutive frames where it can.
 *
 * The sensor shows a setting some frames after it is asked, while the ISP shows one at once. So each
 * setting's exposure is sent ahead, one a frame, and its other controls are sent when the frame that
 * answers that request arrives. If that frame is lost, or got parts of two requests, the setting is
 * sent again, alone this time, and those after it follow.
 */

import type { Controls } from "../algorithms/controls.ts";

export interface FrameSetting {
  /** A complete manual exposure, or nothing, so that it can be sent twice to the same effect. */
  exposure: Controls;
  /** Controls that the ISP obeys on the very frame before which they are sent. */
  picture: Controls;
}

export class ControlQueue {
  readonly #settings: readonly FrameSetting[];
  /** For each setting that has been sent, the first request to the sensor that holds it. */
  readonly #sensorRequestIds: number[] = [];
  #takenCount = 0;
  #isRepeating = false;
  #isSending = false;

  constructor(settings: readonly FrameSetting[]) {
    this.#settings = settings;
  }

  /**
   * Takes the id of the sensor request that the next frame answers. Returns the controls to set
   * before it is analysed, and whether it is the frame of the first setting that still had none.
   */
  beforeFrame(answeredId: number | undefined): { controls: Controls[]; isTaken: boolean } {
    const ids = this.#sensorRequestIds;
    const [firstId = Infinity, nextId = Infinity] = ids.slice(this.#takenCount);
    const hasPassed = (id: number): boolean => answeredId !== undefined && answeredId >= id;
    const isTaken = hasPassed(firstId) && !hasPassed(nextId);
    const controls = isTaken ? [this.#settings[this.#takenCount++].picture] : [];
    if (isTaken) this.#isRepeating = false;
    else if (hasPassed(nextId)) {
      ids.length = this.#takenCount;
      this.#isRepeating = true;
    }
    const mostSent = this.#isRepeating ? this.#takenCount + 1 : this.#settings.length;
    this.#isSending = ids.length < mostSent;
    if (this.#isSending) controls.push(this.#settings[ids.length].exposure);
    return { controls: controls.filter((one) => Object.keys(one).length > 0), isTaken };
  }

  /** Takes the id of the request that the algorithms then made of the sensor. */
  afterFrame(sensorRequestId: number): void {
    if (this.#isSending) this.#sensorRequestIds.push(sensorRequestId);
  }
}
