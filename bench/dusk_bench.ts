/** Timelapses through a fall from 50,000 to 0.05 lux, by the real command. `djpeg` reads the JPEGs. */

import { join } from "node:path";
import { luma } from "../common/numbers.ts";
import type { Row } from "./report.ts";

const ROOT = join(import.meta.dirname!, "..");
const [WIDTH, HEIGHT] = [320, 240];
const MOST_STEP = 0.03;
const QUICK = { name: "in 30 pictures", seconds: 1800 };
const SLOW = { name: "in 180 pictures", seconds: 10_800 };

interface Case {
  fall: typeof QUICK;
  /** The driver model's query; the simulator without one. */
  board?: string;
  options?: string;
}

const CASES: Case[] = [
  { fall: QUICK },
  { fall: SLOW },
  ...["hardware", "software"].flatMap((isp) => [
    { fall: QUICK, board: "board=pi4&sensors=imx477", options: `--mode 1332:990:10 --isp ${isp}` },
    { fall: QUICK, board: "board=pi5&sensors=imx708", options: `--mode 1536:864 --isp ${isp}` },
  ]),
];

function brightnessOf(path: string): number {
  const { stdout } = new Deno.Command("djpeg", { args: ["-rgb", path] }).outputSync();
  const sums = [0, 0, 0];
  stdout.subarray(-3 * WIDTH * HEIGHT).forEach((value, at) => sums[at % 3] += value);
  return luma(sums[0], sums[1], sums[2]);
}

async function measure({ fall, board, options }: Case, folder: string): Promise<Row> {
  const light = `lux=50000/0.05@60s-${60 + fall.seconds}s`;
  const line = `still ${options ?? `--camera sim:width=320,height=240,paced=0,${light}`} ` +
    `--timelapse 60s -t ${fall.seconds + 180}s --max-shutter 60s --max-gain 8 ` +
    `--width ${WIDTH} --height ${HEIGHT} -o %d.jpg --info-text frame:%frame`;
  const model = board && `${ROOT}/tests/models/boards.ts?${board}&speed=400&sim=${light}`;
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", join(ROOT, "cli/main.ts"), ...line.split(" ")],
    cwd: folder,
    env: model ? { CAMTOOL_DEVICE_MODEL: model } : {},
  }).output();
  const log = new TextDecoder().decode(stderr);
  if (!success) throw new Error(log);
  const frameCounts = log.split("Saved").slice(0, -1).map((part) =>
    part.split("frame:").length - 1
  );
  const levels = frameCounts.map((_, at) => brightnessOf(join(folder, `${at}.jpg`)));
  const worst = Math.max(...levels.slice(1).map((level, at) => Math.abs(level / levels[at] - 1)));
  const [first, ...later] = frameCounts;
  const perPicture = later.reduce((sum, count) => sum + count) / later.length;
  return {
    measure: `Worst step, ${fall.name}, ${board ? `${board} ${options}` : "simulator"}`,
    result: `${(100 * worst).toFixed(2)}%; ${perPicture.toFixed(2)} frames a picture, ` +
      `${first} for the first`,
    target: "under 3%",
    met: worst < MOST_STEP,
  };
}

export async function run(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const one of CASES) {
    const folder = await Deno.makeTempDir();
    try {
      rows.push(await measure(one, folder));
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  }
  return rows;
}
