/**
 * Develops frames on the thread that asks for them. Starting another thread takes more time and
 * memory than a small job is worth, but the caller can do nothing else meanwhile.
 */

import type { FrameJob, WorkerSetup } from "./messages.ts";
import type { FrameRunner } from "./worker_pool.ts";

export class CallingThread implements FrameRunner {
  readonly #doShare: Promise<(job: FrameJob) => void>;
  #failure?: Error;

  constructor(setup: WorkerSetup) {
    // The stages' code is otherwise loaded only by workers.
    this.#doShare = import("./isp_thread.ts").then(({ setUpThread }) => setUpThread(setup));
    this.#doShare.catch(() => {});
  }

  checkOpen(): void {
    if (this.#failure) throw this.#failure;
  }

  async run(job: FrameJob): Promise<void> {
    const doShare = await this.#doShare;
    this.checkOpen();
    doShare(job);
  }

  close(reason: Error): void {
    this.#failure ??= reason;
  }
}
