/** Keeps the front end supplied with configs, and pairs its statistics with frames. */

import { copyBytes } from "../../../ffi/libc.ts";
import { V4L2 } from "../../../ffi/v4l2_constants.ts";
import type { FrontEndPlan } from "../camera_device.ts";
import { DeviceQueue, type ReturnedBuffer } from "../device_queue.ts";
import {
  CONFIG_BYTES,
  configOf,
  type FrontEndExchange,
  STATISTICS_BYTES,
  statisticsOf,
} from "./exchange.ts";
import { neutralConfig } from "./neutral_config.ts";

/** Each config that waits delays a new one by a frame, but lets the worker be a frame later. */
const WAITING_CONFIGS = { changing: 2, fixed: 12 };
const STATISTICS_BUFFERS = 6;
/** One interrupt finishes a frame's buffers, one after the other. */
const STRAGGLER_WAIT_NS = 3_000_000n;
const NEUTRAL_ID = 0;

/** Whether one of the driver's 32-bit counts is before another. */
function isBefore(a: number, b: number): boolean {
  return (a - b | 0) < 0;
}

/** A queue that gives one buffer back with each frame. */
class FrameCompanion {
  #early?: ReturnedBuffer;

  constructor(readonly queue: DeviceQueue, readonly requeue: (index: number) => void) {}

  start(count: number): void {
    this.#early = undefined;
    for (let index = 0; index < Math.min(count, this.queue.count); index++) this.requeue(index);
    this.queue.start();
  }

  /** Requeues every buffer up to this frame's, and shows that one to `use` first, if it is sound. */
  async passFrame(sequence: number, use: (index: number) => void): Promise<void> {
    const { queue } = this;
    while (true) {
      const buffer = this.#early ?? queue.dequeue() ??
        await queue.dequeueBy(queue.device.system.monotonicNs() + STRAGGLER_WAIT_NS);
      this.#early = buffer && isBefore(sequence, buffer.sequence) ? buffer : undefined;
      if (!buffer || this.#early) return;
      const isWanted = buffer.sequence === sequence;
      if (isWanted && !(buffer.flags & V4L2.BUF_FLAG_ERROR)) use(buffer.index);
      this.requeue(buffer.index);
      if (isWanted) return;
    }
  }
}

export class FrontEndQueues implements Disposable {
  readonly #resources: DisposableStack;
  readonly #configs: FrameCompanion;
  readonly #statistics?: FrameCompanion;
  readonly #neutral: Uint8Array;
  /** By the queue's index. */
  readonly #configIds: number[] = [];
  readonly #waitingConfigs: number;

  constructor(plan: FrontEndPlan, private readonly exchange?: FrontEndExchange) {
    using held = new DisposableStack();
    this.#neutral = neutralConfig(plan.format);
    const count = this.#waitingConfigs = WAITING_CONFIGS[exchange ? "changing" : "fixed"];
    this.#configs = new FrameCompanion(
      held.use(new DeviceQueue(plan.config, V4L2.BUF_TYPE_META_OUTPUT, "mmap", count)),
      (index) => this.#queueConfig(index),
    );
    if (plan.statistics) {
      const type = V4L2.BUF_TYPE_META_CAPTURE;
      const queue = held.use(new DeviceQueue(plan.statistics, type, "mmap", STATISTICS_BUFFERS));
      this.#statistics = new FrameCompanion(queue, (index) => queue.queue(index));
    }
    this.#resources = held.move();
  }

  start(): void {
    this.#configs.start(this.#waitingConfigs);
    this.#statistics?.start(Infinity);
  }

  stop(): void {
    this.#configs.queue.stop();
    this.#statistics?.queue.stop();
  }

  /**
   * Must follow every frame, by the driver's count. If the frame has a slot and was measured, it
   * leaves the statistics there and gives the number of the config that made them.
   */
  async passFrame(sequence: number, slot?: number): Promise<number | undefined> {
    const { exchange } = this;
    let configId = NEUTRAL_ID;
    let measuredWith: number | undefined;
    await this.#configs.passFrame(sequence, (index) => configId = this.#configIds[index]);
    await this.#statistics?.passFrame(sequence, (index) => {
      if (!exchange || slot === undefined || configId === NEUTRAL_ID) return;
      const statistics = this.#statistics!.queue.mapped[index].subarray(0, STATISTICS_BYTES);
      copyBytes(statisticsOf(exchange, slot), statistics);
      measuredWith = configId;
    });
    return measuredWith;
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }

  #queueConfig(index: number): void {
    const { exchange } = this;
    const { queue } = this.#configs;
    const id = exchange ? Atomics.load(exchange.latestId, 0) : NEUTRAL_ID;
    if (id !== this.#configIds[index]) {
      copyBytes(queue.mapped[index], id === NEUTRAL_ID ? this.#neutral : configOf(exchange!, id));
    }
    this.#configIds[index] = id;
    queue.queue(index, { bytesUsed: CONFIG_BYTES });
  }
}
