/** How long a plug-in may take, and how long a live camera waits for one. */

export const CALL_DEADLINE_MS = 5000;
/** For a live frame's answer. The camera itself goes on long before this; see `WaitBudget`. */
export const LIVE_DEADLINE_MS = 2000;
const TICK_MS = 100;
/** One buffer is being filled, one measured and one developed. */
const BUSY_BUFFERS = 3;
/** The share of the frame time that may go on waiting, in the long run. */
const WAITING_SHARE = 0.25;

/** Counts ticks and not time, so that a pause of camtool's own is not blamed on the plug-in. */
export function inTime<T>(answer: Promise<T>, deadlineMs: number): Promise<T> {
  return new Promise((resolve, reject) => {
    let ticks = 0;
    const timer = setInterval(() => {
      if (++ticks * TICK_MS < deadlineMs) return;
      clearInterval(timer);
      reject(new Error(`it gave no answer in ${deadlineMs / 1000} s`));
    }, TICK_MS);
    answer.finally(() => clearInterval(timer)).then(resolve, reject);
  });
}

/** Waits for answers no longer than the spare raw buffers allow, so that no frame is lost. */
export class WaitBudget {
  readonly #mostFrames: number;
  #leftMs = Infinity;

  constructor(bufferCount: number) {
    this.#mostFrames = Math.max(1, bufferCount - BUSY_BUFFERS) / 2;
  }

  async wait(answers: Promise<unknown>, frameDurationUs: number): Promise<void> {
    const frameMs = frameDurationUs / 1000;
    const mostMs = Math.min(this.#leftMs + WAITING_SHARE * frameMs, this.#mostFrames * frameMs);
    const startMs = performance.now();
    const { promise: expiry, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, mostMs);
    await Promise.race([answers, expiry]);
    clearTimeout(timer);
    this.#leftMs = Math.max(0, mostMs - (performance.now() - startMs));
  }
}
