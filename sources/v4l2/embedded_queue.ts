/** Keeps the embedded-data node streaming, and pairs its buffers with pictures. */

import { copyBytes, LIBC } from "../../ffi/libc.ts";
import { BufferQueue, type FilledBuffer } from "./buffer_queue.ts";
import type { VideoNode } from "./video_node.ts";

const BUFFER_COUNT = 12;
/** The two nodes finish a frame in the same interrupt, or in neighbouring ones. */
const STRAGGLER_WAIT_MS = 3;

export class EmbeddedQueue {
  readonly queue: BufferQueue;
  /** Copies, since rp1-cfe stalls every node when one runs out of buffers. */
  readonly #recent: { timestampNs: bigint; data: Uint8Array }[] = [];

  readonly #isRead: boolean;

  constructor({ node, isRead }: { node: VideoNode; isRead: boolean }) {
    this.#isRead = isRead;
    this.queue = new BufferQueue(node, BUFFER_COUNT);
  }

  drain(): void {
    for (let buffer; (buffer = this.queue.dequeue());) {
      if (this.#isRead && !buffer.isDamaged) this.#keep(buffer);
      this.queue.requeue(buffer.index);
    }
  }

  #keep({ data: source, timestampNs }: FilledBuffer): void {
    const spare = this.#recent.length >= BUFFER_COUNT ? this.#recent.shift()!.data : undefined;
    const data = spare?.length === source.length ? spare : new Uint8Array(source.length);
    copyBytes(data, source);
    this.#recent.push({ timestampNs, data });
  }

  /** Whether the data of the frame with this timestamp has come, or never will. */
  hasPassed(timestampNs: bigint): boolean {
    if (this.#isBehind(timestampNs)) this.drain();
    return !this.#isBehind(timestampNs);
  }

  #isBehind(timestampNs: bigint): boolean {
    return this.#isRead && (this.#recent.at(-1)?.timestampNs ?? 0n) < timestampNs;
  }

  async waitBriefly(): Promise<void> {
    const { system, fd } = this.queue.node;
    await system.poll([{ fd, events: LIBC.POLLIN }], STRAGGLER_WAIT_MS);
  }

  dataOf(timestampNs: bigint): Uint8Array | undefined {
    if (this.#isBehind(timestampNs)) this.drain();
    return this.#recent.find((entry) => entry.timestampNs === timestampNs)?.data;
  }
}
