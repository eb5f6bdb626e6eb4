import type { CapturedBuffer } from "../buffer_queue.ts";

/** How frames get from a node's queue into the buffers that the main thread sees, its slots. */
export interface FrameStore<Buffer extends CapturedBuffer = CapturedBuffer> extends Disposable {
  start(): void;
  /** It cannot fail. */
  stop(): void;
  /** Undefined if no frame is ready. Each goes on to `keep` or `discard`, or the stream stops. */
  dequeue(): Buffer | undefined;
  /** The slot that is to hold the frame, if there is one for it. */
  claim(buffer: Buffer): number | undefined;
  /** If this takes long, it calls `meanwhile` every so often. */
  keep(buffer: Buffer, slot: number, meanwhile: () => void): void;
  discard(buffer: Buffer): void;
  /** Gives the driver the slots that have come free. */
  refill?(): void;
}
