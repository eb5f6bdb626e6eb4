import type { FrameBuffer } from "../formats/frame_buffer.ts";

/** The frame buffers of a source that fills them on the calling thread. */
export class BufferPool {
  readonly #free: FrameBuffer[];
  readonly #stop = new AbortController();
  #wake?: () => void;

  constructor(buffers: readonly FrameBuffer[]) {
    this.#free = [...buffers];
  }

  /** Fires when the stream stops. */
  get stopped(): AbortSignal {
    return this.#stop.signal;
  }

  get freeCount(): number {
    return this.#free.length;
  }

  /** Waits for the consumer to release a buffer; undefined once the stream has stopped. */
  async take(): Promise<FrameBuffer | undefined> {
    while (!this.#free.length && !this.stopped.aborted) {
      await new Promise<void>((resolve) => this.#wake = resolve);
    }
    // The buffer used last is the likeliest to be in the processor's cache.
    return this.stopped.aborted ? undefined : this.#free.pop();
  }

  release(buffer: FrameBuffer): void {
    this.#free.push(buffer);
    this.#wake?.();
  }

  stop(): void {
    this.#stop.abort();
    this.#wake?.();
  }
}
