/** The time that one 12 MP shot of the simulator's chart takes to reduce and to search. */

import { join } from "node:path";
import { cpuUsage } from "node:process";
import { openDng } from "../formats/dng/read.ts";
import { frameBytes } from "../formats/raw_format.ts";
import { findChart } from "../tuning/calibrate/chart/find.ts";
import { bayerPlanes } from "../tuning/calibrate/planes.ts";
import { CLI } from "./isp/inputs.ts";
import type { Row } from "./report.ts";

const SHOT_COUNT = 14;
const TARGET_MS = 400;
const CAMERA = "sim:width=4056,height=3040,bits=12,paced=0";

export async function run(): Promise<Row[]> {
  const folder = await Deno.makeTempDir({ prefix: "camtool-bench-" });
  try {
    const args = ["run", "-A", CLI, "still", "--camera", CAMERA, "-r", "-o", "shot.jpg"];
    const signal = AbortSignal.timeout(120_000);
    const still = await new Deno.Command(Deno.execPath(), { args, cwd: folder, signal }).output();
    if (!still.success) throw new Error(new TextDecoder().decode(still.stderr));
    const { format, description, decodeInto } = await openDng(join(folder, "shot.dng"));
    const data = new Uint8Array(frameBytes(format));
    await decodeInto(data);
    const [startMs, startUsage] = [performance.now(), cpuUsage()];
    for (let shot = 0; shot < SHOT_COUNT; shot++) {
      if (!findChart(bayerPlanes(format, data, description.blackLevels!))) {
        throw new Error("the chart was not found");
      }
    }
    const meanMs = (performance.now() - startMs) / SHOT_COUNT;
    const { user, system } = cpuUsage(startUsage);
    const processorMs = (user + system) / 1000 / SHOT_COUNT;
    return [{
      measure: `Planes and chart of a 12 MP shot, mean of ${SHOT_COUNT} from cold`,
      result: `${meanMs.toFixed(0)} ms (${processorMs.toFixed(0)} ms of processor time)`,
      target: `under ${TARGET_MS} ms`,
      met: meanMs < TARGET_MS,
    }];
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
