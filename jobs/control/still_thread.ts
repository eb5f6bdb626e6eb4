/** Runs the steps of `still_work.ts` in a thread that is there only while stills are being taken. */

import { CamtoolError } from "../../common/errors.ts";
import type { StillWork } from "./still_work.ts";

/** After this the thread ends, and gives back its memory. */
const IDLE_MS = 20_000;
/** Generous, since the thread gets only what the video leaves of the processors. */
const STEP_DEADLINE_MS = 300_000;

export class StillThread implements Disposable {
  #worker?: Worker;
  #timer?: ReturnType<typeof setTimeout>;

  /** One step at a time. */
  async run<Step extends keyof StillWork>(
    step: Step,
    ...args: Parameters<StillWork[Step]>
  ): Promise<Awaited<ReturnType<StillWork[Step]>>> {
    const worker = this.#worker ??= new Worker(new URL("./still_worker.ts", import.meta.url), {
      type: "module",
    });
    const { promise, resolve, reject } = Promise.withResolvers<
      Awaited<ReturnType<StillWork[Step]>>
    >();
    const fail = (reason: string): void => {
      this[Symbol.dispose]();
      reject(new CamtoolError("output", `The still could not be made: ${reason}`));
    };
    worker.onmessage = ({ data }) => {
      if (data.failure !== undefined) return fail(data.failure);
      this.#after(IDLE_MS, () => this[Symbol.dispose]());
      resolve(data.result);
    };
    worker.onerror = (event) => {
      event.preventDefault();
      fail(event.message);
    };
    worker.postMessage([step, args]);
    this.#after(STEP_DEADLINE_MS, () => fail(`it took over ${STEP_DEADLINE_MS / 1000} s`));
    return await promise;
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
    this.#worker?.terminate();
    this.#worker = undefined;
  }

  #after(delayMs: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delayMs);
  }
}
