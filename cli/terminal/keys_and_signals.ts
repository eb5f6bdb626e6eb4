/** What the person at the keyboard, or a script with signals, asks of a running command. */

import type { EndingSignal } from "../../ffi/end_by_signal.ts";
import { onUserSignal } from "../../ffi/user_signal.ts";

/** What a shell reports for a program that Ctrl-C ended. */
export const INTERRUPTED_STATUS = 130;
/** Launchers such as npx pass on a Ctrl-C that has reached the whole process group already. */
const ECHO_MS = 1000;

let firstSignal: EndingSignal | undefined;

/** The signal that asked the command to end, if one has. */
export function firstInterruption(): EndingSignal | undefined {
  return firstSignal;
}

export class KeysAndSignals {
  /** Fires on Ctrl-C, SIGTERM, SIGHUP, and SIGUSR2 or `x` where those are listened for. */
  readonly stop: AbortSignal;
  /** Every Enter and SIGUSR1 so far. */
  triggerTotal = 0;
  readonly #stopper = new AbortController();
  #interruptedAtMs?: number;
  #takenTriggers = 0;

  constructor({ signal }: { signal?: boolean }) {
    this.stop = this.#stopper.signal;
    for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
      Deno.addSignalListener(name, () => this.#interrupt(name));
    }
    if (signal) {
      onUserSignal(() => this.trigger());
      Deno.addSignalListener("SIGUSR2", () => this.#stopper.abort());
    }
  }

  get wasInterrupted(): boolean {
    return this.#interruptedAtMs !== undefined;
  }

  /** What Enter does. */
  trigger(): void {
    this.triggerTotal++;
  }

  /** What the line `x` does. */
  requestStop(): void {
    this.#stopper.abort();
  }

  /** True once for each Enter or SIGUSR1. */
  takeTrigger(): boolean {
    if (this.#takenTriggers === this.triggerTotal) return false;
    this.#takenTriggers++;
    return true;
  }

  /** The first finishes the output; a second does not wait for that. */
  #interrupt(signal: EndingSignal): void {
    firstSignal ??= signal;
    this.#interruptedAtMs ??= performance.now();
    if (performance.now() - this.#interruptedAtMs > ECHO_MS) Deno.exit(INTERRUPTED_STATUS);
    this.#stopper.abort();
  }
}
