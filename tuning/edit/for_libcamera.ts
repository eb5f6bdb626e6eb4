/** The last step before a tuning is written: spells it so that libcamera loads it without a word. */

import { type AfParameters, resolveRanges } from "../../algorithms/af/schema.ts";
import { ASSUMED_NOISE } from "../../algorithms/blocks/noise.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { hasReversedTables, SIGN_MARK } from "../load/aberration_sign.ts";
import { type CheckedAlgorithm, examineTuning } from "../load/check.ts";
import { pathText } from "../load/findings.ts";
import { NOTE_KEYS } from "../load/keys.ts";
import { findRefusals } from "../load/libcamera_refusals.ts";
import { isEnabled } from "../load/outline.ts";
import { type Block, blockOf, isBlock, mapValues } from "../load/values.ts";
import { NUMBER_FLAGS, WORD_FLAG } from "../lint/portability.ts";
import type { TuningDocument } from "./document.ts";

export const ASSUMED_NOISE_NOTE = "Not measured: the profile that is assumed for any sensor";
const DENOISERS = ["rpi.denoise", "rpi.sdn"];
/** libcamera refuses 0, and this is too little to change a gain. */
const LEAST_REACH = 1e-6;

/** libcamera warns of each key that a range or a speed leaves out, even where it has a default. */
export function withAllFocusKeys(parameters: AfParameters): AfParameters {
  const { ranges, speeds } = parameters;
  const resolved = resolveRanges(ranges);
  return {
    ...parameters,
    ranges: { ...ranges, ...mapValues(ranges, (_, name) => resolved[name as keyof typeof ranges]) },
    speeds: { ...speeds, ...speeds.fast && { fast: { ...speeds.normal, ...speeds.fast } } },
  };
}

/** `written` with the keys that only `full` has. */
function filledIn(written: unknown, full: unknown): unknown {
  if (!isBlock(full)) return full;
  const block = blockOf(written);
  return { ...block, ...mapValues(full, (value, key) => filledIn(block[key], value)) };
}

function withFlagsSpelt(value: unknown, key = ""): unknown {
  if (typeof value === "boolean" && NUMBER_FLAGS.includes(key)) return Number(value);
  if (typeof value === "number" && key === WORD_FLAG) return value !== 0;
  if (Array.isArray(value)) return value.map((item) => withFlagsSpelt(item));
  return isBlock(value) ? mapValues(value, withFlagsSpelt) : value;
}

function respelt({ name, parameters }: CheckedAlgorithm, written: Block): Block {
  const block = withFlagsSpelt(written) as Block;
  if (name === "rpi.af") {
    return withFlagsSpelt(filledIn(block, withAllFocusKeys(parameters as AfParameters))) as Block;
  }
  if (name === "rpi.cac" && hasReversedTables(block)) return { ...SIGN_MARK, ...block };
  if (name !== "rpi.awb") return block;
  for (const key of ["transverse_pos", "transverse_neg"]) {
    if (block[key] === 0) block[key] = LEAST_REACH;
  }
  const canSearch = ["ct_curve", "priors", "modes"].every((key) => key in block);
  return canSearch ? block : { ...block, bayes: 0 };
}

function dropMisreadNotes(name: string, block: Block, document: TuningDocument): string[] {
  return findRefusals({ name, value: block, path: [name] }, document).flatMap(({ path }) => {
    const key = String(path.at(-1));
    if (![...NOTE_KEYS, "enabled"].includes(key)) return [];
    const parent = path.slice(1, -1).reduce<unknown>((value, step) => Object(value)[step], block);
    delete blockOf(parent)[key];
    return pathText(path);
  });
}

/** Takes a document that has no errors, and whose aberration tables hold the lens's shift. */
export function forLibcamera(
  given: TuningDocument,
  onNotice: NoticeHandler,
  { addsNoise = true } = {},
): TuningDocument {
  const document: TuningDocument = JSON.parse(JSON.stringify(given));
  const { algorithms } = examineTuning(document);
  for (const entry of document.algorithms) {
    for (const [name, value] of Object.entries(entry)) {
      const algorithm = algorithms.find((each) => each.name === name && each.isValid);
      if (!isEnabled({ value })) entry[name] = { ...blockOf(value), enabled: false };
      else if (algorithm) {
        const block = entry[name] = respelt(algorithm, blockOf(value));
        for (const note of dropMisreadNotes(name, block, document)) {
          onNotice(`${note} is left out, since libcamera would read it as a mode or a channel`);
        }
      }
    }
  }
  const names = algorithms.map(({ name }) => name);
  const denoiser = names.find((name) => DENOISERS.includes(name));
  if (addsNoise && denoiser && !names.includes("rpi.noise")) {
    const { constant: reference_constant, slope: reference_slope } = ASSUMED_NOISE;
    document.algorithms.splice(document.algorithms.findIndex((entry) => denoiser in entry), 0, {
      "rpi.noise": { comment: ASSUMED_NOISE_NOTE, reference_constant, reference_slope },
    });
  }
  return document;
}
