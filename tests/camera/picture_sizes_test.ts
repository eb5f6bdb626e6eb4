import assert from "node:assert/strict";
import { frameOutput } from "../../camera/framing.ts";
import { enlargedForHardware } from "../../camera/isps/second_picture.ts";

const area = { x: 0, y: 0, width: 400, height: 300 };
const VIEW = { area, orientation: 1, hflip: false, vflip: false, rotation: 0, zooms: true };
const sidesOf = ({ width, height }) => [width, height];

Deno.test("one given side sets a region's size, and with none it is zoomed until it fits", () => {
  const sized = (wish, width, height) =>
    sidesOf(frameOutput(wish, { ...VIEW, roi: { x: 0, y: 0, width, height } }));
  // The region is 200 by 60 pixels.
  assert.deepEqual(sized({ width: 100 }, 0.5, 0.2), [100, 30]);
  assert.deepEqual(sized({ height: 30 }, 0.5, 0.2), [100, 30]);
  assert.deepEqual(sized({}, 0.5, 0.2), [400, 120]);
  assert.deepEqual(sized({}, 0.2, 0.5), [160, 300]);
});

Deno.test("a tiny region in the corner still has two pixels a side, inside the frame", () => {
  const roi = { x: 0.999, y: 0.999, width: 0.001, height: 0.001 };
  assert.deepEqual(frameOutput({}, { ...VIEW, roi }).crop, { x: 398, y: 298, width: 2, height: 2 });
});

Deno.test("a board's second picture is at least 128x96 and a fifteenth of its crop", () => {
  const enlarged = (width, height, crop = area, first = { width: 1920, height: 1080 }) =>
    sidesOf(enlargedForHardware({ width, height, crop }, first));
  assert.deepEqual(enlarged(320, 240), [320, 240]);
  assert.deepEqual(enlarged(64, 64), [128, 128]);
  assert.deepEqual(enlarged(128, 48), [256, 96]);
  assert.deepEqual(enlarged(150, 100, { width: 4500, height: 1500 }), [300, 200]);
  assert.deepEqual(enlarged(150, 100, { width: 1500, height: 4500 }), [450, 300]);
  // It grows no larger than the first, and never shrinks.
  assert.deepEqual(enlarged(64, 64, area, { width: 100, height: 50 }), [100, 64]);
});
