/** Starts and stops a merge's threads, and waits, with a deadline, for them to finish each step. */

import { CamtoolError } from "../../common/errors.ts";
import type { Step, StepResult, ThreadSetup } from "./steps.ts";

const STEP_DEADLINE_MS = 300_000;

export class BurstThreads implements Disposable {
  readonly #workers: Worker[];
  readonly #nextPart: Int32Array;
  readonly #failure = Promise.withResolvers<never>();

  constructor(setup: Omit<ThreadSetup, "thread">) {
    this.#nextPart = setup.layout.nextPart;
    this.#failure.promise.catch(() => {});
    this.#workers = setup.layout.scratch.map((_, thread) => {
      const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
      worker.onerror = (event) => {
        event.preventDefault();
        this.#failure.reject(new Error(`A merging thread failed: ${event.message}`));
      };
      worker.postMessage({ ...setup, thread });
      return worker;
    });
  }

  /** The step before must have ended. */
  async run(step: Step): Promise<StepResult> {
    Atomics.store(this.#nextPart, 0, 0);
    const answers = this.#workers.map((worker) =>
      new Promise<StepResult>((resolve) => {
        worker.onmessage = ({ data }) => resolve(data ?? undefined);
        worker.postMessage(step);
      })
    );
    const timer = setTimeout(() => {
      const seconds = STEP_DEADLINE_MS / 1000;
      this.#failure.reject(new CamtoolError("timeout", `Merging stood still for ${seconds} s`));
    }, STEP_DEADLINE_MS);
    try {
      const results = await Promise.race([this.#failure.promise, Promise.all(answers)]);
      return results.find((result) => result !== undefined);
    } finally {
      clearTimeout(timer);
    }
  }

  [Symbol.dispose](): void {
    for (const worker of this.#workers) worker.terminate();
    this.#failure.reject(new Error("The merge has been closed"));
  }
}
