// deno run -A examples/focus_sweep.ts [CAMERA]
//
// A focus search that the application drives: it tries each position, and names the sharpest.

import { designFocusFilter, openCamera } from "camtool";

const STEP_DIOPTRES = 0.5;
const NEAREST_DIOPTRES = 6;

await using camera = await openCamera({ camera: Deno.args[0] ?? "sim:lens=1" });
await camera.start({ pictures: [] });

const values: number[] = [];
let hasBegun = false;
for await (const sample of camera.focusSamples({ h1: { filter: designFocusFilter(0.05, 0.15) } })) {
  if (hasBegun ? !sample.isLensAtRest : !sample.frame.settled) continue;
  if (hasBegun) values.push(sample.statistics.windowA.h1.reduce((sum, value) => sum + value));
  hasBegun = true;
  if (values.length * STEP_DIOPTRES > NEAREST_DIOPTRES) break;
  sample.moveLens(values.length * STEP_DIOPTRES);
}
console.log(`Sharpest at ${values.indexOf(Math.max(...values)) * STEP_DIOPTRES} dioptres`);
