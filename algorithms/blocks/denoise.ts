/**
 * Spatial, temporal and colour denoise together. Temporal denoise has no history after a mode
 * switch, so the other two start strong and back off as it builds up. A still has no history however
 * long the camera has run, so the start values are always on offer too.
 */

import type * as v from "valibot";
import { lerp } from "../../common/numbers.ts";
import type { NoiseProfile } from "../../formats/shot.ts";
import type { ColourDenoise, SpatialDenoise } from "../../isp/params.ts";
import { defineAlgorithm, hasMode } from "../algorithm.ts";
import { fixedRanges, modeChoices } from "../control_ranges.ts";
import { noiseToRemove, scaleNoise } from "./noise.ts";
import type { DenoiseMode } from "../results.ts";
import { block, defaulted, layouts, named, number, optional, share } from "../schema.ts";

export const COLOUR_DEFAULTS = { deviation: 150, strength: 0.2 };
const DEFAULT_BACKOFF = 0.75;
const CONFIGURATION_FOR_HDR = new Map([["Night", "night"], ["SingleExposure", "hdr"]]);

const deviation = number(0, 100);
const colourDeviation = number(0, 10_000);

const configurationSchema = block({
  sdn: optional(
    block({
      deviation: defaulted(deviation, 3.2, "Standard deviations that count as noise."),
      strength: defaulted(share, 0.25, "The denoised share of the output."),
      deviation2: optional(deviation, "`deviation` for pixels that were not averaged over time."),
      deviation_no_tdn: optional(deviation, "`deviation` at the start, or without `tdn`."),
      strength_no_tdn: optional(share, "`strength` at the start, or without `tdn`."),
      backoff: defaulted(share, DEFAULT_BACKOFF, "The share of the start values kept each frame."),
    }),
    "Spatial denoise; off if absent.",
  ),
  cdn: optional(
    block({
      deviation: defaulted(
        colourDeviation,
        COLOUR_DEFAULTS.deviation,
        "The threshold in noise slopes, at the start or without `tdn`.",
      ),
      deviation_no_tdn: optional(colourDeviation, "Overrides `deviation`."),
      deviation_with_tdn: optional(colourDeviation, "The threshold later on; a third by default."),
      strength: defaulted(share, COLOUR_DEFAULTS.strength, "The filter's strength."),
    }),
    "Colour denoise; off if absent.",
  ),
  tdn: optional(
    block({
      deviation: defaulted(deviation, 0.5, "Standard deviations that count as noise."),
      threshold: defaulted(share, 0.75, "Below this share of history, `deviation2` applies."),
    }),
    "Temporal denoise; off if absent.",
  ),
});

type Configuration = v.InferOutput<typeof configurationSchema>;

interface Ramp {
  deviation: number;
  deviation2: number;
  strength: number;
  colourDeviation: number;
}

function rampStart({ sdn, cdn }: Configuration): Ramp {
  const deviation = sdn?.deviation_no_tdn ?? sdn?.deviation ?? 0;
  return {
    deviation,
    deviation2: deviation,
    strength: sdn?.strength_no_tdn ?? sdn?.strength ?? 0,
    colourDeviation: cdn?.deviation_no_tdn ?? cdn?.deviation ?? 0,
  };
}

function rampGoal(configuration: Configuration): Ramp {
  const { sdn, cdn, tdn } = configuration;
  const start = rampStart(configuration);
  if (sdn && !tdn) return start;
  return {
    deviation: sdn?.deviation ?? 0,
    deviation2: sdn?.deviation2 ?? sdn?.deviation ?? 0,
    strength: sdn?.strength ?? 0,
    colourDeviation: cdn?.deviation_with_tdn ?? start.colourDeviation / 3,
  };
}

export function colourDenoise(
  mode: DenoiseMode,
  noise: NoiseProfile,
  { deviation, strength }: typeof COLOUR_DEFAULTS,
): ColourDenoise | undefined {
  if (mode === "off" || mode === "colour_off") return undefined;
  const threshold = deviation * noise.slope + noise.constant;
  return { threshold, strength, highQuality: mode === "colour_high_quality" };
}

function isNamed(parameters: unknown): parameters is Record<string, Configuration> {
  return typeof parameters === "object" && parameters !== null && "normal" in parameters;
}

export const denoiseAlgorithm = defineAlgorithm<Configuration | Record<string, Configuration>>({
  name: "rpi.denoise",
  reads: ["noise"],
  writes: ["denoise"],
  controls: ["NoiseReductionMode", "NoiseReductionConfig"],
  schema: () => layouts("normal", named(configurationSchema), configurationSchema),
  create(parameters, { shared, compat, onNotice }) {
    const configurations = isNamed(parameters) ? parameters : { normal: parameters };
    // `auto` has no configuration of its own, and so follows the HDR mode.
    const choices: Record<string, Configuration | undefined> = {
      auto: undefined,
      ...configurations,
    };
    let named: Configuration | undefined;
    const chosen = (): Configuration =>
      named ?? configurations[CONFIGURATION_FOR_HDR.get(shared.hdr.mode) ?? "normal"] ??
        configurations.normal;
    let mode: DenoiseMode = "colour_high_quality";
    let ramp = rampStart(chosen());
    return {
      controlRanges: () => ({
        ...fixedRanges("NoiseReductionMode"),
        NoiseReductionConfig: modeChoices(choices),
      }),
      queueRequest({ NoiseReductionMode, NoiseReductionConfig: name }) {
        mode = NoiseReductionMode ?? mode;
        if (name === undefined || !hasMode(choices, "NoiseReductionConfig", name, onNotice)) return;
        const before = chosen();
        named = choices[name];
        // The ramp holds the last configuration's values, and with a backoff of 1 would keep them.
        if (chosen() !== before) ramp = rampStart(chosen());
      },
      configure: () => void (ramp = rampStart(chosen())),
      prepare(frame) {
        const { results } = frame;
        if (mode === "off") return;
        const { sdn, cdn, tdn } = chosen();
        const goal = rampGoal(chosen());
        const noise = noiseToRemove(frame, compat);
        const outputsAt = (values: Ramp): { spatial?: SpatialDenoise; colour?: ColourDenoise } => ({
          spatial: sdn && {
            ...scaleNoise(noise, values.deviation),
            strength: values.strength,
            withoutTemporal: {
              constant: noise.constant * goal.deviation2,
              slope: noise.slope * values.deviation2,
            },
          },
          colour: cdn &&
            colourDenoise(mode, noise, { ...cdn, deviation: values.colourDeviation }),
        });
        results.denoise = {
          ...outputsAt(ramp),
          temporal: tdn && { ...scaleNoise(noise, tdn.deviation), threshold: tdn.threshold },
          withoutHistory: tdn && outputsAt(rampStart(chosen())),
        };
        for (const key of Object.keys(goal) as (keyof Ramp)[]) {
          ramp[key] = lerp(goal[key], ramp[key], sdn?.backoff ?? DEFAULT_BACKOFF);
        }
      },
    };
  },
});
