/** camtool's end of a plug-in's process. */

import { createHash } from "node:crypto";
import { reasonOf } from "../../../common/errors.ts";
import { designFocusFilter } from "../../../isp/plugin_statistics/focus_filter.ts";
import { CALL_DEADLINE_MS, inTime } from "../deadline.ts";
import { type Endpoint, PluginThrew } from "../endpoint.ts";
import { PluginFiles } from "./files.ts";
import { encodeMessage, readMessages } from "./messages.ts";
import { spawnSandbox } from "./program.ts";
import { type CallName, type FromSandbox, MEMORY_LIMIT_BYTES, type ToSandbox } from "./protocol.ts";

const START_DEADLINE_MS = 30_000;
const KEPT_STDERR_CHARACTERS = 4000;
/** A plug-in that asks for filters and never reads them would fill camtool's memory. */
const MAX_UNWRITTEN_MESSAGES = 10_000;
const OUT_OF_MEMORY = /out of memory|allocation (of \d+ bytes )?failed/i;

export class Sandbox implements Endpoint {
  checksum?: string;
  readonly #child = spawnSandbox();
  readonly #writer = this.#child.stdin.getWriter();
  readonly #unanswered: PromiseWithResolvers<unknown>[] = [Promise.withResolvers()];
  readonly #onLog: (text: string) => void;
  readonly #finished: Promise<void>;
  #endReason?: Error;
  #stderr = "";

  private constructor(onLog: (text: string) => void) {
    this.#onLog = onLog;
    this.#finished = this.#listen();
  }

  static async load(path: string, onLog: (text: string) => void): Promise<Sandbox> {
    const files = new PluginFiles(path);
    const sandbox = new Sandbox(onLog);
    try {
      await inTime(sandbox.#unanswered[0].promise, START_DEADLINE_MS);
      await inTime(sandbox.#compile(files), START_DEADLINE_MS);
      return sandbox;
    } catch (error) {
      await sandbox.end(error as Error);
      throw error;
    }
  }

  call(name: CallName, ...values: unknown[]): Promise<unknown> {
    if (this.#endReason) return Promise.reject(this.#endReason);
    this.#send({ call: name, values });
    const answer = Promise.withResolvers<unknown>();
    this.#unanswered.push(answer);
    return answer.promise;
  }

  end(reason: Error): Promise<void> {
    this.#endReason ??= reason;
    for (const { reject } of this.#unanswered.splice(0)) reject(this.#endReason);
    try {
      this.#child.kill("SIGKILL");
    } catch {
      // It has gone already.
    }
    return this.#finished;
  }

  /** None of the plug-in's code runs until all its files have been read. */
  async #compile(files: PluginFiles): Promise<void> {
    const links: Record<string, Record<string, string>> = {};
    const hash = createHash("sha256");
    for (const module of files.modules) {
      const imports = await this.call("compile", module) as string[];
      links[module.name] = Object.fromEntries(
        imports.map((to) => [to, files.resolve(to, module.name)]),
      );
      hash.update(module.text);
    }
    this.checksum = hash.digest("hex");
    await inTime(this.call("evaluate", links), CALL_DEADLINE_MS);
  }

  #send(message: ToSandbox): void {
    if (-(this.#writer.desiredSize ?? 0) > MAX_UNWRITTEN_MESSAGES) {
      this.end(new Error("it does not read its messages"));
    }
    // A broken pipe shows as the end of the process.
    this.#writer.write(encodeMessage(message)).catch(() => {});
  }

  async #listen(): Promise<void> {
    const stderr = this.#keepStderr();
    try {
      for await (const message of readMessages(this.#child.stdout)) {
        if (!this.#endReason) this.#receive(message);
      }
    } catch (error) {
      this.end(error as Error);
    }
    const [{ code, signal }] = await Promise.all([this.#child.status, stderr]);
    const said = /^error: (.*)/m.exec(this.#stderr)?.[1];
    this.end(
      new Error(
        OUT_OF_MEMORY.test(this.#stderr)
          ? `it used more than ${MEMORY_LIMIT_BYTES / 2 ** 20} MiB of memory`
          : `its process ended with ${signal ?? `status ${code}`}${said ? `: ${said}` : ""}`,
      ),
    );
    await this.#writer.close().catch(() => {});
  }

  async #keepStderr(): Promise<void> {
    for await (const text of this.#child.stderr.pipeThrough(new TextDecoderStream())) {
      this.#stderr += text.slice(0, KEPT_STDERR_CHARACTERS - this.#stderr.length);
    }
  }

  #receive(message: unknown): void {
    const { kind, text, value, low, high } = Object(message) as Record<string, unknown>;
    const is = (wanted: FromSandbox["kind"]): boolean => kind === wanted;
    if (is("log") && typeof text === "string") return this.#onLog(text);
    if (is("design")) return this.#design(low, high);
    const call = is("answer") || is("threw") ? this.#unanswered.shift() : undefined;
    if (!call) throw new Error("it sent a message that makes no sense");
    if (is("answer")) call.resolve(value);
    else call.reject(new PluginThrew(typeof text === "string" ? text : ""));
  }

  #design(low: unknown, high: unknown): void {
    const [from, to] = [low, high].map((edge) => typeof edge === "number" ? edge : NaN);
    try {
      this.#send({ filter: designFocusFilter(from, to) });
    } catch (error) {
      this.#send({ refusal: reasonOf(error) });
    }
  }
}
