/** One instance of a board's ISP: its lock, its nodes and their queues, and the wait for a job. */

import { CamtoolError } from "../../../common/errors.ts";
import { Device } from "../../../ffi/device.ts";
import type { DeviceSystem } from "../../../ffi/device_system.ts";
import { ignoringSystemErrors } from "../../../ffi/errno.ts";
import { fourcc, V4L2 } from "../../../ffi/v4l2_constants.ts";
import { tightStrideBytes } from "../../../formats/frame_buffer.ts";
import type { RawFormat } from "../../../formats/raw_format.ts";
import type { PlannedOutput } from "../../../isp/hardware/abilities.ts";
import type { Target } from "../../../isp/statistics.ts";
import { DeviceQueue, type QueueEntry } from "../device_queue.ts";
import { type BufferLayout, setExactFormat } from "../exact_format.ts";
import { type MediaGraph, readMediaGraph } from "../media_graph.ts";
import type { IdleQueue } from "../memory/allocate.ts";
import { fourccOf } from "../pixel_formats.ts";
import { ISP_DRIVERS, ispMediaPaths } from "./find_isp.ts";

/** The largest frames take a third of this. */
const JOB_DEADLINE_MS = 1000;

/** A node whose format is set. */
export interface FormattedNode extends IdleQueue, BufferLayout {}

export class IspDevices implements Disposable {
  readonly #resources = new DisposableStack();
  readonly #graph: MediaGraph;
  /** Those that have a buffer of the job under way. */
  readonly #busy: DeviceQueue[] = [];
  #hasTimedOut = false;

  /** Takes the first instance that nobody else has. */
  constructor(private readonly system: DeviceSystem, target: Target) {
    const paths = ispMediaPaths(system, target);
    for (const path of paths) {
      using held = new DisposableStack();
      const media = held.use(new Device(system, path));
      if (!media.tryLock()) continue;
      this.#graph = readMediaGraph(media);
      this.#resources.use(held.move());
      return;
    }
    throw new CamtoolError(
      "unavailable",
      paths.length === 0
        ? `There is no ${ISP_DRIVERS[target]} device`
        : `Other cameras or programs are using all of ${ISP_DRIVERS[target]} (${paths.join(", ")})`,
    );
  }

  /** By the end of its entity's name. */
  open(name: string): Device {
    const { entities, path } = this.#graph;
    const nodePath = entities.find((entity) => entity.name.endsWith(`-${name}`))?.devicePath;
    if (!nodePath) throw new CamtoolError("unavailable", `${path} has no node named ${name}`);
    return this.#resources.use(new Device(this.system, nodePath));
  }

  /** The frames are the receiver's, so the stride must stay as it is. */
  openRaw(name: string, type: number, format: RawFormat): FormattedNode {
    const device = this.open(name);
    const wanted = { ...format, pixelFormat: fourccOf(format) };
    return { device, type, ...setExactFormat(device, type, wanted) };
  }

  openPicture(name: string, type: number, output: PlannedOutput): FormattedNode {
    const device = this.open(name);
    const isYuv = output.fourcc === "YU12";
    const format = isYuv ? "yuv420" : output.fourcc === "RGB6" ? "rgb48" : "rgb24";
    const layout = setExactFormat(device, type, {
      ...output,
      pixelFormat: fourcc(output.fourcc),
      rowBytes: tightStrideBytes({ ...output, format }),
      strideStepBytes: 16,
      strideCount: output.height * (isYuv ? 1.5 : 1),
    });
    return { device, type, ...layout };
  }

  /** Starts a queue, which lasts as long as the instance. */
  stream(
    { device, type }: Pick<IdleQueue, "device" | "type">,
    memory: "mmap" | "dmabuf",
    count: number,
  ): DeviceQueue {
    const queue = this.#resources.use(new DeviceQueue(device, type, memory, count));
    queue.start();
    return queue;
  }

  /** Frees it with the instance. */
  keep<T extends Disposable>(resource: T): T {
    return this.#resources.use(resource);
  }

  /** Adds a buffer to the job under way. A queue of the driver's own memory uses its first. */
  enqueue(queue: DeviceQueue, entry: QueueEntry = {}): void {
    queue.queue(entry.buffer ? queue.freeIndex(entry.buffer.fd)! : 0, entry);
    this.#busy.push(queue);
  }

  /** Waits until all of the job's buffers are back and sound. */
  async finishJob(): Promise<void> {
    const deadlineNs = this.system.monotonicNs() + BigInt(JOB_DEADLINE_MS * 1e6);
    let damagedPath: string | undefined;
    for (let isFirst = true; this.#busy.length > 0; isFirst = false) {
      const queue = this.#busy[0];
      // They mostly come back together, so only the first is worth a poll.
      const buffer = (isFirst ? undefined : queue.dequeue()) ?? await queue.dequeueBy(deadlineNs);
      if (!buffer) {
        this.#hasTimedOut = true;
        const seconds = JOB_DEADLINE_MS / 1000;
        throw new CamtoolError("timeout", `${queue.device.path} gave nothing for ${seconds} s`);
      }
      this.#busy.shift();
      if (buffer.flags & V4L2.BUF_FLAG_ERROR) damagedPath ??= queue.device.path;
    }
    if (damagedPath) throw new CamtoolError("unavailable", `${damagedPath} flagged an error`);
  }

  /**
   * Stopping or closing a node waits for its job, which would hold up the capture on this thread
   * for seconds or for ever. So an instance that still hangs is left open, and locked.
   */
  [Symbol.dispose](): void {
    const hangs = (queue: DeviceQueue): boolean => !ignoringSystemErrors(() => queue.dequeue());
    if (!this.#hasTimedOut || !this.#busy.some(hangs)) this.#resources.dispose();
  }
}
