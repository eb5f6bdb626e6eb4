/**
 * Keeps a started camera running, and hands its frames to any number of consumers.
 *
 * A frame is fetched and measured as soon as a consumer waits for one. If none has asked for two
 * frame times, the loop asks itself, so exposure, colour and focus follow the scene while the
 * program does other things. Until then the frames wait in the source, and a consumer that keeps up
 * sees its controls act on exactly the frame after the one in its hand.
 *
 * Each consumer has a queue. When raw buffers run short, the longest queue loses its oldest frame,
 * which is counted for that consumer alone. So a slow consumer holds up nobody, and one that comes
 * back after a pause finds recent frames. Files and the unpaced simulator have no clock: they give
 * frames only on demand.
 */

import { CamtoolError } from "../common/errors.ts";
import { clamp } from "../common/numbers.ts";
import { sleep } from "../common/sleep.ts";
import { addDrops, type Drops } from "../sources/drops.ts";
import type { CapturedSet, FrameFeed } from "./rig.ts";

/** How long the loop leaves it to its consumers to ask. */
const GRACE = { frames: 2, minMs: 20, maxMs: 500 };
/** Buffers that the queues leave to the source: one being filled, and one to fill next. */
const SOURCE_BUFFERS = 2;
/** Far longer than a consumer that is only busy holds on to a frame that it has taken. */
const ALL_HELD_DEADLINE_MS = 10_000;
const ALL_HELD_POLL_MS = 2;

export interface SubscriptionOptions {
  /** Where frames are made on demand, none is made until this consumer has taken the last. */
  wantsEveryFrame?: boolean;
  /** The same for any camera, which then loses frames before the algorithms see them, or not at all. */
  holdsBack?: boolean;
}

/** One consumer's place in the stream. It gets the frames that are fetched after it was made. */
export interface Subscription extends FrameFeed, Disposable {}

class ConsumerQueue {
  readonly sets: CapturedSet[] = [];
  /** Set while the consumer waits. */
  waiting?: PromiseWithResolvers<CapturedSet | undefined>;
  /** By camera. */
  #lost: Drops[] = [];

  constructor(readonly options: SubscriptionOptions) {}

  add(set: CapturedSet): void {
    this.sets.push(set.map((frame) => frame.share()));
    this.waiting?.resolve(this.take());
    this.waiting = undefined;
  }

  take(): CapturedSet | undefined {
    const set = this.sets.shift();
    set?.frames.forEach((frame, camera) => {
      if (!frame || !this.#lost[camera]) return;
      addDrops(this.#lost[camera], frame.lostBefore);
      frame.lostBefore = this.#lost[camera];
      delete this.#lost[camera];
    });
    return set;
  }

  dropOldest(): void {
    using set = this.take()!;
    set.frames.forEach((frame, camera) => {
      if (frame) addDrops(this.#lost[camera] = { ...frame.lostBefore }, { processing: 1 });
    });
  }

  clear(): void {
    for (const set of this.sets.splice(0)) set[Symbol.dispose]();
    this.#lost = [];
  }

  /** Ends a wait, with the failure if there is one. */
  interrupt(failure?: unknown): void {
    if (failure) this.waiting?.reject(failure);
    else this.waiting?.resolve(undefined);
    this.waiting = undefined;
  }
}

export class FrameLoop {
  readonly #feed: FrameFeed;
  readonly #onUnheardFailure: (failure: unknown) => void;
  readonly #queues = new Set<ConsumerQueue>();
  /** The sets whose buffers may still be held. */
  #outstanding: CapturedSet[] = [];
  /** Fires to end the present run. */
  #halt?: AbortController;
  #finished: Promise<void> = Promise.resolve();
  /** False while frames are to come, also between two streams. */
  #hasEnded = true;
  #failure?: unknown;
  #askedAtMs = 0;
  #frameMs = 0;
  #demand = new AbortController();

  constructor(feed: FrameFeed, onUnheardFailure: (failure: unknown) => void) {
    this.#feed = feed;
    this.#onUnheardFailure = onUnheardFailure;
  }

  /** Whether frames are to come, if only after a restart. */
  get isLive(): boolean {
    return !this.#hasEnded;
  }

  /** Lets consumers wait for the stream that is about to begin. */
  expectStream(): void {
    this.#hasEnded = false;
    this.#failure = undefined;
  }

  /** Starts the configured cameras. */
  async begin(): Promise<void> {
    this.expectStream();
    await this.#feed.begin();
    this.#outstanding = [];
    this.#askedAtMs = performance.now();
    this.#frameMs = 1000 / (this.#feed.cameras[0].running.fps ?? 30);
    this.#halt = new AbortController();
    this.#finished = this.#run(this.#halt.signal);
  }

  /** Stops the cameras so that they can be configured again. Consumers wait for the next `begin`. */
  async suspend(): Promise<void> {
    this.#halt?.abort();
    this.#demand.abort();
    try {
      await this.#feed.stop();
    } finally {
      await this.#finished;
      for (const queue of this.#queues) queue.clear();
    }
  }

  async stop(): Promise<void> {
    for (const queue of this.#queues) queue.clear();
    this.#end();
    await this.suspend();
  }

  subscribe(options: SubscriptionOptions = {}): Subscription {
    const queue = new ConsumerQueue(options);
    const feed = this.#feed;
    const leave = (): void => {
      this.#queues.delete(queue);
      queue.clear();
      queue.interrupt();
      this.#demand.abort();
    };
    this.#queues.add(queue);
    return {
      cameras: feed.cameras,
      get failures() {
        return feed.failures;
      },
      begin: () => Promise.resolve(),
      nextSet: () => this.#nextFor(queue),
      stop: () => Promise.resolve(leave()),
      [Symbol.dispose]: leave,
    };
  }

  async #nextFor(queue: ConsumerQueue): Promise<CapturedSet | undefined> {
    this.#askedAtMs = performance.now();
    this.#demand.abort();
    const ready = queue.take();
    if (ready || !this.#queues.has(queue)) return ready;
    if (this.#failure) throw this.#failure;
    if (this.#hasEnded) return undefined;
    return await (queue.waiting = Promise.withResolvers()).promise;
  }

  #end(failure?: unknown): void {
    this.#hasEnded = true;
    this.#failure = failure;
    if (failure && ![...this.#queues].some(({ waiting }) => waiting)) {
      this.#onUnheardFailure(failure);
    }
    for (const queue of this.#queues) queue.interrupt(failure);
  }

  async #run(halt: AbortSignal): Promise<void> {
    try {
      while (await this.#waitForDemand(halt) && await this.#makeRoom(halt)) {
        using set = await this.#feed.nextSet();
        if (halt.aborted) return;
        if (!set) return this.#end();
        this.#frameMs = set.present[0].source.report.frameDurationUs / 1000;
        this.#outstanding.push(set);
        const isQuick = set.present.some((frame) => frame.isQuick);
        for (const queue of this.#queues) {
          // Quick frames are not what the program asked for. A recorder knows what to do with them.
          if (!isQuick || queue.options.wantsEveryFrame || queue.options.holdsBack) queue.add(set);
        }
      }
    } catch (failure) {
      if (!halt.aborted) this.#end(failure);
    }
  }

  /** False if the run is to end instead. */
  async #waitForDemand(halt: AbortSignal): Promise<boolean> {
    const hasClock = !this.#feed.cameras[0].waitsForConsumer;
    while (!halt.aborted) {
      const queues = [...this.#queues];
      const isHeldBack = queues.some(({ options, sets }) =>
        sets.length > 0 && (options.holdsBack || (options.wantsEveryFrame && !hasClock))
      );
      const runsByItself = hasClock && !isHeldBack;
      if (!isHeldBack && queues.some(({ waiting }) => waiting)) return true;
      const graceMs = clamp(GRACE.frames * this.#frameMs, GRACE.minMs, GRACE.maxMs);
      const leftMs = this.#askedAtMs + graceMs - performance.now();
      if (runsByItself && leftMs <= 0) return await this.#giveOthersATurn(halt);
      const { signal } = this.#demand = new AbortController();
      if (runsByItself) await sleep(leftMs, signal);
      else await new Promise((resolve) => signal.addEventListener("abort", resolve));
    }
    return false;
  }

  /** A machine that cannot keep up always has a frame ready, and would never get to its timers. */
  async #giveOthersATurn(halt: AbortSignal): Promise<boolean> {
    await sleep(1);
    return !halt.aborted;
  }

  #countHeld(): number {
    this.#outstanding = this.#outstanding
      .filter(({ present }) => present.some(({ isBufferHeld }) => isBufferHeld));
    return this.#outstanding.length;
  }

  /** Frees buffers for the source. False if the run is to end instead. */
  async #makeRoom(halt: AbortSignal): Promise<boolean> {
    const { bufferCount } = this.#feed.cameras[0].running;
    while (this.#countHeld() > Math.max(0, bufferCount - SOURCE_BUFFERS)) {
      const [longest] = [...this.#queues].sort((a, b) => b.sets.length - a.sets.length);
      if (!longest?.sets.length) break;
      longest.dropOldest();
    }
    for (let sinceMs = performance.now(); this.#countHeld() >= bufferCount && !halt.aborted;) {
      await sleep(ALL_HELD_POLL_MS, halt);
      if (performance.now() - sinceMs < ALL_HELD_DEADLINE_MS) continue;
      sinceMs = performance.now();
      const message = `No frame can come while all ${bufferCount} raw buffers are held. ` +
        "Dispose of a frame, or raise bufferCount";
      for (const queue of this.#queues) queue.interrupt(new CamtoolError("usage", message));
    }
    return !halt.aborted;
  }
}
