import { selectMode } from "../../../camera/mode_selection.ts";
import { kindOfCamera, openSource } from "../../../sources/open_source.ts";
import { userFileOf } from "../../../sources/sensors/look_up.ts";
import { knownSensor } from "../../../sources/sensors/table.ts";
import type { FrameSource } from "../../../sources/source.ts";
import { checkCamera } from "../../../jobs/check/check.ts";
import {
  type Corrections,
  correctSensorFile,
  type SensorFile,
} from "../../../jobs/check/corrections.ts";
import { noteOtherSize } from "../../capture/mode_notice.ts";
import { openOrExit } from "../../capture/open_or_exit.ts";
import { INTERRUPTED_STATUS, KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { wantsSensorHdr } from "../../options/shared/camera.ts";
import { notice, print, printable, warn } from "../../terminal/messages.ts";
import type { CheckValues } from "./options.ts";
import { type CheckReport, conclusions, modeName, reportJson, reportText, ROWS } from "./report.ts";
import {
  prepareOutput,
  readGivenFile,
  sensorFileInUse,
  writeSensorFile,
} from "./sensor_file_out.ts";
import { systemFacts } from "./system.ts";

/** That of a failed validation. */
const FAILED_STATUS = 1;

/** A camera cannot be listed in full once it is open, so this comes first. */
async function detailsOf({ camera }: CheckValues): Promise<object> {
  if (kindOfCamera(camera) !== "device") return {};
  const { listV4l2Cameras } = await import("../../../sources/v4l2/discover.ts");
  const [listed] = await listV4l2Cameras({ selector: camera ?? "0", onNotice: () => {} });
  return listed.details;
}

function correctionsOf({ modes, camera, isHdr }: CheckReport, given: SensorFile): Corrections {
  const isKnown = knownSensor(camera.model) !== undefined;
  return correctSensorFile(given, modes, { isKnown, hdr: camera.hasSensorHdr ? isHdr : undefined });
}

function isComplete({ failure, modes }: CheckReport): boolean {
  return !failure && modes.every(({ troubles }) => troubles.length === 0);
}

async function writeCorrections(
  report: CheckReport,
  given: SensorFile,
  path: string,
): Promise<void> {
  if (!isComplete(report)) {
    return warn(`${path} was not written, because the check is incomplete`);
  }
  if (!report.modes.some(({ beliefs }) => beliefs)) {
    return warn(`${path} was not written: this camera uses no sensor file`);
  }
  const { file, uncorrected } = correctionsOf(report, given);
  const { backup } = report.written = await writeSensorFile(path, file);
  notice(`Wrote ${path}${backup ? `; the old file is ${backup}` : ""}`);
  for (const name of uncorrected) {
    warn(`${ROWS[name][0]}: a sensor file cannot describe what was measured, so that is unchanged`);
  }
}

async function checkSource(
  source: FrameSource,
  values: CheckValues,
  details: object,
  signal: AbortSignal,
): Promise<CheckReport> {
  const { info } = source;
  const outPath = values["sensor-file-out"];
  if (values.hdr === "sensor" && !info.hasSensorHdr) {
    throw usageError(`${info.model} has no HDR of its own`);
  }
  const isHdr = wantsSensorHdr(values) && info.hasSensorHdr;
  if (values.hdr !== "off" && !isHdr) {
    noteUnused(values, ["hdr"], "only a sensor's own HDR changes its modes");
  }
  if (outPath !== undefined) prepareOutput(outPath, info.model);
  const isDevice = kindOfCamera(values.camera) === "device";
  const sensorFile = isDevice ? sensorFileInUse(info.model, values["sensor-file"]) : undefined;
  const given = outPath === undefined ? {} : await readGivenFile(sensorFile);
  noteOtherSize(info, { mode: values.mode });
  const result = await checkCamera(source, {
    modes: values.mode ? [selectMode(info.modes, values.mode, 0)] : info.modes,
    isHdr,
    signal,
    onMode: (mode, index, count) => notice(`Checking ${modeName(mode)} (${index + 1} of ${count})`),
  });
  const report: CheckReport = {
    ...result,
    system: systemFacts(details),
    camera: info,
    isHdr,
    sensorFile,
  };
  try {
    if (outPath !== undefined) await writeCorrections(report, given, outPath);
  } finally {
    await print(
      values.json ? JSON.stringify(reportJson(report), null, 2) : printable(reportText(report)),
    );
  }
  return report;
}

async function check(values: CheckValues, signal: AbortSignal): Promise<void> {
  const timeoutUs = values["camera-timeout"];
  const details = await detailsOf(values);
  const { source } = await openSource({
    camera: values.camera,
    sensorFile: values["sensor-file"],
    sensorHdr: wantsSensorHdr(values),
    cameraTimeoutMs: timeoutUs && timeoutUs / 1000,
    onNotice: notice,
  });
  const report = await checkSource(source, values, details, signal).finally(() => source.close());
  if (report.failure) throw report.failure.error;
  if (report.verdict === "agrees") return;
  // Whoever sends the report to a file must still learn the outcome.
  if (values.json || !Deno.stdout.isTerminal()) conclusions(report).forEach(warn);
  const canCorrect = isComplete(report) && Object.keys(correctionsOf(report, {}).file).length > 0;
  if (canCorrect && values["sensor-file-out"] === undefined) {
    const path = report.sensorFile ?? userFileOf(report.camera.model);
    notice(`To keep what was measured, run again with --sensor-file-out ${path}`);
  }
  Deno.exitCode = FAILED_STATUS;
}

export async function run(values: CheckValues): Promise<void> {
  if (kindOfCamera(values.camera) === "file") {
    throw usageError(`check needs a live camera, and ${values.camera} names a file`);
  }
  const { stop } = new KeysAndSignals({});
  try {
    await openOrExit(check(values, stop), stop);
  } catch (error) {
    if (!stop.aborted) throw error;
    Deno.exitCode = INTERRUPTED_STATUS;
  }
}
