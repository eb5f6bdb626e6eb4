// The estimate of a frame's noise, on frames whose noise is known.

import assert from "node:assert/strict";
import { fitNoise } from "../../isp/software/measure/noise_meter.ts";
import { mosaic, openIsp, rawFormat, seeded } from "./support.ts";

const BLACK = 4096;
const GREY = 0.18 * 65535;
const SIZE = [320, 240];
const FORMAT = rawFormat(...SIZE);
const REQUEST = {
  target: "pisp",
  blackLevels: [BLACK, BLACK, BLACK, BLACK],
  colourGains: { r: 1, g: 1, b: 1 },
  wantNoise: true,
};

const deviationAt = ({ constant, slope }, level) => constant + slope * Math.sqrt(level);
const ramp = (x) => 30000 * (x / 320) ** 2;

/** An electron is 100 levels, and the read noise is 3 of them. */
const trueDeviation = (level) => Math.sqrt(100 * level + 300 ** 2);

async function measured(lightAt, { format = FORMAT, noise = 1, spoil, request } = {}) {
  const random = seeded(3);
  const samples = mosaic(format, (x, y, colour) => {
    const level = lightAt(x, y) * (format.order === "MONO" ? 1 : [0.6, 1, 0.7][colour]);
    const value = BLACK + level + noise * trueDeviation(level) * random.normal();
    return Math.round(Math.min(65535, spoil?.(value, x, y) ?? value));
  });
  using isp = await openIsp(format, { outputs: [] });
  return (await isp.measure(samples, { ...REQUEST, ...request })).noise;
}

function assertTrue(profile, levels = [0, GREY]) {
  for (const level of levels) {
    const ratio = deviationAt(profile, level) / trueDeviation(level);
    assert.ok(Math.abs(ratio - 1) < (level ? 0.08 : 0.25), `${ratio} of the truth at ${level}`);
  }
}

Deno.test("a line is fitted to the levels' variances, whatever a few of them say", () => {
  const points = [0, 500, 1000, 2000, 4000, 8000, 16000].map((level) => (
    { level, variance: 16 * (level + 256) }
  ));
  points[2].variance = 0;
  points[5].variance *= 10;
  const profile = fitNoise(points);
  assert.ok(Math.abs(profile.constant - 64) < 1e-6);
  assert.ok(Math.abs(deviationAt(profile, GREY) - 4 * Math.sqrt(GREY + 256)) < 1e-6);
});

Deno.test("noise is found in any layout, and only when asked for", async () => {
  assertTrue(await measured(ramp));
  const packed = rawFormat(...SIZE, { order: "GBRG", bitDepth: 10, packing: "csi2" });
  assertTrue(await measured(ramp, { format: packed }));
  assertTrue(await measured(ramp, { format: rawFormat(...SIZE, { order: "MONO" }) }));
  assertTrue(await measured(() => GREY / 0.7), [GREY]);
  assert.equal(await measured(ramp, { request: { wantNoise: false } }), undefined);
});

Deno.test("noise is measured after decompanding", async () => {
  const decompand = { x: [0, 32768, 65535], y: [0, 65535, 65535] };
  assertTrue(await measured(ramp, { spoil: (value) => value / 2, request: { decompand } }));
});

Deno.test("texture, clipping, black bars and hot pixels do not mislead it", async () => {
  const random = seeded(5);
  assertTrue(await measured((x, y) => ramp(x) * (y < 160 ? 0.3 + 1.4 * random() : 1)));
  const spoilers = [
    (value, _, y) => Math.min(50000, y < 150 ? 65535 : value),
    (value, _, y) => y < 150 ? BLACK : value,
    (value, _, y) => y < 150 ? 0 : value,
    (value) => random() < 0.002 ? value + 20000 : value,
  ];
  for (const spoil of spoilers) assertTrue(await measured(ramp, { spoil }));
});

Deno.test("a clean picture has next to no noise, even if it is all texture", async () => {
  const weave = (x, y) =>
    9000 + 2500 * (Math.sin(1.9 * x) + Math.sin(2.3 * y) + Math.sin(0.7 * x + 0.9 * y));
  const patches = (x, y) => 2000 + 3000 * ((Math.floor(x / 21) + 3 * Math.floor(y / 19)) % 7);
  for (const scene of [weave, patches, ramp]) {
    const found = deviationAt(await measured(scene, { noise: 0 }), GREY);
    assert.ok(found < 20, `${found} levels`);
  }
});

Deno.test("a frame that is tiny, blank or white gives no estimate", async () => {
  assert.equal(await measured(ramp, { format: rawFormat(6, 4) }), undefined);
  assert.equal(await measured(() => 0, { noise: 0 }), undefined);
  assert.equal(await measured(() => 200000), undefined);
});
