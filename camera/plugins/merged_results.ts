/** What one plug-in's results so far come to, for one camera. */

import { decidesFocus } from "../../algorithms/custom/focus.ts";
import type { AeResult, Decisions, FrameState } from "../../algorithms/custom/types.ts";
import type { DetailRequest } from "../../isp/plugin_statistics/types.ts";
import type { PluginResult } from "./api.ts";

/** The later one's fields win. */
function laidOver<T extends object>(earlier: T | undefined, later: T | undefined): T | undefined {
  if (!earlier || !later) return later ?? earlier;
  const given = Object.entries(later).filter(([, value]) => value !== undefined);
  return { ...earlier, ...Object.fromEntries(given) };
}

function mergeChannels(earlier: AeResult["hdr"], later: AeResult["hdr"]): AeResult["hdr"] {
  if (!earlier || !later) return later ?? earlier;
  const channels = Object.entries(later).map(([name, own]) => [name, laidOver(earlier[name], own)]);
  return { ...earlier, ...Object.fromEntries(channels) };
}

export function mergeDecisions(earlier: Decisions, later: Decisions): Decisions {
  const ae = laidOver(earlier.ae, later.ae);
  return {
    ae: ae && { ...ae, hdr: mergeChannels(earlier.ae?.hdr, later.ae?.hdr) },
    awb: laidOver(earlier.awb, later.awb),
    af: laidOver(earlier.af, later.af),
  };
}

export class MergedResults {
  decisions: Decisions = {};
  metadata: PluginResult["metadata"];
  readonly request: DetailRequest = {};
  readonly #replaces: boolean;

  constructor(replaces: boolean) {
    this.#replaces = replaces;
  }

  take(result: PluginResult): void {
    this.decisions = mergeDecisions(this.#replaces ? this.decisions : {}, result);
    this.metadata = result.metadata;
    for (const [part, wish] of Object.entries(result.statistics ?? {})) {
      if (wish) Object.assign(this.request, { [part]: wish });
      else delete this.request[part as keyof DetailRequest];
    }
  }

  /** Under `replace`, what a plug-in has taken over and not yet set stays as this frame had it. */
  holdUnset({ exposureUs, analogueGain, digitalGain, gains, lens }: FrameState): void {
    if (!this.#replaces) return;
    const { ae, awb, af } = this.decisions;
    const held = {
      ae: ae && { exposureUs, gain: analogueGain * digitalGain },
      awb: awb && { gains },
      af: decidesFocus(af) ? { lensPosition: lens?.position } : undefined,
    };
    this.decisions = mergeDecisions(held, this.decisions);
  }
}
