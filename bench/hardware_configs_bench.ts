/** The processor time that it takes to tell a hardware ISP about a 1080p frame, and to read its statistics. */

import { IspControls } from "../isp/hardware/bcm2835/controls.ts";
import { SHADING_TABLE_BYTES, ShadingTable } from "../isp/hardware/bcm2835/shading.ts";
import { readStatistics } from "../isp/hardware/bcm2835/statistics.ts";
import { BACK_END_CONFIG_BYTES, BackEndConfigs } from "../isp/hardware/pisp/back_end.ts";
import {
  FRONT_END_STATISTICS_BYTES,
  readFrontEndStatistics,
  writeFrontEndConfig,
} from "../isp/hardware/pisp/front_end.ts";
import type { IspParams } from "../isp/params.ts";
import { median, type Row } from "./report.ts";
import { threadCpuUs } from "./thread_clock.ts";

const FRAME = { fourcc: "PC1B", width: 2304, height: 1296, strideBytes: 2304 };
const PICTURE = { fourcc: "YU12", width: 1920, height: 1080, strideBytes: 1920 };
const STEADY_TARGET_US = 100;
const BATCHES = 41;
const CALLS_IN_BATCH = 50;

/** What a stock tuning turns on, with a shading grid of the given size. */
function usualParams(columns: number, rows: number): IspParams {
  const gains = (): Float64Array =>
    Float64Array.from({ length: columns * rows }, (_, cell) => 2 + Math.sin(cell / 50));
  const x = Array.from({ length: 52 }, (_, point) => point * 1285);
  const noise = { constant: 0, slope: 6 };
  return {
    blackLevels: [4096, 4096, 4096, 4096],
    defectStrength: 1,
    greenEqualisation: { offset: 200, slope: 0.01 },
    temporalDenoise: { ...noise, threshold: 0.05, exposureUs: 20000 },
    spatialDenoise: { ...noise, strength: 0.9, withoutTemporal: noise },
    shading: { columns, rows, r: gains(), g: gains(), b: gains() },
    colourGains: { r: 1.9, g: 1, b: 1.6 },
    digitalGain: 1.1,
    ccm: [1.7, -0.5, -0.2, -0.3, 1.6, -0.3, 0.05, -0.65, 1.6],
    gamma: { x, y: x.map((level) => 65535 * Math.sqrt(level / 65535)) },
    colourDenoise: { threshold: 900, strength: 0.3, highQuality: true },
    sharpening: { threshold: 0.75, strength: 1, limit: 0.5 },
  };
}

function timed(measure: string, job: (call: number) => unknown, targetUs?: number): Row {
  const us = median(Array.from({ length: BATCHES }, () => {
    const start = threadCpuUs();
    for (let call = 0; call < CALLS_IN_BATCH; call++) job(call);
    return (threadCpuUs() - start) / CALLS_IN_BATCH;
  }));
  const row = { measure, result: `${us.toFixed(1)} µs` };
  return targetUs ? { ...row, target: `under ${targetUs} µs`, met: us < targetUs } : row;
}

export function run(): Promise<Row[]> {
  const [pi5, pi4] = [usualParams(32, 32), usualParams(16, 12)];
  const crop = { x: 0, y: 0, width: FRAME.width, height: FRAME.height };
  const backEnd = new BackEndConfigs({
    input: FRAME,
    binning: { across: 2, down: 2 },
    yuvEncoding: "rec709",
    outputs: [{ ...PICTURE, branch: 1, crop }],
    keepsHistory: true,
  });
  const config = new Uint8Array(BACK_END_CONFIG_BYTES);
  const request = { ...pi5, target: "pisp", meteringWeights: Array(225).fill(2) } as const;
  const statistics = Uint8Array.from({ length: FRONT_END_STATISTICS_BYTES }, (_, at) => at * 7);
  const controls = new IspControls({ frame: FRAME, isMono: false, shadingFd: 0 });
  const [shading, table] = [new ShadingTable(FRAME), new Uint8Array(SHADING_TABLE_BYTES)];
  const steady = (measure: string, job: () => unknown): Row =>
    timed(measure, job, STEADY_TARGET_US);
  return Promise.resolve([
    steady("Pi 5 back-end config", () => backEnd.write(config, pi5)),
    timed(
      "The same with a new crop, tiled and checked",
      (call) => backEnd.write(config, pi5, { crops: [{ ...crop, width: crop.width - call }] }),
    ),
    steady("Pi 5 front-end config", () => writeFrontEndConfig(config, FRAME, request)),
    steady("Pi 5 statistics", () => readFrontEndStatistics(statistics)),
    steady("Pi 4 controls", () => controls.of(pi4)),
    steady("Pi 4 shading table", () => shading.write(table, pi4.shading!)),
    steady("Pi 4 statistics", () => readStatistics(statistics)),
  ]);
}
