import assert from "node:assert/strict";
import { invert, transform } from "../../../common/matrix3.ts";
import { concatenate } from "../../../formats/bytes.ts";
import { encodeDng } from "../../../formats/dng/write.ts";
import { unpackRaw } from "../../../formats/raw_samples.ts";
import { testNeeding } from "../../support/needs.ts";
import { assertNear, seeded, validatedTags } from "../pictures.ts";
import { testSamples } from "./builder.ts";
import { librawColour, librawSamples, readDng } from "./readers.ts";
import { rawFrame, SAMPLE_SHOT, SAMPLES } from "./sample_shot.ts";

const BARE = { description: {}, shot: {} };

function assertSame(actual, expected, where = "") {
  if (typeof expected === "number") return assertNear([actual], [expected], 1e-6, where);
  if (typeof expected === "string" || expected instanceof Date) {
    return assert.deepEqual(actual, expected);
  }
  assert.deepEqual(Object.keys(actual).sort(), Object.keys(expected).sort(), where);
  for (const key of Object.keys(expected)) {
    assertSame(actual[key], expected[key], `${where}.${key}`);
  }
}

function* everyFormat() {
  const encodings = [
    ...[8, 9, 10, 12, 14, 16].map((bits) => [bits, "none"]),
    ...[10, 12, 14].map((bits) => [bits, "csi2"]),
  ];
  const shapes = [["BGGR", 64, 30], ["GBRG", 37, 25], ["RGGB", 42, 25], ["MONO", 50, 24]];
  for (const [bitDepth, packing] of encodings) {
    for (const [order, width, height] of shapes) {
      const samples = testSamples(width, height, bitDepth);
      const frame = rawFrame(samples, { order, bitDepth, packing, width, height });
      for (const compress of [false, true]) {
        const contents = {
          ...BARE,
          ...frame,
          compress,
          thumbnail: width > 45 ? SAMPLE_SHOT.thumbnail : undefined,
        };
        yield { samples, contents, name: JSON.stringify([frame.format, compress]) };
      }
    }
  }
}

Deno.test("every raw format is unpacked, written and read back without loss", async () => {
  for (const { samples, contents, name } of everyFormat()) {
    assertNear(unpackRaw(contents.format, contents.data), samples, 0, name);
    const { format, samples: read } = await readDng(encodeDng(contents));
    assert.deepEqual([format.order, format.bitDepth], [
      contents.format.order,
      contents.format.bitDepth,
    ]);
    assertNear(read, samples, 0, name);
  }
  assert.throws(() => unpackRaw(SAMPLE_SHOT.format, new Uint8Array(99)), { kind: "input" });
});

testNeeding(["unprocessed_raw"], "LibRaw reads the same samples from every format", async () => {
  for (const { samples, contents, name } of everyFormat()) {
    assertNear((await librawSamples(encodeDng(contents))).samples, samples, 0, name);
  }
});

Deno.test("compression survives noise, flat frames and rows unlike those it sampled", async () => {
  const random = seeded(5);
  const format = {
    order: "RGGB",
    bitDepth: 16,
    packing: "none",
    width: 1000,
    height: 300,
    strideBytes: 2000,
  };
  const patterns = [
    () => random(65536),
    () => 0,
    (at) => Math.floor(at / 1000) % 15 ? random(65536) : 7,
    (at) => 2 ** random(17) - at % 2,
  ];
  for (const pattern of patterns) {
    const samples = new Uint16Array(300_000).map((_, at) => pattern(at));
    const file = encodeDng({
      ...BARE,
      format,
      data: new Uint8Array(samples.buffer),
      compress: true,
    });
    assertNear((await readDng(file)).samples, samples, 0);
  }
});

Deno.test("the file shares no memory with its inputs or with the next file", () => {
  const parts = encodeDng(SAMPLE_SHOT);
  assert.ok(parts.every(({ buffer }) => buffer instanceof ArrayBuffer));
  const before = concatenate(parts);
  encodeDng({ ...SAMPLE_SHOT, data: new Uint8Array(SAMPLE_SHOT.data.length), compress: true });
  assert.deepEqual(concatenate(parts), before);
});

Deno.test("the description and the shot come back, today's and the stored ones", async () => {
  const stored = ["plain", "compressed"].map((kind) =>
    Deno.readFileSync(new URL(`../../fixtures/dng/version1_${kind}.dng`, import.meta.url))
  );
  for (const file of [encodeDng(SAMPLE_SHOT), ...stored]) {
    const { description, shot, samples } = await readDng(file);
    assertSame(description, SAMPLE_SHOT.description);
    assertSame(shot, SAMPLE_SHOT.shot);
    assertNear(samples, SAMPLES, 0);
  }
  const bare = await readDng(encodeDng({ ...SAMPLE_SHOT, ...BARE }));
  assert.deepEqual(bare.description, { whiteLevel: 65_472, orientation: 1 });
});

Deno.test("the standard tags alone give nearly the same colour", async () => {
  const withoutPrivateData = async (description) => {
    const file = concatenate(encodeDng({ ...SAMPLE_SHOT, description }));
    file[String.fromCharCode(...file).indexOf("camtool\0{")] = 120;
    return (await readDng(file)).description;
  };
  const { asShot, calibrations } = SAMPLE_SHOT.description;
  assertNear((await withoutPrivateData({ asShot })).asShot.ccm, asShot.ccm, 1e-4);
  for (const light of [...calibrations, asShot]) {
    const read = (await withoutPrivateData({ asShot: light, calibrations })).asShot;
    assertNear(read.ccm, light.ccm, 0.03);
    assertNear([read.temperatureK / light.temperatureK], [1], 0.06);
  }
});

testNeeding(["dcraw_emu"], "LibRaw develops the colour that was shot", async () => {
  const { asShot, calibrations } = SAMPLE_SHOT.description;
  const colour = [0.4, 0.2, 0.1];
  for (
    const [light, description] of [[asShot, { asShot }], [calibrations[1], {
      asShot: calibrations[1],
      calibrations,
    }]]
  ) {
    const [r, g, b] = transform(invert(light.ccm), colour);
    const sites = [g, r / light.gains.r, b / light.gains.b, g].map((level) =>
      Math.round(256 + level * (4095 - 256))
    );
    const samples = new Uint16Array(32 * 32).map((_, at) => sites[(at >> 4 & 2) + at % 2]);
    const frame = rawFrame(samples, { bitDepth: 12, packing: "csi2", width: 32, height: 32 });
    const file = encodeDng({
      ...SAMPLE_SHOT,
      ...frame,
      description: { ...description, blackLevels: Array(4).fill(4096) },
    });
    assertNear(await librawColour(file), colour, 0.002);
  }
});

testNeeding(["exiftool"], "ExifTool finds our DNGs valid", async () => {
  const tags = await validatedTags(encodeDng(SAMPLE_SHOT), "a.dng");
  assert.deepEqual([
    tags["ExifIFD:ExposureTime"],
    tags["ExifIFD:ISO"],
    tags["IFD0:CalibrationIlluminant1"],
  ], [15.000123, 235, 17]);
  assert.equal(tags["SubIFD:BlackLevel"], "64.0625 64 65 64.125");
  const mono = { ...SAMPLE_SHOT.format, order: "MONO" };
  for (
    const change of [{ compress: true }, { ...BARE, thumbnail: undefined }, { format: mono }, {
      format: mono,
      compress: true,
      thumbnail: undefined,
    }]
  ) {
    await validatedTags(encodeDng({ ...SAMPLE_SHOT, ...change }), "a.dng");
  }
});
