// What each block does for a picture, with the values of Raspberry Pi's stock tunings.

import assert from "node:assert/strict";
import { join } from "node:path";
import { meanPsnr, ourDemosaic, readPictures } from "../../bench/demosaic_bench.ts";
import { REFERENCE, testNeeding } from "../support/needs.ts";
import { BASE, errorOf, FORMAT, room, shoot, STOCK, WHOLE } from "./room.ts";
import { assertNear, only, openIsp, pixelOf, rawFormat, rms, seeded } from "./support.ts";

const decibels = (before, after) => 20 * Math.log10(before / after);

/** The mean green step between the two pixels on either side of the bar's left edge. */
function edgeStep(picture) {
  return rms(
    { ...WHOLE, width: 1 },
    (_, y) => pixelOf(picture, 40, y)[1] - pixelOf(picture, 39, y)[1],
  );
}

for (const preset of ["video", "best"]) {
  for (const order of ["RGGB", "MONO"]) {
    Deno.test(`${preset}: spatial denoise gains 4 dB on ${order} and keeps an edge`, async () => {
      const format = { ...FORMAT, order };
      using isp = await openIsp(format, { preset });
      const [truth] = await isp.develop(shoot(room, undefined, format), BASE);
      const samples = shoot(room, 1, format);
      const [noisy] = await isp.develop(samples, BASE);
      const [clean] = await isp.develop(samples, { ...BASE, spatialDenoise: STOCK.spatialDenoise });
      assert.ok(decibels(errorOf(noisy, truth), errorOf(clean, truth)) > 4);
      assertNear(edgeStep(clean) / edgeStep(truth), 1, 0.05);
    });
  }

  Deno.test(`${preset}: colour denoise removes blotches and keeps colours in their places`, async () => {
    using isp = await openIsp(FORMAT, { preset });
    const [truth] = await isp.develop(shoot(room), BASE);
    const [noisy] = await isp.develop(shoot(room, 1), {
      ...BASE,
      spatialDenoise: STOCK.spatialDenoise,
    });
    const [clean] = await isp.develop(shoot(room, 1), {
      ...BASE,
      ...STOCK,
      temporalDenoise: undefined,
    });
    const tint = (picture) =>
      rms(
        { x: 0, y: 0, width: 36, height: 128 },
        (x, y) => pixelOf(picture, x, y)[0] - pixelOf(picture, x, y)[1],
      );
    assert.ok(decibels(tint(noisy), tint(clean)) > 4);
    for (const x of [91, 103]) {
      const nearEdge = { x, y: 24, width: 6, height: 32 };
      assert.ok(errorOf(clean, truth, nearEdge) < errorOf(noisy, truth, nearEdge), `${x}`);
    }
  });

  Deno.test(`${preset}: temporal denoise gains 8 dB and leaves no ghost behind a moving block`, async () => {
    const withBlock = (left) => (x, y, colour) =>
      x >= left && x < left + 12 && y >= 112 && y < 124
        ? 1.3 * room(x, y, colour)
        : room(x, y, colour);
    const params = { ...BASE, temporalDenoise: STOCK.temporalDenoise };
    using isp = await openIsp(FORMAT, { preset });
    const [truth] = await isp.develop(shoot(withBlock(160)), BASE);
    const [noisy] = await isp.develop(shoot(withBlock(160), 20), BASE);
    for (let frame = 0; frame < 12; frame++) {
      await isp.develop(shoot(withBlock(100), frame), params);
    }
    const [clean] = await isp.develop(shoot(withBlock(160), 20), params);
    const still = { ...WHOLE, height: 100 };
    assert.ok(decibels(errorOf(noisy, truth, still), errorOf(clean, truth, still)) > 8);
    const level = (picture, x) =>
      rms({ x, y: 112, width: 12, height: 12 }, (u, v) => pixelOf(picture, u, v)[1]);
    const contrast = level(truth, 160) - level(truth, 100);
    for (const x of [100, 160]) assertNear(level(clean, x), level(noisy, x), contrast / 10);
  });
}

Deno.test("temporal denoise follows a change of exposure without lag", async () => {
  using isp = await openIsp(FORMAT, { preset: "video" });
  const brighter = (x, y, colour) => 1.04 * room(x, y, colour);
  const at = (exposureUs) => ({
    ...BASE,
    temporalDenoise: { ...STOCK.temporalDenoise, exposureUs },
  });
  const [truth] = await isp.develop(shoot(brighter), BASE);
  for (let frame = 0; frame < 6; frame++) await isp.develop(shoot(room), at(1000));
  assert.ok(errorOf((await isp.develop(shoot(brighter), at(1040)))[0], truth) < 50);
});

Deno.test("green equalisation flattens a maze and leaves real stripes", async () => {
  const uneven = (x, y, colour) =>
    (x > 96 && (x >> 1) % 2 ? 16000 : 10000) + (colour === 1 ? 240 * (y & 1) : 0);
  using isp = await openIsp(FORMAT, { preset: "video" });
  const [before] = await isp.develop(shoot(uneven), BASE);
  const [after] = await isp.develop(shoot(uneven), {
    ...BASE,
    greenEqualisation: { offset: 204, slope: 0.0061 },
  });
  const ripple = (picture, x) =>
    rms(
      { x, y: 8, width: 60, height: 100 },
      (u, v) => pixelOf(picture, u, v)[1] - pixelOf(picture, u + 1, v + 1)[1],
    );
  assert.ok(ripple(after, 8) < ripple(before, 8) / 10);
  assertNear(ripple(after, 110) / ripple(before, 110), 1, 0.03);
});

Deno.test("normal defect correction mends lone pixels, strong mends pairs, and both spare a star", async () => {
  const star = (x, y) => 3000 + 40000 * Math.exp(-((x - 150) ** 2 + (y - 60) ** 2) / 1.3);
  const spoilt = (x, y) =>
    y !== 40 ? star(x, y) : [20, 60, 62].includes(x) ? 50000 : x === 41 ? 0 : star(x, y);
  using isp = await openIsp(FORMAT, { preset: "video" });
  const [truth] = await isp.develop(shoot(star), BASE);
  for (const [defectStrength, isPairMended] of [[1, false], [2, true]]) {
    const [picture] = await isp.develop(shoot(spoilt), { ...BASE, defectStrength });
    assert.equal(errorOf(picture, truth, { ...WHOLE, width: 50 }), 0);
    assert.equal(errorOf(picture, truth, { ...WHOLE, x: 50, width: 50 }) === 0, isPairMended);
    assert.equal(errorOf(picture, truth, { ...WHOLE, x: 100, width: 92 }), 0);
  }
});

testNeeding(["reference"], "hot pixels are gone from a real dark frame", async () => {
  const path = join(REFERENCE, "images/bayer/infinite-isp/Black_1920x1080_12bit_BGGR.raw");
  const samples = new Uint16Array(Deno.readFileSync(path).buffer);
  using isp = await openIsp(rawFormat(1920, 1080, { bitDepth: 12 }), {
    preset: "video",
    skip: only("dpc"),
    // The last column and the end of the last row are corrupt, and look like lines.
    outputs: [{ crop: { x: 0, y: 0, width: 1900, height: 1080 } }],
  });
  const counts = [];
  for (const defectStrength of [0, 1, 2]) {
    const [{ values }] = await isp.develop(samples, { defectStrength });
    // Of its good pixels, 99% are below 10 on the 12-bit scale.
    counts.push(values.reduce((count, value) => count + (value > 16 * 24), 0) / 3);
  }
  assert.ok(counts[0] > 100 && counts[1] <= 3 && counts[2] <= 1, `${counts}`);
});

Deno.test("aberration tables hold the lens's shift of red and blue, and fringes shrink", async () => {
  const pattern = (x, y) => 20000 + 15000 * Math.tanh(3 * Math.sin(x / 6) * Math.sin(y / 7));
  // Red is magnified, and blue lies low.
  const fringed = (x, y, colour) =>
    colour === 0 ? pattern(x - (x / 96 - 1), y) : pattern(x, y - (colour - 1) * 0.7);
  const chromaticAberration = {
    rx: Array.from({ length: 81 }, (_, at) => at % 9 / 4 - 1),
    ry: Array(81).fill(0),
    bx: Array(81).fill(0),
    by: Array(81).fill(0.7),
  };
  using isp = await openIsp(FORMAT, { preset: "best" });
  const [truth] = await isp.develop(shoot(pattern), BASE);
  const [before] = await isp.develop(shoot(fringed), BASE);
  const [after] = await isp.develop(shoot(fringed), { ...BASE, chromaticAberration });
  const inside = { x: 4, y: 4, width: 184, height: 120 };
  assert.ok(errorOf(after, truth, inside) < errorOf(before, truth, inside) / 4);
});

Deno.test("sharpening steepens an edge within its limit, and its threshold spares faint texture", async () => {
  const soft = (x, y) =>
    15000 + 10000 * Math.tanh((x - 39.5) / 1.5) + (x > 100 ? 100 * Math.sin(x + y) : 0);
  using isp = await openIsp(FORMAT, { preset: "video" });
  const sharpened = async (changes) =>
    (await isp.develop(shoot(soft), {
      ...BASE,
      sharpening: { threshold: 0.75, strength: 1, limit: 0.5, ...changes },
    }))[0];
  const plain = await sharpened({ strength: 0 });
  const stock = await sharpened({});
  assert.ok(edgeStep(stock) > 1.1 * edgeStep(plain));
  assert.ok(edgeStep(await sharpened({ strength: 2 })) > edgeStep(stock));
  assertNear((await sharpened({ strength: 8, limit: 0.1 })).values, plain.values, 3.3 * 257);
  const texture = { ...WHOLE, x: 110, width: 70 };
  assert.equal(errorOf(stock, plain, texture), 0);
  assert.ok(errorOf(await sharpened({ threshold: 0 }), plain, texture) > 20);
});

for (const preset of ["fast", "best"]) {
  Deno.test(`${preset}: HDR keeps the detail of both shadows and highlights`, async () => {
    const stripes = (x) => (x >> 3) % 2 ? 1.2 : 1;
    const scene = (gain) => (x, y) => gain * stripes(x) * (y < 64 ? 400 : 40000);
    const curve = { x: [0, 512, 4096, 65535], y: [0, 4000, 14000, 65535] };
    const tonemap = { curve, detailConstant: 0, detailSlope: 0, iirStrength: 8, strength: 1.5 };
    const stitch = { thresholdLo: 50000, diffPower: 13, motionThreshold: 0.005 };
    using isp = await openIsp(FORMAT, { preset });
    const develop = async (gain, seed, params) => {
      const random = seeded(seed);
      const noisy = (x, y) =>
        scene(gain)(x, y) + 3 * Math.sqrt(scene(gain)(x, y)) * random.normal();
      return (await isp.develop(shoot(noisy), { ...BASE, tonemap, ...params }))[0];
    };
    const long = await develop(8, 1, {});
    const short = await develop(1, 2, {
      stitch: { ...stitch, channel: "short", exposureUs: 1000 },
    });
    const merged = await develop(8, 1, {
      stitch: { ...stitch, channel: "long", exposureUs: 8000 },
    });
    const level = (picture, x, y) =>
      rms({ x, y, width: 4, height: 40 }, (u, v) => pixelOf(picture, u, v)[1]);
    const contrast = (picture, y) => level(picture, 26, y) - level(picture, 18, y);
    const grain = (picture) =>
      rms(
        { x: 18, y: 8, width: 4, height: 40 },
        (x, y) => pixelOf(picture, x, y)[1] - level(picture, 18, 8),
      );
    assert.equal(contrast(long, 80), 0);
    assert.ok(contrast(merged, 80) > 3000 && contrast(merged, 8) > 1000);
    assert.ok(level(merged, 18, 8) > 14000, "the shadows are lifted");
    assert.ok(decibels(grain(short), grain(merged)) > 6);
  });
}

Deno.test("a stitched stream does not flicker when its exposures have different digital gains", async () => {
  const settings = { thresholdLo: 50000, diffPower: 13, motionThreshold: 0.005 };
  using isp = await openIsp(FORMAT);
  const pictures = [];
  for (const [channel, factor] of [["short", 1], ["long", 1.5], ["short", 1]]) {
    const stitch = { ...settings, channel, exposureUs: 1000 * factor };
    const samples = shoot((x, y, colour) => factor * room(x, y, colour));
    pictures.push(...await isp.develop(samples, { ...BASE, stitch, digitalGain: factor ** 2 }));
  }
  assert.equal(errorOf(pictures[1], pictures[2]), 0);
});

Deno.test("a local tone map keeps the texture that a global one flattens", async () => {
  const textured = (x, y) => 30000 + 1500 * Math.sin(x) * Math.sin(y);
  const curve = { x: [0, 10000, 65535], y: [0, 40000, 65535] };
  using isp = await openIsp(FORMAT);
  const texture = async (changes) => {
    const tonemap = {
      curve,
      detailConstant: 0,
      detailSlope: 0,
      iirStrength: 8,
      strength: 1,
      ...changes,
    };
    const [picture] = await isp.develop(shoot(textured), {
      blackLevels: BASE.blackLevels,
      tonemap,
    });
    return rms(
      { x: 20, y: 20, width: 100, height: 80 },
      (x, y) => pixelOf(picture, x + 3, y)[1] - pixelOf(picture, x, y)[1],
    );
  };
  assert.ok(await texture({ detailSlope: 0.1 }) > 2.5 * await texture({}));
});

testNeeding(
  ["reference", "convert", "taskset"],
  "the demosaics reach their PSNR on McMaster",
  async () => {
    const pictures = await readPictures("mcmaster");
    assert.ok(await meanPsnr(pictures, ourDemosaic("video")) > 34.5);
    assert.ok(await meanPsnr(pictures, ourDemosaic("best")) > 35.5);
  },
);
