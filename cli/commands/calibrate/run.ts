import { existsSync } from "node:fs";
import { basename } from "node:path";
import { guessBlackLevel } from "../../../sources/files/black_level.ts";
import { CamtoolError } from "../../../common/errors.ts";
import { parseRawFormat } from "../../../formats/raw_format.ts";
import {
  calibrate,
  type Calibration,
  impliedScope,
  isUsedIn,
  type Scope,
} from "../../../tuning/calibrate/calibrate.ts";
import {
  type CalibrationConfig,
  parseConfig,
  readSettingsFile,
} from "../../../tuning/calibrate/config.ts";
import { readName, type ShotKind } from "../../../tuning/calibrate/names.ts";
import { blackLevelsIn, shadingIn } from "../../../tuning/calibrate/output/existing.ts";
import { calibratedTuning, RUNNING_ORDER } from "../../../tuning/calibrate/output/tuning.ts";
import {
  missingKinds,
  neededKinds,
  reviewOf,
  WHAT_TO_SHOOT,
} from "../../../tuning/calibrate/review.ts";
import type { Rejected } from "../../../tuning/calibrate/shots.ts";
import { suggestion } from "../../../tuning/load/keys.ts";
import type { CalibrateValues } from "./options.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { chartPicture } from "./report/charts.ts";
import { calibrationReport } from "./report/report.ts";
import { summaryOf } from "./report/summary.ts";
import { clearStatus, notice, plural, showProgress, warn } from "../../terminal/messages.ts";
import { writeText } from "../tuning/files.ts";
import { listShots, openShots } from "./folder.ts";
import { type Outputs, planOutputs } from "./outputs.ts";
import { backUp } from "../../../formats/backup.ts";

const SCOPE_FLAGS = {
  "alsc-only": "shading",
  "colour-only": "colour",
  "blacklevel-only": "black level",
} as const;

type Say = (line: string, show?: (line: string) => void) => void;

function chosenScope(values: CalibrateValues): Scope | undefined {
  const flags = (Object.keys(SCOPE_FLAGS) as (keyof typeof SCOPE_FLAGS)[]).filter((name) =>
    values[name]
  );
  if (flags.length > 1) throw usageError(`--${flags.join(" and --")} exclude each other`);
  return SCOPE_FLAGS[flags[0]];
}

async function configOf(values: CalibrateValues, fileNames: string[]): Promise<CalibrationConfig> {
  const { settings, corners = [] } = values;
  const config = parseConfig(
    settings && await readSettingsFile(settings, "config"),
    settings,
    notice,
  );
  config.blacklevel = values["black-level"] ?? config.blacklevel;
  for (const [path, numbers] of corners) config.corners[basename(path)] = numbers;
  for (const name of Object.keys(config.corners)) {
    if (fileNames.includes(name) && readName(name).kind === "chart") continue;
    throw usageError(
      `Corners are given for ${name}, which is not one of the chart shots${
        suggestion(name, fileNames)
      }`,
    );
  }
  for (const name of config.disable.filter((name) => !RUNNING_ORDER.includes(name))) {
    notice(
      `${settings}: disable names ${name}, which is not a block of ours${
        suggestion(name, RUNNING_ORDER)
      }`,
    );
  }
  return config;
}

function tooLittle(folder: string, missing: ShotKind[], hint = ""): CamtoolError {
  const wanted = missing.map((kind) => WHAT_TO_SHOOT[kind]).join(";\nand ");
  return new CamtoolError(
    "input",
    `Too little in ${folder} to calibrate from, so no tuning is written.\nShoot ${wanted}${hint}`,
  );
}

async function writeTunings(calibration: Calibration, { tunings }: Outputs, say: Say) {
  const made = [];
  for (const output of tunings) {
    made.push({ ...output, ...await calibratedTuning(calibration, output, output.path) });
  }
  for (const { path, text, existing, measured, notices, warnings, target } of made) {
    const backup = existing && existsSync(path) ? `; the old file is ${backUp(path)}` : "";
    await writeText(text, path);
    say(`Wrote ${path}, with ${measured.join(", ") || "nothing"} measured${backup}`);
    for (const line of notices) say(`In ${path}, ${line}`);
    if (calibration.aberration && target !== "pisp") {
      say(`${path} has no rpi.cac: vc4 has no such stage`);
    }
    if (warnings.length) {
      say(
        `${path} has ${plural(warnings.length, "warning")}, first: ${
          warnings[0].message
        } [see camtool tuning validate]`,
      );
    }
  }
  return made;
}

async function calibrateFolder(
  values: CalibrateValues,
  folder: string,
  outputs: Outputs,
  fileNames: string[],
  say: Say,
): Promise<void> {
  const config = await configOf(values, fileNames);
  const kinds = fileNames.map((name) => readName(name).kind);
  const scope = chosenScope(values) ?? impliedScope(kinds);
  const wanted = fileNames.filter((_, at) => isUsedIn(scope, kinds[at]));
  if (scope !== "all") {
    say(`A ${scope} run, on ${wanted.length} of ${plural(fileNames.length, "shot")}`);
  }
  if (!isUsedIn(scope, "chart")) noteUnused(values, ["corners"], "this run reads no chart");
  const { shots, unreadable } = await openShots(folder, wanted, values["raw-format"]);
  const tell = ({ label, reason }: Rejected): void => say(`Rejected ${label}: ${reason}`, warn);
  unreadable.forEach(tell);
  if (!shots.length) throw tooLittle(folder, neededKinds(scope, kinds));
  if (scope === "colour" && shots.every(({ format }) => format.order === "MONO")) {
    throw usageError("--colour-only needs a colour sensor, and these shots are mono");
  }

  const { existing } = outputs.tunings[0];
  const pictures = new Map<string, string>();
  const calibration = await calibrate(shots, {
    scope,
    config,
    tuningShading: existing && shadingIn(existing),
    tuningBlackLevels: existing && blackLevelsIn(existing),
    guessBlackLevel: ({ format, data }) => guessBlackLevel(format, data),
    onProgress: showProgress,
    async onSearched({ label }, planes, chart) {
      if (outputs.report) pictures.set(label, await chartPicture(planes, chart));
    },
  });
  clearStatus();
  calibration.rejected.forEach(tell);
  calibration.rejected.unshift(...unreadable);

  const missing = missingKinds(calibration, kinds);
  const hint = scope === "all" && calibration.flats.length
    ? "\n--alsc-only uses the flat fields alone"
    : "";
  const failure = missing.length ? tooLittle(folder, missing, hint) : undefined;
  const advice = failure ? [failure.message] : reviewOf(calibration);
  for (const [name, value] of failure ? [] : summaryOf(calibration)) say(`${name}: ${value}`);
  const tunings = failure ? [] : await writeTunings(calibration, outputs, say);
  if (outputs.report) {
    await writeText(
      await calibrationReport({ folder, calibration, advice, pictures, tunings }),
      outputs.report,
    );
    say(`Wrote the report ${outputs.report}`);
  }
  if (failure) throw failure;
  for (const line of advice) say(line, warn);
}

export async function run(values: CalibrateValues, [operand]: string[]): Promise<void> {
  const folder = values.input ?? operand;
  if (!folder || (values.input && operand)) throw usageError("Name one folder of shots, with -i");
  // Faults of usage come before those of the folder.
  chosenScope(values);
  if (values["raw-format"]) parseRawFormat(values["raw-format"]);
  const fileNames = await listShots(folder, values.manifest);
  if (!fileNames.length) {
    throw tooLittle(
      folder,
      ["chart", "flat"],
      "\nOnly .dng files, and .raw files with --raw-format, are read",
    );
  }
  const outputs = await planOutputs(values, folder, fileNames);
  const lines: string[] = [];
  try {
    await calibrateFolder(values, folder, outputs, fileNames, (line, show = notice) => {
      lines.push(line);
      show(line);
    });
  } catch (fault) {
    if (fault instanceof CamtoolError) lines.push(`Error: ${fault.message}`);
    throw fault;
  } finally {
    if (values.log) await writeText(`${lines.join("\n")}\n`, values.log);
  }
}
