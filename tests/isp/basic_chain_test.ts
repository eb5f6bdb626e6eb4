import assert from "node:assert/strict";
import { placed, plainPicture, plainValues } from "./plain/basic_chain.ts";
import {
  assertNear,
  developOnce,
  MATRIX,
  mosaic,
  NEUTRAL,
  only,
  openIsp,
  outputOf,
  pixelOf,
  rawFormat,
  seeded,
  SRGB,
} from "./support.ts";

const PARAMS = {
  blackLevels: [4096, 4000, 4200, 3900],
  colourGains: { r: 1.9, g: 1, b: 1.4 },
  digitalGain: 1.2,
  ccm: MATRIX,
};

function speckled(format, seed = 1) {
  const random = seeded(seed);
  return mosaic(format, () => 3000 + 36000 * random());
}

async function assertMatchesPlain(format, params, outputs, tolerance) {
  const samples = speckled(format);
  const picture = plainPicture(format, samples, { ...NEUTRAL, ...params });
  using isp = await openIsp(format, { outputs });
  (await isp.develop(samples, params)).forEach(({ values }, index) => {
    const output = outputOf(format, outputs[index]);
    const expected = plainValues(placed(picture, output), output);
    assertNear(values, expected, tolerance, JSON.stringify({ format, output }));
  });
}

Deno.test("every depth, packing and order develops as the plain chain does", async () => {
  const encodings = [
    ...[8, 9, 10, 12, 14, 16].map((bitDepth) => ({ bitDepth })),
    ...[10, 12, 14].map((bitDepth) => ({ bitDepth, packing: "csi2" })),
  ];
  for (const [index, encoding] of encodings.entries()) {
    const order = ["RGGB", "GRBG", "GBRG", "BGGR"][index % 4];
    const format = rawFormat(35 + index, 7, { ...encoding, order, padding: index });
    await assertMatchesPlain(format, PARAMS, [{}], 90);
  }
});

Deno.test("awkward sizes are right up to their borders", async () => {
  const sizes = [[2, 2], [3, 2], [2, 3], [15, 5], [16, 4], [17, 17], [33, 3]];
  for (const [index, [width, height]] of sizes.entries()) {
    const order = ["BGGR", "GBRG", "GRBG", "RGGB"][index % 4];
    const format = rawFormat(width, height, { order, bitDepth: 10, packing: "csi2" });
    await assertMatchesPlain(format, PARAMS, [{ format: "rgb24" }], 0.9);
  }
});

Deno.test("a mono frame takes no colour gains", async () => {
  const params = { ...PARAMS, blackLevels: [4096, 4096, 4096, 4096] };
  await assertMatchesPlain(rawFormat(21, 9, { order: "MONO", bitDepth: 12 }), params, [{}], 30);
});

Deno.test("each YUV encoding has its own matrix and range", async () => {
  const outputs = ["jpeg", "smpte170m", "rec709"].map((yuvEncoding) => ({
    format: "yuv420",
    yuvEncoding,
  }));
  await assertMatchesPlain(rawFormat(50, 10, { order: "GBRG" }), PARAMS, outputs, 0.8);
});

Deno.test("crops at any offset, flips and transposition move pixels and nothing else", async () => {
  const outputs = Array.from({ length: 24 }, (_, index) => ({
    format: ["yuv420", "rgb24", "rgb48"][index >> 3],
    crop: {
      x: 3 * index % 23,
      y: index % 5,
      width: index < 8 ? 38 : 37,
      height: index < 8 ? 6 : 7,
    },
    hflip: Boolean(index & 1),
    vflip: Boolean(index & 2),
    transpose: Boolean(index & 4),
  }));
  const format = rawFormat(60, 11, { order: "BGGR", bitDepth: 10, packing: "csi2" });
  await assertMatchesPlain(format, PARAMS, outputs.slice(0, 16), 0.9);
  await assertMatchesPlain(format, PARAMS, outputs.slice(16), 90);
  await assertMatchesPlain(format, PARAMS, [{ crop: { x: 59, y: 10, width: 1, height: 1 } }], 90);
});

Deno.test("the quick gamma curve is close, and a sharp curve is looked up in full", async () => {
  const format = rawFormat(2048, 2, { order: "MONO" });
  const samples = mosaic(format, (x) => 65535 * (x / 2047) ** 2);
  const sharp = { x: [0, 20000, 24000, 65535], y: [0, 0, 60000, 65535] };
  using isp = await openIsp(format, { outputs: [{ format: "rgb24" }] });
  for (const [gamma, tolerance] of [[SRGB, 2.5], [sharp, 1]]) {
    const [picture] = await isp.develop(samples, { gamma });
    const expected = plainValues(plainPicture(format, samples, { ...NEUTRAL, gamma }), picture);
    assertNear(picture.values, expected, tolerance);
    assert.deepEqual([picture.values[0], picture.values.at(-1)], [0, 255]);
  }
});

Deno.test("a dark ramp at digital gain 16 has no missing levels", async () => {
  const format = rawFormat(1024, 2, { order: "MONO" });
  const params = { gamma: SRGB, digitalGain: 16 };
  const picture = await developOnce(format, mosaic(format, (x) => x), params, {
    outputs: [{ format: "yuv420" }],
  });
  const row = picture.values.subarray(0, 1024);
  assert.ok(row.every((level, x) => x === 0 || level - row[x - 1] <= 2 && level >= row[x - 1]));
  assert.ok(new Set(row).size >= row[1023] - 6);
});

Deno.test("decompanding comes before the black level", async () => {
  const decompand = { x: [0, 20000, 40000, 65535], y: [0, 8000, 24000, 60000] };
  await assertMatchesPlain(rawFormat(20, 6, { bitDepth: 12 }), { ...PARAMS, decompand }, [{}], 90);
});

Deno.test("with only the demosaic, every 8-bit level comes out as itself", async () => {
  const format = rawFormat(256, 4, { bitDepth: 8 });
  const samples = mosaic(format, (x, y) => 256 * (x ^ (y >> 1)));
  for (const preset of ["fast", "video", "best"]) {
    const picture = await developOnce(format, samples, { ...PARAMS, gamma: SRGB }, {
      preset,
      skip: only("demosaic"),
      outputs: [{ format: "rgb24" }],
    });
    const kept = samples.map((_, at) => picture.values[3 * at + (at & 1) + ((at >> 8) & 1)]);
    assert.deepEqual(kept, samples);
  }
});

Deno.test("without the demosaic, each sample is a grey pixel", async () => {
  const format = rawFormat(6, 4, { bitDepth: 8, order: "GRBG" });
  const samples = speckled(format);
  const picture = await developOnce(format, samples, PARAMS, {
    skip: only(),
    outputs: [{ format: "rgb24" }],
  });
  assert.deepEqual([...picture.values], [...samples].flatMap((sample) => [sample, sample, sample]));
});

Deno.test("lens shading flattens a field right into the corners, cropped or not", async () => {
  const format = rawFormat(320, 240, { order: "GBRG" });
  const gain = (u, v, colour) => 1 + (2 + colour) * ((u - 0.4) ** 2 + (v - 0.5) ** 2);
  const table = (colour) =>
    Array.from(
      { length: 1024 },
      (_, at) => gain((at % 32 + 0.5) / 32, ((at >> 5) + 0.5) / 32, colour),
    );
  const shading = { columns: 32, rows: 32, r: table(0), g: table(1), b: table(2) };
  const samples = mosaic(
    format,
    (x, y, colour) => 30000 / gain((x + 0.5) / 320, (y + 0.5) / 240, colour),
  );
  for (const crop of [undefined, { x: 201, y: 155, width: 100, height: 80 }]) {
    const { values } = await developOnce(format, samples, { shading }, { outputs: [{ crop }] });
    assertNear(values, values.map(() => 30000), 400);
  }
});

Deno.test("clipped highlights are white under any gains, shading and white level", async () => {
  const format = rawFormat(32, 16, { bitDepth: 12 });
  const grid = (r, g, b) => ({ columns: 2, rows: 1, r: [r, 3], g: [g, 2], b: [b, 1] });
  const cases = [
    {},
    { colourGains: { r: 0.8, g: 1, b: 3 } },
    { shading: grid(1, 1.2, 1.1) },
    { shading: grid(0.9, 0.7, 1) },
    { colourGains: { r: 2, g: 1, b: 0.6 }, shading: grid(1, 1, 0.8) },
  ];
  for (const preset of ["fast", "video", "best"]) {
    using isp = await openIsp(format, {
      preset,
      whiteLevel: 60000,
      outputs: [{ format: "rgb24" }],
    });
    const clipped = mosaic(format, () => 60000);
    const params = { ...PARAMS, digitalGain: 1, gamma: SRGB };
    for (const changes of cases) {
      const [{ values }] = await isp.develop(clipped, { ...params, ...changes });
      assert.deepEqual(new Set(values), new Set([255]), JSON.stringify(changes));
    }
    const [dimmed] = await isp.develop(clipped, { ...params, digitalGain: 0.5 });
    assert.equal(new Set(dimmed.values).size, 1);
  }
});

Deno.test("a saturation shift carries a colour above white into the matrix", async () => {
  const format = rawFormat(16, 8);
  const samples = mosaic(format, (_x, _y, colour) => [49152, 32768, 16384][colour]);
  const params = { colourGains: { r: 2, g: 1, b: 1 }, ccm: [0.5, 0, 0, -0.2, 1, 0, 0, 0, 1] };
  using isp = await openIsp(format);
  const [clipped] = await isp.develop(samples, params);
  const [kept] = await isp.develop(samples, { ...params, saturationShifts: { r: 1, g: 0, b: 0 } });
  assertNear(pixelOf(clipped, 4, 4), [32768, 0.3 * 65535, 16384], 60);
  assertNear(pixelOf(kept, 4, 4), [49152, 0.2 * 65535, 16384], 60);
});
