/** One frame's denoising: its quality by the reference data's noise score, and its cost. */

import { join } from "node:path";
import type { IspParams } from "../isp/params.ts";
import { measureNoise } from "../isp/software/measure/noise_meter.ts";
import { openSoftwareIsp } from "../isp/software/software_isp.ts";
import { CLI, HAS_REFERENCE, packedFormat, referencePath, tileChart } from "./isp/inputs.ts";
import { runPinned } from "./isp/processes.ts";
import { median, type Row } from "./report.ts";
import { threadCpuUs } from "./thread_clock.ts";

type Score = [decibels: number, ssim: number];

/** The constants were chosen on the `fitted` photographs with the IMX219's noise. */
const CASES = [
  ["fitted", "pisp/imx219"],
  ["busy", "pisp/imx477"],
  ["calm", "pisp/imx708"],
  ["busy", "vc4/ov5647"],
  ["fitted", "built-in"],
  ["busy", "built-in"],
];
const TARGETS: Record<string, Score> = { "gain 4": [29.97, 0.93], "gain 16": [26.27, 0.84] };
const MOST_LOSS_DB = 1;
const SIZE = { width: 4056, height: 3040 };
const ROUNDS = 7;

function show([decibels, ssim]: Score): string {
  return `${decibels.toFixed(2)} dB / ${ssim.toFixed(3)}`;
}

async function qualityRows(folder: string, sheet: string, tuning: string): Promise<Row[]> {
  const printed = await runPinned(2, [
    ...["/usr/bin/python3", join(import.meta.dirname!, "peers/denoise_scores.py")],
    ...[referencePath(""), folder, `'${Deno.execPath()}' run -A '${CLI}'`, sheet, tuning],
  ]);
  return new TextDecoder().decode(printed).trim().split("\n").map((line): Row => {
    const { case: name, scores }: { case: string; scores: Record<string, Score> } = JSON.parse(
      line,
    );
    const row = {
      measure: `${sheet} photographs, ${tuning}, ${name}`,
      result: Object.entries(scores).map(([way, score]) => `${way} ${show(score)}`).join("; "),
    };
    if (scores.true) {
      const lossDb = scores.true[0] - Math.min(scores.tagged[0], scores.untagged[0]);
      return { ...row, target: `within ${MOST_LOSS_DB} dB of true`, met: lossDb <= MOST_LOSS_DB };
    }
    if (sheet !== "fitted" || !scores.now) return row;
    const target = TARGETS[name];
    return { ...row, target: show(target), met: scores.now.every((got, at) => got >= target[at]) };
  });
}

async function processorMs(work: () => unknown): Promise<number> {
  const startUs = threadCpuUs();
  await work();
  return (threadCpuUs() - startUs) / 1000;
}

async function speedRows(): Promise<Row[]> {
  const input = packedFormat(SIZE);
  const isp = await openSoftwareIsp({
    ...{ input, inputBufferCount: 1, outputBufferCount: 1, preset: "best", skip: new Set() },
    outputs: [{ ...SIZE, crop: { x: 0, y: 0, ...SIZE }, format: "yuv420", yuvEncoding: "jpeg" }],
    ...{ threads: 1, usesCallingThread: true, keepsHistory: false },
  });
  const [frame] = isp.inputBuffers;
  await tileChart(frame.view(), input);
  const params: IspParams = {
    blackLevels: [4096, 4096, 4096, 4096],
    colourGains: { r: 1.6, g: 1, b: 1.5 },
    digitalGain: 1,
    defectStrength: 1,
    spatialDenoise: { constant: 0, slope: 20, strength: 0.95 },
    colourDenoise: { threshold: 1200, strength: 0.3, highQuality: true },
    sharpening: { threshold: 1, strength: 1, limit: 1 },
  };
  const developMs = (keepsTexture: boolean): Promise<number> =>
    processorMs(async () => (await isp.process(frame, { ...params, keepsTexture })).release());
  const rounds: number[][] = [];
  while (rounds.length < ROUNDS) {
    const measuringMs = await processorMs(() => measureNoise(input, frame.view(), params));
    rounds.push([measuringMs, await developMs(true), await developMs(false)]);
  }
  isp.close();
  const [measuring, now, compat] = [0, 1, 2]
    .map((at) => `${median(rounds.map((times) => times[at])).toFixed(1)} ms`);
  return [
    {
      measure: "Measuring the noise of 12 MP, in processor time",
      result: `${measuring}, and ${rounds[0][0].toFixed(1)} ms the first time`,
    },
    { measure: "12 MP at best, in processor time", result: `now ${now}; compat ${compat}` },
  ];
}

export async function run(): Promise<Row[]> {
  const rows = await speedRows();
  const folder = Deno.makeTempDirSync();
  try {
    for (const [sheet, tuning] of HAS_REFERENCE ? CASES : []) {
      rows.push(...await qualityRows(folder, sheet, tuning));
    }
    return rows;
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
