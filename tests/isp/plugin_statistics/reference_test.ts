import assert from "node:assert/strict";
import { join } from "node:path";
import { openDng } from "../../../formats/dng/read.ts";
import { REFERENCE, testNeeding } from "../../support/needs.ts";
import { mosaic, rawFormat, seeded } from "../support.ts";
import { assertPlain, fullRequest, shadingGrid, total } from "./support.ts";

const GREY = { r: 0.55, b: 0.65 };
const DEFAULTS = { ae: {}, awb: {}, af: {} };
const SETTINGS = {
  blackLevels: [4000, 4096, 4150, 4200],
  colourGains: { r: 1.8, g: 1, b: 1.5 },
  digitalGain: 1.3,
  shading: shadingGrid(16, 12),
};

/** Noisy tinted patches, from below black to clipped. */
function patches(format) {
  const random = seeded(format.width);
  const tiles = Array.from({ length: 97 }, () => {
    const level = 75000 * random() ** 2;
    return [GREY.r, 1, GREY.b].map((share) => level * share * (1 + 0.12 * random.normal()));
  });
  return mosaic(
    format,
    (x, y, colour) =>
      4096 + tiles[(Math.floor(x / 37) + 11 * Math.floor(y / 23)) % 97][colour] +
      300 * random.normal(),
  );
}

/** The comparison means little unless each kind of sum has something in it. */
function assertExercised({ awb, af }) {
  assert.ok(
    awb.lights.filter(({ normal, big }) => normal.count > 0 && big.count > normal.count).length > 2,
  );
  assert.ok(awb.lights.some(({ normal, uvXyCount }) => uvXyCount > normal.count));
  assert.ok(awb.subWindows.every((lights) => lights.some(({ big }) => big.weight > 0)));
  assert.ok(awb.exclusions.some(({ count }) => count > 0));
  for (const name of ["h1", "h2", "v1", "v2"]) assert.ok(total(af.windowA[name]) > 0, name);
}

Deno.test("every option gives the plain figures in every packing and order", async () => {
  const encodings = [
    ["RGGB", 10, "csi2"],
    ["GRBG", 12, "csi2"],
    ["GBRG", 14, "csi2"],
    ["BGGR", 8, "none"],
    ["GRBG", 12, "none"],
    ["RGGB", 16, "none"],
  ];
  for (const [index, [order, bitDepth, packing]] of encodings.entries()) {
    const format = rawFormat(301 + index, 203 - index, {
      order,
      bitDepth,
      packing,
      padding: index,
    });
    assertExercised(await assertPlain(format, patches(format), fullRequest(GREY), SETTINGS));
  }
});

Deno.test("the defaults, mono, a companding sensor and a low white level give them too", async () => {
  const colour = rawFormat(400, 260, { bitDepth: 12 });
  await assertPlain(colour, patches(colour), DEFAULTS, {}, 60000);
  const awb = {
    ...fullRequest(GREY).awb,
    correctShading: false,
    blockPoints: "normal",
    blockLight: undefined,
  };
  const decompand = { x: [0, 30000, 65535], y: [0, 14000, 65535] };
  const settings = { ...SETTINGS, decompand, blackLevels: [1900, 1900, 1900, 1900] };
  await assertPlain(colour, patches(colour), { ...DEFAULTS, awb }, settings);
  const mono = rawFormat(250, 330, { order: "MONO", bitDepth: 10, packing: "csi2" });
  const { ae } = await assertPlain(mono, patches(mono), fullRequest({ r: 1, b: 1 }), SETTINGS);
  assert.deepEqual(ae.afterGains.r, ae.afterGains.b);
});

Deno.test("so do the smallest frames, the longest, and windows smaller than a cell", async () => {
  const settings = { ...SETTINGS, shading: shadingGrid(1, 3) };
  for (const [width, height] of [[2, 2], [7, 33], [32768, 2], [3, 9000]]) {
    const format = rawFormat(width, height, { bitDepth: 10, packing: "csi2" });
    const windowA = {
      x: width > 99 ? 0.95 : 0,
      y: height > 99 ? 0.8 : 0,
      width: 0.05,
      height: 0.2,
    };
    const af = { windowA, windowB: windowA, gamma: 1.7 };
    await assertPlain(format, patches(format), { ae: {}, awb: {}, af }, settings);
  }
  const format = rawFormat(200, 100);
  const window = { x: 0.9999, y: 0.5, width: 0.0001, height: 0.0001 };
  const asked = { ae: { window }, awb: { window }, af: { windowA: window, windowB: window } };
  await assertPlain(format, patches(format), asked, SETTINGS);
});

function readBare(name, width, height, encoding) {
  const bytes = Deno.readFileSync(join(REFERENCE, "images/bayer", name));
  const format = rawFormat(width, height, encoding);
  if (format.packing === "none") {
    return { format, samples: format.bitDepth > 8 ? new Uint16Array(bytes.buffer) : bytes };
  }
  const samples = Uint16Array.from({ length: width * height }, (_, at) => {
    const group = 5 * (at >> 2);
    return bytes[group + at % 4] << 2 | bytes[group + 4] >> 2 * (at % 4) & 3;
  });
  return { format, samples };
}

async function readDng(name) {
  const dng = await openDng(join(REFERENCE, "images", name));
  const samples = new Uint16Array(dng.format.width * dng.format.height);
  await dng.decodeInto(new Uint8Array(samples.buffer));
  return { format: dng.format, samples, ...dng.description };
}

const black = (level) => ({ blackLevels: [level, level, level, level] });
const REAL_RAWS = {
  "a packed 10-bit chart": () => ({
    ...readBare("chart_1920x1080_BGGR_mipi10p.raw", 1920, 1080, {
      order: "BGGR",
      bitDepth: 10,
      packing: "csi2",
    }),
    ...black(4096),
  }),
  "an 8-bit street": () => ({
    ...readBare("infinite-isp/Outdoor1_2592x1536_8bit_GRBG.raw", 2592, 1536, {
      order: "GRBG",
      bitDepth: 8,
    }),
    ...black(3200),
  }),
  "a 14-bit rose": () => ({
    ...readBare("rose_768x512_14bit_RGGB.raw", 768, 512, { bitDepth: 14 }),
    ...black(2400),
    whiteLevel: 62080,
  }),
  "a Pi's DNG": () => readDng("pi/imx296_rpicam-still_checker.dng"),
};

for (const [name, read] of Object.entries(REAL_RAWS)) {
  testNeeding(["reference"], `each statistic of ${name} equals the plain one`, async () => {
    const { format, samples, blackLevels, whiteLevel } = await read();
    const settings = { ...SETTINGS, blackLevels };
    const { awb } = await assertPlain(format, samples, DEFAULTS, settings, whiteLevel);
    const { r, g, b } = awb.lights[0].normal;
    const asked = fullRequest({ r: r / g, b: b / g });
    assertExercised(await assertPlain(format, samples, asked, settings, whiteLevel));
  });
}
