/** Replay of 1080p recordings without pictures, by the real command. */

import { join } from "node:path";
import { V8_FLAGS } from "../tools/v8_flags.ts";
import type { Row } from "./report.ts";

const MAIN = join(import.meta.dirname!, "../cli/main.ts");
const PEAK_MEMORY = /VmHWM:\s*(\d+)/;
const SHOT_FRAMES = 40;
const [SHORT, LONG] = [200, 1000];
const CLOCK_TICK_MS = 10;
const TARGET_FPS = 100;

/** The processor time of this process's finished children. */
function childrenCpuMs(): number {
  const [user, system] = Deno.readTextFileSync("/proc/self/stat").split(") ")[1].split(" ").slice(
    13,
  );
  return (Number(user) + Number(system)) * CLOCK_TICK_MS;
}

/** The times include starting the program. */
async function camtool(
  args: string[],
): Promise<{ seconds: number; cpuMs: number; peakMb: number }> {
  const cpuBeforeMs = childrenCpuMs();
  const startMs = performance.now();
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", V8_FLAGS, MAIN, ...args],
    stdout: "null",
    stderr: "piped",
  }).spawn();
  let peakMb = 0;
  const watch = setInterval(async () => {
    const status = await Deno.readTextFile(`/proc/${child.pid}/status`).catch(() => "");
    peakMb = Math.max(peakMb, Number(PEAK_MEMORY.exec(status)?.[1] ?? 0) / 1024);
  }, 50);
  const { success, stderr } = await child.output();
  clearInterval(watch);
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  return {
    seconds: (performance.now() - startMs) / 1000,
    cpuMs: childrenCpuMs() - cpuBeforeMs,
    peakMb,
  };
}

/** Lists the same DNGs over and over, so that a long recording needs no gigabytes of disk. */
function lengthen(folder: string, lines: string[], count: number): void {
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

async function measure(folder: string, kind: string, recordWith: string[]): Promise<Row[]> {
  const camera = ["--camera", "sim:paced=0", "--width", "1920", "--height", "1080"];
  await camtool(["raw", ...camera, "--frames", `${SHOT_FRAMES}`, "-o", folder, ...recordWith]);
  const lines = Deno.readTextFileSync(join(folder, "frames.jsonl")).trim().split("\n");
  const replay = (count: number, options: string[]): ReturnType<typeof camtool> => {
    lengthen(folder, lines, count);
    return camtool(["replay", folder, "--json", ...options]);
  };
  const rows: Row[] = [];
  let longPeakMb = 0;
  for (const [how, options] of [["as recorded", []], ["rescaled", ["--ev", "0.5"]]] as const) {
    const { seconds, cpuMs, peakMb } = await replay(LONG, [...options]);
    const fps = LONG / seconds;
    if (!options.length) longPeakMb = peakMb;
    rows.push({
      measure: `Replay of ${kind} 1080p, ${how}`,
      result: `${fps.toFixed(0)} frames a second, ${
        (cpuMs / LONG).toFixed(1)
      } ms of processor each`,
      target: `${TARGET_FPS} or more`,
      met: fps >= TARGET_FPS,
    });
  }
  const { peakMb } = await replay(SHORT, []);
  return [...rows, {
    measure: `Its peak memory, over ${SHORT} and ${LONG} frames`,
    result: `${peakMb.toFixed(0)} and ${longPeakMb.toFixed(0)} MB`,
    target: "within 25%",
    met: longPeakMb <= 1.25 * peakMb,
  }];
}

export async function run(): Promise<Row[]> {
  const folder = Deno.makeTempDirSync({ prefix: "camtool-bench-" });
  try {
    return [
      ...await measure(join(folder, "plain"), "plain", []),
      ...await measure(join(folder, "compressed"), "compressed", ["--compress"]),
    ];
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
