import assert from "node:assert/strict";
import { frameOutput } from "../../camera/framing.ts";
import { flipsThenTurn, withWindowsAsRead } from "../../camera/rotation.ts";
import { modeWishOf } from "../../camera/stream_plan.ts";
import { interleavedRgb, renderPicture } from "../../formats/convert_image.ts";
import { turnOfOrientation } from "../../formats/orientation.ts";
import { libraryCamera } from "../jobs/library/support.ts";

// Pictures as rows of numbers.
const STORED = [[1, 2, 3, 4], [5, 6, 7, 8]];
const mirrored = (rows) => rows.map((row) => row.toReversed());
const clockwise = (rows) => rows[0].map((_, x) => rows.map((row) => row[x]).reverse());
const rotated = (rows, degrees) => degrees ? rotated(clockwise(rows), degrees - 90) : rows;
/** As TIFF describes its codes: whether the frame is mirrored, and then its clockwise turn. */
const TIFF = [[0, 0], [1, 0], [0, 180], [1, 180], [1, 270], [0, 90], [1, 90], [0, 270]];

Deno.test("every orientation, rotation and flip composes in that order, in a webcam's pictures too", () => {
  const area = { x: 0, y: 0, width: 4, height: 2 };
  const picture = interleavedRgb(Uint8Array.from(STORED.flat().flatMap((v) => [v, v, v])), area, 3);
  for (const [at, [isMirrored, degrees]] of TIFF.entries()) {
    for (let choice = 0; choice < 16; choice++) {
      const wish = {
        rotation: 90 * (choice >> 2),
        hflip: Boolean(choice & 1),
        vflip: Boolean(choice & 2),
      };
      let expected = rotated(isMirrored ? mirrored(STORED) : STORED, degrees + wish.rotation);
      if (wish.hflip) expected = mirrored(expected);
      if (wish.vflip) expected = expected.toReversed();
      const { flips, rotation } = flipsThenTurn(wish);
      const view = { area, orientation: at + 1, ...flips, rotation, zooms: true };
      const { width, data } = renderPicture(picture, frameOutput({ format: "rgb24" }, view));
      const reds = [...data].filter((_, index) => index % 3 === 0);
      assert.deepEqual([width, reds], [expected[0].length, expected.flat()], JSON.stringify(view));
    }
  }
});

Deno.test("the mode is chosen for the picture as it lies on the sensor", () => {
  const info = { sensorSize: { width: 4000, height: 3000 } };
  const onSide = { ...info, uprightRotation: 270 };
  const pictures = [{ width: 1080, height: 1920 }];
  assert.deepEqual(modeWishOf(info, { pictures, rotation: 90 }), { width: 1920, height: 1080 });
  assert.deepEqual(modeWishOf(onSide, { pictures }), { width: 1920, height: 1080 });
  assert.deepEqual(modeWishOf(onSide, { pictures, rotation: 90 }), pictures[0]);
  assert.deepEqual(modeWishOf(onSide, { pictures: [{ width: 600 }] }), { width: 800, height: 600 });
  assert.deepEqual(modeWishOf(info, { mode: pictures[0], rotation: 90 }), pictures[0]);
});

Deno.test("a focus window at the top left as seen lies elsewhere on the sensor", () => {
  const controls = { AfWindows: [{ x: 0, y: 10, width: 100, height: 50 }] };
  const asRead = (code) =>
    withWindowsAsRead(controls, { width: 400, height: 300 }, turnOfOrientation(code)).AfWindows;
  assert.deepEqual(asRead(6), [{ x: 10, y: 200, width: 50, height: 100 }]);
  assert.deepEqual(asRead(8), [{ x: 340, y: 0, width: 50, height: 100 }]);
});

Deno.test("the library turns both pictures, and its regions are as seen", async () => {
  const pictures = [{}, { width: 60 }];
  await using camera = await libraryCamera({ rotation: 270, pictures });
  camera.setRoi({ x: 0.5, y: 0, width: 0.5, height: 0.5 });
  using frame = await camera.capture();
  const { images } = await frame.develop();
  assert.deepEqual(images.map(({ width, height }) => [width, height]), [[240, 320], [60, 80]]);
  assert.equal(frame.metadata.ScalerCrop, "(120, 0)/120x160");
  assert.throws(() => camera.setControls({ AfWindows: [{ x: "a" }] }), /AfWindows/);
  await assert.rejects(camera.start({ rotation: 45 }), /rotation is 45, but must be one of 0, 90/);
});
