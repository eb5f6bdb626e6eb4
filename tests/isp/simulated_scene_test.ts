// Denoising from end to end: the simulator's noise, its calibrated tuning and the real algorithms.

import assert from "node:assert/strict";
import { openCamera } from "../../mod.ts";

const [WIDTH, HEIGHT] = [960, 540];
const DIM_ROOM = `sim:width=${WIDTH},height=${HEIGHT},lux=25,hot=0,paced=0`;
const FIXED = { AeEnable: false, ExposureTime: 30_000, AnalogueGain: 16, ColourTemperature: 5000 };

/** The sixteenth frame's picture. Temporal denoise needs the ones before it. */
async function shoot(preset, noise, skip) {
  await using camera = await openCamera({ camera: `${DIM_ROOM},noise=${noise}` });
  const pictures = [{ format: "rgb24" }];
  await camera.start({ preset, pictures, controls: FIXED, skip: ["sharpen", ...skip] });
  for await (const frame of camera.frames()) {
    const isLast = frame.metadata.Sequence === 15;
    if (!isLast && skip.includes("tdn")) continue;
    using developed = await frame.develop();
    if (isLast) return developed.images[0].data.slice();
  }
}

function errorOf(picture, truth) {
  return Math.sqrt(truth.reduce((sum, level, at) => sum + (picture[at] - level) ** 2, 0));
}

/** How much is left of the steps of over 20 levels between neighbours, across and down. */
function edgeShare(picture, truth) {
  let [kept, whole] = [0, 0];
  for (const step of [3, 3 * WIDTH]) {
    for (let at = 1; at + step < truth.length; at += 3) {
      const rise = truth[at + step] - truth[at];
      if (Math.abs(rise) <= 20) continue;
      kept += Math.sign(rise) * (picture[at + step] - picture[at]);
      whole += Math.abs(rise);
    }
  }
  return kept / whole;
}

for (const preset of ["video", "best"]) {
  Deno.test(`${preset}: the simulator's dim room gains 4 dB alone, 10 over time, and keeps edges`, async () => {
    const truth = await shoot(preset, 0, ["tdn", "sdn", "cdn"]);
    const noisy = await shoot(preset, 1, ["tdn", "sdn", "cdn"]);
    for (const [skip, leastDecibels] of [[["tdn"], 4], [[], 10]]) {
      const clean = await shoot(preset, 1, skip);
      const decibels = 20 * Math.log10(errorOf(noisy, truth) / errorOf(clean, truth));
      const edges = edgeShare(clean, truth) / edgeShare(noisy, truth);
      assert.ok(decibels > leastDecibels && edges > 0.95, `${decibels} dB, ${edges} of the edges`);
    }
  });
}
