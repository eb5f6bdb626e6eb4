/** Puts the measured blocks into a tuning: a new one, or one that is being updated. */

import type { AlscParameters } from "../../../algorithms/alsc/schema.ts";
import { bracket } from "../../../algorithms/curve.ts";
import { CamtoolError } from "../../../common/errors.ts";
import { lerp } from "../../../common/numbers.ts";
import type { Target } from "../../../isp/statistics.ts";
import { defaultBlocks } from "../../load/builtin.ts";
import { NEURAL_AWB } from "../../load/check.ts";
import { convertTarget } from "../../edit/convert.ts";
import type { TuningDocument } from "../../edit/document.ts";
import { type Finding, isError } from "../../load/findings.ts";
import { isEnabled } from "../../load/outline.ts";
import { validateTuning } from "../../lint/validate.ts";
import { type Block, blockOf, isNumberList, rounded } from "../../load/values.ts";
import { formatTuning } from "../../edit/write.ts";
import type { Calibration } from "../calibrate.ts";
import { matricesOf } from "../fit/lights.ts";
import { roundedMatrix } from "../fit/matrix.ts";
import { bayesDefaults } from "./awb_defaults.ts";
import { blackLevelBlock, type MeasuredBlocks, measuredBlocks } from "./blocks.ts";
import { parametersIn } from "./existing.ts";
import { ASSUMED_NOISE_NOTE, forLibcamera } from "../../edit/for_libcamera.ts";
import { noiseMargin } from "./noise_margin.ts";
import { hasReversedTables, turnedRound } from "../../load/aberration_sign.ts";

/** Each algorithm after those whose results it reads. */
export const RUNNING_ORDER: readonly string[] =
  "black_level lux dpc noise geq sdn denoise awb agc alsc contrast ccm sharpen af cac hdr sync"
    .split(" ").map((name) => `rpi.${name}`);
/** Undoing all the vignetting makes the corners noisy. */
const LUMINANCE_STRENGTH = 0.8;
const NEURAL_MATRIX_K = 5000;

export interface TuningBase {
  target: Target;
  /** The tuning to update, of that target. */
  existing?: TuningDocument;
  /** By algorithm, blocks that replace our defaults. */
  template?: Block;
}

export interface CalibratedTuning {
  document: TuningDocument;
  text: string;
  measured: string[];
  notices: string[];
  warnings: Finding[];
}

function entryOf({ algorithms }: TuningDocument, name: string): Block | undefined {
  const named = algorithms.filter((entry) => name in entry);
  return named.find((entry) => isEnabled({ value: entry[name] })) ?? named[0];
}

/** Changes a block, or adds it where it must run. */
function edit(document: TuningDocument, name: string, change: (old?: Block) => Block): void {
  const entry = entryOf(document, name);
  if (entry) return void (entry[name] = change(blockOf(entry[name])));
  const place = RUNNING_ORDER.indexOf(name);
  const later = document.algorithms.findIndex((other) =>
    place >= 0 && RUNNING_ORDER.indexOf(Object.keys(other)[0]) > place
  );
  document.algorithms.splice(later < 0 ? Infinity : later, 0, { [name]: change() });
}

function shadingStart(old: Block | undefined, measured: Block): Block {
  // A tuning without colour tables may have had its iterations off for want of them.
  if (old && !old.calibrations_Cr && old.n_iter === 0 && measured.calibrations_Cr) {
    return { ...old, n_iter: undefined };
  }
  const start = old ?? { luminance_strength: LUMINANCE_STRENGTH };
  return start.calibrations_Cr || measured.calibrations_Cr ? start : { ...start, n_iter: 0 };
}

/** A tuning that had a curve chose its own method; one that had none could not. */
function awbStart(old: Block | undefined, { ct_curve: curve }: Block, target: Target): Block {
  if (!isNumberList(curve)) return old ?? {};
  const defaults = bayesDefaults(curve[0], curve.at(-3)!, target);
  if (!old?.ct_curve) return { ...defaults, ...old, bayes: 1, bright_greys: undefined };
  return { ...old, priors: old.priors ?? defaults.priors, modes: old.modes ?? defaults.modes };
}

function applyBlocks(document: TuningDocument, blocks: MeasuredBlocks): void {
  for (const [name, block] of Object.entries(blocks)) {
    edit(document, name, (old) => ({
      ...name === "rpi.alsc"
        ? shadingStart(old, block)
        : name === "rpi.awb"
        ? awbStart(old, block, document.target)
        : old?.comment === ASSUMED_NOISE_NOTE
        ? {}
        : old,
      ...block,
    }));
  }
}

/** libcamera's neural white balance keeps its own copy of the curve, and of one matrix. */
function copyToNeuralAwb(
  document: TuningDocument,
  blocks: MeasuredBlocks,
  { lights }: Calibration,
): void {
  if (!entryOf(document, NEURAL_AWB) || !blocks["rpi.awb"]?.ct_curve) return;
  const { bayes: _, ...curve } = blocks["rpi.awb"];
  const [warm, cool, share] = bracket(matricesOf(lights), ({ ct }) => ct, NEURAL_MATRIX_K);
  const ccm = roundedMatrix(warm.ccm.map((entry, at) => lerp(entry, cool.ccm[at], share)));
  edit(document, NEURAL_AWB, (old) => ({ ...old, ...curve, ...blocks["rpi.ccm"] && { ccm } }));
}

/** Our defaults. They are converted with the measurements in, on which bcm2835's targets depend. */
function newDocument(
  calibration: Calibration,
  { target, template = {} }: TuningBase,
): TuningDocument {
  const { isMono, config } = calibration;
  const defaults = {
    ...defaultBlocks({ isMono }),
    "rpi.black_level": blackLevelBlock(calibration),
    "rpi.sync": {},
  };
  const algorithms = Object.entries(defaults).map(([name, block]) => ({ [name]: block }));
  let document: TuningDocument = { version: 2, target: "pisp", algorithms };
  if (target !== "pisp") {
    applyBlocks(document, measuredBlocks(calibration, "pisp", LUMINANCE_STRENGTH));
    document = convertTarget(JSON.parse(JSON.stringify(document)), target, () => {});
  }
  for (const [name, block] of Object.entries(template)) {
    edit(document, name, () => hasReversedTables(block) ? turnedRound(block) : blockOf(block));
  }
  edit(document, "rpi.black_level", (old) => ({ ...old, ...blackLevelBlock(calibration) }));
  document.algorithms = document.algorithms
    .filter((entry) => !config.disable.includes(Object.keys(entry)[0]));
  return JSON.parse(JSON.stringify(document));
}

function luminanceStrengthOf(start: TuningDocument, { scope, flats, config }: Calibration): number {
  const old = parametersIn<AlscParameters>(start, "rpi.alsc")?.luminance_strength;
  if (!flats.length || scope === "colour" || config.disable.includes("rpi.alsc")) return old ?? 0;
  return config.alsc.luminance_strength ?? old ?? LUMINANCE_STRENGTH;
}

/** Throws rather than give a tuning that has an error. `name` is for messages. */
export async function calibratedTuning(
  calibration: Calibration,
  destination: TuningBase,
  name: string,
): Promise<CalibratedTuning> {
  const { target, existing } = destination;
  const document = existing ? structuredClone(existing) : newDocument(calibration, destination);
  const blocks = measuredBlocks(calibration, target, luminanceStrengthOf(document, calibration));
  const notices: string[] = [];
  if (blocks["rpi.noise"]) {
    const slope = blocks["rpi.noise"].reference_slope as number;
    const margin = noiseMargin(document, slope, existing !== undefined);
    blocks["rpi.noise"] = { ...blocks["rpi.noise"], reference_slope: rounded(slope * margin, 4) };
    if (margin > 1.01) {
      notices.push(
        `the noise slope is ${margin.toFixed(2)} times the measured ${slope}, ` +
          "since this file's denoising counts on such a margin",
      );
    }
  }
  applyBlocks(document, blocks);
  copyToNeuralAwb(document, blocks, calibration);
  const addsNoise = !calibration.config.disable.includes("rpi.noise");
  const text = formatTuning(forLibcamera(document, (line) => notices.push(line), { addsNoise }));
  const findings = await validateTuning(text, name);
  const fault = findings.find(isError);
  if (fault) {
    throw new CamtoolError(
      "input",
      `${name} is not written, since it would not load: ${fault.message}`,
    );
  }
  const measured = Object.keys(blocks).map((block) =>
    isEnabled({ value: entryOf(document, block)?.[block] })
      ? block
      : `${block} (disabled in this file)`
  );
  return { document: JSON.parse(text), text, measured, notices, warnings: findings };
}
