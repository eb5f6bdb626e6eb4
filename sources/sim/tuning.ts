/** The simulator's built-in tunings, which `deno task sim-tuning` calibrates from its shots. */

import type { AlscParameters } from "../../algorithms/alsc/schema.ts";
import { lerp } from "../../common/numbers.ts";
import { checkTuning } from "../../tuning/load/check.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import { rounded } from "../../tuning/load/values.ts";
import { formatTuning } from "../../tuning/edit/write.ts";
import type { SimOptions } from "./options.ts";
import COLOUR_TEXT from "./tunings/sim.json" with { type: "text" };
import MONO_TEXT from "./tunings/sim_mono.json" with { type: "text" };

const ORIGIN = "built-in";
/** Any other seed is another camera, with its own filters and lens. */
const CALIBRATED_SEED = 1;

/** The fall-off grows with the `shading` setting, and vignetting is the square of one. */
function scaleShading(alsc: Partial<AlscParameters>, factor: number): void {
  const scaled = (gains: number[], power: number): number[] =>
    gains.map((gain) => rounded(lerp(1, gain ** (1 / power), factor) ** power, 4));
  alsc.luminance_lut = scaled(alsc.luminance_lut!, 2);
  for (const light of [...alsc.calibrations_Cr ?? [], ...alsc.calibrations_Cb ?? []]) {
    light.table = scaled(light.table, 1);
  }
}

/** Undefined for a camera that was not the one calibrated. */
export function simulatorTuning(
  { order, seed, shading, noise }: SimOptions,
): LoadedTuning | undefined {
  if (seed !== CALIBRATED_SEED) return undefined;
  let text = order === "MONO" ? MONO_TEXT : COLOUR_TEXT;
  const data = JSON.parse(text);
  if (shading !== 1 || noise !== 1) {
    const blocks = Object.assign({}, ...data.algorithms);
    scaleShading(blocks["rpi.alsc"], shading);
    const profile = blocks["rpi.noise"];
    profile.reference_constant = rounded(profile.reference_constant * noise);
    profile.reference_slope = rounded(Math.min(256, profile.reference_slope * noise));
    text = formatTuning(data);
  }
  return { tuning: checkTuning(data, ORIGIN, () => {}), text, origin: ORIGIN, isBuiltIn: true };
}
