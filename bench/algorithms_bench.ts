/** The control algorithms' cost per frame, on the scenes that libcamera was timed on. */

import { join } from "node:path";
import { Controller } from "../algorithms/controller.ts";
import { readTrace, type Trace } from "../jobs/replay/trace_file.ts";
import type { Statistics, Target } from "../isp/statistics.ts";
import { loadTuning } from "../tuning/load/load.ts";
import { FULL_FRAME_MODE, measureGreyScene } from "../tuning/lint/sweep_scene.ts";
import { HAS_REFERENCE, referencePath, tuningPath } from "./isp/inputs.ts";
import { median, quantile, type Row } from "./report.ts";
import { threadCpuUs } from "./thread_clock.ts";

const FRAMES_PER_SCENE = 500;
const RUNS = 3;
/** The simulator has a tuning for `pisp` only. */
const TARGETS: Target[] = HAS_REFERENCE ? ["pisp", "bcm2835"] : ["pisp"];
const TARGET_US = 1000;

/** Published for libcamera 0.7.1 on a like machine: wall median / CPU 99th percentile, in µs. */
const LIBCAMERA: Record<Target, string> = {
  pisp: "13 / 63 µs without solves, plus 258 / 385 an AWB solve and 142 / 237 an ALSC solve",
  bcm2835: "6 / 42 µs without solves, plus 72 / 124 an AWB solve and 26 / 67 an ALSC solve",
};

type TimedScene =
  & Pick<Trace, "controls" | "mode" | "statistics" | "exposureUs" | "analogueGain">
  & {
    tuningFile: string;
  };

/** Grey scenes under warm, neutral and cool light, for the simulator's tuning. */
function greyScenes(): TimedScene[] {
  return [[0.8, 0.35], [0.55, 0.6], [0.4, 0.8]].map(([red, blue]) => ({
    tuningFile: tuningPath("sim"),
    controls: {},
    mode: FULL_FRAME_MODE,
    statistics: measureGreyScene(
      { r: 10_000 * red, g: 10_000, b: 10_000 * blue },
      {
        target: "pisp",
        colourGains: { r: 1 / red, g: 1, b: 1 / blue },
        blackLevels: [0, 0, 0, 0],
        wantCells: true,
      },
    ),
    exposureUs: 10_000,
    analogueGain: 2,
  }));
}

async function scenesFor(target: Target): Promise<TimedScene[]> {
  if (!HAS_REFERENCE) return greyScenes();
  const folder = referencePath("controller/cases");
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name).sort()
    .filter((name) =>
      new RegExp(`^${target}-imx(477|708)-(?!.*(hdr|manual|near-black))`).test(name)
    );
  const traces = await Promise.all(names.map((name) => readTrace(join(folder, name), () => {})));
  const tunings = referencePath(`tunings/${target === "pisp" ? "pisp" : "vc4"}`);
  return traces.map((trace) => ({ ...trace, tuningFile: join(tunings, trace.tuningName!) }));
}

/** Copies with 1% of noise in each zone, so that lens shading never has its answer already. */
function noisyCopies(statistics: Statistics): Statistics[] {
  let state = 1;
  const shake = (sums: Float64Array): Float64Array =>
    sums.map((sum) => sum * (0.99 + 0.02 * (state = state * 48271 % 2147483647) / 2147483647));
  const { zones } = statistics;
  return Array.from({ length: 7 }, () => ({
    ...statistics,
    zones: { ...zones, r: shake(zones.r), g: shake(zones.g), b: shake(zones.b) },
  }));
}

interface Setting {
  name: string;
  compat: boolean;
  /** Fast convergence, with another scene on every frame, so that both solves run on each. */
  isRestless?: boolean;
}

const SETTINGS: Setting[] = [
  { name: "steady scenes", compat: false },
  { name: "steady scenes, compat", compat: true },
  { name: "a new scene on every frame, fast convergence", compat: false, isRestless: true },
];

/** Each frame's processor time in microseconds, start-up frames included. */
async function timeFrames(
  scenes: TimedScene[],
  { compat, isRestless = false }: Setting,
): Promise<number[]> {
  const timesUs: number[] = [];
  for (
    const { tuningFile, controls, mode, statistics, exposureUs, analogueGain } of scenes
  ) {
    const onNotice = (): void => {};
    const { tuning } = await loadTuning({ path: tuningFile, onNotice });
    const controller = new Controller(tuning, { compat, fastConvergence: isRestless, onNotice });
    controller.queueRequest(controls);
    let requestId = controller.configure(mode).sensorRequest.id;
    const frames = isRestless ? scenes.map((scene) => scene.statistics) : noisyCopies(statistics);
    for (let frame = 0; frame < FRAMES_PER_SCENE; frame++) {
      const startUs = threadCpuUs();
      controller.beginFrame({ requestId, exposureUs, analogueGain, frameDurationUs: 33_333 });
      requestId = controller.finishFrame(frames[frame % frames.length]).sensorRequest.id;
      timesUs.push(threadCpuUs() - startUs);
    }
  }
  return timesUs;
}

export async function run(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const target of TARGETS) {
    const scenes = await scenesFor(target);
    for (const setting of SETTINGS) {
      const runs: number[][] = [];
      for (let run = 0; run < RUNS; run++) runs.push(await timeFrames(scenes, setting));
      const middle = (share: number): number => median(runs.map((times) => quantile(times, share)));
      rows.push({
        measure: `A frame with its solves, ${target}, ${setting.name} (CPU median / p99)`,
        result: `${middle(0.5).toFixed(0)} / ${middle(0.99).toFixed(0)} µs`,
        ...target === "pisp" &&
          { target: `p99 under ${TARGET_US} µs`, met: middle(0.99) < TARGET_US },
      });
    }
    if (!HAS_REFERENCE) continue;
    rows.push({ measure: `libcamera, ${target}, as published`, result: LIBCAMERA[target] });
  }
  return rows;
}
