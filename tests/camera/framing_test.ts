import assert from "node:assert/strict";
import { completeSize, frameOutput } from "../../camera/framing.ts";

const rectangle = (x, y, width, height) => ({ x, y, width, height });
const VIEW = {
  area: rectangle(8, 4, 400, 300),
  orientation: 1,
  hflip: false,
  vflip: false,
  rotation: 0,
  zooms: true,
};
/** TIFF's code for a frame that is shown after a quarter turn clockwise. */
const QUARTER_TURN = 6;

function framed(request, view = {}) {
  const { width, height, crop } = frameOutput(request, { ...VIEW, ...view });
  return [width, height, crop];
}

Deno.test("a picture of another shape shows the middle of the frame", () => {
  assert.deepEqual(framed({ width: 100, height: 100 }), [100, 100, rectangle(58, 4, 300, 300)]);
  assert.deepEqual(framed({ width: 200, height: 50 }), [200, 50, rectangle(8, 104, 400, 100)]);
  assert.deepEqual(framed({ width: 40, height: 30 }), [40, 30, VIEW.area]);
});

Deno.test("a crop starts on an even pixel, so the colour order stays the same", () => {
  // Half of the 94 spare columns would be 47.
  assert.deepEqual(framed({ width: 306, height: 300 })[2], rectangle(8 + 46, 4, 306, 300));
});

Deno.test("a missing side keeps the frame's shape, and is even", () => {
  assert.deepEqual(framed({}), [400, 300, VIEW.area]);
  assert.deepEqual(framed({ width: 200 }), [200, 150, VIEW.area]);
  assert.deepEqual(framed({ height: 60 }), [80, 60, VIEW.area]);
  assert.deepEqual(completeSize({ width: 102 }, VIEW.area), { width: 102, height: 76 });
});

Deno.test("a region is taken from the finished picture, and zoomed to the frame's size", () => {
  const roi = rectangle(0.1, 0.2, 0.5, 0.25);
  assert.deepEqual(framed({}, { roi }), [400, 150, rectangle(48, 64, 200, 75)]);
  assert.deepEqual(framed({}, { roi, zooms: false }).slice(0, 2), [200, 75]);
  assert.deepEqual(framed({}, { roi, hflip: true })[2], rectangle(168, 64, 200, 75));
  assert.deepEqual(framed({}, { roi, vflip: true })[2], rectangle(48, 169, 200, 75));
  assert.deepEqual(framed({ width: 50, height: 50 }, { roi })[2], rectangle(48, 64, 200, 75));
});

Deno.test("a frame that is stored on its side is cropped as it will be seen", () => {
  const view = { orientation: QUARTER_TURN };
  assert.deepEqual(framed({}, view), [300, 400, VIEW.area]);
  assert.deepEqual(framed({ width: 150, height: 100 }, view)[2], rectangle(108, 4, 200, 300));
  // The top left quarter of the picture was the bottom left quarter of the frame.
  const roi = rectangle(0, 0, 0.5, 0.5);
  assert.deepEqual(framed({}, { ...view, roi })[2], rectangle(8, 154, 200, 150));
});

Deno.test("video is BT.709 from 720p up, and BT.601 below", () => {
  const encoding = (width, height) =>
    frameOutput({ width, height, yuvEncoding: "video" }, VIEW).yuvEncoding;
  assert.deepEqual(
    [encoding(1280, 400), encoding(400, 720), encoding(1278, 718)],
    ["rec709", "rec709", "smpte170m"],
  );
});
