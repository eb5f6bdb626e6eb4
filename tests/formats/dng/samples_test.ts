import assert from "node:assert/strict";
import { isDng } from "../../../formats/dng/read.ts";
import { decodeLosslessJpeg, readLosslessJpeg } from "../../../formats/jpeg/lossless_decode.ts";
import { Workspace } from "../../../formats/kernels/workspace.ts";
import { REFERENCE, testNeeding } from "../../support/needs.ts";
import { assertNear, seeded } from "../pictures.ts";
import { buildDng, losslessJpeg, testSamples } from "./builder.ts";
import { cropped, librawColour, librawSamples, readDng } from "./readers.ts";

const both = (options) => [options, { ...options, bigEndian: true, inSubIfd: true }];
const COMMON = [
  ...[8, 9, 10, 11, 12, 13, 14, 15, 16].flatMap((bits) => both({ bits, width: 61 })),
  ...both({ bits: 10, stripRows: 8 }),
  ...[1, 2, 3, 4, 5, 6, 7].flatMap((predictor) => [
    { bits: 16, jpeg: { predictor, components: 2 }, tile: [32, 16] },
    { bits: 12, jpeg: { predictor }, width: 61, bigEndian: true },
  ]),
  ...[3, 4].map((components) => ({ bits: 14, jpeg: { components } })),
  { bits: 16, jpeg: { widen: 2, predictor: 6 }, tile: [32, 32] },
  { bits: 12, jpeg: { widen: 0.5, components: 2 }, tile: [32, 32] },
  { bits: 12, jpeg: { restartRows: 3, components: 2 } },
  { bits: 16, jpeg: { longDifferences: true }, main: { 50706: ["byte", [1, 0, 0, 0]] } },
];
const BEYOND_LIBRAW = [
  ...[8, 12, 16].flatMap((bits) => both({ bits, tile: [32, 16] })),
  ...[1, 2, 34892, 34893].flatMap((deflate) => both({ bits: 16, deflate, tile: [48, 32] })),
  { bits: 8, deflate: 2, stripRows: 10 },
  { bits: 10, stripRows: 7 },
  { bits: 12, jpeg: { restartRows: 2, predictor: 7 }, stripRows: 9 },
  { bits: 12, jpeg: {}, raw: { 254: undefined, 277: undefined, 278: undefined, 279: undefined } },
  { bits: 16, width: 1100, height: 500 },
];
const samplesOf = ({ width = 60, height = 44, bits }) => testSamples(width, height, bits);

Deno.test("every way of storing samples gives them back", async () => {
  for (const options of [...COMMON, ...BEYOND_LIBRAW]) {
    const file = buildDng(options);
    assert.ok(isDng(file.subarray(0, 4)));
    const { samples, format } = await readDng(file);
    assert.deepEqual([format.bitDepth, format.order], [options.bits, "RGGB"]);
    assertNear(samples, samplesOf(options), 0, JSON.stringify(options));
  }
  const samples = testSamples(60, 44, 12).map((value) => value & ~3);
  assertNear(
    (await readDng(buildDng({ samples, jpeg: { shift: 2, predictor: 4 } }))).samples,
    samples,
    0,
  );
});

Deno.test("lossless JPEG rows of any length decode, whether values come singly or in pairs", () => {
  const random = seeded(5);
  for (let round = 0; round < 400; round++) {
    const [columns, components, noiseBits] = [1 + random(24), 1 + random(4), random(17)];
    const predictor = round % 2 ? 1 : 1 + random(7);
    const samples = Array.from(
      { length: 4 * columns * components },
      () => (30_000 + random(2 ** random(noiseBits + 1))) & 0xffff,
    );
    const options = { columns, components, bits: 16, predictor, restartRows: random(3) };
    const jpeg = readLosslessJpeg(Uint8Array.from(losslessJpeg(samples, options)));
    const decoded = [];
    decodeLosslessJpeg(new Workspace(), jpeg, (row) => decoded.push(...row));
    assert.deepEqual(decoded, samples, JSON.stringify(options));
  }
});

testNeeding(["unprocessed_raw"], "LibRaw agrees with the test files' builder", async () => {
  for (const options of COMMON) {
    assertNear(
      (await librawSamples(buildDng(options))).samples,
      samplesOf(options),
      0,
      JSON.stringify(options),
    );
  }
});

Deno.test("a chain of directories that was never ended does no harm", async () => {
  assertNear((await readDng(buildDng().fill(0xee, -4))).samples, testSamples(60, 44, 12), 0);
});

Deno.test("the active area is cut out of strips and tiles", async () => {
  const expected = cropped(testSamples(60, 44, 12), 60, { x: 35, y: 17, width: 22, height: 13 });
  for (
    const options of [{}, { tile: [16, 16] }, { tile: [16, 16], jpeg: { widen: 2 } }, {
      deflate: 1,
    }]
  ) {
    const { samples } = await readDng(
      buildDng({ ...options, raw: { 50829: ["short", [17, 35, 30, 57]] } }),
    );
    assertNear(samples, expected, 0);
  }
});

testNeeding(
  ["dcraw_emu"],
  "the colour pattern starts at the active area, as in LibRaw",
  async () => {
    for (const [top, left] of [[1, 0], [0, 1], [3, 5]]) {
      const samples = new Uint16Array(60 * 44).map((_, at) =>
        (Math.floor(at / 60) + top) % 2 || (at + left) % 2 ? 0 : 2000
      );
      const file = buildDng({ samples, raw: { 50829: ["long", [top, left, 44, 60]] } });
      const ours = await readDng(file);
      assert.deepEqual([ours.format.order, ours.samples[0]], ["RGGB", 2000]);
      assert.deepEqual((await librawColour(file)).map((value) => value > 0.1), [
        true,
        false,
        false,
      ]);
    }
  },
);

Deno.test("the white level and a linearisation table set the depth", async () => {
  for (const [white, bitDepth] of [[255, 8], [1023, 10], [15000, 14]]) {
    const dng = await readDng(buildDng({ bits: 16, raw: { 50717: ["short", [white]] } }));
    assert.deepEqual([dng.format.bitDepth, dng.description.whiteLevel], [
      bitDepth,
      white << (16 - bitDepth),
    ]);
    assertNear(
      dng.samples,
      testSamples(60, 44, 16).map((value) => Math.min(value, 2 ** bitDepth - 1)),
      0,
    );
  }
  const table = Array.from({ length: 200 }, (_, code) => code * code >> 4);
  const dng = await readDng(
    buildDng({ bits: 8, jpeg: { predictor: 4 }, raw: { 50712: ["short", table] } }),
  );
  assert.equal(dng.format.bitDepth, 12);
  assertNear(dng.samples, testSamples(60, 44, 8).map((code) => table[Math.min(code, 199)]), 0);
});

testNeeding(["reference", "unprocessed_raw"], "real DNGs give LibRaw's samples", async () => {
  const files = [
    ["pi/imx296_rpicam-still_checker", "BGGR", 10],
    ["pi/imx296_picamera2_blurred_scene", "BGGR", 10],
    ["pi/imx296_picamera2_dark_a", "BGGR", 10],
    ["pi/imx296_picamera2_vignette_spot", "BGGR", 10],
    ["pi/pidng_640x480_10bit_minimal", "GBRG", 10],
    ["dng/magiclantern_14bit_packed_colorchart", "RGGB", 14, {
      x: 152,
      y: 26,
      width: 1734,
      height: 1156,
    }],
  ];
  for (const [name, order, bitDepth, area] of files) {
    const file = Deno.readFileSync(`${REFERENCE}/images/${name}.dng`);
    const [ours, theirs] = [await readDng(file), await librawSamples(file)];
    assert.deepEqual([ours.format.order, ours.format.bitDepth], [order, bitDepth]);
    assertNear(
      ours.samples,
      area ? cropped(theirs.samples, theirs.width, area) : theirs.samples,
      0,
      name,
    );
  }
  const skia = Deno.readFileSync(`${REFERENCE}/images/dng/skia_sample_1mp.dng`);
  await assert.rejects(readDng(skia), { kind: "input", message: /not a mosaic/ });
});

testNeeding(["reference"], "real lossless JPEGs decode to their known figures", () => {
  const decode = (name) => {
    const rows = [];
    const jpeg = readLosslessJpeg(Deno.readFileSync(`${REFERENCE}/images/dng/ljpeg/${name}.ljp`));
    decodeLosslessJpeg(new Workspace(), jpeg, (row) => rows.push([...row]));
    const samples = rows.flat();
    return { samples, sum: samples.reduce((a, b) => a + b) };
  };
  for (let predictor = 1; predictor <= 7; predictor++) {
    const { samples, sum } = decode(`dng${predictor}`);
    assert.deepEqual([samples.length, samples[111 * 256 + 75], sum], [65536, 51200, 1867960400]);
  }
  const { samples, sum } = decode("linearraw");
  const at = 3 * (20 * 504 + 30);
  assert.deepEqual([samples.length, samples.slice(at, at + 3), sum], [
    504 * 378 * 3,
    [114, 212, 88],
    86797346,
  ]);
});
