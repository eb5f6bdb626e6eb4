/** Allocates the WebAssembly memory that the ISP's threads share. */

import { CamtoolError } from "../../../common/errors.ts";
import { roundUp } from "../../../common/numbers.ts";
import type { Address } from "../kernels/link.ts";

const PAGE_BYTES = 65_536;
/** As `kernels/main.as.ts` asks. */
const MIN_PAGES = 8;
const MAX_PAGES = 65_536;
/** Kernels work in whole vectors, so they may read a little beyond either end of a block. */
const SLACK_BYTES = 128;

interface ArrayType<T> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  BYTES_PER_ELEMENT: number;
}

/** The memory that all of an ISP's threads share. Blocks start zeroed and last as long as it. */
export class Heap {
  readonly memory = new WebAssembly.Memory({
    initial: MIN_PAGES,
    maximum: MAX_PAGES,
    shared: true,
  });
  #used = SLACK_BYTES;

  allocate(bytes: number): Address {
    const address = this.#used;
    const end = roundUp(address + bytes + SLACK_BYTES, 64);
    const missingPages = Math.ceil((end - this.memory.buffer.byteLength) / PAGE_BYTES);
    try {
      if (missingPages > 0) this.memory.grow(missingPages);
    } catch (cause) {
      const limit = end > MAX_PAGES * PAGE_BYTES ? "WebAssembly can address (4096 MiB)" : "is free";
      throw new CamtoolError(
        "usage",
        `The ISP needs over ${Math.floor(end / 2 ** 20)} MiB, which is more than ${limit}. ` +
          "Use a smaller picture, an 8-bit format, or fewer buffers or threads",
        { cause },
      );
    }
    this.#used = end;
    return address;
  }

  /** A new array, whose `byteOffset` is its address. */
  array<T>(type: ArrayType<T>, length: number): T {
    const address = this.allocate(length * type.BYTES_PER_ELEMENT);
    return new type(this.memory.buffer, address, length);
  }
}

/** Gives out zeroed arrays in shared memory, whose `byteOffset` is their address. */
export type ArraySource = Pick<Heap, "array">;

/**
 * Memory for a set of arrays that is made again and again in other sizes. The heap takes nothing
 * back, so the nth array of each set lies where the last set's did. A place that is too small is
 * left for one at least twice its size, which bounds the waste.
 */
export class ReusedArrays {
  readonly #places: Uint8Array[] = [];

  constructor(private readonly heap: Heap) {}

  /** Starts a new set, which writes over the last. */
  renew(): ArraySource {
    let index = 0;
    return {
      array: (type, length) => {
        const { buffer, byteOffset } = this.#place(index++, length * type.BYTES_PER_ELEMENT);
        return new type(buffer, byteOffset, length);
      },
    };
  }

  #place(index: number, bytes: number): Uint8Array {
    const last = this.#places.at(index);
    if (last && last.length >= bytes) return last.fill(0, 0, bytes);
    const size = Math.max(bytes, 2 * (last?.length ?? 0));
    return this.#places[index] = this.heap.array(Uint8Array, size);
  }
}
