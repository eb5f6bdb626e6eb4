import { CamtoolError } from "../common/errors.ts";
import type { FramePlan } from "./frame_plan.ts";
import type { WorkerSetup } from "./worker.ts";

interface Job {
  workersBusy: number;
  timer: ReturnType<typeof setTimeout>;
  resolve(): void;
  reject(error: Error): void;
}

/** The ISP's threads. They start in the background, and every one takes part in every frame. */
export class WorkerPool {
  readonly #workers: Worker[];
  #job?: Job;
  #failure?: Error;

  constructor(setups: readonly WorkerSetup[]) {
    this.#workers = setups.map((setup) => {
      const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
      worker.onmessage = () => this.#finishOne();
      worker.onerror = (event) => {
        event.preventDefault();
        this.close(new Error(`An ISP thread failed: ${event.message}`));
      };
      worker.postMessage(setup);
      return worker;
    });
  }

  run(plan: FramePlan, deadlineMs: number): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const seconds = Math.round(deadlineMs / 1000);
        this.close(new CamtoolError("timeout", `The ISP did not finish a frame in ${seconds} s`));
      }, deadlineMs);
      this.#job = { workersBusy: this.#workers.length, timer, resolve, reject };
      for (const worker of this.#workers) worker.postMessage(plan);
    });
  }

  /** Ends the threads. A frame in progress, and any later one, fails with `reason`. */
  close(reason: Error): void {
    this.#failure ??= reason;
    for (const worker of this.#workers) worker.terminate();
    this.#takeJob()?.reject(this.#failure);
  }

  #finishOne(): void {
    if (this.#job && --this.#job.workersBusy === 0) this.#takeJob()?.resolve();
  }

  #takeJob(): Job | undefined {
    const job = this.#job;
    this.#job = undefined;
    clearTimeout(job?.timer);
    return job;
  }
}
