/** Each YAML block as the Raspberry Pi block that means the same. */

import { ZONE_GRID } from "../../../algorithms/alsc/schema.ts";
import { FULL_SCALE } from "../../../algorithms/schema.ts";
import { pispWeights } from "../../edit/resample.ts";
import { type Block, blockOf, rounded } from "../values.ts";
import {
  AWB_MODES,
  CONSTRAINT_MODES,
  EXPOSURE_MODES,
  METERING_MODES,
  type YamlBlocks,
} from "./schemas.ts";

type Given<Name extends keyof YamlBlocks> = NonNullable<YamlBlocks[Name]>;

/** libcamera's stages run on to the sensor's limits; a Raspberry Pi profile ends where it ends. */
const LAST_STAGE = { timeUs: 1e6, gain: 64 };
const DEFAULT_CONSTRAINT = { lower: { qLo: 0.98, qHi: 1, yTarget: 0.5 } };

export function byTemperature<T extends { ct: number }>(entries: readonly T[]): T[] {
  return entries.toSorted((first, second) => first.ct - second.ct);
}

/** The given modes under their Raspberry Pi names, ahead of any others from `rest`. */
function renamed<T>(
  given: Record<string, T | undefined>,
  names: Record<string, string>,
  translate: (mode: T) => unknown,
  rest?: unknown,
): Block {
  const own = Object.fromEntries(
    Object.entries(names).flatMap(([key, name]) =>
      given[key] ? [[name, translate(given[key])]] : []
    ),
  );
  return { ...own, ...blockOf(rest), ...own };
}

function orElse<Modes extends object>(given: Modes, fallback: NoInfer<Modes>): Modes {
  return Object.keys(given).length ? given : fallback;
}

/** `builtIn` is the built-in tuning's ordinary channel, which supplies the modes not given. */
export function agcChannel(agc: Given<"Agc">, builtIn: Block): Block {
  return {
    metering_modes: renamed(
      orElse(agc.AeMeteringMode, { MeteringMatrix: [1] }),
      METERING_MODES,
      (weights) => {
        const side = Math.sqrt(weights.length);
        return { weights: pispWeights(weights, { columns: side, rows: side }) };
      },
      builtIn.metering_modes,
    ),
    exposure_modes: renamed(agc.AeExposureMode, EXPOSURE_MODES, ({ exposureTime, gain }) => ({
      shutter: [1, ...exposureTime, Math.max(...exposureTime, LAST_STAGE.timeUs)],
      gain: [1, ...gain, Math.max(...gain, LAST_STAGE.gain)],
    }), builtIn.exposure_modes),
    constraint_modes: renamed(
      orElse(agc.AeConstraintMode, { ConstraintNormal: DEFAULT_CONSTRAINT }),
      CONSTRAINT_MODES,
      (bounds) =>
        Object.entries(bounds).map(([bound, { qLo, qHi, yTarget }]) => ({
          bound: bound.toUpperCase(),
          q_lo: qLo,
          q_hi: qHi,
          y_target: Array.isArray(yTarget) && yTarget.length === 1 ? yTarget[0] : yTarget,
        })),
      builtIn.constraint_modes,
    ),
    y_target: agc.relativeLuminanceTarget,
  };
}

export function bayesianAwb(awb: Given<"Awb">, knowsLux: boolean): Block {
  // libcamera weighs a prior against one mean colour, and rpi.awb against the sum over its zones.
  const zoneCount = ZONE_GRID.pisp.columns * ZONE_GRID.pisp.rows;
  const priors = awb.priors!.toSorted((first, second) => first.lux - second.lux).map((entry) => {
    const points = byTemperature(entry.ct.map((ct, at) => ({ ct, chance: entry.probability[at] })))
      .map(({ ct, chance }) => [ct, rounded(Math.log(chance) * zoneCount)]);
    return { lux: entry.lux, prior: points.length > 1 ? points.flat() : points[0][1] };
  });
  return {
    bayes: 1,
    ct_curve: byTemperature(awb.colourGains!)
      .flatMap(({ ct, gains }) => [ct, ...gains.map((gain) => rounded(1 / gain))]),
    priors: knowsLux ? priors : [{ lux: 0, prior: 0 }],
    modes: renamed(awb.AwbMode, AWB_MODES, (range) => range),
    transverse_pos: awb.transversePos,
    transverse_neg: awb.transverseNeg,
  };
}

export function luxBlock(lux: Given<"Lux">): Block {
  // Newer files give the luma as a share of full scale, and older ones as a 16-bit level.
  const level = lux.referenceY <= 1 ? lux.referenceY * FULL_SCALE : lux.referenceY;
  return {
    reference_shutter_speed: lux.referenceExposureTime,
    reference_gain: rounded(lux.referenceAnalogueGain * lux.referenceDigitalGain),
    reference_Y: rounded(level),
    reference_lux: lux.referenceLux,
  };
}

export function gammaBlock(gamma: number): Block {
  const steps = 32;
  const points = Array.from({ length: steps + 1 }, (_, step) => {
    const linear = (step / steps) ** 2;
    return [linear, linear ** (1 / gamma)].map((share) => Math.round(share * FULL_SCALE));
  });
  return { ce_enable: 0, gamma_curve: points.flat() };
}
