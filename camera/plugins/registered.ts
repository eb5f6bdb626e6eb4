/** One plug-in's life: loading, starting, frames, failure and exit. */

import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import { checkAnswer, checkDescription, checkFindings, oneLine } from "./answers.ts";
import type { Plugin, PluginFrame, PluginHandle, PluginResult } from "./api.ts";
import { CALL_DEADLINE_MS, inTime } from "./deadline.ts";
import { type Calls, type Endpoint, PluginThrew } from "./endpoint.ts";
import { inProcess } from "./in_process.ts";
import { logLimiter } from "./log.ts";
import { findBlock } from "./parameters.ts";
import { MergedResults } from "./merged_results.ts";

export interface Cameras {
  /** The one that holds the plug-ins' blocks. */
  tuning: LoadedTuning;
  sensors: readonly string[];
}

/** A frame's answer, which may still be on its way. */
interface Pending {
  arrival: Promise<void>;
  outcome?: PluginResult[] | Error;
}

function whyOf(error: unknown): string {
  return oneLine(`${error instanceof PluginThrew ? "it threw " : ""}${reasonOf(error)}`);
}

export class RegisteredPlugin implements PluginHandle {
  readonly name: string;
  /** For each camera. Empty until it has started. */
  mergedResults: MergedResults[] = [];
  #state: PluginHandle["state"] = "enabled";
  readonly #replaces: boolean;
  readonly #endpoint: Endpoint;
  readonly #onNotice: NoticeHandler;
  readonly #pending: Pending[] = [];
  #starting?: Promise<void>;
  #ending?: Promise<void>;

  private constructor(description: unknown, endpoint: Endpoint, onNotice: NoticeHandler) {
    const { name, mode } = checkDescription(description);
    this.name = name;
    this.#replaces = mode === "replace";
    this.#endpoint = endpoint;
    this.#onNotice = onNotice;
  }

  /** A path runs in the sandbox, and an object in this process. */
  static async load(
    source: string | Plugin,
    onNotice: NoticeHandler,
    onLog: NoticeHandler,
  ): Promise<RegisteredPlugin> {
    let label = typeof source === "string" ? source : "a plug-in";
    let endpoint: Endpoint | undefined;
    try {
      const onText = logLimiter((line) => onLog(`[${label}] ${line}`));
      endpoint = typeof source === "string"
        ? await (await import("./sandbox/sandbox.ts")).Sandbox.load(source, onText)
        : inProcess(source);
      const description = await inTime(endpoint.call("describe"), CALL_DEADLINE_MS);
      const plugin = new RegisteredPlugin(description, endpoint, onNotice);
      label = plugin.name;
      return plugin;
    } catch (cause) {
      await endpoint?.end(cause as Error);
      const what = typeof source === "string" ? `the plug-in ${source}` : "the plug-in";
      const message = `Cannot load ${what}: ${oneLine(reasonOf(cause))}`;
      throw new CamtoolError("input", message, { cause });
    }
  }

  get state(): PluginHandle["state"] {
    return this.#state;
  }

  get checksum(): string | undefined {
    return this.#endpoint.checksum;
  }

  get isRunning(): boolean {
    return this.#state === "enabled" && this.mergedResults.length > 0;
  }

  /** How many frames it has been sent whose answers have not been taken. */
  get lag(): number {
    return this.#pending.length;
  }

  /** Gives it its parameters and calls `init`, once. A failure ends it. */
  start(cameras: Cameras): Promise<void> {
    return this.#starting ??= this.#start(cameras);
  }

  async #start({ tuning, sensors }: Cameras): Promise<void> {
    try {
      const block = await findBlock(this.name, tuning);
      const faults = checkFindings(await this.#call(CALL_DEADLINE_MS, "validate", block.values));
      if (faults.length) throw block.refusal(faults);
      const answer = await this.#call(CALL_DEADLINE_MS, "init", sensors);
      const results = checkAnswer(answer, sensors.length);
      this.mergedResults = results.map(() => new MergedResults(this.#replaces));
      this.#take(results);
      if (block.isEnabled) return;
      this.disable();
      this.#onNotice(`Plug-in ${this.name} is disabled by the tuning`);
    } catch (cause) {
      await this.#end(cause as Error);
      if (cause instanceof CamtoolError) throw cause;
      const message = `Cannot start the plug-in ${this.name}: ${whyOf(cause)}`;
      throw new CamtoolError("input", message, { cause });
    }
  }

  /** Resolves when it has answered, or at once if it is still busy with earlier frames. */
  send(frames: PluginFrame[], deadlineMs: number): Promise<void> {
    const isBehind = this.#pending.some(({ outcome }) => !outcome);
    const pending: Pending = {
      arrival: this.#call(deadlineMs, "run", frames)
        .then((answer) => checkAnswer(answer, frames.length))
        .catch((error: Error) => error)
        .then((outcome) => void (pending.outcome = outcome)),
    };
    this.#pending.push(pending);
    return isBehind ? Promise.resolve() : pending.arrival;
  }

  /** Takes answers in order: all but the last `lag`, or by default those that have arrived. */
  async collect(lag?: number): Promise<void> {
    for (let next; (next = this.#pending[0]) && this.lag > (lag ?? 0);) {
      if (lag !== undefined) await next.arrival;
      if (!next.outcome) return;
      // Unregistering collects too, and may have come first.
      if (this.#pending[0] !== next) continue;
      this.#pending.shift();
      if (next.outcome instanceof Error) this.#fail(next.outcome);
      else this.#take(next.outcome);
    }
  }

  enable(): void {
    if (this.#state === "ended") throw this.#endedError();
    this.#state = "enabled";
  }

  disable(): void {
    if (this.#state === "enabled") this.#state = "disabled";
  }

  async control(command: string, value?: unknown): Promise<unknown> {
    if (this.#state === "ended") throw this.#endedError();
    const answer = this.#call(CALL_DEADLINE_MS, "control", { command, value });
    try {
      return await answer;
    } catch (cause) {
      // Throwing is how it refuses a command.
      if (!(cause instanceof PluginThrew)) this.#fail(cause as Error);
      const message = `Plug-in ${this.name} did not take ${command}: ${whyOf(cause)}`;
      throw new CamtoolError("usage", message, { cause });
    }
  }

  unregister(): Promise<void> {
    this.#state = "ended";
    return this.#ending ??= this.#exit();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.unregister();
  }

  async #exit(): Promise<void> {
    try {
      for (const pending of this.#pending.splice(0)) {
        await pending.arrival;
        if (pending.outcome instanceof Error) throw pending.outcome;
      }
      if (this.mergedResults.length) await this.#call(CALL_DEADLINE_MS, "exit");
    } catch (error) {
      this.#onNotice(`Plug-in ${this.name} has been ended: ${whyOf(error)}`);
    }
    await this.#endpoint.end(this.#endedError());
  }

  #call<Name extends keyof Calls>(
    deadlineMs: number,
    name: Name,
    ...values: Parameters<Calls[Name]>
  ): Promise<unknown> {
    return inTime(this.#endpoint.call(name, ...values), deadlineMs).catch((error: Error) => {
      // One that hangs must not spin on until the next frame comes to collect its answer.
      if (!(error instanceof PluginThrew)) this.#endpoint.end(error);
      throw error;
    });
  }

  #take(results: PluginResult[]): void {
    results.forEach((result, camera) => this.mergedResults[camera].take(result));
  }

  #fail(error: Error): void {
    if (this.#ending) return;
    this.#end(error);
    this.#onNotice(
      `Plug-in ${this.name} has been ended, and the built-in algorithms carry on: ${whyOf(error)}`,
    );
  }

  #end(reason: Error): Promise<void> {
    this.#state = "ended";
    this.#pending.length = 0;
    return this.#ending ??= this.#endpoint.end(reason);
  }

  #endedError(): CamtoolError {
    return new CamtoolError("usage", `Plug-in ${this.name} has ended`);
  }
}
