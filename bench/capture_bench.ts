/** Whole commands on the simulator: sustained recording, memory, and the time to a still. */

import { join } from "node:path";
import { V8_FLAGS } from "../common/v8_flags.ts";
import { median, type Row } from "./report.ts";

/** As the task and every installed command run it. */
const CAMTOOL = [
  "run",
  "-A",
  V8_FLAGS,
  join(import.meta.dirname!, "../cli/main.ts"),
];
const FULL_HD = "--camera sim:motion=1 --width 1920 --height 1080";
const RECORDING_SECONDS = 60;
const MEMORY_FRAMES = 10_000;
const MOST_MB = 200;
const DEADLINE_MS = 900_000;

interface Outcome {
  stderr: string;
  wallMs: number;
  /** Resident memory, four times a second. */
  memoryMb: number[];
}

async function camtool(line: string): Promise<Outcome> {
  const folder = await Deno.makeTempDir({ prefix: "camtool-bench-" });
  const startMs = performance.now();
  const child = new Deno.Command(Deno.execPath(), {
    args: [...CAMTOOL, ...line.split(" ")],
    cwd: folder,
    stderr: "piped",
    signal: AbortSignal.timeout(DEADLINE_MS),
  }).spawn();
  const memoryMb: number[] = [];
  const sampler = setInterval(async () => {
    const status = await Deno.readTextFile(`/proc/${child.pid}/status`).catch(() => "");
    const kibibytes = /VmRSS:\s*(\d+)/.exec(status)?.[1];
    if (kibibytes) memoryMb.push(Number(kibibytes) * 1024 / 1e6);
  }, 250);
  const output = await child.output();
  const wallMs = performance.now() - startMs;
  clearInterval(sampler);
  await Deno.remove(folder, { recursive: true });
  const stderr = new TextDecoder().decode(output.stderr).trim();
  if (!output.success) throw new Error(`camtool ${line} failed: ${stderr}`);
  return { stderr, wallMs, memoryMb };
}

async function sustained(what: string, line: string): Promise<Row> {
  const { stderr, memoryMb } = await camtool(`${line} ${FULL_HD} -t ${RECORDING_SECONDS}s`);
  const count = stderr.split("\n").at(-1)!;
  const peakMb = Math.max(...memoryMb);
  return {
    measure: `1080p30 to ${what} for ${RECORDING_SECONDS} s`,
    result: `${count}; peak ${peakMb.toFixed(0)} MB`,
    target: `0 dropped; ${MOST_MB} MB`,
    met: count.endsWith(", 0 dropped") && peakMb <= MOST_MB,
  };
}

async function memoryGrowth(): Promise<Row> {
  const { memoryMb } = await camtool(
    `vid --camera sim:motion=1,paced=0 --frames ${MEMORY_FRAMES} -o long.mp4`,
  );
  const quarter = Math.floor(memoryMb.length / 4);
  const [early, late] = [memoryMb.slice(quarter, 2 * quarter), memoryMb.slice(-quarter)].map(
    median,
  );
  return {
    measure: `Memory over ${MEMORY_FRAMES} frames of 640x480 H.264: second and last quarter`,
    result: `${early.toFixed(0)} and ${late.toFixed(0)} MB`,
    target: "flat (within 5%)",
    met: late < 1.05 * early,
  };
}

async function timeToStill(): Promise<Row> {
  const timesMs: number[] = [];
  while (timesMs.length < 9) timesMs.push((await camtool("still --camera sim -o a.jpg")).wallMs);
  return {
    measure: "Launch to a settled 1080p JPEG, and exit",
    result: `${median(timesMs).toFixed(0)} ms`,
    target: "1000 ms",
    met: median(timesMs) <= 1000,
  };
}

export async function run(): Promise<Row[]> {
  return [
    await timeToStill(),
    await sustained("MJPEG", "vid -o a.mjpeg"),
    await sustained("H.264", "vid -o a.mp4"),
    await sustained("DNGs", "raw -o take"),
    await memoryGrowth(),
  ];
}
