import assert from "node:assert/strict";
import { missingStages, planHardware } from "../../../isp/hardware/abilities.ts";
import { fullParams } from "../full_params.ts";
import { PLAIN, rectangle } from "./support.ts";

const input = { width: 4056, height: 3040, order: "BGGR" };
const WHOLE = rectangle(0, 0, 4056, 3040);
const spec = (width, height, more) => (
  { width, height, format: "yuv420", yuvEncoding: "rec709", crop: WHOLE, ...more }
);
const summary = (outputs) =>
  outputs.map((o) =>
    `${o.branch} ${o.fourcc} ${o.width}x${o.height} ${o.strideBytes} ${o.colourSpace}`
  );

Deno.test("a Pi 5 gives its downscaler to the only picture, or the smaller", () => {
  const planned = (...outputs) =>
    summary(planHardware({ target: "pisp", input, outputs }).plan.outputs);
  const [large, small] = [spec(1920, 1080), spec(501, 375, { format: "rgb48", hflip: true })];
  assert.deepEqual(planned(), []);
  assert.deepEqual(planned(large), ["1 YU12 1920x1080 1920 3"]);
  assert.deepEqual(planned(large, small), ["0 YU12 1920x1080 1920 3", "1 RGB6 501x375 3008 8"]);
  assert.deepEqual(planned(small, large), ["1 RGB6 501x375 3008 8", "0 YU12 1920x1080 1920 3"]);
});

Deno.test("a Pi 4 always makes two pictures", () => {
  const spare = (...outputs) =>
    summary(planHardware({ target: "bcm2835", input, outputs }).plan.spareOutputs);
  assert.deepEqual(spare(), ["0 YU12 320x240 320 7", "1 YU12 160x120 192 7"]);
  assert.deepEqual(spare(spec(1920, 1080)), ["1 YU12 960x540 960 3"]);
  assert.deepEqual(spare(spec(4056, 3040)), ["1 YU12 1200x898 1216 3"]);
  assert.deepEqual(spare(spec(100, 64)), ["1 YU12 64x64 64 3"]);
  assert.deepEqual(spare(spec(1920, 1080), spec(640, 480)), []);
});

Deno.test("what the hardware cannot do is refused with the reason", () => {
  const main = spec(1920, 1080), both = ["bcm2835", "pisp"];
  const cases = [
    [both, [spec(1080, 1920, { transpose: true })], /on its side/],
    [both, [spec(1921, 1080)], /even sizes only, not 1921x1080/],
    [both, [spec(1920, 1081)], /even sizes only/],
    [both, [spec(8, 8)], /pixels a side, not 8x8/],
    [both, [spec(NaN, 480)], /pixels a side/],
    [both, [main, main, main], /at most two/],
    [both, [spec(640, 480, { crop: rectangle(4000, 0, 640, 480) })], /not a part of the 4056x3040/],
    [["bcm2835"], [spec(640, 480, { format: "rgb48" })], /16-bit RGB/],
    [["bcm2835"], [spec(640, 480, { vflip: true })], /cannot flip/],
    [["bcm2835"], [main, spec(640, 480, { crop: rectangle(0, 0, 640, 480) })], /different parts/],
    [["bcm2835"], [main, spec(640, 1200)], /wider or higher/],
    [["bcm2835"], [main, spec(640, 480, { format: "rgb24" })], /second picture to be YUV/],
    [["bcm2835"], [spec(640, 480, { crop: rectangle(0, 0, 60, 60) })], /least is 64x64/],
    [["pisp"], [spec(160, 120)], /cannot make 160x120 from 4056x3040/],
    [["pisp"], [spec(1920, 1080, { crop: rectangle(0, 0, 96, 54) })], /at most 16 times/],
    [["pisp"], [], /up to 12288 pixels wide/, { input: { ...input, width: 13000 } }],
  ];
  for (const [targets, outputs, reason, more] of cases) {
    for (const target of targets) {
      assert.match(planHardware({ target, input, outputs, ...more }).refusal ?? "", reason);
    }
  }
});

Deno.test("the stages that a Pi 4 lacks are named", () => {
  const lacking = ["decompand", "tdn", "stitch", "cac", "tonemap"];
  assert.deepEqual(missingStages("bcm2835", fullParams(0)), lacking);
  assert.deepEqual([missingStages("bcm2835", PLAIN), missingStages("pisp", fullParams(0))], [
    [],
    [],
  ]);
});
