import assert from "node:assert/strict";
import { bcm2835Crop, planHardware } from "../../../isp/hardware/abilities.ts";
import { CornerGains } from "../../../isp/hardware/corner_gains.ts";
import { sampleCurve, wideningKnots } from "../../../isp/hardware/curves.ts";
import { extraGain, getU64, viewOf } from "../../../isp/hardware/fixed_point.ts";
import { isSameRectangle, wholeCrop } from "../../../isp/hardware/refusal.ts";
import { assertClose } from "../../support/close.ts";

const input = { width: 4000, height: 3000, order: "RGGB" };
const crop = { x: 0, y: 0, width: 4000, height: 3000 };
const picture = (width, height, format = "yuv420") => (
  { width, height, format, yuvEncoding: "rec709", crop }
);
const onPi4 = (...outputs) => planHardware({ target: "bcm2835", input, outputs });

Deno.test("a crop's edges are rounded, and may touch the frame's but not cross them", () => {
  const rounded = wholeCrop({ x: 1.4, y: 2.6, width: 10.2, height: 10.8 }, input);
  assert.deepEqual(rounded, { x: 1, y: 3, width: 11, height: 10 });
  assert.ok(isSameRectangle(wholeCrop(crop, input), crop));
  for (const change of [{ x: -1 }, { y: -1 }, { x: 1 }, { y: 1 }, { width: 0 }, { height: 0 }]) {
    assert.throws(() => wholeCrop({ ...crop, ...change }, input), /: A crop of .* is not a part/);
    assert.ok(!isSameRectangle(crop, { ...crop, ...change }));
  }
  assert.equal(bcm2835Crop([{ ...crop, height: 64 }], input).height, 64);
  assert.throws(() => bcm2835Crop([{ ...crop, height: 63 }], input), /the least is 64x64/);
});

Deno.test("a Pi 4's limits hold for each side alone", () => {
  const main = picture(640, 480);
  const allowed = [[picture(64, 16384)], [picture(65, 65, "rgb24")], [main, picture(640, 480)]];
  for (const outputs of allowed) assert.equal(onPi4(...outputs).refusal, undefined);
  const refused = [
    [[picture(62, 64)], /64 to 16384/],
    [[picture(64, 16386)], /64 to 16384/],
    [[picture(65, 64)], /even sizes/],
    [[picture(64, 65)], /even sizes/],
    [[{ ...main, hflip: true }], /flip/],
    [[{ ...main, vflip: true }], /flip/],
    [[main, picture(642, 64)], /wider or higher/],
    [[main, picture(64, 482)], /wider or higher/],
  ];
  for (const [outputs, reason] of refused) assert.match(onPi4(...outputs).refusal, reason);
});

Deno.test("a Pi 4's spare picture is half the main one, even, and 64 to 1200 a side", () => {
  const spare = (...size) => onPi4(picture(...size)).plan.spareOutputs;
  assertClose(spare(646, 100), [{ width: 322, height: 64, strideBytes: 384, colourSpace: 3 }]);
  assertClose(spare(4000, 3000), [{ width: 1200, height: 900 }]);
  const { outputs } = onPi4(picture(65, 65, "rgb24")).plan;
  assertClose(outputs, [{ strideBytes: 3 * 96, colourSpace: 8 }]);
});

Deno.test("curves are read at widening knots, and go on past the 16-bit scale", () => {
  assert.deepEqual(wideningKnots(4096).map((x) => x / 4096), [0, 1, 2, 3, 4, 6, 8, 12, 16]);
  const levels = new Int32Array(6);
  const curve = { x: [10, 20, 30], y: [5, 30, 50] };
  sampleCurve(curve, [0, 15, 20, 25, 65535, 65536], levels);
  assert.deepEqual([...levels], [0, 17, 30, 40, 65535, 2 * 65536 - 10]);
});

Deno.test("the extra gain is 1 to 10, and sums have 64 bits", () => {
  assertClose([0.01, 0.5, 3].map((b) => extraGain({ r: 2, g: 2, b })), [10, 2, 1]);
  assert.equal(
    getU64(viewOf(Uint8Array.of(9, 9, 1, 0, 0, 0, 2, 0, 0, 0).subarray(1)), 1),
    2 ** 33 + 1,
  );
});

Deno.test("corners follow a grid that changes on one side alone", () => {
  const corners = new CornerGains(3, 2);
  assertClose(corners.of([2], 1, 1), [2, 2, 2, 2, 2, 2]);
  assertClose(corners.of([2, 4], 2, 1), [2, 3, 4, 2, 3, 4]);
  assertClose(corners.of([2, 4, 6, 8], 2, 2), [2, 3, 4, 6, 7, 8]);
});
