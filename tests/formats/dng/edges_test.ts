// The reader and the writer at the edges of what they take.
import assert from "node:assert/strict";
import { blend, gainsOf, temperatureOf, xyzOf } from "../../../formats/dng/colorimetry.ts";
import { decodeGainMaps, encodeGainMaps } from "../../../formats/dng/gain_maps.ts";
import { levelFields } from "../../../formats/dng/levels.ts";
import { colourFields } from "../../../formats/dng/write_colour.ts";
import { parseExifTags } from "../../../formats/exif/parse_tag.ts";
import { exposureFields } from "../../../formats/exif/shot_fields.ts";
import { toFraction } from "../../../formats/tiff/write.ts";
import { assertClose } from "../../support/close.ts";
import { buildDng, fractions, text } from "./builder.ts";
import { readDng } from "./readers.ts";

const read = (options) => readDng(buildDng({ width: 12, height: 8, ...options }));
const described = async (options) => (await read(options)).description;
const isRead = (options) =>
  read(options).then(() => true, (error) => (assert.equal(error.kind, "input"), false));

Deno.test("the standard lights have their temperatures, and a neutral gives its gains", () => {
  const whites = [[0.44757, 0.40745], [0.3457, 0.3585], [0.3127, 0.329]];
  assertClose(whites.map((white) => temperatureOf(xyzOf(...white))), [2856, 5003, 6504], 3);
  assertClose([gainsOf([1, 2, 4]), blend([2], [10], 0.25)], [{ r: 2, g: 1, b: 0.5 }, [4]]);
});

Deno.test("noise is a variance in shares of the range, which agrees with ours at black and at 18%", async () => {
  // A range of 20000 has its grey at 3600, where the deviation is 20 + 3 × 60.
  const levels = {
    blackLevels: [800, 800, 800, 800],
    whiteLevel: 20_800,
    noise: { constant: 20, slope: 3 },
  };
  const pair = [(0.01 ** 2 - 0.001 ** 2) / 0.18, 0.001 ** 2];
  assertClose(levelFields(levels, { order: "RGGB", bitDepth: 12 }).at(-1).values, pair, 1e-12);
  const noiseOf = async (...values) =>
    (await described({
      raw: { 50714: ["short", [50]], 50717: ["short", [1300]], 51041: ["double", values] },
    })).noise;
  assertClose([await noiseOf(...pair), await noiseOf(1, 0, ...pair, 1, 0)], [
    levels.noise,
    levels.noise,
  ]);
  assert.deepEqual([await noiseOf(0, 1e-6), await noiseOf(6, 0)], [undefined, undefined]);
});

Deno.test("white is at most the top code, black at least 0 and below white, and odd patterns are averaged", async () => {
  const levels = (white, ...blacks) => ({
    raw: { 50717: ["long", [white]], 50714: ["sshort", blacks] },
  });
  assertClose(await described(levels(9999, -5)), { whiteLevel: 65_520, blackLevels: [0, 0, 0, 0] });
  assertClose((await described(levels(99, 1, 2, 6))).blackLevels, [48, 48, 48, 48]);
  assert.deepEqual([await isRead(levels(99, 1, 98)), await isRead(levels(99, 1, 99))], [
    true,
    false,
  ]);
});

Deno.test("a default crop is trimmed to the frame, and dropped if under two pixels are left", async () => {
  const crop = async (...origin) =>
    (await described({ raw: { 50719: ["sshort", origin], 50720: ["short", [9, 9]] } })).defaultCrop;
  assert.deepEqual(await crop(10, 6), { x: 10, y: 6, width: 2, height: 2 });
  for (const origin of [[11, 0], [0, 7], [-1, 0], [0, -1]]) {
    assert.equal(await crop(...origin), undefined);
  }
});

Deno.test("each side of the active area, each depth and each pattern is checked by itself", async () => {
  const area = (...edges) => ({ raw: { 50829: ["short", edges] } });
  const pattern = (rows, ...colours) => ({
    raw: { 33421: ["short", [rows, colours.length / rows]], 33422: ["byte", colours] },
  });
  const sound = [
    area(6, 10, 8, 12),
    pattern(2, 0, 1, 0, 1, 1, 2, 1, 2),
    pattern(4, 0, 1, 1, 2, 0, 1, 1, 2),
  ];
  for (const options of sound) assert.ok(await isRead(options));
  const faulty = [
    ...[area(0, 0, 9, 12), area(0, 0, 8, 13), area(4, 0, 2, 12), area(0, 6, 8, 2)],
    ...[
      pattern(3, 0, 1, 1, 2, 0, 1),
      pattern(2, 0, 1, 0, 1, 2, 1),
      pattern(4, 0, 1, 1, 2, 1, 2, 0, 1),
    ],
    ...[{ bits: 7 }, { raw: { 50711: ["short", [2]] } }, { raw: { 50975: ["short", [2]] } }],
  ];
  for (const options of faulty) assert.ok(!await isRead(options), JSON.stringify(options));
});

Deno.test("a neutral is believed within a factor of 100 of green, either way", async () => {
  const gains = async (...neutral) =>
    (await described({ main: { 50728: fractions(neutral) } })).asShot?.gains;
  assertClose(await gains(0.025, 2, 160), { r: 80, g: 1, b: 0.0125 });
  assert.deepEqual([await gains(0.019, 2, 2), await gains(2, 2, 201)], [undefined, undefined]);
});

Deno.test("each of camtool's private values is checked by itself", async () => {
  const ccm = [1, 0, 0, 0, 1, 0, 0, 0, 1];
  const light = { temperatureK: 3000, gains: { r: 1, g: 1, b: 1 }, ccm };
  const isTaken = (more) => {
    const data = {
      bitDepth: 12,
      analogueGain: 1,
      hdrChannel: "short",
      ccm,
      calibrations: [light, light],
      ...more,
    };
    return isRead({
      main: { 50740: ["byte", text(`camtool\0${JSON.stringify(data)}`)[1].slice(0, -1)] },
    });
  };
  for (const bitDepth of [8, 16]) assert.ok(await isTaken({ bitDepth }));
  const faults = [
    ...[7, 17, 9.5].map((bitDepth) => ({ bitDepth })),
    ...[{ analogueGain: "1" }, { hdrChannel: 1 }, { ccm: [1] }, { ccm: ccm.with(0, "1") }],
    ...[[light], [light, { ...light, gains: {} }], [light, { ...light, ccm: [] }]].map((
      calibrations,
    ) => ({ calibrations })),
  ];
  for (const fault of faults) assert.ok(!await isTaken(fault), JSON.stringify(fault));
});

Deno.test("a gain map acts only within its area, and one of other cells is resampled", () => {
  const frame = { order: "MONO", width: 400, height: 100 };
  const changed = (change) => {
    const list = encodeGainMaps({ columns: 4, rows: 1, g: [2, 3, 4, 5] }, frame);
    change(new DataView(list.buffer, 20));
    return decodeGainMaps(list, frame);
  };
  assertClose(changed((map) => (map.setUint32(4, 151), map.setUint32(12, 249))).g, [1, 3, 4, 1]);
  assertClose(changed((map) => (map.setUint32(4, 152), map.setUint32(12, 248))).g, [1, 1, 1, 1]);
  assertClose(changed((map) => map.setFloat64(64, 0.25)), {
    columns: 32,
    rows: 1,
    g: { 0: 2, 16: 3.0625 },
  });
  assert.equal(changed((map) => map.setFloat64(48, 0.2)).columns, 32);
  assert.equal(changed((map) => map.setUint32(16, 1)), undefined);
  for (const gain of [-1, 257]) {
    assert.throws(() => changed((map) => map.setFloat32(76, gain)), /has a gain/);
  }
  for (const columns of [0, 5]) {
    assert.throws(() => changed((map) => map.setUint32(36, columns)), /malformed/);
  }
});

Deno.test("calibrations are carried to the standard lights, by a power of their gains' ratio", async () => {
  const ccm = [1, 0, 0, 0, 1, 0, 0, 0, 1];
  // The second lies half way from 2856 K to 6504 K, in reciprocal kelvin.
  const halfWayK = 2 / (1 / 2856 + 1 / 6504);
  const calibrations = [[2856, 1.5], [halfWayK, 1.8]].map(([temperatureK, r]) => ({
    temperatureK,
    gains: { r, g: 1, b: 2 },
    ccm,
  }));
  const main = Object.fromEntries(
    colourFields({ calibrations }).map(({ tag, type, values }) => [tag, [type, values]]),
  );
  const lights = (await described({ main })).calibrations;
  assertClose(
    lights.map(({ gains }) => gains),
    [{ r: 1.5, b: 2 }, { r: 1.5 * 1.2 ** 2, b: 2 }],
    1e-4,
  );
});

Deno.test("fractions are the simplest that fit, and EXIF's values have their units", () => {
  assert.deepEqual([0, 2.8, -1 / 3, 1e12].map(toFraction), [[0, 1], [14, 5], [-1, 3], [
    2 ** 31 - 1,
    1,
  ]]);
  const values = (shot, gain) => exposureFields(shot, gain).slice(1).map(({ values }) => values);
  assert.deepEqual(values({ exposureUs: 4000, lensPositionDioptres: 4 }, 2.5), [[1, 250], [250], [
    1,
    4,
  ]]);
  assert.deepEqual(values({ lensPositionDioptres: 0 }, 1000), [[65_535], [0xffff_ffff, 1]]);
  const tag = (text) => parseExifTags([text], assert.fail)[0];
  assert.deepEqual(tag("GPS.GPSLatitude=51.5125").values, [51, 1, 30, 1, 450_000, 10_000]);
  assert.deepEqual(tag("EXIF.BrightnessValue=-3/2").values, [-3, 2]);
  assert.deepEqual(["IFD1.Artist=a", "IFD1.ISO=65535"].map((one) => tag(one).directory), [
    "IFD1",
    "EXIF",
  ]);
  for (
    const bad of ["ISO=65536", "FNumber=-1", "FNumber=3000000000.5"]
  ) {
    assert.throws(() => tag(`EXIF.${bad}`), /needs/);
  }
});
