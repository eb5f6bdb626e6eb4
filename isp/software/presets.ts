/** What each preset does, and the margin and memory that it needs to do it. */

import type { Preset, Stage } from "../isp.ts";
import type { DemosaicMethod } from "./stages/demosaic.ts";

export interface PresetTraits {
  /** Stages that never run. */
  without: readonly Stage[];
  demosaic: DemosaicMethod;
  /** Patch-based denoise, the exact gamma curve and halo control. */
  isThorough: boolean;
  colourDenoisePasses: number;
  /** Pixels to each side that its stages read. A local tone map reads further, but faintly. */
  margin: number;
  /** Planes that its stages' rings can take on each thread. */
  scratchPlanes: number;
}

export const PRESET_TRAITS: Record<Preset, PresetTraits> = {
  fast: {
    without: ["dpc", "geq", "tdn", "sdn", "cac", "cdn", "sharpen"],
    demosaic: "bilinear",
    isThorough: false,
    colourDenoisePasses: 0,
    margin: 16,
    scratchPlanes: 188,
  },
  video: {
    without: [],
    demosaic: "directional",
    isThorough: false,
    colourDenoisePasses: 3,
    margin: 32,
    scratchPlanes: 502,
  },
  best: {
    without: [],
    demosaic: "guided",
    isThorough: true,
    colourDenoisePasses: 4,
    margin: 64,
    scratchPlanes: 952,
  },
};
