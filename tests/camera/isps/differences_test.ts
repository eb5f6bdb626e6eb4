import assert from "node:assert/strict";
import {
  allowingForNoise,
  histogramMean,
  isTooLarge,
  pictureDifferences,
  statisticsDifferences,
} from "../../../camera/isps/differences.ts";

function picture(width, height, levelAt) {
  const data = Uint8Array.from(
    { length: 3 * width * height },
    (_, at) => levelAt(Math.floor(at / 3) % width / width, Math.floor(at / 3 / width) / height),
  );
  return { width, height, format: "rgb24", yuvEncoding: "jpeg", data };
}

const failing = (differences) => differences.filter(isTooLarge).map(({ subject }) => subject);

Deno.test("pictures of different sizes agree, unless their levels or a part of them differ", () => {
  const software = picture(128, 96, () => 100);
  const against = (levelAt) => pictureDifferences(picture(256, 192, levelAt), software);
  assert.deepEqual(against(() => 103).map(({ amount }) => amount), [3, 3]);
  assert.deepEqual(failing(against(() => 103)), []);
  assert.deepEqual(failing(against(() => 106)), ["the picture"]);
  // A black tile over a sixteenth of the width leaves the mean within its limit.
  assert.deepEqual(failing(against((x) => x < 1 / 16 ? 40 : 100)), ["a part of the picture"]);
});

/** 16 zones of 10 cells. */
const FRAME = { width: 40, height: 16 };

function statistics({ red = 9000, bin = 100, count = 10 } = {}) {
  const sums = (level) => new Float64Array(16).fill(level * count);
  const histogram = new Float64Array(1024);
  histogram[bin] = 50;
  return {
    histogram,
    zones: { columns: 4, rows: 4, r: sums(red), g: sums(9000), b: sums(9000), count: sums(1) },
  };
}

Deno.test("statistics are compared by their means, and empty ones never agree", () => {
  assert.equal(histogramMean(statistics().histogram), 100.5 * 64);
  const against = (changes) => statisticsDifferences(statistics(changes), statistics(), FRAME);
  assert.deepEqual(against({ count: 40 }).map(({ amount }) => amount), [0, 0]);
  // 2000 apart, on 9000 and the dark level of 1000.
  assert.equal(against({ red: 11_000 })[0].amount, 20);
  assert.deepEqual(failing(against({ bin: 200 })), ["the histogram"]);
  assert.deepEqual(failing(against({ count: 0 })), ["a colour zone"]);
});

Deno.test("zones of which over a quarter is clipped are not held against the hardware", () => {
  const at = (count) =>
    failing(
      statisticsDifferences(statistics({ red: 11_000, count }), statistics({ count }), FRAME),
    );
  assert.deepEqual([at(7), at(8)], [[], ["a colour zone"]]);
});

Deno.test("a night frame is allowed twice the difference", () => {
  const differences = [{ subject: "the picture", amount: 5.8, limit: 5, unit: "levels" }];
  assert.equal(allowingForNoise(differences, 1999)[0].limit, 10);
  assert.deepEqual(failing(allowingForNoise(differences, 2000)), ["the picture"]);
});
