/** Keeps the embedded-data node streaming, and pairs its buffers with pictures. */

import { copyBytes, LIBC } from "../../ffi/libc.ts";
import { BufferQueue } from "./buffer_queue.ts";
import type { VideoNode } from "./video_node.ts";

const BUFFER_COUNT = 12;
/** The two nodes finish a frame in the same interrupt, or in neighbouring ones. */
const STRAGGLER_WAIT_MS = 3;

export class EmbeddedQueue {
  readonly queue: BufferQueue;
  /** Copies, since rp1-cfe stalls every node when one runs out of buffers. */
  readonly #recent: { timestampNs: bigint; data: Uint8Array }[] = [];

  constructor(node: VideoNode) {
    this.queue = new BufferQueue(node, BUFFER_COUNT);
  }

  drain(): void {
    for (let buffer; (buffer = this.queue.dequeue());) {
      const spare = this.#recent.length >= BUFFER_COUNT ? this.#recent.shift()!.data : undefined;
      const data = spare?.length === buffer.data.length
        ? spare
        : new Uint8Array(buffer.data.length);
      copyBytes(data, buffer.data);
      if (!buffer.isDamaged) this.#recent.push({ timestampNs: buffer.timestampNs, data });
      this.queue.requeue(buffer.index);
    }
  }

  /** Whether the data of the frame with this timestamp has come, or never will. */
  hasPassed(timestampNs: bigint): boolean {
    this.drain();
    return (this.#recent.at(-1)?.timestampNs ?? 0n) >= timestampNs;
  }

  async waitBriefly(): Promise<void> {
    const { system, fd } = this.queue.node;
    await system.poll([{ fd, events: LIBC.POLLIN }], STRAGGLER_WAIT_MS);
  }

  dataOf(timestampNs: bigint): Uint8Array | undefined {
    this.drain();
    return this.#recent.find((entry) => entry.timestampNs === timestampNs)?.data;
  }
}
