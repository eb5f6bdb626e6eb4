/** Tries a camera in each mode, and compares what it does with what camtool believes of it. */

import type { SensorBeliefs } from "../../sources/script.ts";
import { knownSensor } from "../../sources/sensors/table.ts";
import type { FrameSource, SensorMode } from "../../sources/source.ts";
import { CamtoolError } from "../../common/errors.ts";
import { type Findings, findingsOf, selfPacedFindings } from "./findings.ts";
import { checkIsp, type IspCheck } from "./isp_check.ts";
import { ModeMeasurer } from "./measure_mode.ts";
import { measureSelfPacedFrameUs } from "./measure_timing.ts";
import { TestedCamera } from "./scripted_stream.ts";
import type { Trouble } from "./troubles.ts";

/** A webcam may list a hundred modes, and take two seconds to start each. */
const MOST_SELF_PACED_MODES = 12;

export interface CheckOptions {
  modes: readonly SensorMode[];
  /** Whether the sensor was opened with its own HDR on. */
  isHdr: boolean;
  signal: AbortSignal;
  onMode(mode: SensorMode, index: number, count: number): void;
}

export interface ModeResult {
  mode: SensorMode;
  /** Absent where camtool does not control the exposure, so that only the frame time is found. */
  beliefs?: SensorBeliefs;
  findings: Findings;
  troubles: Trouble[];
}

export interface CheckResult {
  /** A difference is certain, so it outranks anything that could not be measured. */
  verdict: "agrees" | "differs" | "inconclusive" | "failed";
  modes: ModeResult[];
  untried: SensorMode[];
  /** Present where the board has a hardware ISP. */
  isp?: IspCheck;
  /** The mode in which the camera stopped working. */
  failure?: { mode: SensorMode; error: CamtoolError };
}

/** The largest size of each format, then the second largest of each, and so on. */
function sampleOf(modes: readonly SensorMode[]): SensorMode[] {
  const area = ({ width, height }: SensorMode): number => width * height;
  const rank = (mode: SensorMode): number =>
    modes.filter((other) => other.format === mode.format && area(other) > area(mode)).length;
  const chosen = modes.toSorted((a, b) => rank(a) - rank(b)).slice(0, MOST_SELF_PACED_MODES);
  return modes.filter((mode) => chosen.includes(mode));
}

function verdictOf(modes: readonly ModeResult[], isp?: IspCheck): CheckResult["verdict"] {
  const ispVerdicts = isp?.blocks.map(({ verdict }) => verdict) ?? [];
  const verdicts = modes.flatMap(({ findings }) => Object.values(findings).map((f) => f.verdict));
  if ([...verdicts, ...ispVerdicts].includes("differs")) return "differs";
  const isIncomplete = modes.some(({ troubles }) => troubles.length > 0);
  return isIncomplete || ispVerdicts.includes("unmeasured") ? "inconclusive" : "agrees";
}

/** The one that video would most likely use. */
function modeForIsp(modes: readonly SensorMode[]): SensorMode {
  const cost = ({ width, raw }: SensorMode): number =>
    Math.abs(width - 1920) - (raw?.bitDepth ?? -Infinity);
  return modes.toSorted((a, b) => cost(a) - cost(b))[0];
}

/** Rejects with the signal's reason soon after that fires. */
export async function checkCamera(
  source: FrameSource,
  options: CheckOptions,
): Promise<CheckResult> {
  const { isHdr, signal, onMode } = options;
  const camera = new TestedCamera(source, signal);
  const measurer = new ModeMeasurer(camera, isHdr);
  const builtIn = knownSensor(source.info.model);

  async function checkMode(mode: SensorMode): Promise<ModeResult> {
    const stream = await camera.configure({ mode, hflip: false, vflip: false });
    const beliefs = await source.scripted?.beliefs();
    if (!beliefs) {
      const measuredUs = await measureSelfPacedFrameUs(camera);
      const findings = selfPacedFindings(stream.mode.frameDurationUs.min, measuredUs);
      return { mode, findings, troubles: [] };
    }
    const found = await measurer.measure(mode, beliefs);
    const findings = findingsOf(found, { beliefs, builtIn, isHdr, isMono: stream.mode.isMono });
    return { mode, beliefs, findings, troubles: found.troubles };
  }

  const results: ModeResult[] = [];
  let current = options.modes[0];
  let failure: CheckResult["failure"];
  let isp: IspCheck | undefined;
  const stop = (): void => void source.stop();
  signal.addEventListener("abort", stop);
  try {
    const probe = options.modes.find((mode) => mode.raw) ?? current;
    const { knowsExposure } = await camera.configure({ mode: probe, hflip: false, vflip: false });
    const modes = knowsExposure ? options.modes : sampleOf(options.modes);
    for (current of modes) {
      onMode(current, results.length, modes.length);
      results.push(await checkMode(current));
    }
    if (source.boardIsp) isp = await checkIsp(camera, modeForIsp(modes));
  } catch (error) {
    signal.throwIfAborted();
    if (!(error instanceof CamtoolError)) throw error;
    // Starting a sensor that has stopped answering can crash a receiver's driver, so this is the end.
    failure = { mode: current, error };
  } finally {
    signal.removeEventListener("abort", stop);
    await source.stop();
  }
  const tried = [...results, failure].map((result) => result?.mode);
  return {
    verdict: failure ? "failed" : verdictOf(results, isp),
    isp,
    modes: results,
    untried: options.modes.filter((mode) => !tried.includes(mode)),
    failure,
  };
}
