// The models' virtual clock. It moves only while someone waits, so a slow machine changes no result
// and a 15 s exposure need not take 15 s.
//
// One loop serves all who wait. It moves the clock to the next event only when none of them is
// ready, and those that it woke have had their turn.

import { setImmediate } from "node:timers/promises";

export class Clock {
  nowUs = 1e9;
  /** How many times faster than real time the clock runs. */
  speed = 1;
  #timers = [];
  #lagUs = 0;
  #waiters = new Set();
  #isRunning = false;
  #endSleep;
  /** Real time spent in sleeps that were cut short, which the next ones need not spend again. */
  #sleptMs = 0;

  /** Returns what cancels the action. */
  at(timeUs, action) {
    const timer = { timeUs, action };
    this.#timers = [...this.#timers, timer].sort((a, b) => a.timeUs - b.timeUs);
    return () => this.#timers = this.#timers.filter((other) => other !== timer);
  }

  advanceTo(timeUs) {
    while (this.#timers[0]?.timeUs <= timeUs) {
      const timer = this.#timers.shift();
      this.nowUs = Math.max(this.nowUs, timer.timeUs);
      timer.action();
    }
    this.nowUs = Math.max(this.nowUs, timeUs);
  }

  /** The polling thread is not scheduled for this long. */
  lag(durationUs) {
    this.#lagUs = durationUs;
  }

  /** Resolves with `events()` once one of them is not 0, or the time is up. */
  waitFor(events, timeoutUs) {
    return new Promise((resolve, reject) => {
      this.#waiters.add({ events, deadlineUs: this.nowUs + timeoutUs, resolve, reject });
      if (this.#isRunning) this.wake();
      else this.#run();
    });
  }

  /** Something may have become ready, or due sooner. */
  wake() {
    this.#endSleep?.();
  }

  /** Does a piece of the models' own work. */
  work(action) {
    return action();
  }

  async #run() {
    this.#isRunning = true;
    try {
      while (this.#waiters.size) {
        await setImmediate();
        while (!this.work(() => this.#releaseReady())) {
          const nextUs = this.#nextUs();
          const dueMs = (nextUs - this.nowUs) / 1000 / this.speed || 0;
          if (dueMs > this.#sleptMs && !await this.#sleep(dueMs - this.#sleptMs)) break;
          this.#sleptMs = Math.max(0, this.#sleptMs - dueMs);
          this.work(() => this.#step(nextUs));
        }
      }
    } catch (error) {
      for (const { reject } of this.#waiters) reject(error);
      this.#waiters.clear();
    }
    this.#isRunning = false;
  }

  #nextUs() {
    const deadlines = [...this.#waiters].map((waiter) => waiter.deadlineUs);
    return Math.min(this.#timers[0]?.timeUs ?? Infinity, ...deadlines);
  }

  #step(timeUs) {
    this.advanceTo(timeUs);
    const lagUs = this.#lagUs;
    this.#lagUs = 0;
    this.advanceTo(this.nowUs + lagUs);
  }

  #releaseReady() {
    const before = this.#waiters.size;
    for (const waiter of this.#waiters) {
      const events = waiter.events();
      if (!events.some(Boolean) && this.nowUs < waiter.deadlineUs) continue;
      this.#waiters.delete(waiter);
      waiter.resolve(events);
    }
    return this.#waiters.size < before;
  }

  /** False if it was cut short. */
  #sleep(durationMs) {
    const startMs = performance.now();
    return new Promise((resolve) => {
      const end = (isWhole) => {
        clearTimeout(timer);
        this.#endSleep = undefined;
        this.#sleptMs += Math.min(durationMs, isWhole ? Infinity : performance.now() - startMs);
        resolve(isWhole);
      };
      const timer = setTimeout(end, Math.min(durationMs, 2 ** 31 - 1), true);
      this.#endSleep = () => end(false);
    });
  }
}
