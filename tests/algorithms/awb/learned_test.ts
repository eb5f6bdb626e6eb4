import assert from "node:assert/strict";
import * as v from "valibot";
import { areaOf, histogramsOf, placeOfBin } from "../../../algorithms/awb/learned/histograms.ts";
import { candidatesIn, weightedSum } from "../../../algorithms/awb/learned/model.ts";
import { ColourPlane, isTypicalCurve } from "../../../algorithms/awb/learned/plane.ts";
import { LearnedSearch } from "../../../algorithms/awb/learned/search.ts";
import { Vote } from "../../../algorithms/awb/learned/vote.ts";
import { trainedWeights } from "../../../algorithms/awb/learned/weights.ts";
import { Locus } from "../../../algorithms/awb/locus.ts";
import { awbSchema } from "../../../algorithms/awb/schema.ts";
import { UsableZones } from "../../../algorithms/awb/zones.ts";
import { Controller } from "../../../algorithms/controller.ts";
import { explainBalance } from "../../../cli/commands/replay/report/sentences.ts";
import { Random } from "../../../sources/sim/random.ts";
import { examplesFrom } from "../../../tools/train_awb/examples.ts";
import { fit, FITTING } from "../../../tools/train_awb/fit.ts";
import { BAYES, LUX, measure, MODE, ModelCamera, tuningWith } from "../model.ts";
import { simulate, trueGains } from "../simulated.ts";

const locus = new Locus(BAYES.ct_curve);
const near = (actual, expected, share) =>
  assert.ok(Math.abs(actual / expected - 1) <= share, `${actual} is not ${expected}`);

/** A room of grey and coloured things, or with `vividness` 0 of grey ones alone. */
function room([red, blue], { vividness = 0.3, columns = 32, rows = 32, level = 4000 } = {}) {
  const random = new Random(3);
  const zones = new UsableZones(columns, rows);
  for (let place = 0; place < zones.gridSize; place++) {
    const green = level * random.between(0.3, 2);
    const colour = () => place % 3 ? Math.exp(vividness * random.gaussian()) : 1;
    zones.add(place, green * red * colour(), green, green * blue * colour());
  }
  return zones;
}

const lightAt = (kelvin) => [locus.red(kelvin), locus.blue(kelvin)];

function balanceOf(zones, { range = BAYES.modes.auto, lux, ...block } = {}) {
  const parameters = v.parse(awbSchema, { ...BAYES, ...block });
  const search = new LearnedSearch(new Locus(parameters.ct_curve), parameters, trainedWeights());
  return search.balanceOf(zones, range, lux);
}

Deno.test("the plane puts 4500 K at its origin, and gives every curve one length", () => {
  const plane = new ColourPlane(locus);
  assert.deepEqual(plane.placeOf(...lightAt(4500)), { along: 0, across: 0 });
  // 179.5 mireds, at 0.004443 each, in bins of 0.06.
  const [warm, cool] = [3000, 6500].map((kelvin) => plane.placeOf(...lightAt(kelvin)));
  near(warm.along - cool.along, 13.29, 0.001);
  assert.ok(Math.abs(warm.across - cool.across) < 1e-9);
  near(plane.greyAt(warm).red, locus.red(3000), 1e-9);
  near(plane.miredsAt(warm.along), 1e6 / 3000, 0.001);
});

Deno.test("a colour between bins is shared among them, and keeps its place", () => {
  const plane = new ColourPlane(locus);
  const { red, blue } = plane.greyAt({ along: -2.25, across: -1.5 });
  const histograms = histogramsOf(room([red, blue], { vividness: 0 }), plane);
  const shares = Array.from(histograms.bins, (bin, entry) => {
    const { along, across } = placeOfBin(bin);
    return `${along},${across} ${areaOf(histograms, entry).toFixed(3)}`;
  });
  assert.deepEqual(shares, ["-3,-2 0.125", "-3,-1 0.125", "-2,-2 0.375", "-2,-1 0.375"]);
});

Deno.test("the vote alone finds a room's light to within three bins, and keeps to a range", () => {
  const plane = new ColourPlane(locus);
  const vote = new Vote(plane, candidatesIn(plane));
  const found = (kelvin, allowed) => {
    const { along, probabilities } = vote.count(
      histogramsOf(room(lightAt(kelvin)), plane),
      allowed,
    );
    return weightedSum(along, probabilities);
  };
  for (const kelvin of [2800, 4000, 6500]) {
    const miss = found(kelvin, { min: -Infinity, max: Infinity }) - plane.alongAt(1e6 / kelvin);
    assert.ok(Math.abs(miss) < 3, `${kelvin} K: ${miss}`);
  }
  assert.ok(found(6500, { min: 6, max: 8 }) > 4);
});

Deno.test("rooms and grey scenes are balanced in any light, from either target's zones", () => {
  for (const grid of [{}, { columns: 16, rows: 12 }]) {
    for (const kelvin of [2600, 3200, 4000, 5000, 6500, 7500]) {
      for (const [vividness, tolerance] of [[0, 0.01], [0.3, 0.05]]) {
        const light = lightAt(kelvin);
        const { gains } = balanceOf(room(light, { ...grid, vividness }), { lux: 500 });
        near(gains.r, 1 / light[0], tolerance);
        near(gains.b, 1 / light[1], tolerance);
      }
    }
  }
});

Deno.test("the estimate is the same at any exposure, and for any sensor that sees the same", () => {
  const light = lightAt(3700);
  const usual = balanceOf(room(light));
  near(balanceOf(room(light, { level: 100 })).gains.r, usual.gains.r, 1e-6);

  const ct_curve = BAYES.ct_curve.map((value, at) => value * [1, 1.7, 0.6][at % 3]);
  const otherSensor = room([1.7 * light[0], 0.6 * light[1]]);
  for (const block of [{ ct_curve }, { sensitivity_r: 1 / 1.7, sensitivity_b: 1 / 0.6 }]) {
    const { gains, temperatureK } = balanceOf(otherSensor, block);
    near(gains.r * 1.7, usual.gains.r, 1e-6);
    near(gains.b * 0.6, usual.gains.b, 1e-6);
    near(temperatureK, usual.temperatureK, 1e-6);
  }
  const warmer = balanceOf(room([1.1 * light[0], light[1]]), { whitepoint_r: 0.1 });
  near(warmer.gains.r, usual.gains.r, 1e-6);
});

Deno.test("a mode holds the temperature, however narrow it is or far from the light", () => {
  for (const [lo, hi] of [[2800, 3200], [7000, 8000], [4100, 4100], [1000, 1200], [3e4, 4e4]]) {
    const { gains, temperatureK } = balanceOf(room(lightAt(5000)), { range: { lo, hi } });
    assert.ok(temperatureK >= lo && temperatureK <= hi, `${temperatureK} K`);
    assert.ok(gains.r > 0 && gains.b > 0 && Number.isFinite(gains.r + gains.b));
    if (lo > 2500 && hi <= 8000) near(gains.r, 1 / locus.red(temperatureK), 0.05);
  }
});

Deno.test("a green light is followed off the curve, up to twice transverse_neg", () => {
  const green = room(lightAt(4700).map((ratio) => ratio * 0.93));
  const tintWith = (transverse_neg) => {
    const { gains, temperatureK } = balanceOf(green, { transverse_neg });
    return Math.sqrt(gains.r * locus.red(temperatureK) * gains.b * locus.blue(temperatureK));
  };
  near(tintWith(0), 1, 0.001);
  // Grey is about (0.57, 0.59) there, so 0.01 across the curve is 1.2% of each.
  near(tintWith(0.005), 1.012, 0.002);
  // Such a light is rare, so even without a limit the estimate stops short of it.
  assert.ok(tintWith(0.1) > 1.016 && tintWith(0.1) < 1 / 0.93, `${tintWith(0.1)}`);
});

Deno.test("zones without red or blue leave only the prior, in which bright light is daylight", () => {
  const [dim, bright] = [5, 20_000].map((lux) => balanceOf(room([0, 0]), { lux }).temperatureK);
  assert.ok(dim < 4500 && bright > 4500 && bright < 6500, `${dim} K and ${bright} K`);
});

/** The controller's first estimate of a slightly coloured frame. */
function firstFrame({ block, controls = {}, lux = LUX, ...options } = {}) {
  const notices = [];
  const tuning = tuningWith({ "rpi.lux": lux, "rpi.awb": { ...BAYES, ...block } });
  const controller = new Controller(tuning, { ...options, onNotice: (n) => notices.push(n) });
  controller.queueRequest(controls);
  controller.configure(MODE);
  const request = controller.beginFrame({ exposureUs: 1e4, analogueGain: 1, frameDurationUs: 4e4 });
  const result = controller.finishFrame(measure(Array(20).fill([6000, 9000, 5000]), request));
  const { learned, model } = result.reasons.awb.search;
  return { result, notices, method: learned ? "learned" : model ? "bayes" : "grey world" };
}

Deno.test("the control, then the tuning, then compat and the revision choose the method", () => {
  const cases = [
    [{}, "learned"],
    [{ compat: true }, "bayes"],
    [{ revision: 1 }, "bayes"],
    [{ revision: 3 }, "bayes"],
    [{ block: { method: "bayes" } }, "bayes"],
    [{ controls: { AwbMethod: "bayes" } }, "bayes"],
    [{ block: { method: "bayes" }, controls: { AwbMethod: "learned" } }, "learned"],
    [{ revision: 1, controls: { AwbMethod: "learned" } }, "learned"],
    [{ block: { bayes: 0 } }, "grey world"],
  ];
  for (const [options, expected] of cases) {
    const { method, notices } = firstFrame(options);
    assert.deepEqual([method, notices], [expected, []], JSON.stringify(options));
  }
  const noir = firstFrame({ block: { bayes: 0 }, controls: { AwbMethod: "learned" } });
  assert.match(`${noir.method}: ${noir.notices}`, /^grey world: AwbMethod "learned" is ignored/);
});

Deno.test("a curve that no ordinary sensor has is left to the Bayesian search", () => {
  const flat = [3000, 1, 1, 6000, 1, 1];
  assert.ok(!isTypicalCurve(new Locus([3000, 0.4, 0.8, 6000, 0.8, 0.4])));
  const { method, notices } = firstFrame({ block: { ct_curve: flat } });
  assert.match(`${method}: ${notices}`, /^bayes: White balance is Bayesian: ct_curve/);
});

Deno.test("a change of method acts on a running camera", () => {
  const camera = new ModelCamera(tuningWith({ "rpi.awb": BAYES }));
  assert.ok(camera.run(14).at(-1).reasons.awb.search.learned);
  camera.controller.queueRequest({ AwbMethod: "bayes" });
  assert.equal(camera.frame().reasons.awb.search.learned, undefined);
});

Deno.test("the report gives the prior, the evidence, and a mode that stands in the way", () => {
  const words = (options) => explainBalance(firstFrame(options).result).join(" ");
  assert.match(
    words(),
    /At \d+ lux, the learned estimator expects \d+ to \d+ K.*colours make that/,
  );
  assert.doesNotMatch(words(), /beyond the mode/);
  assert.match(words({ lux: null }), /With no measure of lux/);
  assert.match(words({ controls: { AwbMode: "tungsten" } }), /beyond the mode's range of 2800 to/);
});

Deno.test("the weights are those that revision 4's recordings were made with", () => {
  const { gains } = balanceOf(room([0.7, 0.5], { vividness: 0.5 }), { lux: 200 });
  assert.deepEqual([gains.r.toFixed(5), gains.b.toFixed(5)], ["1.62688", "1.82327"]);
});

Deno.test("training repeats exactly, and learns to find the light", () => {
  const camera = { locus, parameters: v.parse(awbSchema, BAYES) };
  const scenes = [3000, 4500, 6000].map((kelvin) => {
    const [red, blue] = lightAt(kelvin);
    const { r, g, b } = room([red, blue]);
    const values = Float32Array.from({ length: 3072 }, (_, at) => [r, g, b][at % 3][at / 3 | 0]);
    const picture = { columns: 32, rows: 32, values };
    return { camera, picture, light: { red, blue }, kelvin, lux: 400, batch: 0 };
  });
  const brief = { ...FITTING, steps: 25, examplesPerStep: 8 };
  const [first, second] = [0, 1].map(() => fit(examplesFrom(scenes, 10, 1), 1, brief));
  assert.ok(first.filters.every((weight, at) => weight === second.filters[at]));
  const search = new LearnedSearch(locus, camera.parameters, first);
  for (const kelvin of [3400, 5200]) {
    near(search.balanceOf(room(lightAt(kelvin)), BAYES.modes.auto, 400).temperatureK, kelvin, 0.08);
  }
});

const gainsIn = (frames, channel) => frames.map(({ metadata }) => metadata.ColourGains[channel]);
const spread = (values) => Math.max(...values) / Math.min(...values) - 1;

Deno.test("the simulator's chart and grey scenes come out neutral", async () => {
  for (const scene of ["studio", "wall", "dots"]) {
    for (const kelvin of [2800, 4000, 6500]) {
      const frames = await simulate(`scene=${scene},ct=${kelvin}`, 10);
      for (const at of [0, 1]) near(gainsIn(frames, at).at(-1), trueGains(kelvin)[at], 0.025);
    }
  }
});

Deno.test("the gains keep within 1% in noise, and do not jump as a ball crosses", async () => {
  for (const [settings, most] of [["lux=30,noise=2,ct=3500", 0.01], ["motion=1,ct=3500", 0.02]]) {
    const frames = (await simulate(settings, 200, { fastConvergence: false })).slice(80);
    for (const gains of [gainsIn(frames, 0), gainsIn(frames, 1)]) {
      assert.ok(spread(gains) < most, `${settings}: ${spread(gains)}`);
      gains.slice(1).forEach((gain, at) => near(gain, gains[at], 0.002));
    }
  }
});
