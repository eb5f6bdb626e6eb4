/**
 * Starts and stops the ISP's threads, and waits, with a deadline, for them to finish each frame.
 */

import { CamtoolError } from "../../../common/errors.ts";
import type { FrameJob, WorkerSetup } from "./messages.ts";

interface Pending extends PromiseWithResolvers<void> {
  workersBusy: number;
  timer: ReturnType<typeof setTimeout>;
}

/** Whatever develops the frames that the dispatcher has planned. */
export interface FrameRunner {
  /** Throws once it has been closed, or has failed. */
  checkOpen(): void;
  run(job: FrameJob, deadlineMs: number): Promise<void>;
  close(reason: Error): void;
}

/** The ISP's threads. They start in the background, and every one takes part in every frame. */
export class WorkerPool implements FrameRunner {
  readonly #workers: Worker[];
  /** By the frame's number, which each thread sends back when it has done its share. */
  readonly #pending = new Map<number, Pending>();
  #failure?: Error;

  constructor(setups: readonly WorkerSetup[]) {
    this.#workers = setups.map((setup) => {
      const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
      worker.onmessage = ({ data }: MessageEvent<number>) => this.#noteShareDone(data);
      worker.onerror = (event) => {
        event.preventDefault();
        this.close(new Error(`An ISP thread failed: ${event.message}`));
      };
      worker.postMessage(setup);
      return worker;
    });
  }

  checkOpen(): void {
    if (this.#failure) throw this.#failure;
  }

  run(job: FrameJob, deadlineMs: number): Promise<void> {
    const timer = setTimeout(() => {
      const seconds = Math.round(deadlineMs / 1000);
      this.close(new CamtoolError("timeout", `The ISP did not finish a frame in ${seconds} s`));
    }, deadlineMs);
    const pending = { ...Promise.withResolvers<void>(), workersBusy: this.#workers.length, timer };
    this.#pending.set(job.number, pending);
    for (const worker of this.#workers) worker.postMessage(job);
    return pending.promise;
  }

  /** Ends the threads. The frames in progress, and any later one, fail with `reason`. */
  close(reason: Error): void {
    this.#failure ??= reason;
    for (const worker of this.#workers) worker.terminate();
    for (const { timer, reject } of this.#pending.values()) {
      clearTimeout(timer);
      reject(this.#failure);
    }
    this.#pending.clear();
  }

  #noteShareDone(number: number): void {
    const pending = this.#pending.get(number);
    if (!pending || --pending.workersBusy > 0) return;
    this.#pending.delete(number);
    clearTimeout(pending.timer);
    pending.resolve();
  }
}
