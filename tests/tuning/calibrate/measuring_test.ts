// The measurements, on frames of 192 by 192 samples, in which each 2x2 cell is a cell of the survey.
import assert from "node:assert/strict";
import { parseConfig } from "../../../tuning/calibrate/config.ts";
import { measureDark } from "../../../tuning/calibrate/measure/dark.ts";
import { measureDots } from "../../../tuning/calibrate/measure/dots.ts";
import { measureFlat } from "../../../tuning/calibrate/measure/flat.ts";
import { checkFlicker } from "../../../tuning/calibrate/measure/flicker.ts";
import { FrameReader, rgbOf, surveyOf } from "../../../tuning/calibrate/measure/frame.ts";
import { measureShots } from "../../../tuning/calibrate/measure/measure.ts";
import { readPatch } from "../../../tuning/calibrate/measure/patches.ts";
import { assertClose } from "../../support/close.ts";

const NO_BLACK = [0, 0, 0, 0];

function shotOf(levelAt, { description = {}, width = 192, height = 192, ...more } = {}) {
  const format = { width, height, order: "RGGB", bitDepth: 16, packing: "none", ...more };
  const read = (into) => {
    const samples = new Uint16Array(into.buffer);
    for (let at = 0; at < samples.length; at++) {
      const [x, y] = [at % width, Math.floor(at / width)];
      samples[at] = Math.round(levelAt(x, y, 2 * (y & 1) + (x & 1)));
    }
  };
  return { format: { ...format, strideBytes: 2 * width }, description, info: {}, read };
}
const frameOf = (...shot) => new FrameReader().read(shotOf(...shot));

Deno.test("samples clip just under white, or under a plateau in its top quarter", async () => {
  const clipAt = async (top, count, description) => {
    const levelAt = (x, y) => y * 192 + x < 7 * count ? top : 100;
    return (await frameOf(levelAt, { bitDepth: 12, description })).clipSample / 0.985;
  };
  assertClose([await clipAt(3072, 6), await clipAt(3071, 6), await clipAt(3072, 5)], [
    3072,
    4095,
    4095,
  ]);
  assertClose(await clipAt(3072, 6, { whiteLevel: 2000 * 16 }), 2000);
  await assert.rejects(frameOf(() => 0, { width: 400, height: 190 }), /too small/);
});

Deno.test("a survey has each colour's mean less black, and the clipped share, cell by cell", async () => {
  const levelAt = (x, y, site) => x === 5 && y === 9 ? 4095 : 100 * site + x + 2 * y;
  const frame = await frameOf(levelAt, { bitDepth: 12, order: "BGGR", width: 384, height: 384 });
  const { planes, clipped } = surveyOf(frame, [1, 2, 3, 4]);
  // The second cell of the second row spans 4 to 7 each way, so red's sites are at 5 and 7.
  const means = [300 + 6 + 12, 200 + 5 + 12, 100 + 6 + 10, 5 + 10];
  assertClose(planes.map((plane) => plane[97]), means.map((mean, at) => 16 * mean - at - 1));
  assertClose([clipped[2 * 96 + 1], clipped[97]], [1 / 16, 0]);
  assert.deepEqual([rgbOf([1, 2, 4, 9], false), rgbOf([1, 2, 4, 9], true)], [[1, 3, 9], [4, 4, 4]]);
});

Deno.test("a dark frame may be 3% over its stated black, or else at 15%, and vary by 1.5%", async () => {
  const dark = async (levelAt, stated) =>
    measureDark(await frameOf(levelAt), { description: { blackLevels: stated && [0, stated] } });
  const hot = (x, y, site) => x < 4 && y < 40 ? 60_000 : 4000 + site;
  assert.deepEqual(await dark(hot, 2040), [4000, 4001, 4002, 4003]);
  await assert.rejects(dark(hot, 2035), /its level is 4003, and black is stated as 2035/);
  await dark((x) => x < 96 ? 9000 : 9980);
  await assert.rejects(dark(() => 9831), /its level is 9831\./);
  await assert.rejects(dark((x) => x < 96 ? 4000 : 4990), /varies by 1.5%/);
});

Deno.test("the black level comes from the best source, and is shared within 64", async () => {
  const blackOf = async ({ dark, stated, blacklevel, order = "RGGB", tuningBlackLevels }) => {
    const description = { blackLevels: stated };
    const shot = {
      ...shotOf((_x, _y, site) => dark?.[site], { description, order }),
      kind: "dark",
    };
    const options = { config: parseConfig({ blacklevel }), tuningBlackLevels };
    const { black } = await measureShots(dark ? [shot] : [], shot, {
      ...{ ...options, guessBlackLevel: () => 7 },
    });
    return `${black.source} ${black.levels}`;
  };
  const [dark, stated] = [[1000, 1050, 1070, 1120], [900, 1050, 1070, 1120]];
  assert.equal(await blackOf({ dark, stated, blacklevel: 0 }), "setting 0,0,0,0");
  assert.equal(await blackOf({ dark, stated }), "dark frames 1060,1060,1060,1060");
  assert.equal(await blackOf({ stated, tuningBlackLevels: dark }), "DNG tag 900,1060,1060,1120");
  assert.equal(await blackOf({ stated, order: "MONO" }), "DNG tag 1035,1035,1035,1035");
  assert.equal(await blackOf({ tuningBlackLevels: dark }), "tuning 1060,1060,1060,1060");
  assert.equal(await blackOf({}), "guess 7,7,7,7");
});

const cells = (levelAt) =>
  Array.from({ length: 96 * 96 }, (_, at) => levelAt(at % 96, at / 96 | 0));

Deno.test("bands are measured by their depth, from 1.5%, and only if they run one way", () => {
  const wave = (at, depth) => Math.exp(depth * Math.sin(2 * Math.PI * 12 * at / 96));
  const check = (down, across = 0) =>
    checkFlicker(cells((x, y) => (9000 + 20 * y) * wave(y, down) * wave(x, across)));
  assert.throws(() => check(0.016), /bands of ±1.6%/);
  assert.throws(() => check(0.1, 0.03), /bands of ±10%/);
  check(0.014);
  check(0.1, 0.035);
});

Deno.test("a flat field must be bright, unclipped, wide and smooth, and loses its specks", () => {
  const flat = (greenAt, { blue = 1, clippedCells = 0 } = {}) => {
    const green = cells(greenAt);
    const clipped = new Float64Array(96 * 96).fill(0.02).fill(0.03, 0, clippedCells);
    const planes = [green, green, green, green.map((level) => blue * level)];
    return measureFlat({ planes, clipped }, 5000, false);
  };
  const speck = (x, y) => x === 40 && y === 40 ? 2000 : 3300;
  const { logs } = flat(speck, { blue: 0.16, clippedCells: 18 });
  assertClose([logs[1][40 * 96 + 40], logs[2][0]], [Math.log(3300), Math.log(528)], 0.02);
  assert.throws(() => flat(speck, { clippedCells: 19 }), /clipped in 0.21%/);
  assert.throws(() => flat(() => 3200, { blue: 0.5 }), /too dark: it reaches 4.9%/);
  assert.throws(() => flat(speck, { blue: 0.15 }), /too dark: it reaches 0.76%/);
  const chequered = (depth) => (x, y) => 9000 * Math.exp((x + y) % 2 ? depth : -depth);
  flat(chequered(0.055));
  assert.throws(() => flat(chequered(0.065)), /not a flat field/);
  const fading = (median) => (x) => 40_000 * median ** (x / 47.5);
  assertClose(flat(fading(0.125)).logs[1][95], Math.log(40_000 / 64), 0.01);
  assert.throws(() => flat(fading(0.115)), /not a flat field/);
});

Deno.test("a patch's level leaves out a hot pixel, and its noise a slope in the light", async () => {
  const levelAt = (x, y, site) =>
    1000 + 100 * site + 3 * (x >> 1) + 2 * (y >> 1) + ((x >> 1) + (y >> 1)) % 2 * 10;
  const read = async (levelAt, patch) =>
    readPatch(await frameOf(levelAt, { bitDepth: 12, height: 200 }), {
      ...{ x: 48, y: 100, radius: 10, ...patch },
    }, [16, 32, 48, 64]);
  // Ten cells each way have their middle at (23.5, 49.5). A chequer of ±5 has twists of 10.
  const levels = [0, 1, 2, 3].map((site) => 16 * (1174.5 + 100 * site - site - 1));
  assertClose(await read(levelAt), {
    ...{ x: 0.25, y: 0.5, levels, deviations: [160, 160, 160, 160], fault: undefined },
  });
  const withHot = (count) => (x, y, site) =>
    y === 100 && x >= 40 && x < 40 + 2 * count && !site ? 4095 : levelAt(x, y, site);
  assertClose(await read(withHot(3)), { levels, fault: undefined }, 5);
  assert.equal((await read(withHot(4))).fault, "clipped");
  assert.equal((await read(withHot(4), { covered: true })).fault, "covered");
});

Deno.test("dots show how far each colour is shifted, through a tilt in its shading", async () => {
  const shifts = [[0.6, -0.3], [0, 0], [0, 0], [-0.4, 0.2]];
  const chart = (paper, order = "RGGB", rows = 6) =>
    frameOf((x, y, site) => {
      const [across, down] = [x, y].map((at, axis) => (at + 0.5 - shifts[site][axis]) % 40 - 20);
      const ink = y < 40 * rows ? 0.9 / (1 + Math.exp(Math.hypot(across, down) - 6)) : 0;
      return Math.min(65535, paper * (1 - ink) * (site ? 1 : 1 + (x - y) / 600));
    }, { width: 320, height: 240, order });
  const dots = measureDots(await chart(30_000), NO_BLACK);
  assert.equal(dots.length, 48);
  assertClose(dots.at(-1), { x: 300 / 320, y: 220 / 240 }, 0.003);
  for (const dot of dots) assertClose(dot.shifts, [0.6, -0.3, -0.4, 0.2], 0.05);
  assert.equal(measureDots(await chart(3400, "RGGB", 5), NO_BLACK).length, 40);
  const refusals = [
    [[3200], /too dark: the paper reaches 4.9%/],
    [[70_000], /clipped/],
    [[30_000, "MONO"], /mono sensor/],
    [[30_000, "RGGB", 4], /32 dots found/],
  ];
  for (const [setup, why] of refusals) {
    const frame = await chart(...setup);
    assert.throws(() => measureDots(frame, NO_BLACK), why);
  }
});
