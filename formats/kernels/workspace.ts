/** The formats' WebAssembly kernels, and the scratch memory that they work in. */

import { roundUp } from "../../common/numbers.ts";
import wasm from "./main.wasm" with { type: "bytes" };
import type { FormatKernels } from "./signatures.ts";

const PAGE_BYTES = 65_536;
const MAX_PAGES = 32_767;
/** Room around each array for the kernels' whole-vector reads and writes. */
const MARGIN_BYTES = 64;

let loaded: { memory: WebAssembly.Memory; kernels: FormatKernels } | undefined;

function load(): NonNullable<typeof loaded> {
  const memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
  const instance = new WebAssembly.Instance(new WebAssembly.Module(wasm), { env: { memory } });
  return { memory, kernels: instance.exports as unknown as FormatKernels };
}

/** Scratch arrays for one synchronous job. The next workspace made on this thread reuses them. */
export class Workspace {
  readonly kernels: FormatKernels = (loaded ??= load()).kernels;
  #used = 2048;

  /** Whatever an earlier job left there. */
  bytes(length: number): Uint8Array {
    const { memory } = loaded!;
    const start = this.#used;
    this.#used += roundUp(length + MARGIN_BYTES, MARGIN_BYTES);
    const missingBytes = this.#used - memory.buffer.byteLength;
    if (missingBytes > 0) memory.grow(Math.ceil(missingBytes / PAGE_BYTES));
    return new Uint8Array(memory.buffer, start, length);
  }

  words(length: number): Uint16Array {
    const { buffer, byteOffset } = this.bytes(2 * length);
    return new Uint16Array(buffer, byteOffset, length);
  }

  longs(length: number): Uint32Array {
    const { buffer, byteOffset } = this.bytes(4 * length);
    return new Uint32Array(buffer, byteOffset, length);
  }

  /** The address of a copy of some bytes. */
  constant(values: readonly number[]): number {
    const copy = this.bytes(values.length);
    copy.set(values);
    return copy.byteOffset;
  }
}

/**
 * Copies to within 8 bytes of the start of `room`, and returns the address. Shared memory is copied
 * byte by byte unless both sides are aligned alike.
 */
export function copyIn(bytes: Uint8Array, room: Uint8Array): number {
  room.set(bytes, bytes.byteOffset & 7);
  return room.byteOffset + (bytes.byteOffset & 7);
}
