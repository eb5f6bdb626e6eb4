/** The blocks of libcamera's YAML tunings that have a counterpart, with libcamera's defaults. */

import * as v from "valibot";
import {
  block,
  checked,
  curve,
  integer,
  kelvin,
  list,
  MAX_LUX,
  number,
  type SchemaFault,
  share,
  table,
} from "../../../algorithms/schema.ts";

/** Each family of modes, in libcamera's order, with the names that Raspberry Pi tunings use. */
export const METERING_MODES = {
  MeteringCentreWeighted: "centre-weighted",
  MeteringSpot: "spot",
  MeteringMatrix: "matrix",
  MeteringCustom: "custom",
};
export const EXPOSURE_MODES = {
  ExposureNormal: "normal",
  ExposureShort: "short",
  ExposureLong: "long",
  ExposureCustom: "custom",
};
export const CONSTRAINT_MODES = {
  ConstraintNormal: "normal",
  ConstraintHighlight: "highlight",
  ConstraintShadows: "shadows",
  ConstraintCustom: "custom",
};
export const AWB_MODES = {
  AwbAuto: "auto",
  AwbIncandescent: "incandescent",
  AwbTungsten: "tungsten",
  AwbFluorescent: "fluorescent",
  AwbIndoor: "indoor",
  AwbDaylight: "daylight",
  AwbCloudy: "cloudy",
  AwbCustom: "custom",
};

function modes<S extends v.GenericSchema>(names: Record<string, string>, mode: S) {
  const entries = Object.keys(names).map((name) => [name, v.optional(mode)] as const);
  return v.optional(block(Object.fromEntries(entries)), {});
}

function repeats(
  values: readonly unknown[],
  pathOf: (index: number) => SchemaFault["path"],
): SchemaFault[] {
  return values.flatMap((value, index) =>
    typeof value === "number" && values.slice(0, index).some((other) => other === value)
      ? [{ path: pathOf(index), allowed: "different from those before it" }]
      : []
  );
}

/** Entries may come in any order, but no two may share a value of `key`. */
function keyedList<S extends v.GenericSchema<unknown, Record<string, unknown>>>(
  key: string,
  item: S,
) {
  return checked(
    list(item, 1, 64),
    (entries) => repeats(entries.map((entry) => entry[key]), (index) => [index, key]),
  );
}

function unequal(
  first: unknown[],
  second: unknown[],
  firstKey: string,
  key: string,
): SchemaFault[] {
  return Math.abs(first.length - second.length) > 0
    ? [{ path: [key], allowed: `a list of ${first.length}, as long as ${firstKey}` }]
    : [];
}

const wholeKelvin = integer(100, 100_000);
const blackLevel = v.optional(number(0, 32767));

const weights = checked(list(number(0, 255), 1, 225), (values) => {
  const isSound = Math.sqrt(values.length) % 1 === 0 && values.some((weight) => weight !== 0);
  return !isSound && { path: [], allowed: "a square grid, such as 5x5 or 9x9, and not all 0" };
});

const bound = checked(
  block({
    qLo: v.optional(share, 0.98),
    qHi: v.optional(share, 1),
    yTarget: v.optional(
      v.union([curve(MAX_LUX, 0, 1), table(share, 1)], "a number from 0 to 1, or a curve by lux"),
      0.5,
    ),
  }),
  ({ qLo, qHi }) => qHi < qLo && { path: ["qHi"], allowed: `at least qLo, ${qLo}` },
);

const stages = checked(
  block({ exposureTime: list(number(1, 1e10), 1, 60), gain: list(number(0.01, 10_000), 1, 60) }),
  ({ exposureTime, gain }) => unequal(exposureTime, gain, "exposureTime", "gain"),
);

const prior = checked(
  block({
    lux: integer(0, MAX_LUX),
    ct: checked(list(integer(0, 100_000), 1, 1024), (all) => repeats(all, (index) => [index])),
    probability: list(number(1e-6, 1e6), 1, 1024),
  }),
  ({ ct, probability }) => unequal(ct, probability, "ct", "probability"),
);

const awb = checked(
  block({
    algorithm: v.optional(
      v.pipe(v.string("grey or bayes"), v.picklist(["grey", "bayes"], "grey or bayes")),
      "grey",
    ),
    colourGains: v.optional(
      keyedList("ct", block({ ct: wholeKelvin, gains: table(number(0.01, 100), 2) })),
    ),
    priors: v.optional(keyedList("lux", prior)),
    AwbMode: modes(
      AWB_MODES,
      checked(
        block({ lo: kelvin, hi: kelvin }),
        ({ lo, hi }) => hi < lo && { path: ["hi"], allowed: `at least lo, ${lo}` },
      ),
    ),
    transversePos: v.optional(number(0, 0.5), 0.01),
    transverseNeg: v.optional(number(0, 0.5), 0.01),
  }),
  ({ algorithm, colourGains = [], priors, AwbMode }) =>
    algorithm === "bayes" && [
      ...colourGains.length < 2
        ? [{ path: ["colourGains"], allowed: "a list of 2 or more for bayes" }]
        : [],
      ...priors === undefined ? [{ path: ["priors"], allowed: "given for bayes" }] : [],
      ...AwbMode.AwbAuto === undefined
        ? [{ path: ["AwbMode", "AwbAuto"], allowed: "given for bayes" }]
        : [],
    ],
);

const sectors = checked(table(number(0.001, 0.5), 8), (sizes) => {
  const sum = sizes.reduce((total, size) => total + size, 0);
  return Math.abs(sum - 0.5) > 0.005 && { path: [], allowed: "a list that sums to 0.5" };
});
const coefficient = number(-100, 100);
const polynomial = block({
  cx: share,
  cy: share,
  k0: coefficient,
  k1: coefficient,
  k2: coefficient,
  k3: coefficient,
  k4: coefficient,
});

function shadingWith<S extends v.GenericSchema>(channel: S) {
  const set = block({
    ct: wholeKelvin,
    resolution: v.optional(v.unknown()),
    r: channel,
    gr: channel,
    gb: channel,
    b: channel,
  });
  return block({
    type: v.optional(v.picklist(["table", "polynomial"], "table or polynomial")),
    "x-size": sectors,
    "y-size": sectors,
    sets: keyedList("ct", set),
  });
}

const TABLE_SHADING = shadingWith(table(number(1, 65535), 17 * 17));
export const POLYNOMIAL_SHADING = shadingWith(polynomial);

const NO_PARAMETERS = block({});

export const YAML_SCHEMAS = {
  Agc: block({
    relativeLuminanceTarget: v.optional(curve(MAX_LUX, 0, 1), 0.16),
    AeMeteringMode: modes(METERING_MODES, weights),
    AeExposureMode: modes(EXPOSURE_MODES, stages),
    AeConstraintMode: modes(
      CONSTRAINT_MODES,
      block({ lower: v.optional(bound), upper: v.optional(bound) }),
    ),
  }),
  Awb: awb,
  BlackLevel: block({ blackLevel }),
  BlackLevelCorrection: block({ R: blackLevel, Gr: blackLevel, Gb: blackLevel, B: blackLevel }),
  Ccm: block({
    ccms: keyedList(
      "ct",
      block({
        ct: wholeKelvin,
        ccm: table(number(-16, 16), 9),
        offsets: v.optional(table(number(-32768, 32767), 3)),
      }),
    ),
  }),
  GammaOutCorrection: block({ gamma: v.optional(number(0.1, 10), 2.2) }),
  LensShadingCorrection: TABLE_SHADING,
  Lux: block({
    referenceExposureTime: number(1, 1e9),
    referenceAnalogueGain: number(0.1, 100),
    referenceDigitalGain: number(0.1, 100),
    referenceY: number(0.0001, 65535),
    referenceLux: number(0.001, MAX_LUX),
  }),
  // These only answer controls, which the built-in tuning's blocks do as well.
  Adjust: NO_PARAMETERS,
  Af: NO_PARAMETERS,
  ColorProcessing: NO_PARAMETERS,
  Filter: NO_PARAMETERS,
  Lut: NO_PARAMETERS,
};

export type YamlShading = v.InferOutput<typeof TABLE_SHADING | typeof POLYNOMIAL_SHADING>;

export type YamlBlocks =
  & {
    [Name in Exclude<keyof typeof YAML_SCHEMAS, "LensShadingCorrection">]?: v.InferOutput<
      typeof YAML_SCHEMAS[Name]
    >;
  }
  & { LensShadingCorrection?: YamlShading };
