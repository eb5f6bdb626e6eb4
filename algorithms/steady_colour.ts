/** The step after white balance in which a timelapse holds its colour steady (agc/series.ts). */

import type { Algorithm, Environment } from "./algorithm.ts";
import { summaryOf } from "./awb/frame_summary.ts";

export function steadyColour({ target, shared }: Environment): Algorithm {
  return {
    process({ settled }, { statistics: { zones } }): void {
      if (!shared.series) return;
      const shading = target === "bcm2835" ? shared.shading : undefined;
      shared.series.seeColour(summaryOf(zones, 0, shading));
      settled.colour = true;
    },
    prepare({ results, settled }): void {
      if (!shared.series || !results.awb || results.awb.isManual) return;
      results.awb = { ...results.awb, ...shared.series.balanceFor(results.awb) };
      settled.colour = true;
    },
  };
}

/** The last step, which does the same for lens shading. */
export function steadyShading({ shared }: Environment): Algorithm {
  return {
    prepare({ results }): void {
      if (shared.series) results.shading &&= shared.series.shadingFor(results.shading);
    },
  };
}
