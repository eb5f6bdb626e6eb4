/** A trusted plug-in, called directly. Its data is copied, so it acts as it would in the sandbox. */

import { designFocusFilter } from "../../isp/plugin_statistics/focus_filter.ts";
import type { Plugin } from "./api.ts";
import { callsOf, type Endpoint, PluginThrew } from "./endpoint.ts";

export function inProcess(plugin: Plugin): Endpoint {
  const calls = callsOf(plugin, designFocusFilter);
  const unanswered = new Set<(reason: Error) => void>();
  let endReason: Error | undefined;
  let lastCall: Promise<unknown> = Promise.resolve();
  return {
    call(name, ...values) {
      if (endReason) return Promise.reject(endReason);
      const copies = structuredClone(values);
      const { promise, resolve, reject } = Promise.withResolvers<unknown>();
      unanswered.add(reject);
      lastCall = lastCall.then(async () => {
        if (endReason) return;
        try {
          resolve(structuredClone(await Reflect.apply(calls[name], calls, copies)));
        } catch (cause) {
          reject(new PluginThrew(String(cause), { cause }));
        }
        unanswered.delete(reject);
      });
      return promise;
    },
    end(reason) {
      endReason ??= reason;
      for (const reject of unanswered) reject(reason);
      return Promise.resolve();
    },
  };
}
