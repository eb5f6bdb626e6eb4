/** What camtool itself spends on 1080p video where the ISP, and on a Pi 4 the encoder, are hardware. */

import { join } from "node:path";
import { V8_FLAGS } from "../common/v8_flags.ts";
import type { Row } from "./report.ts";

const ROOT = join(import.meta.dirname!, "..");
const FRAMES = 1800;
/** V8 is still compiling during these. */
const WARMING_FRAMES = 600;
const MOST_MS = 1.5;
const MOST_MB = 110;
const DEADLINE_MS = 300_000;

/** The models' totals, which they log at each frame. */
interface Costs {
  processCpuMs: number;
  modelCpuMs: number;
  syncedBytes: number;
  mappedBytes: number;
}

const VID = "vid --isp hardware --width 1920 --height 1080 -o clip.h264 --frames".split(" ");
/** A Pi 5 has no encoder, and a software one is no part of the hardware path. */
const CASES = [
  { name: "Pi 4, vid to H.264", board: "pi4", program: "cli/main.ts", words: VID },
  {
    name: "Pi 5, no encoder",
    board: "pi5",
    program: "bench/hardware/unread_pictures.ts",
    words: [],
  },
];

async function measure({ name, board, program, words }: typeof CASES[number]): Promise<Row[]> {
  const folder = await Deno.makeTempDir({ prefix: "camtool-bench-" });
  try {
    const model =
      `${ROOT}/tests/models/boards.ts?board=${board}&sensors=imx708&blank=1&greyFrames=4`;
    const child = new Deno.Command(Deno.execPath(), {
      args: ["run", "-A", V8_FLAGS, join(ROOT, program), ...words, `${FRAMES + 1}`],
      cwd: folder,
      env: { CAMTOOL_DEVICE_MODEL: `${model}&costs=costs.jsonl` },
      stderr: "piped",
      signal: AbortSignal.timeout(DEADLINE_MS),
    }).spawn();
    let peakMb = 0;
    const sampler = setInterval(async () => {
      const status = await Deno.readTextFile(`/proc/${child.pid}/status`).catch(() => "");
      peakMb = Math.max(peakMb, Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0) * 1024 / 1e6);
    }, 500);
    const { success, stderr } = await child.output().finally(() => clearInterval(sampler));
    if (!success) throw new Error(`${name} failed: ${new TextDecoder().decode(stderr)}`);

    const lines = (await Deno.readTextFile(join(folder, "costs.jsonl"))).trim().split("\n");
    const [first, last]: Costs[] = [WARMING_FRAMES, FRAMES].map((at) => JSON.parse(lines[at]));
    const perFrame = (key: keyof Costs): number =>
      (last[key] - first[key]) / (FRAMES - WARMING_FRAMES);
    const ownMs = perFrame("processCpuMs") - perFrame("modelCpuMs");
    const touchedKb = (perFrame("syncedBytes") + perFrame("mappedBytes")) / 1000;
    return [
      {
        measure: `${name}: processor time a frame, all threads`,
        result: `${ownMs.toFixed(2)} ms, and ${perFrame("modelCpuMs").toFixed(2)} in the models`,
        target: `${MOST_MS} ms`,
        met: ownMs <= MOST_MS,
      },
      {
        measure: `${name}: device memory opened to the processor, a frame`,
        result: `${touchedKb.toFixed(0)} kB`,
        // A Pi 4's shading table is 33 kB, and the smallest picture here over 3000.
        target: "no picture or raw frame",
        met: touchedKb < 100,
      },
      {
        measure: `${name}: peak memory, with the models' code`,
        result: `${peakMb.toFixed(0)} MB`,
        target: `${MOST_MB} MB`,
        met: peakMb < MOST_MB,
      },
    ];
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

export async function run(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const one of CASES) rows.push(...await measure(one));
  return rows;
}
