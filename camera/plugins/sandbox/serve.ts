/**
 * The program in the sandbox. It gives up every permission before any of the plug-in's code runs,
 * and gets the plug-in's files as text, so that not even their own folder is open to it.
 */

import type { SourceTextModule } from "node:vm";
import type { FocusFilter } from "../../../isp/plugin_statistics/types.ts";
import type { Plugin } from "../api.ts";
import type { Calls, callsOf } from "../endpoint.ts";
import type { fromText, toText } from "./plain_data.ts";
import type { FromSandbox, Loading, ToSandbox } from "./protocol.ts";

export interface ServeParts {
  confine(): void;
  callsOf: typeof callsOf;
  toText: typeof toText;
  fromText: typeof fromText;
  /** Node's modules, which a bundler must not see being imported here. */
  vm: typeof import("node:vm");
  util: typeof import("node:util");
  module: typeof import("node:module");
}

/** The sandbox is sent this function as text, so it must use nothing outside itself. */
export async function serve(parts: ServeParts): Promise<void> {
  const { confine, callsOf, toText, fromText, vm, util, module } = parts;
  const MOST_TEXT_CHARACTERS = 2000;
  const { stdin, stdout, stderr, exit } = Deno;
  const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
  const modules = new Map<string, SourceTextModule>();

  function read(length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    for (let at = 0; at < length;) at += stdin.readSync(bytes.subarray(at)) ?? exit(0);
    return bytes;
  }

  function receive(): ToSandbox {
    const [length, jsonLength] = new Uint32Array(read(8).buffer);
    const body = read(length);
    const message = fromText(decoder.decode(body.subarray(length - jsonLength))) as ToSandbox;
    if (!("call" in message)) return message;
    let offset = 0;
    for (const [path, count] of message.arrays ?? []) {
      const owner = path.slice(0, -1).reduce((outer, key) => outer[key], Object(message.values));
      owner[path.at(-1)!] = new Float64Array(body.buffer, offset, count);
      offset += count * Float64Array.BYTES_PER_ELEMENT;
    }
    return message;
  }

  function send(message: FromSandbox): void {
    const body = encoder.encode(toText(message));
    const bytes = new Uint8Array(4 + body.length);
    new DataView(bytes.buffer).setUint32(0, body.length, true);
    bytes.set(body, 4);
    for (let at = 0; at < bytes.length;) at += stdout.writeSync(bytes.subarray(at));
  }

  /** Calls that came while a filter was being waited for. */
  const backlog: ToSandbox[] = [];

  function designFocusFilter(low: number, high: number): FocusFilter {
    send({ kind: "design", low: Number(low), high: Number(high) });
    for (;;) {
      const message = receive();
      if ("call" in message) backlog.push(message);
      else if (message.refusal) throw new RangeError(message.refusal);
      else return message.filter as FocusFilter;
    }
  }

  function describe(error: unknown): string {
    const place = /plugin:([^\n]+?:\d+):\d+/.exec((error as Error)?.stack ?? "")?.[1];
    const text = error instanceof Error ? String(error) : util.inspect(error);
    return `${text.slice(0, MOST_TEXT_CHARACTERS)}${place ? ` (${place})` : ""}`;
  }

  function prepareGlobals(): void {
    const log = (...values: unknown[]): void =>
      send({ kind: "log", text: util.format(...values).slice(0, MOST_TEXT_CHARACTERS) });
    for (const name of ["log", "info", "debug", "warn", "error"] as const) console[name] = log;
    for (const name of ["dir", "dirxml", "table", "trace", "group", "groupCollapsed"] as const) {
      console[name] = log;
    }
    for (const name of ["count", "timeLog", "timeEnd", "clear"] as const) console[name] = log;
    // Stdout carries the messages.
    Object.defineProperty(Deno, "stdout", { value: stderr });
    for (const name of ["Worker", "localStorage", "sessionStorage", "caches", "process"]) {
      Reflect.deleteProperty(globalThis, name);
    }
    // The same numbers in every run, so that a replay equals the live run.
    let state = 0x2545f491;
    Math.random = (): number => {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      return (state >>> 0) / 2 ** 32;
    };
  }

  /** It waits until the files are compiled, as Deno's parser opens a file of its own. */
  function lockDown(): void {
    // Deno would set up its signal handling half a second in, and panic for want of a descriptor.
    Deno.addSignalListener("SIGUSR1", () => {});
    confine();
    for (const name of ["read", "write", "net", "env", "run", "sys", "ffi", "import"] as const) {
      if (Deno.permissions.revokeSync({ name }).state === "granted") exit(1);
    }
    prepareGlobals();
  }

  async function toJavaScript(name: string, text: string): Promise<string> {
    if (name.endsWith(".json")) return `export default JSON.parse(${JSON.stringify(text)});`;
    // Stripping keeps the line numbers, but cannot translate an enum.
    for (const mode of ["strip", "transform"] as const) {
      try {
        return module.stripTypeScriptTypes(text, { mode } as { mode: "strip" });
      } catch { /* The next way may do, or say more. */ }
    }
    // Only an import says where the fault is, and it would run the text if it found none.
    lockDown();
    const address = `data:application/typescript,${encodeURIComponent(text)}`;
    const fault = await import(address).then(() => "", (error) => String(error.message));
    const place = /data:\S+:(\d+:\d+)/.exec(fault)?.[1];
    const what = fault.split("\n")[0].replace(/^.*(parsed|SyntaxError): | at data:.*$/g, "");
    throw new SyntaxError(`${what} (${name}${place ? `:${place}` : ""})`);
  }

  const calls: Loading & Partial<Calls> = {
    async compile({ name, text }) {
      const compiled = new vm.SourceTextModule(await toJavaScript(name, text), {
        identifier: `plugin:${name}`,
        importModuleDynamically() {
          throw new TypeError("import() is not available in the sandbox; use an import statement");
        },
      });
      modules.set(name, compiled);
      return [...compiled.dependencySpecifiers];
    },
    async evaluate(links) {
      const [main] = modules.values();
      await main.link((specifier, { identifier }) =>
        modules.get(links[identifier.slice("plugin:".length)][specifier])!
      );
      lockDown();
      await main.evaluate();
      const plugin = (main.namespace as { default: Plugin }).default;
      Object.assign(calls, callsOf(plugin, designFocusFilter));
    },
  };

  // This answers the call that starting the process stands for.
  send({ kind: "answer" });
  for (;;) {
    const message = backlog.shift() ?? receive();
    if (!("call" in message)) continue;
    try {
      const value = await Reflect.apply(calls[message.call]!, calls, message.values);
      send({ kind: "answer", value });
    } catch (error) {
      send({ kind: "threw", text: describe(error) });
    }
  }
}
