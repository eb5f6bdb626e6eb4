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
    // The main thread may take the chosen one first, and then the choice is made again.
    while (true) {
      let best: number | undefined;
      let lowest = mayTakeBack ? Infinity : FREE + 1;
      for (let index = 0; index < this.#states.length; index++) {
        const state = Atomics.load(this.#states, index);
        if (state === IN_USE || state >= lowest) continue;
        best = index;
        lowest = state;
      }
      if (best === undefined || this.take(best, lowest)) return best;
    }
  }

  /** How many frames have been posted and not yet taken. */
  get waitingCount(): number {
    return this.#states.reduce((count, state) => count + Number(state > FREE), 0);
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
