// What the roll-off does for flat colours, whose right values can be worked out by hand.

import assert from "node:assert/strict";
import { assertNear, MATRIX, mosaic, openIsp, pixelOf, rawFormat } from "./support.ts";

const FORMAT = rawFormat(32, 16);
const GAINS = [2, 1, 2];
const PARAMS = {
  colourGains: { r: 2, g: 1, b: 2 },
  gamma: { x: [0, 65535], y: [0, 65535] },
  rollsOffHighlights: true,
};

/** Develops a colour, given after white balance with white at 1, and gives it on the same scale. */
async function developed(isp, colour, params) {
  const samples = mosaic(FORMAT, (_x, _y, at) => 65535 * colour[at] / GAINS[at]);
  const [picture] = await isp.develop(samples, { ...PARAMS, ...params });
  return pixelOf(picture, 16, 8).map((value) => value / 65535);
}

const hueOf = ([r, g, b]) => (g - r) / (b - r);

Deno.test("a bright sky keeps its hue, whichever step takes it past white", async () => {
  using isp = await openIsp(FORMAT);
  const sky = [0.5, 0.9, 1.5], dim = sky.map((light) => light / 2);
  assertNear(await developed(isp, sky), [0.5, 0.7, 1], 0.002);
  assertNear(await developed(isp, sky, { rollsOffHighlights: false }), [0.5, 0.9, 1], 0.002);
  const curve = { x: [0, 32767, 65535], y: [0, 65535, 65535] };
  const steps = [
    { digitalGain: 2 },
    { shading: { columns: 1, rows: 1, r: [2], g: [2], b: [2] } },
    { ccm: [2, 0, 0, 0, 2, 0, 0, 0, 2] },
    { tonemap: { curve, detailConstant: 0, detailSlope: 0, iirStrength: 0, strength: 1 } },
  ];
  for (const step of steps) assertNear(hueOf(await developed(isp, dim, step)), 0.4, 0.005);
});

Deno.test("what the sensor clipped is white, and never pink on the way there", async () => {
  using isp = await openIsp(FORMAT);
  for (const digitalGain of [0.5, 1, 3]) {
    for (const light of [0.9, 0.97, 1, 1.1, 1.5, 4]) {
      const [r, g, b] = await developed(isp, [light, light, light], { ccm: MATRIX, digitalGain });
      assertNear([r, b], [g, g], 0.002);
      if (light >= 1) assertNear(g, Math.min(digitalGain, 1), 0.002);
    }
  }
  // Green is clipped at 1, and put back half way between red and blue.
  assertNear(await developed(isp, [0.8, 1.3, 1.8]), [0.8, 0.9, 1], 0.002);
});

Deno.test("digital gain leaves mid-tones alone, and keeps the steps that the raw has", async () => {
  using isp = await openIsp(FORMAT);
  const grey = async (light, more) =>
    (await developed(isp, [light, light, light], { digitalGain: 2, ...more }))[1];
  // The shoulder takes x above 0.8 to x / (1 + x * (1 / 0.2 - 1 / 1.2)).
  for (const [light, expected] of [[0.2, 0.4], [0.39, 0.78], [0.5, 0.909], [0.7, 0.971], [1, 1]]) {
    assertNear(await grey(light), expected, 0.002);
  }
  assertNear(await grey(0.45, { gamma: undefined }), 0.9, 0.002, "linear output");
});

Deno.test("colours within range, and the edges of a white lamp, are as with plain clipping", async () => {
  const colours = (x, y, colour) => 9000 + 6000 * Math.sin(x / 5 + 2 * colour) + 300 * y;
  const lamp = (x, y, colour) =>
    x >= 7 && x < 21 && y >= 5 && y < 11 ? 65535 : 4000 / GAINS[colour];
  using isp = await openIsp(FORMAT, { preset: "video" });
  for (const [scene, ccm] of [[colours, MATRIX], [lamp, undefined]]) {
    const samples = mosaic(FORMAT, scene);
    const [rolled] = await isp.develop(samples, { ...PARAMS, ccm });
    const [clipped] = await isp.develop(samples, { ...PARAMS, ccm, rollsOffHighlights: false });
    const changed = rolled.values.filter((value, at) => value !== clipped.values[at]);
    assert.equal(changed.length, 0, scene.name);
  }
});
