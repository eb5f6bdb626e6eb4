/** Which files a calibration writes, and what each starts from. */

import { statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { CamtoolError } from "../../../common/errors.ts";
import { checkWritable } from "../../../formats/atomic_file.ts";
import { outputError } from "../../../formats/writing.ts";
import type { Target } from "../../../isp/statistics.ts";
import { readSettingsFile } from "../../../tuning/calibrate/config.ts";
import type { TuningBase } from "../../../tuning/calibrate/output/tuning.ts";
import { documentOf } from "../../../tuning/edit/document.ts";
import { type Block, isBlock } from "../../../tuning/load/values.ts";
import type { CalibrateValues } from "./options.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { checkApart, protectInputs } from "../../options/output_checks.ts";
import { notice } from "../../terminal/messages.ts";
import { openTuningFile } from "../tuning/files.ts";
import { SHOT_NAME } from "./folder.ts";
import { allowReplacing } from "../../../common/input_files.ts";

const SUFFIXES: Record<Target, string> = { pisp: "pisp", bcm2835: "vc4" };
const JSON_ENDING = /\.json$/i;

export interface Output extends TuningBase {
  path: string;
}

export interface Outputs {
  tunings: Output[];
  report?: string;
}

/** A flat map of blocks, or a whole tuning. */
async function readTemplate(path: string): Promise<Block> {
  const data = await readSettingsFile(path, "template");
  const blocks = isBlock(data) && Array.isArray(data.algorithms)
    ? Object.assign({}, ...data.algorithms)
    : data;
  if (isBlock(blocks) && Object.values(blocks).every(isBlock)) return blocks;
  throw new CamtoolError("input", `${path} must map each algorithm's name to its block`);
}

async function planUpdate(
  values: CalibrateValues,
  path: string,
  targets: Target[],
): Promise<Output> {
  const inspection = await openTuningFile(path);
  allowReplacing("tuning");
  const { target, isTranslated } = inspection;
  if (isTranslated) {
    throw usageError(`${path} is YAML. Run tuning convert on it, and update the result`);
  }
  if (targets.some((other) => other !== target)) {
    throw usageError(`${path} is for ${SUFFIXES[target]}, and --update keeps that. Leave out -t`);
  }
  noteUnused(values, ["template", "name"], "--update starts from its own file");
  const { output = path } = values;
  const isFolder = statSync(output, { throwIfNoEntry: false })?.isDirectory();
  return {
    target,
    existing: documentOf(inspection),
    path: isFolder ? join(output, basename(path)) : output,
  };
}

async function planNew(
  values: CalibrateValues,
  folder: string,
  given: Target[],
): Promise<[Output[], string]> {
  const { output = ".", name = basename(resolve(folder)) } = values;
  const template = values.template ? await readTemplate(values.template) : undefined;
  const isFile = output === "-" || JSON_ENDING.test(output);
  if (isFile) noteUnused(values, ["name"], "-o names the file");
  if (isFile && !given.length) {
    notice("The target is vc4 (Pi 4 and earlier); -t pisp is for a Pi 5");
  }
  const targets: Target[] = given.length ? given : isFile ? ["bcm2835"] : ["pisp", "bcm2835"];
  if (output === "-" && targets.length > 1) throw usageError("Standard output takes one target");
  if (!isFile) {
    await Deno.mkdir(output, { recursive: true }).catch((error) => {
      throw outputError(output, error);
    });
  }
  const stem = isFile ? output.replace(JSON_ENDING, "") : join(output, name);
  const pathOf = (target: Target): string =>
    isFile && targets.length === 1 ? output : `${stem}_${SUFFIXES[target]}.json`;
  return [targets.map((target) => ({ target, template, path: pathOf(target) })), stem];
}

/** Fails now, and not after the work, if one of them cannot be written. */
export async function planOutputs(
  values: CalibrateValues,
  folder: string,
  fileNames: readonly string[],
): Promise<Outputs> {
  const targets = [...new Set(values.target?.flat())];
  const updated = values.update ? await planUpdate(values, values.update, targets) : undefined;
  const [tunings, stem] = updated
    ? [[updated], updated.path.replace(JSON_ENDING, "")]
    : await planNew(values, folder, targets);
  if (values["no-report"]) noteUnused(values, ["report"], "--no-report is given too");
  const usual = stem === "-" ? undefined : `${stem}.html`;
  const report = values["no-report"] ? undefined : values.report ?? usual;
  const others = [report, values.log].filter((path) => path !== undefined);
  const written = [...tunings.map(({ path }) => path), ...others];
  checkApart(written);
  const shots = fileNames.map((name) => join(folder, name));
  const checkNotInput = protectInputs([
    values.settings,
    values.template,
    values.manifest,
    ...shots,
  ]);
  for (const path of others) protectInputs([values.update])(path);
  for (const path of written) {
    checkNotInput(path);
    // A manifest may have left it out of this run.
    if (SHOT_NAME.test(path)) throw usageError(`${path} is a shot's name. Choose another`);
    checkWritable(path);
  }
  return { tunings, report };
}
