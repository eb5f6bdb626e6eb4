import assert from "node:assert/strict";
import { imageOfPrecise, PictureMean } from "../../../jobs/stages/hdr/precise_picture.ts";
import { builtInStage } from "../../../mod.ts";
import { assertNear } from "../../support/cli.ts";
import { frameAt, GUARD, lumaRow, paddedPicture, PLAIN_HDR } from "./support.ts";

/** The result for each picture in turn. */
async function detect(settings, lumas, isSettled = () => true) {
  const stage = await builtInStage("motion_detect", settings);
  return lumas.map((lumaAt, at) =>
    stage.inspect(paddedPicture(20, 10, lumaAt), frameAt(at, isSettled(at))).result
  );
}

Deno.test("a pixel has changed if it moves by more than m times its old value plus c", async () => {
  const flat = [100, 120, 143, 119, 119].map((level) => () => level);
  // The limits are 20, 22 and 24.3, and the steps 20, 23 and 24.
  assert.deepEqual(await detect({}, flat), [false, false, true, false, false]);
});

Deno.test("motion is a share of the pixels that are looked at", async () => {
  const spot = (left, count) => (x, y) => y === 0 && x >= left && x < left + count ? 200 : 0;
  const found = async (settings, lumaAt) => (await detect(settings, [() => 0, lumaAt]))[1];
  assert.equal(await found({ region_threshold: 0.02 }, spot(0, 4)), true);
  assert.equal(await found({ region_threshold: 0.02 }, spot(0, 3)), false);
  assert.equal(await found({ roi_x: 0.5 }, spot(0, 10)), false);
  assert.equal(await found({ roi_x: 0.5 }, spot(19, 1)), true);
  assert.equal(await found({ roi_y: 0.1 }, spot(0, 20)), false);
  assert.equal(await found({ hskip: 2 }, spot(1, 1)), false);
  assert.equal(await found({ hskip: 2, region_threshold: 0.01 }, spot(2, 1)), true);
});

Deno.test("finding the exposure is no motion, but a camera that never settles is watched", async () => {
  const flashing = Array.from({ length: 14 }, (_, at) => () => at % 2 * 200);
  assert.equal((await detect({}, flashing, (at) => at === 3)).indexOf(true), 4);
  assert.equal((await detect({}, flashing, () => false)).indexOf(true), 12);
});

Deno.test("sobel_cv gives a slope the weight of its kernel, and no colour", async () => {
  // On a slope of 1, the kernels sum to 2, 8, 128 and 2048. Half of that is shown.
  for (const [ksize, expected] of [[1, 1], [3, 4], [5, 64], [7, 255]]) {
    for (const lumaAt of [(x) => x, (_x, y) => 100 - y]) {
      const picture = paddedPicture(16, 16, lumaAt);
      (await builtInStage("sobel_cv", { ksize })).draw(picture);
      assert.equal(lumaRow(picture, 8)[8], expected);
      assert.deepEqual([picture.data[16], picture.data[16 * 24]], [GUARD, 128]);
    }
  }
});

Deno.test("sobel_cv centres an edge, and sees none at the borders", async () => {
  const stage = await builtInStage("sobel_cv");
  const across = paddedPicture(8, 8, (x) => x < 4 ? 40 : 56);
  const down = paddedPicture(8, 8, (_x, y) => y < 4 ? 40 : 56);
  stage.draw(across);
  stage.draw(down);
  // The blur makes 40, 44, 52, 56.
  const expected = [0, 0, 8, 24, 24, 8, 0, 0];
  assert.deepEqual([lumaRow(across, 0), lumaRow(across, 7)], [expected, expected]);
  assert.deepEqual(expected.map((_, y) => lumaRow(down, y)[7]), expected);
});

Deno.test("negate inverts every byte, however the memory is aligned", async () => {
  for (const offset of [0, 1]) {
    const memory = Uint8Array.of(0, 1, 2, 3, 4, 5, 6, 7);
    (await builtInStage("negate")).draw({ data: memory.subarray(offset, 7) });
    assert.deepEqual([...memory], [offset ? 0 : 255, 254, 253, 252, 251, 250, 249, 7]);
  }
});

async function toneMapped(settings, ...pictures) {
  const mean = new PictureMean();
  for (const picture of pictures) mean.add(picture);
  (await builtInStage("hdr", { ...PLAIN_HDR, ...settings })).merging.toneMap(mean.picture);
  return imageOfPrecise(mean.picture).data;
}

const lift = (max_up) => ({
  global_tonemap_points: [{ q: 0.25, width: 0.1, target: 0.5, max_up, max_down: 1 }],
});

Deno.test("hdr moves a quantile to its target, within the limits, and leaves no halo", async () => {
  const halves = paddedPicture(64, 8, (x) => x < 32 ? 20 : 255);
  const rowFor = async (settings) => [...(await toneMapped(settings, halves)).subarray(0, 64)];
  const expected = (dark) => Array(64).fill(dark).fill(255, 32);
  assert.deepEqual(await rowFor({}), expected(20));
  assert.deepEqual(await rowFor(lift(3)), expected(60));
  assert.deepEqual(await rowFor({ ...lift(3), global_tonemap_strength: 0.5 }), expected(40));
  assertNear((await rowFor(lift(10)))[31], 127.5, 1);
});

Deno.test("hdr's mean keeps what lies between two 8-bit levels", async () => {
  const frames = [10, 10, 10, 11].map((level) => paddedPicture(8, 8, () => level));
  assert.equal((await toneMapped(lift(4), ...frames))[0], 41);
});

Deno.test("hdr has a gain for bright detail, one for dark, and one for colour", async () => {
  const specks = paddedPicture(64, 64, (x, y) => 100 + (y === 32 ? { 20: 4, 44: -4 }[x] ?? 0 : 0));
  const gains = { local_pos_strength: 3, local_neg_strength: [0, 2, 4095, 2] };
  const row = (await toneMapped(gains, specks)).subarray(32 * 64);
  assert.deepEqual([row[20], row[32], row[44]], [112, 100, 92]);
  assert.equal((await toneMapped({ ...gains, local_tonemap_strength: 0 }, specks))[2068], 104);

  const tinted = paddedPicture(8, 8, () => 60, 0);
  tinted.data.fill(148, 64);
  const blueFor = async (share) =>
    (await toneMapped({ ...lift(2), local_colour_scale: share }, tinted))[64];
  assert.deepEqual([await blueFor(0), await blueFor(0.5), await blueFor(1)], [148, 158, 168]);
});

Deno.test("hdr keeps black and white, and limited range", async () => {
  for (
    const [level, yuvEncoding] of [[0, "jpeg"], [255, "jpeg"], [16, "rec709"], [235, "rec709"]]
  ) {
    const picture = { ...paddedPicture(8, 8, () => level), yuvEncoding };
    assert.equal((await toneMapped(lift(5), picture))[0], level);
  }
});
