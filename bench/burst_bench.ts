/** Merged bursts: their quality by the reference data's noise score, and their cost beside one frame's. */

import { join } from "node:path";
import { CLI, HAS_REFERENCE, referencePath } from "./isp/inputs.ts";
import { runPinned } from "./isp/processes.ts";
import { median, type Row } from "./report.ts";

const CAMTOOL = [Deno.execPath(), "run", "-A", CLI];
const TARGETS_DB: Record<number, number> = { 4: 31.6, 16: 28.6 };
const FRAMES = 8;
const ROUNDS = 3;
const MOST_RATIO = 3;
const CAMERA = "sim:width=4056,height=3040,bits=12,lux=30,motion=1,paced=0";

type Score = [decibels: number, ssim: number];

async function qualityRows(folder: string): Promise<Row[]> {
  const script = join(import.meta.dirname!, "peers/burst_scores.py");
  const command = CAMTOOL.map((word) => `'${word}'`).join(" ");
  const printed = await runPinned(2, [
    "/usr/bin/python3",
    script,
    referencePath(""),
    folder,
    command,
  ]);
  const show = ([decibels, ssim]: Score): string =>
    `${decibels.toFixed(2)} dB / ${ssim.toFixed(3)}`;
  return new TextDecoder().decode(printed).trim().split("\n").map((line) => {
    const { name, gain, one, merged } = JSON.parse(line);
    return {
      measure: `${FRAMES} frames, ${name}, gain ${gain}`,
      result: `${show(merged)}, against ${show(one)} for one`,
      ...name === "hand-held" &&
        { target: `${TARGETS_DB[gain]} dB`, met: merged[0] >= TARGETS_DB[gain] },
    };
  });
}

/** Seconds by the clock, and of processor time. */
async function timeOf(words: string[]): Promise<[number, number]> {
  const timed = 'TIMEFORMAT="%R %U %S"; { time "$@" 2>/dev/null; } 2>&1';
  const printed = await runPinned(2, ["bash", "-c", timed, "-", ...CAMTOOL, ...words]);
  const [clock, user, system] = new TextDecoder().decode(printed).split(" ").map(Number);
  return [clock, user + system];
}

async function speedRows(folder: string): Promise<Row[]> {
  const recording = join(folder, "burst");
  await runPinned(2, [
    ...CAMTOOL,
    "raw",
    "--camera",
    CAMERA,
    "--framerate",
    "10",
    "--mode",
    "4056:3040",
    "--frames",
    `${FRAMES}`,
    "-o",
    recording,
  ]);
  const dngs = [...Deno.readDirSync(recording)].map(({ name }) => join(recording, name))
    .filter((path) => path.endsWith(".dng")).sort().slice(-FRAMES);
  const output = ["-o", join(folder, "out.jpg")];
  const [one, merged]: [number, number][][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    one.push(await timeOf(["develop", dngs.at(-1)!, ...output]));
    merged.push(await timeOf(["develop", "--merge", ...dngs, ...output]));
  }
  return ["by the clock", "in processor time"].map((how, at) => {
    const [oneS, mergedS] = [one, merged].map((times) => median(times.map((time) => time[at])));
    return {
      measure: `${dngs.length} DNGs of 12 MP merged to a JPEG against one developed, ${how}`,
      result: `${mergedS.toFixed(2)} s against ${oneS.toFixed(2)} s: ${
        (mergedS / oneS).toFixed(2)
      }`,
      target: `${MOST_RATIO}`,
      met: mergedS <= MOST_RATIO * oneS,
    };
  });
}

export async function run(): Promise<Row[]> {
  const folder = Deno.makeTempDirSync();
  try {
    return [...HAS_REFERENCE ? await qualityRows(folder) : [], ...await speedRows(folder)];
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
