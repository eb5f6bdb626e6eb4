/** A whole calibration at 12 megapixels. */

import { join } from "node:path";
import { PROJECT_ROOT } from "../tools/source_files.ts";
import { median, type Row } from "./report.ts";

const CAMERA = "sim:width=4056,height=3040,bits=12,aberration=1.5";
const RUNS = 3;
const [MOST_SECONDS, MOST_MEGABYTES] = [15, 600];

/** Gives the seconds and the peak memory in MB. */
async function camtool(...args: string[]): Promise<[number, number]> {
  const program = [Deno.execPath(), "run", "-A", join(PROJECT_ROOT, "cli/main.ts"), "tuning"];
  const startMs = performance.now();
  const { success, stdout, stderr } = await new Deno.Command("/usr/bin/python3", {
    args: [join(PROJECT_ROOT, "bench/peers/peak_memory.py"), ...program, ...args],
    signal: AbortSignal.timeout(600_000),
  }).output();
  const said = new TextDecoder().decode(stderr);
  if (!success || said.includes("Rejected")) throw new Error(said);
  return [(performance.now() - startMs) / 1000, Number(new TextDecoder().decode(stdout))];
}

export async function run(): Promise<Row[]> {
  const folder = await Deno.makeTempDir({ prefix: "camtool-bench-" });
  try {
    await camtool("simulate-shots", "--camera", CAMERA, "-o", folder);
    const runs: [number, number][] = [];
    while (runs.length < RUNS) runs.push(await camtool("calibrate", "-i", folder, "-o", folder));
    const seconds = median(runs.map(([time]) => time));
    const megabytes = Math.max(...runs.map(([, memory]) => memory));
    return [{
      measure: "Calibrate fourteen 12 MP shots, for both targets and with the report",
      result: `${seconds.toFixed(1)} s`,
      target: `under ${MOST_SECONDS} s`,
      met: seconds < MOST_SECONDS,
    }, {
      measure: "Its peak memory",
      result: `${Math.round(megabytes)} MB`,
      target: `under ${MOST_MEGABYTES} MB`,
      met: megabytes < MOST_MEGABYTES,
    }];
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
