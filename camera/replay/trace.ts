/** Runs the algorithms over a statistics trace, open loop: the frame ignores what they ask for. */

import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { Controller, type FrameResult, type Tuning } from "../../algorithms/controller.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { ShadingGrid } from "../../formats/shot.ts";
import type { Statistics } from "../../isp/statistics.ts";
import { findTuningFile, loadTuning, localTuningPlaces } from "../../tuning/load.ts";
import { readTrace, type Trace } from "./trace_file.ts";
import { describeFrame } from "./trace_output.ts";

/** A frame counts as the answer to the request made this many frames before. */
const REQUEST_DELAY_FRAMES = 2;

export interface ReplayOptions {
  /** In place of the tuning that the trace names. */
  tuningPath?: string;
  compat: boolean;
  onNotice: NoticeHandler;
}

async function findNamedTuning({ target, tuningName }: Trace, tracePath: string): Promise<string> {
  const { override, folders } = await localTuningPlaces();
  const [own, other] = target === "pisp" ? ["pisp", "vc4"] : ["vc4", "pisp"];
  const beside = dirname(tracePath);
  const find = (where: string[]): Promise<string | undefined> =>
    findTuningFile(tuningName ?? "", where);
  const found = await find([beside, join(beside, "..", "..", "tunings", own)]) ?? override ??
    await find(folders.filter((folder) => !folder.endsWith(`/${other}`)));
  if (found) return found;
  const what = tuningName === undefined
    ? "names no tuning"
    : `needs the ${target} tuning ${JSON.stringify(tuningName)}, which was not found`;
  throw new CamtoolError("input", `${tracePath} ${what}. Give one with --tuning-file`);
}

async function tuningFor(trace: Trace, path: string, options: ReplayOptions): Promise<Tuning> {
  const { tuningPath, onNotice } = options;
  const { tuning, text, origin } = await loadTuning({
    path: tuningPath ?? await findNamedTuning(trace, path),
    onNotice,
  });
  if (tuning.target !== trace.target) {
    throw new CamtoolError(
      "input",
      `${origin} is a ${tuning.target} tuning, but ${path} holds ${trace.target} statistics`,
    );
  }
  const digest = createHash("sha256").update(text).digest("hex");
  if (trace.tuningSha256 !== undefined && trace.tuningSha256.toLowerCase() !== digest) {
    onNotice(`${origin} is not the tuning that the trace was made with: its SHA-256 differs`);
  }
  return tuning;
}

function shaded(statistics: Statistics, shading: ShadingGrid): Statistics {
  const { zones } = statistics;
  const [r, g, b] = (["r", "g", "b"] as const).map((channel) =>
    zones[channel].map((sum, zone) => Math.floor(sum * shading[channel][zone]))
  );
  return { ...statistics, zones: { ...zones, r, g, b } };
}

/** One object for each frame, with the results of every algorithm in the tuning. */
export async function* replayTrace(path: string, options: ReplayOptions): AsyncIterable<object> {
  const { compat, onNotice } = options;
  const trace = await readTrace(path, onNotice);
  const tuning = await tuningFor(trace, path, options);
  const controller = new Controller(tuning, { compat, fastConvergence: false, onNotice });
  controller.queueRequest(trace.controls);
  controller.configure(trace.mode);
  const { exposureUs, analogueGain, statistics } = trace;
  const requestIds = Array<number | undefined>(REQUEST_DELAY_FRAMES).fill(undefined);
  let previous: FrameResult | undefined;
  for (let frame = 0; frame < trace.frames; frame++) {
    const { shading } = controller.beginFrame({
      requestId: requestIds.shift(),
      exposureUs,
      analogueGain,
      frameDurationUs: Math.max(exposureUs, trace.mode.frameDurationUs.max),
    });
    const result = controller.finishFrame(
      trace.zonesAreUnshaded && shading ? shaded(statistics, shading) : statistics,
    );
    requestIds.push(result.sensorRequest.id);
    yield describeFrame(result, previous);
    previous = result;
  }
}
