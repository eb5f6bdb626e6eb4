/** What the on-demand statistics add to a frame, in processor time on the one thread they use. */

import { describeSize, type Size } from "../common/geometry.ts";
import { checkDetailRequest } from "../isp/plugin_statistics/check_request.ts";
import type { AfRequest, AwbRequest, DetailRequest } from "../isp/plugin_statistics/types.ts";
import { openSoftwareIsp } from "../isp/software/software_isp.ts";
import type { StatisticsRequest } from "../isp/statistics.ts";
import { packedFormat, tileChart } from "./isp/inputs.ts";
import { median, type Row } from "./report.ts";
import { threadCpuUs } from "./thread_clock.ts";

const TARGET_MS = 4;
const WARM_UP_ROUNDS = 60;
const ROUNDS = 120;
/** A stream's frames arrive in turn in several buffers, so they are not in the nearest caches. */
const BUFFERS = 4;

const WHOLE = { x: 0, y: 0, width: 1, height: 1 };
const WEIGHTS = Array.from({ length: 225 }, (_, block) => 1 + block % 32);
const WIDE = { x: { min: -4, max: 4 }, y: { min: -4, max: 4 } };
const SHADING = Array.from({ length: 32 * 32 }, (_, at) => 1 + at % 32 / 100);

/** Nearly every point passes every test, which is the most work. */
const AWB: AwbRequest = {
  lights: Array.from({ length: 7 }, (_, light) => ({
    uv: [[-1, -1], [3, -1], [3, 3], [-1, 3]],
    xy: { ...WIDE, x: { min: -1 + light / 7, max: 4 } },
    bigXy: WIDE,
    yuv: { from: [0, 0, 0], to: [1, 0, 0], radii: [0.3, 0.4, 0.5, 0.6, 0.7, 0.8] },
  })),
  subWindows: [0, 0.1, 0.2, 0.3].map((x) => ({ x, y: x, width: 0.7, height: 0.7 })),
  exclusions: Array.from({ length: 7 }, () => ({ ...WIDE, domain: "xy", from: "none" })),
  lumaWeights: Array.from({ length: 9 }, (_, at) => [at / 8, 1 - at / 16]),
  blockWeights: WEIGHTS,
  blockPoints: "big",
};
const AF: AfRequest = {
  windowB: WHOLE,
  lumaGain: { dark: { start: 0.1, end: 0 }, bright: { start: 0.6, end: 0.9 } },
  threshold: 0.002,
};
const CASES: Record<string, DetailRequest | undefined> = {
  "none": undefined,
  "AE": { ae: { weights: WEIGHTS } },
  "AWB": { awb: AWB },
  "AF": { af: AF },
  "all three, with defaults": { ae: {}, awb: {}, af: {} },
  "all three, with every option": { ae: { weights: WEIGHTS }, awb: AWB, af: AF },
};

async function timeCases(size: Size): Promise<Row[]> {
  const input = packedFormat(size);
  const isp = await openSoftwareIsp({
    input,
    inputBufferCount: BUFFERS,
    outputs: [],
    outputBufferCount: 0,
    preset: "fast",
    skip: new Set(),
    threads: 1,
    keepsHistory: false,
  });
  for (const frame of isp.inputBuffers) await tileChart(frame.view(), input);
  const cases = Object.entries(CASES).map(([name, detail]) => {
    const request: StatisticsRequest = {
      target: "pisp",
      blackLevels: [4096, 4096, 4096, 4096],
      colourGains: { r: 1.8, g: 1, b: 1.6 },
      shading: { columns: 32, rows: 32, r: SHADING, g: SHADING, b: SHADING },
      detail: detail && checkDetailRequest(detail),
    };
    return { name, request, timesMs: [] as number[] };
  });
  for (let round = -WARM_UP_ROUNDS, frames = 0; round < ROUNDS; round++) {
    for (const { request, timesMs } of cases) {
      const startUs = threadCpuUs();
      await isp.gatherStatistics(isp.inputBuffers[frames++ % BUFFERS], request);
      if (round >= 0) timesMs.push((threadCpuUs() - startUs) / 1000);
    }
  }
  isp.close();
  const [usualMs, ...timesMs] = cases.map(({ timesMs }) => median(timesMs));
  const [usualBestMs, ...bestMs] = cases.map(({ timesMs }) => Math.min(...timesMs));
  return cases.slice(1).map(({ name }, index) => {
    const addedMs = timesMs[index] - usualMs;
    const hasTarget = size.height === 1080 && name.startsWith("all");
    return {
      measure: `On-demand statistics at ${describeSize(size)}: ${name}`,
      result: `${addedMs.toFixed(2)} ms more than the usual ${usualMs.toFixed(2)} ms ` +
        `(medians; at best ${(bestMs[index] - usualBestMs).toFixed(2)} ms more)`,
      ...hasTarget && { target: `at most ${TARGET_MS} ms more`, met: addedMs <= TARGET_MS },
    };
  });
}

export async function run(): Promise<Row[]> {
  return [
    ...await timeCases({ width: 1920, height: 1080 }),
    ...await timeCases({ width: 4056, height: 3040 }),
  ];
}
