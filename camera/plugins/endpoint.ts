/** The calls that camtool makes on a plug-in, wherever it runs. */

import type { FocusFilter } from "../../isp/plugin_statistics/types.ts";
import type { Plugin, PluginFrame, Validation } from "./api.ts";

/** All that passes either way is plain data, and is copied. What comes back is not trusted. */
export interface Calls {
  describe(): { name: unknown; mode: unknown };
  /** Keeps the parameters for `init`, and gives what is wrong with them. */
  validate(block: Record<string, unknown>): Promise<{ path: unknown[]; message: string }[]>;
  init(sensors: readonly string[]): unknown;
  run(frames: PluginFrame[]): unknown;
  control(request: { command: string; value?: unknown }): unknown;
  exit(): unknown;
}

export interface Endpoint {
  /** Of a file's code, with all that it imports. */
  readonly checksum?: string;
  /** Calls are answered in order. One that the plug-in threw in rejects with a `PluginThrew`. */
  call<Name extends keyof Calls>(name: Name, ...values: Parameters<Calls[Name]>): Promise<unknown>;
  /** Fails all unanswered calls for this reason, and resolves once nothing is left running. */
  end(reason: Error): Promise<void>;
}

export class PluginThrew extends Error {}

/** The sandbox is sent this function as text, so it must use nothing outside itself. */
export function callsOf(
  plugin: Plugin,
  designFocusFilter: (low: number, high: number) => FocusFilter,
): Calls {
  let parameters: unknown;
  return {
    describe() {
      if (typeof plugin?.run !== "function") {
        throw new TypeError("a plug-in is a default export with a name and a run function");
      }
      return { name: plugin.name, mode: plugin.mode };
    },
    async validate(block) {
      const { schema } = plugin;
      let verdict: Validation<unknown>;
      try {
        // ArkType's schemas are functions too.
        verdict = schema && "~standard" in schema
          ? await schema["~standard"].validate(block)
          : { value: schema ? await schema(block) : block };
      } catch (error) {
        const { message = error, path } = (error ?? {}) as { message?: string; path?: string[] };
        verdict = { issues: [{ message: String(message), path }] };
      }
      if (!verdict.issues) parameters = verdict.value;
      return Array.from(verdict.issues ?? [], ({ message, path = [] }) => ({
        message,
        path: Array.from(path, (step) => typeof step === "object" ? step.key : step),
      }));
    },
    init: (sensors) => plugin.init?.({ parameters, sensors, designFocusFilter }),
    run: (frames) => plugin.run(...frames),
    control({ command, value }) {
      if (!plugin.control) throw new TypeError("it has no control function");
      return plugin.control(command, value);
    },
    exit: async () => void await plugin.exit?.(),
  };
}
