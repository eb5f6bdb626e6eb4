// The one piece of hardware behind the instances of a memory-to-memory ISP: it runs a job at a
// time, and counts them for the faults.

import { hang } from "../kernel.ts";
import { Faults, ISP_FAULTS } from "./faults.ts";

export class Engine {
  /** Each has `takeJob(faults)`, which gives `{ nodes, durationUs, flaw, finish() }` if it can. */
  instances = [];
  /** How many jobs have been started. */
  jobCount = 0;
  #acceptedCount = 0;
  #job;

  constructor(kernel, name, options) {
    Object.assign(this, { kernel, name, options });
    this.faults = new Faults(options.ispFaults, ISP_FAULTS);
  }

  get isBlank() {
    return Boolean(this.options.blank) && !this.kernel.showsGrey;
  }

  /** Whether the buffer that stands for a job may be queued. */
  accepts() {
    return !this.faults.at(this.#acceptedCount++).has("refuse");
  }

  schedule() {
    for (const instance of this.instances) {
      if (this.#job) return;
      const faults = this.faults.at(this.jobCount);
      const job = this.#job = instance.takeJob(faults);
      if (!job) continue;
      this.jobCount++;
      this.kernel.counts.jobs++;
      if (job.flaw) this.kernel.report(`${this.name} has locked up: ${job.flaw}`);
      job.isLockedUp = job.flaw || faults.has("hang");
      job.isStalled = faults.has("stall");
      if (job.isLockedUp || job.isStalled) return;
      job.cancel = this.kernel.at(this.kernel.nowUs + job.durationUs, () => this.#end());
    }
  }

  /** Both drivers wait in STREAMOFF and in close, with no deadline, for the job on that node. */
  awaitJobOn(node) {
    if (!this.#job?.nodes.includes(node)) return;
    if (this.#job.isLockedUp) {
      this.kernel.report(`stopping ${node.name} waits for ever for a job that has locked up`);
      hang();
    }
    this.#job.cancel?.();
    this.#end();
  }

  #end() {
    const job = this.#job;
    this.#job = undefined;
    if (!job.isStalled) job.finish();
    this.schedule();
  }
}
