// What each block does for a picture, with the values of Raspberry Pi's stock tunings.

import assert from "node:assert/strict";
import { join } from "node:path";
import { meanPsnr, ourDemosaic, readPictures } from "../../bench/demosaic_bench.ts";
import { REFERENCE, testNeeding } from "../support/needs.ts";
import {
  assertNear,
  developOnce,
  MATRIX,
  mosaic,
  only,
  openIsp,
  pixelOf,
  rawFormat,
  rms,
  seeded,
  SRGB,
} from "./support.ts";

const FORMAT = rawFormat(192, 128, { bitDepth: 12 });
const WHOLE = { x: 0, y: 0, width: 192, height: 128 };
const BLACK = 4096;
const SLOPE = 11;
const BASE = { blackLevels: [BLACK, BLACK, BLACK, BLACK], gamma: SRGB, ccm: MATRIX };
const NOISE = { constant: 0, slope: SLOPE };
const STOCK = {
  noise: NOISE,
  spatialDenoise: {
    constant: 0,
    slope: 0.6 * SLOPE,
    strength: 0.95,
    withoutTemporal: { constant: 0, slope: 3.2 * SLOPE },
  },
  temporalDenoise: { ...NOISE, threshold: 0.05 },
  colourDenoise: { threshold: 100 * SLOPE, strength: 0.3, highQuality: true },
};

/** A grey wall with a bright bar and two coloured patches. */
function room(x, y, colour) {
  if (x >= 40 && x < 70) return 30000;
  if (x >= 100 && x < 160 && y >= 20 && y < 60) return [16000, 6000, 4000][colour];
  if (x >= 100 && x < 160 && y >= 70 && y < 110) return [4000, 9000, 18000][colour];
  return 7000 + 10 * y;
}

function shoot(scene, seed, format = FORMAT) {
  const random = seeded(seed ?? 0);
  return mosaic(format, (x, y, colour) => {
    const light = scene(x, y, colour);
    return BLACK + light + (seed === undefined ? 0 : SLOPE * Math.sqrt(light) * random.normal());
  });
}

function errorOf(picture, truth, area = WHOLE) {
  return rms(area, (x, y) => {
    const expected = pixelOf(truth, x, y);
    return Math.hypot(...pixelOf(picture, x, y).map((value, colour) => value - expected[colour]));
  });
}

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

Deno.test("aberration tables move red and blue by their values, and fringes shrink", async () => {
  const pattern = (x, y) => 20000 + 15000 * Math.tanh(3 * Math.sin(x / 6) * Math.sin(y / 7));
  // Red is magnified, and blue lies low.
  const fringed = (x, y, colour) =>
    colour === 0 ? pattern(x - (x / 96 - 1), y) : pattern(x, y - (colour - 1) * 0.7);
  const chromaticAberration = {
    rx: Array.from({ length: 81 }, (_, at) => 1 - at % 9 / 4),
    ry: Array(81).fill(0),
    bx: Array(81).fill(0),
    by: Array(81).fill(-0.7),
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

Deno.test("every number among the parameters changes pixels", async () => {
  const format = rawFormat(96, 64, { bitDepth: 12 });
  const every = (value) => Array(81).fill(value);
  const params = {
    ...BASE,
    ...STOCK,
    decompand: { x: [0, 30000, 65535], y: [0, 28000, 65535] },
    defectStrength: 1,
    noise: { constant: 20, slope: SLOPE },
    greenEqualisation: { offset: 204, slope: 0.006 },
    temporalDenoise: { constant: 50, slope: SLOPE, threshold: 0.3, exposureUs: 1000 },
    spatialDenoise: {
      constant: 50,
      slope: 8,
      strength: 0.5,
      withoutTemporal: { constant: 50, slope: 20 },
    },
    stitch: {
      channel: "long",
      exposureUs: 2000,
      thresholdLo: 11000,
      diffPower: 12,
      motionThreshold: 0.004,
    },
    shading: { columns: 1, rows: 1, r: [1.1], g: [1.1], b: [1.1] },
    colourGains: { r: 2.5, g: 2.5, b: 2.5 },
    digitalGain: 2,
    chromaticAberration: { rx: every(0.2), ry: every(0.2), bx: every(0.2), by: every(0.2) },
    tonemap: {
      curve: { x: [0, 9000, 65535], y: [0, 12000, 30000] },
      detailConstant: 200,
      detailSlope: 0.05,
      iirStrength: 2,
      strength: 1.2,
    },
    saturationShifts: { r: 1, g: 1, b: 1 },
    ccm: MATRIX.map((entry) => entry / 2),
    sharpening: { threshold: 0.5, strength: 1, limit: 0.1 },
  };
  const paths = (value, path) =>
    typeof value !== "object" || Array.isArray(value)
      ? [path]
      : Object.keys(value).flatMap((key) => paths(value[key], [...path, key]));
  const changed = (value, [key, ...rest]) => {
    if (key !== undefined) return { ...value, [key]: changed(value[key], rest) };
    if (Array.isArray(value)) return value.map((entry) => 0.9 * entry);
    return typeof value === "number"
      ? 1.9 * value + (value === 1 ? 0.1 : 0)
      : value === "long"
      ? "short"
      : !value;
  };
  const frames = [1, 2, 3].map((seed) => shoot(room, seed, format));
  using isp = await openIsp(format, { preset: "video" });
  const lastPicture = async (last) => {
    await isp.develop(frames[0], BASE);
    await isp.develop(frames[0], {
      ...params,
      stitch: { ...params.stitch, channel: "short", exposureUs: 1900 },
    });
    await isp.develop(frames[1], params);
    return (await isp.develop(frames[2], last))[0].values;
  };
  const usual = await lastPicture(params);
  assert.deepEqual(await lastPicture(params), usual);
  for (const path of paths(params, []).filter((path) => !["columns", "rows"].includes(path[1]))) {
    const values = await lastPicture(changed(params, path));
    assert.ok(values.some((value, at) => value !== usual[at]), path.join("."));
  }
});

Deno.test("a skipped stage is as if it had no parameters", async () => {
  const samples = shoot(room, 1);
  const params = {
    ...BASE,
    ...STOCK,
    defectStrength: 2,
    sharpening: { threshold: 1, strength: 1, limit: 1 },
  };
  const keys = {
    dpc: "defectStrength",
    sdn: "spatialDenoise",
    cdn: "colourDenoise",
    sharpen: "sharpening",
    ccm: "ccm",
    gamma: "gamma",
  };
  using isp = await openIsp(FORMAT, { preset: "video", keepsHistory: false });
  for (const [stage, key] of Object.entries(keys)) {
    const skipped = await developOnce(FORMAT, samples, params, {
      preset: "video",
      keepsHistory: false,
      skip: new Set([stage]),
    });
    assert.equal(
      errorOf(skipped, (await isp.develop(samples, { ...params, [key]: undefined }))[0]),
      0,
      stage,
    );
  }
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
