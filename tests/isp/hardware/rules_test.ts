// Each rule of the hardware, just kept and just broken.
import assert from "node:assert/strict";
import { shadingLayout, ShadingTable } from "../../../isp/hardware/bcm2835/shading.ts";
import { needsOf, resampleFactor } from "../../../isp/hardware/pisp/axis.ts";
import { levelStretch, shadingWord } from "../../../isp/hardware/pisp/blocks.ts";
import { AT } from "../../../isp/hardware/pisp/config_layout.ts";
import { LANCZOS3_TAPS } from "../../../isp/hardware/pisp/defaults.ts";
import { frontEndRefusal, readFrontEndStatistics } from "../../../isp/hardware/pisp/front_end.ts";
import { geometryOf } from "../../../isp/hardware/pisp/geometry.ts";
import { covers, History, StitchPair } from "../../../isp/hardware/pisp/kept_frames.ts";
import { branchAxes, putScalers } from "../../../isp/hardware/pisp/scalers.ts";
import { axisFault, scaleFault } from "../../../isp/hardware/pisp/tiling_rules.ts";
import { assertClose } from "../../support/close.ts";

const span = (start, end) => ({ start, end });
const blankConfig = () => new DataView(new ArrayBuffer(AT.tiles));

Deno.test("the resampler reads 2 pixels back and 5 ahead, and the downscaler whole pixels", () => {
  const branch = { resample: 2 * 4096, downscale: 2.5 * 4096, middleLength: 101, cropLength: 252 };
  const needs = (...output) => needsOf(branch, span(...output), output[0] === 0);
  assert.deepEqual(needs(0, 10), { middle: span(0, 24), crop: span(0, 60) });
  assert.deepEqual(needs(10, 51), { middle: span(18, 101), crop: span(45, 252) });
  assert.equal(resampleFactor(101, 51), 2 * 4096);
});

Deno.test("the downscaler takes 1 or 2 to 8, and the resampler 1/16 to below 16", () => {
  const fits = (key) => (factor) =>
    !scaleFault({ downscale: 0, resample: 0, [key]: 4096 * factor });
  assert.ok([0, 1, 2, 8].every(fits("downscale")) && ![0.5, 1.99, 8.01].some(fits("downscale")));
  assert.ok([0, 1 / 16, 15.99].every(fits("resample")) && ![0.06, 16].some(fits("resample")));
});

Deno.test("a strip's size, alignment, context and pieces are held to the pixel", () => {
  /** One strip that makes all of an unscaled crop. */
  const rule = (input, [cropStart, cropEnd], axis, more) => {
    const length = cropEnd - cropStart;
    const branch = { cropStart, outputLength: length, alignment: 1, ...more };
    return axisFault(
      { direction: "across", frameLength: 1001, inputAlignment: 2, branches: [branch], ...axis },
      [{ input: span(...input), outputs: [span(0, length)] }],
    )?.rule;
  };
  const [down, tiny] = [{ direction: "down" }, (frameLength) => ({ frameLength })];
  const cases = [
    [undefined, [0, 640], [0, 624]],
    ["size", [0, 642], [0, 624]],
    [undefined, [0, 16], [0, 16], tiny(16)],
    ["size", [0, 15], [0, 15], tiny(15)],
    ["size", [-2, 100], [20, 40]],
    ["size", [900, 1002], [920, 940]],
    [undefined, [900, 1001], [916, 1001]],
    ["input alignment", [901, 1001], [920, 940]],
    ["input alignment", [900, 999], [920, 940]],
    ["context", [900, 1001], [915, 1001]],
    ["context", [0, 640], [0, 625]],
    [undefined, [0, 100], [20, 21]],
    [undefined, [0, 100], [20, 36], down],
    ["least", [0, 100], [20, 35], down],
    ["least", [0, 100], [20, 35], {}, { outputLength: 99 }],
    ["cover", [0, 100], [20, 36], {}, { outputLength: 99 }],
    ["cover", [0, 100], [20, 36], {}, { outputLength: 15 }],
    ["output alignment", [0, 100], [20, 36], {}, {
      outputLength: 40,
      alignment: 16,
      isFlipped: true,
    }],
    [undefined, [0, 400], [0, 640], {}, { resample: 2048, middleLength: 320 }],
    ["most", [0, 400], [0, 641], {}, { resample: 2048, middleLength: 320 }],
  ];
  for (const [expected, ...rest] of cases) assert.equal(rule(...rest), expected, `${rest}`);
});

function scaled(branch, [width, height], crop) {
  const whole = { x: 0, y: 0, width: crop[0], height: crop[1] };
  const axes = branchAxes({ branch, fourcc: "YU12", width, height }, whole);
  const view = blankConfig();
  putScalers(view, branch, axes);
  const words = (offset, count) => [...new Int16Array(view.buffer, offset, count)];
  return { axes, down: words(AT.downscaler[1], 4), taps: words(AT.resampler[branch] + 4, 96) };
}

Deno.test("the downscaler shrinks by 2 to 8 times, towards twice the picture's size", () => {
  const middle = (width) => scaled(1, [width, 100], [1600, 100]).axes[0].middleLength;
  assert.deepEqual([800, 798, 400, 300, 100, 50].map(middle), [1600, 800, 800, 600, 200, 200]);
  const { axes, down } = scaled(1, [200, 100], [1600, 100]);
  assert.deepEqual(down, [4 * 4096, 4096, 1024, 4096]);
  assertClose(axes, [{ alignment: 32 }, { alignment: 2, resample: 4096 }]);
});

Deno.test("an even reduction past 2.1 is filtered by a box, up to five pixels wide", () => {
  const taps = (across, down) => scaled(0, [101, 101], [across + 1, down + 1]).taps;
  for (const sides of [[210, 210], [400, 360], [360, 400]]) {
    assert.deepEqual(taps(...sides), LANCZOS3_TAPS);
  }
  assert.notDeepEqual(taps(211, 211), LANCZOS3_TAPS);
  assert.deepEqual(taps(400, 370).slice(0, 6), [256, 256, 256, 256, 0, 0]);
  assert.deepEqual(taps(400, 430).slice(24, 30), [192, 256, 256, 256, 64, 0]);
  assert.deepEqual(taps(800, 800).slice(0, 6), [204, 204, 204, 204, 204, 0]);
});

Deno.test("history is scaled by less than 4, and serves only inside what was kept", () => {
  const kept = [[span(10, 50), span(70, 90)], [span(0, 40)]];
  assert.ok(covers(kept, structuredClone(kept)));
  for (const needed of [span(9, 50), span(10, 51), span(40, 80)]) {
    assert.ok(!covers(kept, [[span(70, 90), needed], kept[1]]));
  }
  const after = (exposureUs) => {
    const [history, view] = [new History(covers), blankConfig()];
    const params = { constant: 0, slope: 0, threshold: 0 };
    history.put(view, { ...params, exposureUs: 1000 }, 0, kept);
    const { read } = history.put(view, { ...params, exposureUs }, 0, kept);
    return [read, view.getUint16(AT.temporalDenoise + 2, true) / 16384];
  };
  const reset = [undefined, 1];
  assert.deepEqual([0, 250, undefined, 4000].map(after), [reset, [0, 0.25], [0, 1], reset]);
  const [pair, view] = [new StitchPair(covers), blankConfig()];
  for (const [channel, exposureUs] of [["short", 100], ["long", 400]]) {
    pair.put(view, { channel, exposureUs, motionThreshold: 5 }, 1, kept);
  }
  assert.deepEqual([...new Uint8Array(view.buffer, AT.stitch + 4, 4)], [0, 0x80 + 0x20, 5, 52]);
});

Deno.test("a shading word's range changes at 0.5, 1.5, 2 and 4 in any colour", () => {
  for (const colour of [0, 1, 2]) {
    const range = (gain) => shadingWord(...[1, 1.1, 1.2].with(colour, gain)) >>> 30;
    assert.deepEqual([0.49, 0.5, 1.49, 1.5, 1.99, 2, 3.99, 4].map(range), [1, 0, 0, 1, 1, 2, 2, 3]);
  }
});

Deno.test("the stretch for black raises the sums of every colour, and not the counts", () => {
  assert.equal(levelStretch({ blackLevels: [40000, 32768, 50000, 60000] }), 2);
  const words = new Uint32Array(23200 / 4);
  words.set([1, 2, 3, 4], 4);
  const { r, g, b, count } = readFrontEndStatistics(new Uint8Array(words.buffer), 2).zones;
  assert.deepEqual([r[1], g[1], b[1], count[1]], [2, 4, 6, 4]);
});

Deno.test("a Pi 5's limits on size hold for each side alone", () => {
  const fits = ([width, height]) => frontEndRefusal({ width, height }) === undefined;
  assert.ok([[32, 32], [12288, 32]].every(fits));
  assert.ok(![[30, 32], [32, 30], [33, 32], [32, 33], [12290, 32]].some(fits));
  const develop = ([width, height], size, fourcc, hasShading = false) => {
    const output = { branch: 0, fourcc, width: size[0], height: size[1], strideBytes: 512 };
    const input = { fourcc: "RG16", width, height, strideBytes: 512 };
    const formats = { input, binning: {}, yuvEncoding: "jpeg", outputs: [output] };
    return geometryOf(formats, { crops: [{ x: 0, y: 0, width, height }], hasShading }).covered;
  };
  assert.deepEqual(develop([16, 18], [16, 17], "YUYV"), [[span(0, 16)], [span(0, 18)]]);
  develop([130, 130], [17, 17], "RGB3", true);
  const refused = [
    [/16 to 16384/, [16, 16], [15, 16], "RGB3"],
    [/16 to 16384/, [16, 14], [16, 16], "RGB3"],
    [/frame of even size/, [17, 16], [16, 16], "RGB3"],
    [/frame of even size/, [16, 17], [16, 16], "RGB3"],
    [/even sizes only/, [16, 16], [17, 16], "YUYV"],
    [/even sizes only/, [16, 16], [16, 17], "YU12"],
    [/as small as 130x128/, [130, 128], [64, 64], "YU12", true],
  ];
  for (const [reason, ...rest] of refused) assert.throws(() => develop(...rest), reason);
});

Deno.test("a Pi 4's shading has the least cells of which 63x48 cover the frame, in four planes", () => {
  const layout = ([width, height]) => Object.values(shadingLayout({ width, height }));
  assert.deepEqual([[1008, 768], [1009, 768], [1008, 769]].map(layout), [
    [16, 64, 49],
    [32, 33, 25],
    [32, 33, 26],
  ]);
  const words = new Uint16Array(16);
  new ShadingTable({ width: 16, height: 16 })
    .write(new Uint8Array(words.buffer), { columns: 1, rows: 1, r: [1.0006], g: [2], b: [99] });
  assert.deepEqual([...words], [1025, 2048, 2048, 16383].flatMap((gain) => Array(4).fill(gain)));
});
