// The simulator's physics, each part against its own formula.
import assert from "node:assert/strict";
import * as lens from "../../../sources/sim/focus_lens.ts";
import { Imager } from "../../../sources/sim/imager.ts";
import { interruptDelayUs } from "../../../sources/sim/jitter.ts";
import { Optics } from "../../../sources/sim/optics.ts";
import { parseSimOptions } from "../../../sources/sim/options.ts";
import { PixelArray } from "../../../sources/sim/pixel_array.ts";
import { Projector } from "../../../sources/sim/projector.ts";
import { Random } from "../../../sources/sim/random.ts";
import { lamps } from "../../../sources/sim/scenes/lights.ts";
import * as shapes from "../../../sources/sim/scenes/shapes.ts";
import { Schedule } from "../../../sources/sim/schedule.ts";
import { simInfo } from "../../../sources/sim/sensor.ts";
import { simulatorTuning } from "../../../sources/sim/tuning.ts";
import { assertClose } from "../../support/close.ts";

const meanOf = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const varianceOf = (values) =>
  meanOf(Array.from(values, (value) => value ** 2)) - meanOf(values) ** 2;

Deno.test("each shape gives the distance to its edge, and a box around it", () => {
  const distances = ({ distance }, ...points) => points.map((point) => distance(...point));
  const box = shapes.box(1, 2, 5, 8);
  assertClose(distances(box, [0, 5], [7, 5], [3, 2.5], [3, 11]), [1, 2, -0.5, 3]);
  const ellipse = shapes.ellipse(10, 20, 4, 2);
  assertClose([ellipse.bounds, distances(ellipse, [14, 20], [10, 17])], [[6, 18, 14, 22], [0, 1]]);
  const stroke = shapes.stroke(9, 2, 1, 8, 1);
  assertClose([stroke.bounds, distances(stroke, [8, 9], [12, -2], [-2, 12])], [[0, 1, 10, 9], [
    4,
    4,
    4,
  ]]);
  assertClose(distances(shapes.cut(box, (x) => x - 2), [3, 5], [0, 5]), [1, 1]);
  assertClose([2, 2.125, 2.25, -0.25].map(shapes.wave), [0, 0.75, 1, -1]);
  assertClose(shapes.hex(0xff00ff, 3), [3, 0, 3]);
});

Deno.test("a lamp that is out of focus spreads the same light over a wider disc", () => {
  const [[sharp], [blurred]] = [0, 2].map((radiusPixels) => lamps(0.01, radiusPixels));
  assertClose([sharp, blurred].map(({ bounds }) => bounds[2] - bounds[0]), [0.03, 0.05]);
  assertClose([sharp, blurred].map(({ colour, opacity }) => colour[0] * opacity), [600, 216]);
  assertClose(lens.blurRadiusPixels(-2), 7.2);
});

Deno.test("a lens starts a frame after its command, and closes in with a time constant of 15 ms", () => {
  const focus = new lens.FocusLens();
  focus.moveTo(445 + 5 * 32);
  const places = [15_000, 15_000, 30_000, 90_000].map((us) => (focus.advance(us), focus.dioptres));
  assertClose(places, [1, 5 - 4 / Math.E, 5 - 4 / Math.E ** 3, 5]);
});

Deno.test("defocus spreads a point evenly within its colour, by 0.9 pixels a dioptre", () => {
  const [width, height] = [120, 100];
  const mosaic = new Float32Array(width * height);
  mosaic[50 * width + 60] = 1;
  lens.defocus(mosaic, { width, height }, -2);
  const moment = (of) =>
    mosaic.reduce(
      (sum, light, at) => sum + light * of(at % width - 60, Math.floor(at / width) - 50),
      0,
    );
  const moments = [
    () => 1,
    (x) => x,
    (_, y) => y,
    (x) => x * x,
    (_, y) => y * y,
    (x, y) => (x | y) & 1,
  ];
  assertClose(moments.map(moment), [1, 0, 0, 3.6 ** 2, 3.6 ** 2, 0], 1e-3);
  const corners = new Float32Array(36).fill(1, 0, 1).fill(1, 35);
  lens.defocus(corners, { width: 6, height: 6 }, 1);
  assert.ok([4, 24, 28, 7, 11, 31].every((at) => corners[at] > 0 && corners[at] < 0.1));
});

Deno.test("phase is 20 a dioptre, with a confidence that follows texture and falls with blur", () => {
  const size = { width: 64, height: 48 };
  const mosaic = new Float32Array(64 * 48).map((_, at) => at % 64 * Math.floor(at / 64 / 4));
  const texture = lens.phaseTexture(mosaic, size);
  assertClose([texture[16 * 3 + 5], texture[191]], [6, 22]);
  const { phase, confidence } = lens.detectPhase([0.0004, 0.0106, 9], 2, -5, { gaussian: () => 4 });
  assertClose([confidence, phase], [[0, 404, 2047], [0, -98, -99]], 1);
  assert.equal(phase[1], -98);
});

Deno.test("random numbers have their stated spread, and an interrupt's delay its mean", () => {
  const random = new Random(7);
  const draw = (next) => Array.from({ length: 20_000 }, next);
  const [even, normal] = [draw(() => random.between(2, 8)), draw(() => random.gaussian())];
  assertClose([even, normal].map((all) => [meanOf(all), varianceOf(all)]), [[5, 3], [0, 1]], 0.06);
  const delayUs = (...draws) =>
    interruptDelayUs(10, { next: () => draws.shift(), between: () => 7 });
  assertClose([0.009, 0.01].map((chance) => delayUs(chance, 1 - Math.exp(-2))), [90, 20]);
});

Deno.test("a schedule ramps over its frames, and its changes must come in order", () => {
  const schedule = Schedule.parse("10/20@2/60@4-7");
  assert.deepEqual([1, 2, 3, 4, 6, 7].map((at) => schedule.at(at)), [10, 20, 20, 30, 50, 60]);
  assert.deepEqual(["1/2@0/3@1", "1/2@5-4", "1/2@3/4@3"].map((text) => !Schedule.parse(text)), [
    false,
    true,
    true,
  ]);
});

Deno.test("the binned mode has even sides, and each mode's rate allows 40 lines of blanking", () => {
  const { modes } = simInfo(parseSimOptions("width=102,height=62,bits=14"));
  assertClose(modes, [
    { width: 50, height: 30, crop: { width: 100, height: 60 }, maxFps: 1e6 / 70 / 14.8 },
    { width: 102, height: 62, raw: { packing: "none" } },
  ]);
});

Deno.test("noise is that of 6000 electrons and 2.5 more, scaled by gain and lessened by binning", () => {
  const format = { width: 200, height: 100, bitDepth: 12, packing: "none", strideBytes: 400 };
  const shoot = (electrons, traits) => {
    const pixels = new PixelArray(format, {
      seed: 1,
      noise: 1,
      hot: 0,
      blackLevel: 17_520,
      ...traits,
    }, 1);
    const samples = new Uint16Array(20_000);
    pixels.read(
      pixels.mosaics[0].fill(electrons),
      () => 1 / 6000,
      8,
      0,
      new Uint8Array(samples.buffer),
    );
    return samples;
  };
  // Black is at 1095, which leaves 3000 codes: 4 for each electron at this gain.
  const measure = (
    ...shot
  ) => [(meanOf(shoot(...shot)) - 1095) / 4, varianceOf(shoot(...shot)) / 16];
  assertClose(measure(0, { binnedPixels: 1 }), [0, 6.25], 0.3);
  assertClose(measure(100, { binnedPixels: 4, noise: 3 }), [100, 106.25 * 9 / 4], 10);
  const hot = shoot(0, { binnedPixels: 1, noise: 0, hot: 1000 }).filter((code) => code !== 1095);
  assert.deepEqual([...hot], Array(20).fill(4095));
});

/** Optics that leave colours alone, with red magnified by `aberration` pixels at the corners. */
function project(
  shapesToPaint,
  { transmission = () => [1, 1, 1], aberration = 0, ...readout } = {},
) {
  const optics = {
    aberration: [1, 0, 0],
    response: () => [1, 0, 0, 0, 1, 0, 0, 0, 1],
    transmission,
  };
  const mosaic = new Float32Array(200 * 100);
  new Projector(
    {
      format: { width: 200, height: 100, order: "RGGB" },
      sensorSize: { width: 800, height: 600 },
      crop: { x: 100, y: 200, width: 600, height: 300 },
      ...readout,
    },
    optics,
    aberration,
  ).project(shapesToPaint, 5000, mosaic);
  return mosaic;
}

Deno.test("a shape lands where the crop, the flips and the aberration put it, with all its light", () => {
  const spot = { ...shapes.box(0.1, 0, 0.3, 0.1), colour: [1, 2, 3], opacity: 0.5 };
  const redOf = (readout, shape = spot) => {
    const sums = [0, 0, 0];
    project([shape], readout).forEach((light, at) => {
      const [x, y] = [at % 200, Math.floor(at / 200)];
      if (!((x | y) & 1)) [1, x + 0.5, y + 0.5].forEach((term, sum) => sums[sum] += light * term);
    });
    return [sums[0] / 100, sums[1] / sums[0], sums[2] / sums[0]];
  };
  // Its middle is at 520, 330 on the sensor, and it covers 40 by 20 pixels of the frame.
  assertClose(redOf(), [1, 140, 130 / 3], 0.1);
  assertClose(redOf({ hflip: true, vflip: true }), [1, 60, 100 - 130 / 3], 0.1);
  assertClose(redOf({ aberration: 10 }), [1.04, 140.8, 130.6 / 3], 0.1);
  const fade = { colour: [5, 0, 0], amount: (x) => x };
  assertClose(redOf({}, { ...spot, fade })[0], 1.8, 0.02);
  assertClose(redOf({}, { ...spot, softness: 0.08 }), [1, 140, 130 / 3], 0.1);
});

Deno.test("shading reaches each pixel by its colour and its place in half diagonals", () => {
  const transmission = (x, y) => [2 + x, 2 + y, 2 + x - y];
  const mosaic = project([{ ...shapes.band(-1, 1), colour: [1, 1, 1] }], { transmission });
  const [x, y] = [(100 + 3 * 150.5 - 400) / 500, (200 + 3 * 98.5 - 300) / 500];
  const cell = [0, 1, 200, 201].map((step) => mosaic[98 * 200 + 150 + step]);
  assertClose(cell, [2 + x, 2 + y, 2.006 + y, 2 + x - y], 1e-5);
});

Deno.test("a lens's fall-off is the inverse square of a parabola, and red's grows in warm light", () => {
  const optics = new Optics(3, 2);
  const excesses = (temperatureK) => {
    const [r, g, b] = optics.transmission(300, 400, temperatureK);
    return [g ** -0.5, g / r, g / b].map((ratio) => (ratio - 1) / 500 ** 2 / 2);
  };
  const [[green, red, blue], [, warmRed]] = [5000, 2500].map(excesses);
  assertClose(green, 0.25, 0.05);
  assertClose([red, blue, warmRed], [0.04, 0.0175, 2 * red], 0.01);
  for (const temperatureK of [3000, 8000]) {
    assertClose(
      optics.response(temperatureK, false).slice(3, 6).reduce((a, b) => a + b),
      0.95,
      0.15,
    );
  }
});

Deno.test("mains flicker makes bands at twice its frequency, and a fading lamp a blend of two", () => {
  const size = { width: 32, height: 40 };
  const format = { ...size, order: "RGGB", bitDepth: 16, packing: "none", strideBytes: 64 };
  const redRows = (settings, frame = 0) => {
    const options = parseSimOptions(`scene=wall,noise=0,hot=0,shading=0,${settings}`);
    const samples = new Uint16Array(32 * 40);
    new Imager(options, { format, sensorSize: size, crop: { x: 0, y: 0, ...size } }, 0).expose(
      { frame, timeUs: 12_500, lineTimeUs: 1250, exposureUs: 5000, analogueGain: 2 },
      new Uint8Array(samples.buffer),
    );
    return [0, 2, 4].map((row) => samples[32 * row]);
  };
  // Half a cycle around a peak of depth 0.5 has a mean of 1 + 1 / π.
  const [steady] = redRows("");
  assertClose(redRows("flicker=50").map((level) => level / steady), [
    1 + 1 / Math.PI,
    1,
    1 - 1 / Math.PI,
  ], 1e-3);
  assertClose(redRows("ct=5000/2500@1-4", 1)[0], 0.75 * steady + 0.25 * redRows("ct=2500")[0], 1);
});

Deno.test("the built-in tuning follows the settings for noise and for shading", () => {
  const figures = (settings) => {
    const blocks = Object.assign(
      {},
      ...JSON.parse(simulatorTuning(parseSimOptions(settings)).text).algorithms,
    );
    const { luminance_lut: [gain], calibrations_Cr: [{ table: [red] }] } = blocks["rpi.alsc"];
    return [blocks["rpi.noise"].reference_slope, Math.sqrt(gain) - 1, red - 1];
  };
  const [slope, falloff, red] = figures("");
  assertClose(figures("noise=2"), [2 * slope, falloff, red], 2e-3);
  assertClose(figures("shading=3"), [slope, 3 * falloff, 3 * red], 2e-3);
  assert.equal(simulatorTuning(parseSimOptions("seed=2")), undefined);
});
