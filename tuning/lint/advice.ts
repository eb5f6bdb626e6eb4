/** Warnings about values that are allowed, but that are unlikely to do what was meant. */

import type { CheckedAlgorithm } from "../load/check.ts";
import { type Path, type Problem, warning } from "../load/findings.ts";
import { adviseOnDenoiseNames, adviseOnHdrNames, adviseOnModeNames } from "./name_advice.ts";
import { type Block, blockOf, isNumberList, listOf, rounded } from "../load/values.ts";
import { ABERRATION_KEYS } from "../load/aberration_sign.ts";

/** Rounding to three decimals moves a row's sum by far less. */
const ROW_SUM_TOLERANCE = 0.01;
/** One step of an 8-bit sample, which is more than a measured level strays from the nominal one. */
const BLACK_LEVEL_TOLERANCE = 256;
const BAYES_KEYS = ["ct_curve", "priors", "modes"];

export interface KnownBlackLevel {
  model: string;
  /** On the 16-bit scale. */
  blackLevel: number;
  /** Another level that modules with this sensor are known to have. */
  otherBlackLevel?: number;
}

interface AdviceContext {
  /** The block as it was written, without defaults. */
  written: Block;
  path: Path;
  channelCount: number;
  sensor?: KnownBlackLevel;
}

/** Faulty parameters are NaN, so that each check passes over them. */
type Adviser = (parameters: Block, context: AdviceContext) => Problem[];

function numberOf(value: unknown): number {
  return typeof value === "number" ? value : NaN;
}

const adviseOnCcm: Adviser = ({ ccms }, { path }) =>
  listOf(ccms).flatMap((entry, index) => {
    const { ccm, ct } = blockOf(entry);
    if (!isNumberList(ccm)) return [];
    return ["red", "green", "blue"].flatMap((colour, row) => {
      const sum = ccm[3 * row] + ccm[3 * row + 1] + ccm[3 * row + 2];
      if (!(Math.abs(sum - 1) > ROW_SUM_TOLERANCE + 1e-9)) return [];
      return warning(
        [...path, "ccms", index, "ccm", 3 * row],
        `starts the ${colour} row${ct ? ` for ${ct} K` : ""}, which sums to ${rounded(sum, 4)}; ` +
          "a row must sum to 1 to leave grey as it is",
      );
    });
  });

const adviseOnBayes: Adviser = (parameters, { path, written }) => {
  const { bayes, ct_curve: curve, modes } = parameters;
  if (!bayes) return [];
  const missing = BAYES_KEYS.filter((key) => parameters[key] === undefined);
  if (missing.length) {
    const wantsBayes = written.bayes !== undefined || missing.length < BAYES_KEYS.length;
    return wantsBayes ? [warning(path, `lacks ${missing.join(" and ")}, so grey world runs`)] : [];
  }
  if (!isNumberList(curve)) return [];
  const [first, last] = [curve[0], curve.at(-3)!];
  const isUnread = parameters.uniform_colour && parameters.method !== "bayes";
  const unread = isUnread
    ? [
      warning(
        [...path, "uniform_colour"],
        'acts only on the Bayesian search; add "method": "bayes"',
      ),
    ]
    : [];
  const beyond = Object.entries(blockOf(modes)).flatMap(([name, mode]) =>
    ["lo", "hi"].flatMap((end) => {
      const kelvin = numberOf(blockOf(mode)[end]);
      if (!(kelvin < first || kelvin > last)) return [];
      return warning(
        [...path, "modes", name, end],
        `is ${kelvin}, outside ct_curve (${first} to ${last} K), so the search extrapolates the curve`,
      );
    })
  );
  return [...unread, ...beyond];
};

function absentChannel(path: Path, value: unknown, count: number, effect: string): Problem[] {
  if (!(numberOf(value) >= count)) return [];
  const existing = count === 1 ? "only channel 0" : `channels 0 to ${count - 1}`;
  return [
    warning(
      path,
      `names AGC channel ${value}, but there ${count === 1 ? "is" : "are"} ${existing}; ${effect}`,
    ),
  ];
}

/** Warns of the first of every `step`th entry, from `start`, that is below the one before. */
function firstFall(
  list: unknown,
  path: Path,
  start: number,
  step: number,
  effect: string,
): Problem[] {
  const values = listOf(list).map(numberOf);
  const at = values.findIndex((value, at) =>
    at >= start + step && (at - start) % step === 0 && value < values[at - step]
  );
  return at < 0 ? [] : [
    warning(
      [...path, at],
      `is ${values[at]}, below the ${values[at - step]} before it; ${effect}`,
    ),
  ];
}

const adviseOnContrast: Adviser = (_parameters, { path, written: { gamma_curve: curve } }) =>
  typeof curve === "number"
    ? [
      warning(
        [...path, "gamma_curve"],
        `is ${curve}, one level for every pixel; it takes x, y pairs, not an exponent`,
      ),
    ]
    : firstFall(curve, [...path, "gamma_curve"], 1, 2, "brighter light comes out darker");

function adviseOnProfiles(modes: unknown, path: Path): Problem[] {
  return Object.entries(blockOf(modes)).flatMap(([name, mode]) =>
    ["shutter", "gain"].flatMap((key) =>
      firstFall(
        blockOf(mode)[key],
        [...path, "exposure_modes", name, key],
        0,
        1,
        "the stages are meant to rise",
      )
    )
  );
}

const adviseOnAgc: Adviser = (parameters, { path, channelCount }) => {
  const channels: [unknown, Path][] = parameters.channels === undefined
    ? [[parameters, path]]
    : listOf(parameters.channels).map((channel, index) => [channel, [...path, "channels", index]]);
  return channels.flatMap(([channel, channelPath]) => [
    ...adviseOnModeNames(channel, channelPath),
    ...adviseOnProfiles(blockOf(channel).exposure_modes, channelPath),
    ...listOf(blockOf(channel).channel_constraints).flatMap((constraint, index) =>
      absentChannel(
        [...channelPath, "channel_constraints", index, "channel"],
        blockOf(constraint).channel,
        channelCount,
        "the constraint is skipped",
      )
    ),
  ]);
};

const adviseOnHdrModes: Adviser = (modes, { path, channelCount }) =>
  Object.entries(modes).flatMap(([name, mode]) => {
    const { cadence, channel_map, spatial_gain, spatial_gain_curve } = blockOf(mode);
    const at = (...keys: Path): Path => [...path, name, ...keys];
    const isMisread = Array.isArray(spatial_gain) && spatial_gain_curve === undefined;
    return [
      ...listOf(cadence).flatMap((channel, index) =>
        absentChannel(at("cadence", index), channel, channelCount, "this mode cannot run")
      ),
      ...Object.entries(blockOf(channel_map)).flatMap(([key, channel]) =>
        absentChannel(at("channel_map", key), channel, channelCount, "no frame gets this name")
      ),
      ...isMisread
        ? [
          warning(
            at("spatial_gain"),
            "is a list, which is read as 2; a curve goes under spatial_gain_curve",
          ),
        ]
        : [],
    ];
  });

const adviseOnBlackLevel: Adviser = (parameters, { path, written, sensor }) => {
  if (!sensor) return [];
  const known = [sensor.blackLevel, sensor.otherBlackLevel ?? sensor.blackLevel];
  const isOverridden = ["r", "g", "b"].every((colour) => `black_level_${colour}` in parameters);
  return Object.entries(parameters)
    .filter(([key]) => !(isOverridden && key === "black_level"))
    .filter(([, level]) =>
      known.every((black) => Math.abs(numberOf(level) - black) >= BLACK_LEVEL_TOLERANCE)
    )
    .map(([key, level]) =>
      warning(
        [...path, key],
        `is ${level}${key in written ? "" : " by default"}, but black on the ${sensor.model} is ` +
          `${sensor.blackLevel} (on a 16-bit scale)`,
      )
    );
};

const adviseOnCac: Adviser = (parameters, { path }) => {
  const missing = ABERRATION_KEYS.filter((key) => parameters[key] === undefined);
  const isPartial = missing.length > 0 && missing.length < ABERRATION_KEYS.length;
  return isPartial ? [warning(path, `lacks ${missing.join(" and ")}, so it does nothing`)] : [];
};

const ADVISERS: Record<string, Adviser | undefined> = {
  "rpi.agc": adviseOnAgc,
  "rpi.alsc": ({ luminance_strength: strength }, { path }) =>
    numberOf(strength) > 1
      ? [warning([...path, "luminance_strength"], `is ${strength}, so corners outshine the centre`)]
      : [],
  "rpi.awb": (
    parameters,
    context,
  ) => [...adviseOnBayes(parameters, context), ...adviseOnModeNames(parameters, context.path)],
  "rpi.black_level": adviseOnBlackLevel,
  "rpi.cac": adviseOnCac,
  "rpi.ccm": adviseOnCcm,
  "rpi.contrast": adviseOnContrast,
  "rpi.denoise": (parameters, { path }) => adviseOnDenoiseNames(parameters, path),
  "rpi.hdr": (
    modes,
    context,
  ) => [...adviseOnHdrModes(modes, context), ...adviseOnHdrNames(modes, context.path)],
};

export function advise(
  algorithms: readonly CheckedAlgorithm[],
  sensor?: KnownBlackLevel,
): Problem[] {
  const { channels } = blockOf(algorithms.find(({ name }) => name === "rpi.agc")?.parameters);
  const channelCount = channels === undefined ? 1 : listOf(channels).length || NaN;
  return algorithms.flatMap(({ name, parameters, value, path }) =>
    ADVISERS[name]?.(blockOf(parameters), {
      written: blockOf(value),
      path,
      channelCount,
      sensor,
    }) ?? []
  );
}
