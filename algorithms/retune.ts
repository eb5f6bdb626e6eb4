/** What carries over when a camera changes its tuning while it streams. */

import { manualExposureAlgorithm } from "./agc/manual.ts";
import { type Algorithm, type Environment, monikerOf, type Tuning } from "./algorithm.ts";
import type { Controls } from "./controls.ts";
import type { FrameResults } from "./results.ts";
import type { CameraMode } from "./sensor.ts";

/** Events, and controls whose effect depends on their order, which `inherit` carries instead. */
const UNKEPT: readonly (keyof Controls)[] = [
  "AeEnable",
  "ExposureTimeMode",
  "ExposureTime",
  "AnalogueGainMode",
  "AnalogueGain",
  "AwbEnable",
  "ColourGains",
  "ColourTemperature",
  "AfTrigger",
  "AfPause",
  "LensPosition",
];

export type TunedAlgorithm = Tuning["algorithms"][number];

export interface RunningAlgorithms {
  entries: TunedAlgorithm[];
  algorithms: Algorithm[];
}

/** The tuning's algorithms, and one to tell the sensor something if none of them does. */
export function entriesOf({ algorithms }: Tuning): TunedAlgorithm[] {
  const hasAgc = algorithms.some(({ definition }) => definition.writes.includes("agc"));
  const standIn = { definition: manualExposureAlgorithm, parameters: undefined };
  return hasAgc ? [...algorithms] : [standIn, ...algorithms];
}

/** Adds a request that has been applied to the controls in force. */
export function keepControls(kept: Controls, request: Controls, { shared }: Environment): void {
  for (const [name, value] of Object.entries(request) as [keyof Controls, unknown][]) {
    if (value !== undefined && !UNKEPT.includes(name)) Object.assign(kept, { [name]: value });
  }
  if (shared.awb?.isManual === false) delete kept.ColourCorrectionMatrix;
}

/** AGC and HDR depend on each other's parameters, so neither can stay when the other changes. */
function canStay(last: TunedAlgorithm, next: TunedAlgorithm): boolean {
  return last.definition === next.definition &&
    !next.definition.writes.some((result) => result === "agc" || result === "hdr") &&
    JSON.stringify(last.parameters) === JSON.stringify(next.parameters);
}

/**
 * The algorithms of another tuning, each going on from the one of its kind before. Those whose
 * parameters are the same simply stay, so that a focus scan or a shading solve is not disturbed.
 */
export function retuned(
  before: RunningAlgorithms,
  tuning: Tuning,
  environment: Environment,
  { mode, startResults }: { mode: CameraMode; startResults: FrameResults },
  controls: Controls,
): RunningAlgorithms {
  const { shared } = environment;
  const entries = entriesOf(tuning);
  const written = new Set(entries.flatMap(({ definition }) => definition.writes));
  startResults.awb = shared.awb;
  for (const result of Object.keys(startResults) as (keyof FrameResults)[]) {
    if (!written.has(result)) delete startResults[result];
  }
  if (!written.has("awb")) shared.awb = undefined;
  if (!written.has("shading")) shared.shading = undefined;
  shared.hdr = { mode: "Off", cadence: [0] };
  if (!written.has("hdr") && (controls.HdrMode ?? "Off") !== "Off") {
    environment.onNotice(`HdrMode ${controls.HdrMode} is ignored: the tuning has no rpi.hdr`);
  }
  const algorithms = entries.map((entry) => {
    const kind = monikerOf(entry.definition.name);
    const at = before.entries.findIndex(({ definition }) => monikerOf(definition.name) === kind);
    if (at >= 0 && canStay(before.entries[at], entry)) return before.algorithms[at];
    const algorithm = entry.definition.create(entry.parameters, environment);
    algorithm.queueRequest?.(controls, mode);
    algorithm.configure?.(mode, startResults);
    if (at >= 0) algorithm.inherit?.(before.algorithms[at]);
    if (entry.definition.writes.includes("awb")) startResults.awb = shared.awb;
    return algorithm;
  });
  return { entries, algorithms };
}
