/**
 * Who has each frame buffer: nobody, the capture thread or main thread, or the message queue between
 * them. It lies in shared memory so that the capture thread can take back the oldest waiting frame
 * while the main thread is blocked, which then finds the newest frames and not stale ones.
 */

const FREE = 0;
const IN_USE = -1;
/** Tickets rise, so the lowest is the oldest. At 1000 frames a second they wrap after 24 days. */
const LAST_TICKET = 2 ** 31 - 1;

export function newSlotStates(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * Int32Array.BYTES_PER_ELEMENT));
}

export class BufferSlots {
  readonly #states: Int32Array;
  #lastTicket = 0;

  constructor(states: Int32Array) {
    this.#states = states;
  }

  /** For the capture thread: a free buffer, or else, if `mayTakeBack`, the one that has waited longest. */
  claim(mayTakeBack: boolean): number | undefined {
    const candidates = Array.from(this.#states, (_, index) => {
      return { index, state: Atomics.load(this.#states, index) };
    }).filter(({ state }) => state === FREE || (mayTakeBack && state !== IN_USE));
    return candidates.sort((a, b) => a.state - b.state)
      .find(({ index, state }) => this.take(index, state))?.index;
  }

  /** For the capture thread: leaves a filled buffer waiting. The ticket goes with its frame. */
  post(index: number): number {
    this.#lastTicket = this.#lastTicket % LAST_TICKET + 1;
    Atomics.store(this.#states, index, this.#lastTicket);
    return this.#lastTicket;
  }

  /** False if the buffer has been taken back since the ticket was given. */
  take(index: number, ticket: number): boolean {
    return Atomics.compareExchange(this.#states, index, ticket, IN_USE) === ticket;
  }

  release(index: number): void {
    Atomics.store(this.#states, index, FREE);
  }
}
