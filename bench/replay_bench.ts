/** Replay of 1080p recordings without pictures, by the real command. */

import { join } from "node:path";
import { V8_FLAGS } from "../common/v8_flags.ts";
import type { Row } from "./report.ts";

const MAIN = join(import.meta.dirname!, "../cli/main.ts");
const PEAK_MEMORY = /VmHWM:\s*(\d+)/;
const SHOT_FRAMES = 40;
const TIMED_FRAMES = 1000;
/** Garbage piles up until V8 first collects all of it, which takes up to about half of this. */
const WATCHED_FRAMES = 6000;
const MOST_GROWTH = 0.05;
const LINE_FEED = 10;
const CLOCK_TICK_MS = 10;
const TARGET_FPS = 100;

interface Recording {
  folder: string;
  /** Its list of frames, as it was shot. */
  lines: string[];
}

/** The processor time of this process's finished children. */
function childrenCpuMs(): number {
  const [user, system] = Deno.readTextFileSync("/proc/self/stat").split(") ")[1].split(" ").slice(
    13,
  );
  return (Number(user) + Number(system)) * CLOCK_TICK_MS;
}

function start(args: string[], stdout: "null" | "piped"): Deno.ChildProcess {
  return new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", V8_FLAGS, MAIN, ...args],
    stdout,
    stderr: "piped",
  }).spawn();
}

async function finish(child: Deno.ChildProcess): Promise<void> {
  const said = await new Response(child.stderr).text();
  if (!(await child.status).success) throw new Error(said);
}

/** Lists the same DNGs over and over, so that a long recording needs no gigabytes of disk. */
function lengthen({ folder, lines }: Recording, count: number): void {
  const first = JSON.parse(lines[0]);
  const longer = Array.from({ length: count }, (_, at) => {
    const line = JSON.parse(lines[at % lines.length]);
    const skipped = at - at % lines.length;
    line.sequence = first.sequence + at;
    line.requestId += skipped;
    line.request.id += skipped;
    return `${JSON.stringify(line)}\n`;
  });
  Deno.writeTextFileSync(join(folder, "frames.jsonl"), longer.join(""));
}

async function record(folder: string, options: string[]): Promise<Recording> {
  const camera = ["--camera", "sim:paced=0", "--width", "1920", "--height", "1080"];
  await finish(
    start(["raw", ...camera, "--frames", `${SHOT_FRAMES}`, "-o", folder, ...options], "null"),
  );
  return { folder, lines: Deno.readTextFileSync(join(folder, "frames.jsonl")).trim().split("\n") };
}

/** The times include starting the program. */
async function speedRows(recording: Recording, kind: string): Promise<Row[]> {
  lengthen(recording, TIMED_FRAMES);
  const rows: Row[] = [];
  for (const [how, options] of [["as recorded", []], ["rescaled", ["--ev", "0.5"]]] as const) {
    const [cpuBeforeMs, startMs] = [childrenCpuMs(), performance.now()];
    await finish(start(["replay", recording.folder, "--json", ...options], "null"));
    const fps = 1000 * TIMED_FRAMES / (performance.now() - startMs);
    const cpuMs = (childrenCpuMs() - cpuBeforeMs) / TIMED_FRAMES;
    rows.push({
      measure: `Replay of ${kind} 1080p, ${how}`,
      result: `${fps.toFixed(0)} frames a second, ${cpuMs.toFixed(1)} ms of processor each`,
      target: `${TARGET_FPS} or more`,
      met: fps >= TARGET_FPS,
    });
  }
  return rows;
}

/** Within one run, the peak must stop rising. A leak of 10 kB a frame fails. */
async function memoryRow(recording: Recording): Promise<Row> {
  // The extra frames keep the process alive for the last reading.
  lengthen(recording, WATCHED_FRAMES + SHOT_FRAMES);
  const child = start(["replay", recording.folder, "--json"], "piped");
  const peaksMb: number[] = [];
  const watch = async (): Promise<void> => {
    let frames = 0;
    for await (const piece of child.stdout) {
      for (let at = piece.indexOf(LINE_FEED); at >= 0; at = piece.indexOf(LINE_FEED, at + 1)) {
        if (++frames % (WATCHED_FRAMES / 2)) continue;
        const status = Deno.readTextFileSync(`/proc/${child.pid}/status`);
        peaksMb.push(Number(PEAK_MEMORY.exec(status)![1]) / 1024);
      }
    }
  };
  await Promise.all([watch(), finish(child)]);
  const [halfwayMb, endMb] = peaksMb;
  return {
    measure: `Replay's peak memory, compressed, after ${
      WATCHED_FRAMES / 2
    } and ${WATCHED_FRAMES} frames`,
    result: `${halfwayMb.toFixed(0)} and ${endMb.toFixed(0)} MB`,
    target: `within ${100 * MOST_GROWTH}%`,
    met: endMb <= (1 + MOST_GROWTH) * halfwayMb,
  };
}

export async function run(): Promise<Row[]> {
  const folder = Deno.makeTempDirSync({ prefix: "camtool-bench-" });
  try {
    const plain = await record(join(folder, "plain"), []);
    const compressed = await record(join(folder, "compressed"), ["--compress"]);
    return [
      ...await speedRows(plain, "plain"),
      ...await speedRows(compressed, "compressed"),
      await memoryRow(compressed),
    ];
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
