/** What the person at the keyboard, or a script with signals, asks of a running command. */

import { reasonOf } from "../../common/errors.ts";
import type { EndingSignal } from "../../ffi/end_by_signal.ts";
import { onUserSignal } from "../../ffi/user_signal.ts";
import { notice, warn } from "./messages.ts";

/** What a shell reports for a program that Ctrl-C ended. */
export const INTERRUPTED_STATUS = 130;
/** Launchers such as npx pass on a Ctrl-C that has reached the whole process group already. */
const ECHO_MS = 1000;
const LONGEST_LINE = 300;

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
  readonly #sceneChanger = Promise.withResolvers<(name: string) => Promise<void>>();
  readonly #stopper = new AbortController();
  #interruptedAtMs?: number;
  #takenTriggers = 0;

  constructor({ keypress, signal }: { keypress?: boolean; signal?: boolean }) {
    this.stop = this.#stopper.signal;
    for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
      Deno.addSignalListener(name, () => this.#interrupt(name));
    }
    if (signal) {
      onUserSignal(() => this.triggerTotal++);
      Deno.addSignalListener("SIGUSR2", () => this.#stopper.abort());
    }
    if (keypress) this.#readKeys().catch((error) => notice(`Cannot read keys: ${error.message}`));
  }

  get wasInterrupted(): boolean {
    return this.#interruptedAtMs !== undefined;
  }

  /** A line `scene NAME`, and those after it, wait until this has been called. */
  onScene(change: (name: string) => Promise<void>): void {
    this.#sceneChanger.resolve(change);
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

  async #readKeys(): Promise<void> {
    let line = "";
    for await (const text of Deno.stdin.readable.pipeThrough(new TextDecoderStream())) {
      for (const key of text) {
        if (line.length < LONGEST_LINE) line += key;
        if (key !== "\n") continue;
        if (/^x/i.test(line)) return this.#stopper.abort();
        const [, scene] = /^scene\b(.*)/is.exec(line) ?? [];
        if (scene === undefined) this.triggerTotal++;
        else await this.#changeScene(scene.trim());
        line = "";
      }
    }
  }

  /** A slip of the finger must not end a recording. */
  async #changeScene(name: string): Promise<void> {
    try {
      await (await this.#sceneChanger.promise)(name);
    } catch (error) {
      warn(`The scene stays as it is. ${reasonOf(error)}`);
    }
  }
}
