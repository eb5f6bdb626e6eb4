/** Runs the algorithms over a statistics trace, open loop: the frame ignores what they ask for. */

import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { Controller, type FrameResult } from "../../algorithms/controller.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { ShadingGrid } from "../../formats/shot.ts";
import type { Statistics } from "../../isp/statistics.ts";
import { findTuningFile, loadTuning, localTuningPlaces } from "../../tuning/load/load.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import type { ReplayedFrame, ReplayRun } from "./run.ts";
import { readTrace, type Trace } from "./trace_file.ts";

/** A frame counts as the answer to the request made this many frames before. */
const REQUEST_DELAY_FRAMES = 2;

export interface TraceOptions {
  /** In place of the tuning that the trace names. */
  tuningPath?: string;
  compat: boolean;
  onNotice: NoticeHandler;
}

async function findNamedTuning(
  { target, tuningName }: Trace,
  tracePath: string,
  onNotice: NoticeHandler,
): Promise<string> {
  const { override, folders } = await localTuningPlaces(onNotice);
  const [own, other] = target === "pisp" ? ["pisp", /\/(vc4|raspberrypi)$/] : ["vc4", /\/pisp$/];
  const beside = dirname(tracePath);
  const near = [beside, join(beside, "..", "..", "tunings", own)];
  const installed = folders.filter((folder) => !other.test(folder));
  const found = await findTuningFile(tuningName ?? "", near) ?? override ??
    await findTuningFile(tuningName ?? "", installed);
  if (found) return found;
  const problem = tuningName === undefined
    ? "names no tuning. Give one with --tuning-file"
    : `needs the ${target} tuning ${JSON.stringify(tuningName)}, which was not found. ` +
      `Give one with --tuning-file, or put it in one of: ${[...near, ...installed].join(", ")}`;
  throw new CamtoolError("input", `${tracePath} ${problem}`);
}

async function tuningFor(trace: Trace, path: string, options: TraceOptions): Promise<LoadedTuning> {
  const { tuningPath, onNotice } = options;
  const loaded = await loadTuning({
    path: tuningPath ?? await findNamedTuning(trace, path, onNotice),
    onNotice,
  });
  const { tuning, text, origin } = loaded;
  if (tuning.target !== trace.target) {
    throw new CamtoolError(
      "input",
      `${origin} is a ${tuning.target} tuning, but ${path} holds ${trace.target} statistics`,
    );
  }
  for (const { name } of tuning.plugins ?? []) {
    onNotice(
      `The tuning's plug-in ${name} does not run: a trace lacks the statistics that it needs`,
    );
  }
  const digest = createHash("sha256").update(text).digest("hex");
  if (trace.tuningSha256 !== undefined && trace.tuningSha256.toLowerCase() !== digest) {
    onNotice(`${origin} is not the tuning that the trace was made with: its SHA-256 differs`);
  }
  return loaded;
}

function shaded(statistics: Statistics, shading: ShadingGrid): Statistics {
  const { zones } = statistics;
  const [r, g, b] = (["r", "g", "b"] as const).map((channel) =>
    zones[channel].map((sum, zone) => Math.floor(sum * shading[channel][zone]))
  );
  return { ...statistics, zones: { ...zones, r, g, b } };
}

function* framesOf(trace: Trace, controller: Controller): Generator<ReplayedFrame> {
  controller.queueRequest(trace.controls);
  controller.configure(trace.mode);
  const { exposureUs, analogueGain } = trace;
  const requestIds = Array<number | undefined>(REQUEST_DELAY_FRAMES).fill(undefined);
  let previous: FrameResult | undefined;
  for (let sequence = 0; sequence < trace.frames; sequence++) {
    const report = {
      requestId: requestIds.shift(),
      exposureUs,
      analogueGain,
      frameDurationUs: Math.max(exposureUs, trace.mode.frameDurationUs.max),
    };
    const { shading } = controller.beginFrame(report);
    const result = controller.finishFrame(
      trace.zonesAreUnshaded && shading ? shaded(trace.statistics, shading) : trace.statistics,
    );
    requestIds.push(result.sensorRequest.id);
    yield { sequence, report, rescaledBy: 1, doubts: [], result, previous };
    previous = result;
  }
}

export async function openTrace(path: string, options: TraceOptions): Promise<ReplayRun> {
  const { compat, onNotice } = options;
  const trace = await readTrace(path, onNotice);
  const tuning = await tuningFor(trace, path, options);
  const controller = new Controller(tuning.tuning, { compat, fastConvergence: false, onNotice });
  return {
    tuning,
    mode: trace.mode,
    count: trace.frames,
    async *frames(): AsyncGenerator<ReplayedFrame> {
      yield* framesOf(trace, controller);
    },
    findings: () => [],
    [Symbol.asyncDispose]: () => Promise.resolve(),
  };
}
