/** What stills cost a video: a paced simulator is recorded without them, and then with them. */

import { join } from "node:path";
import { sleep } from "../common/sleep.ts";
import { openCamera } from "../mod.ts";
import { countDrops } from "../sources/drops.ts";
import type { Row } from "./report.ts";

const SECONDS = 10;
const CASES = [
  { mode: { width: 1920, height: 1080 }, fps: 30 },
  { mode: { width: 4056, height: 3040 }, fps: 5 },
];

async function record({ mode, fps }: typeof CASES[0], takesStills: boolean): Promise<Row> {
  const folder = Deno.makeTempDirSync();
  await using cleanUp = new AsyncDisposableStack();
  cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
  const name = `sim:width=${mode.width},height=${mode.height}`;
  await using camera = await openCamera({ camera: name, onNotice() {} });
  await camera.start({ mode, fps, preset: "fast", pictures: [{ width: 640 }] });
  const recording = await camera.record(join(folder, "video.mjpeg"));
  const startMs = performance.now();
  let stills = 0;
  for (; takesStills && performance.now() < startMs + 1000 * SECONDS; stills++) {
    await camera.saveStill(join(folder, "still.jpg"), { raw: true });
  }
  if (!takesStills) await sleep(1000 * SECONDS);
  const { frames, dropped } = await recording.stop();
  const lost = countDrops(dropped);
  return {
    measure: `${mode.width}x${mode.height} at ${fps} fps, with ${stills} stills and their DNGs`,
    result: `${frames} frames written, ${lost} lost`,
    ...takesStills && { target: "none lost", met: lost === 0 },
  };
}

export async function run(): Promise<Row[]> {
  const rows = [];
  for (const one of CASES) rows.push(await record(one, false), await record(one, true));
  return rows;
}
