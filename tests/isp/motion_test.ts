// What finding faint motion does for temporal denoise and HDR, beside going by brightness alone.

import assert from "node:assert/strict";
import { motionLimitsFor } from "../../isp/software/stages/temporal.ts";
import { BASE, BLACK, errorOf, FORMAT, NOISE, room, shoot, SLOPE, STOCK } from "./room.ts";
import { assertNear, only, openIsp, pixelOf, rms } from "./support.ts";

const BLOCK = { x: 80, y: 40, width: 48, height: 48 };

/** A flat wall, with a block on it that has more light in each colour by `extra`. */
const wallWith = (extra, left = BLOCK.x) => (x, y, colour) =>
  4000 + (x >= left && x < left + 48 && y >= 40 && y < 88 ? extra[colour] : 0);

const redIn = (picture, area) => rms(area, (x, y) => pixelOf(picture, x, y)[0]);
const openRawIsp = (stage) =>
  openIsp(FORMAT, { preset: "video", skip: only("black_level", "demosaic", stage) });

const deviation = SLOPE * Math.sqrt(4000);
const FAINT = {
  "brighter": [0.6, 0.6, 0.6].map((share) => share * deviation),
  "differently coloured": [0.7, -0.7, 0.7].map((share) => share * deviation),
};

for (const [name, extra] of Object.entries(FAINT)) {
  Deno.test(`temporal denoise keeps a faint, ${name} block that has just arrived`, async () => {
    using isp = await openRawIsp("tdn");
    const keptWith = async (findsFaintMotion) => {
      const params = { ...BASE, temporalDenoise: { ...NOISE, threshold: 0.05 }, findsFaintMotion };
      await isp.develop(shoot(room), BASE);
      for (let frame = 1; frame < 7; frame++) {
        await isp.develop(shoot(wallWith(extra, 0), frame), params);
      }
      const [picture] = await isp.develop(shoot(wallWith(extra), 7), params);
      const contrast = redIn(picture, BLOCK) - redIn(picture, { ...BLOCK, x: 140 });
      return contrast / (extra[0] * 65535 / (65535 - BLACK));
    };
    const [kept, keptBefore] = [await keptWith(true), await keptWith(false)];
    assert.ok(kept > 0.8 && keptBefore < 0.5, `${kept} and ${keptBefore}`);
  });
}

/** The errors of a merged pair and of its short frame, whose scene is `now`. */
async function hdrErrors(isp, before, now, findsFaintMotion = true) {
  const stitch = { thresholdLo: 50000, diffPower: 13, motionThreshold: 0.005 };
  // With a constant, the profile is taken to include the read noise, of which this scene has none.
  const at = (channel, exposureUs) => ({
    ...{ ...BASE, noise: { ...NOISE, constant: 1 }, findsFaintMotion },
    stitch: { ...stitch, channel, exposureUs },
  });
  const [truth] = await isp.develop(shoot(now), BASE);
  const [short] = await isp.develop(shoot(now, 1), BASE);
  await isp.develop(shoot((...place) => 4 * before(...place), 2), at("long", 4000));
  const [merged] = await isp.develop(shoot(now, 1), at("short", 1000));
  return errorOf(merged, truth, BLOCK) / errorOf(short, truth, BLOCK);
}

Deno.test("HDR gains when still, and is no worse than its short frame after motion", async () => {
  using isp = await openRawIsp("stitch");
  const texture = (shift) => (x, y) => 500 + 300 * Math.sin((x + shift) / 2) * Math.sin(y / 3);
  assert.ok(await hdrErrors(isp, texture(0), texture(0)) < 0.6);
  const recoloured = wallWith([1500, -1500, 1500]);
  for (const [before, now] of [[texture(4), texture(0)], [wallWith([0, 0, 0]), recoloured]]) {
    const errors = [await hdrErrors(isp, before, now), await hdrErrors(isp, before, now, false)];
    assert.ok(errors[0] <= 1.01 && errors[1] > 1.05, `${errors}`);
  }
});

Deno.test("colour denoise is as strong where all has moved as for a single picture", async () => {
  const colourDenoise = { ...STOCK.colourDenoise, threshold: 3 * STOCK.colourDenoise.threshold };
  const params = { ...BASE, ...STOCK, withoutHistory: { colourDenoise }, findsFaintMotion: true };
  using isp = await openIsp(FORMAT, { preset: "video" });
  const [alone] = await isp.develop(shoot(room, 1), params);
  await isp.develop(shoot(() => 50000, 2), params);
  const [moved] = await isp.develop(shoot(room, 1), params);
  await isp.develop(shoot(() => 50000, 2), params);
  const [weak] = await isp.develop(shoot(room, 1), { ...params, withoutHistory: undefined });
  assert.ok(errorOf(moved, alone) < errorOf(weak, alone) / 10);
});

Deno.test("a tuning that allows for less noise than there is does not take noise for motion", () => {
  const { slope } = STOCK.temporalDenoise;
  const sizeFor = (share) =>
    motionLimitsFor({ constant: 0, slope: share * slope }, { constant: 0, slope }).size;
  assertNear([...sizeFor(1), ...sizeFor(1.3)], [0.98, 1.3, 0.98, 1.3], 1e-9);
  assertNear(sizeFor(0.5), [1.78, 2.1], 1e-9);
});
