import assert from "node:assert/strict";
import { Optics } from "../../sources/sim/optics.ts";
import { uncalibratedTuning } from "../../tuning/load/builtin.ts";
import { REFERENCE, scratchFolder, testNeeding } from "../support/needs.ts";
import { BAYES, colourFramesToSettle, framesToSettle, tuningData } from "./model.ts";
import { simulate, trueGains } from "./simulated.ts";

const isSettled = ({ settled }) => settled.exposure && settled.colour && settled.focus;
const spread = (values) => Math.max(...values) / Math.min(...values) - 1;
const near = (actual, expected, share) => Math.abs(actual / expected - 1) <= share;

/** A Bayesian tuning with lens shading, made from the simulator's own optics. */
function calibratedTuning() {
  const optics = new Optics(1, 1);
  const lights = [2500, 3000, 3500, 4000, 5000, 6500, 8000];
  const tables = (channel) =>
    lights.map((ct) => ({
      ct,
      table: Array.from({ length: 1024 }, (_, cell) => {
        const [x, y] = [cell % 32, cell >> 5].map((index) => (index + 0.5) / 16 - 1);
        const shares = optics.transmission(0.8 * x, 0.6 * y, ct);
        return shares[1] / shares[channel];
      }),
    }));
  const ct_curve = lights.flatMap((ct) => [ct, ...trueGains(ct).map((gain) => 1 / gain)]);
  return tuningData({
    "rpi.awb": { ...BAYES, ct_curve },
    "rpi.alsc": { calibrations_Cr: tables(0), calibrations_Cb: tables(2), sigma: 0.003 },
  });
}

async function checkExposureSteps(options) {
  for (const light of ["lux=400/3200@25", "lux=400/50@25", "scene=window,lux=100/800@25"]) {
    const frames = (await simulate(light, 65, options)).slice(25);
    const count = framesToSettle(frames.map(({ totalUs }) => totalUs), 0.05);
    assert.ok(count <= 10, `${light}: ${count} frames`);
    assert.ok(frames.findIndex(isSettled) <= count + 4, `${light}: settled is late`);
    for (const { totalUs } of frames.filter(({ settled }) => settled.exposure)) {
      assert.ok(near(totalUs, frames.at(-1).totalUs, 0.07), `${light}: settled is early`);
    }
  }
}

async function checkColourStep(options) {
  const frames = (await simulate("lux=400,ct=3000/6500@23", 120, options)).slice(23);
  assert.ok(colourFramesToSettle(frames) <= 12, `${colourFramesToSettle(frames)} frames`);
  const final = frames.at(-1).metadata.ColourGains;
  for (const { metadata } of frames.filter(({ settled }) => settled.colour)) {
    assert.ok(metadata.ColourGains.every((gain, channel) => near(gain, final[channel], 0.03)));
  }
  return frames.at(-1).metadata;
}

async function checkNoHunting(options) {
  const frames = (await simulate("lux=30,noise=2", 1020, options)).slice(20);
  assert.ok(spread(frames.map(({ totalUs }) => totalUs)) < 0.01);
  for (const channel of [0, 1]) {
    assert.ok(spread(frames.map(({ metadata }) => metadata.ColourGains[channel])) < 0.02);
  }
  assert.ok(frames.every(isSettled));
}

async function focus(settings, from, AfMode, options) {
  const frames = await simulate(settings, 250, {
    ...options,
    controls: { LensPosition: from },
    onFrame(frame, index, camera) {
      if (index > 0) return isSettled(frame);
      camera.setControls(AfMode === "auto" ? { AfMode, AfTrigger: "start" } : { AfMode });
    },
  });
  assert.ok(isSettled(frames.at(-1)), `${settings} never settles`);
  return { ...frames.at(-1).metadata, frames: frames.length };
}

async function checkFocus(options) {
  for (const AfMode of ["auto", "continuous"]) {
    for (const kind of ["lens", "pdaf"]) {
      for (const [from, subject] of [[0, 11.3], [12, 0.4], [0, 3.3], [12, 3.3], [6, 7.6]]) {
        const name = `${kind} ${AfMode} from ${from} to ${subject}`;
        const end = await focus(`${kind}=1,focus=${subject}`, from, AfMode, options);
        assert.equal(end.AfState, 2, name);
        assert.ok(Math.abs(end.LensPosition - subject) <= 0.25, `${name}: ${end.LensPosition}`);
        if (kind === "pdaf") assert.ok(end.frames <= 30, `${name}: ${end.frames} frames`);
      }
      assert.equal((await focus(`${kind}=1,scene=wall`, 1, AfMode, options)).AfState, 3);
    }
  }
}

for (const name of ["simulator's", "uncalibrated"]) {
  const optionsIn = (scratch) => {
    if (name !== "uncalibrated") return {};
    Deno.writeTextFileSync(scratch.path("t.json"), uncalibratedTuning({}).text);
    return { tuningFile: scratch.path("t.json") };
  };

  Deno.test(`the ${name} tuning follows steps of light quickly, and says when it has`, async () => {
    using scratch = scratchFolder();
    await checkExposureSteps(optionsIn(scratch));
    const { ColourGains } = await checkColourStep(optionsIn(scratch));
    assert.ok(ColourGains.every((gain, channel) => near(gain, trueGains(6500)[channel], 0.06)));
  });

  Deno.test(`the ${name} tuning does not hunt over 1,000 noisy frames`, async () => {
    using scratch = scratchFolder();
    await checkNoHunting(optionsIn(scratch));
  });
}

Deno.test("a calibrated Bayesian tuning finds the light quickly and keeps still", async () => {
  using scratch = scratchFolder();
  const tuningFile = scratch.path("sim.json");
  Deno.writeTextFileSync(tuningFile, JSON.stringify(calibratedTuning()));
  const { ColourGains, ColourTemperature } = await checkColourStep({ tuningFile });
  assert.ok(ColourGains.every((gain, channel) => near(gain, trueGains(6500)[channel], 0.08)));
  assert.ok(near(ColourTemperature, 6500, 0.15), `${ColourTemperature} K`);
  await checkNoHunting({ tuningFile });
});

Deno.test("autofocus finds the subject from both ends, and fails on a wall", () => checkFocus({}));

Deno.test("continuous focus follows a subject that moves", async () => {
  for (const kind of ["lens", "pdaf"]) {
    const controls = { AfMode: "continuous" };
    const frames = await simulate(`${kind}=1,focus=2/7@70`, 190, { controls });
    assert.ok(Math.abs(frames[69].metadata.LensPosition - 2) <= 0.25, kind);
    assert.ok(Math.abs(frames.at(-1).metadata.LensPosition - 7) <= 0.25, kind);
    assert.ok(frames.slice(-10).every(isSettled), kind);
  }
});

Deno.test("exposure under flickering light is a whole number of periods", async () => {
  const frames = await simulate("lux=150,flicker=50", 40, {
    controls: { AeFlickerPeriod: 10_000 },
  });
  const periods = frames.at(-1).metadata.ExposureTime / 10_000;
  assert.ok(periods > 0.9 && Math.abs(periods - Math.round(periods)) < 0.005, `${periods}`);
  assert.ok(frames.slice(-15).every(isSettled));
});

Deno.test("the IPU3's grey world balances the simulator", async () => {
  using scratch = scratchFolder();
  const tuningFile = scratch.path("ipu3.json");
  Deno.writeTextFileSync(
    tuningFile,
    JSON.stringify(tuningData({ "rpi.awb": null, "ipu3.awb": {} })),
  );
  const { ColourGains } = (await simulate("ct=3000", 12, { tuningFile })).at(-1).metadata;
  assert.ok(ColourGains.every((gain, channel) => near(gain, trueGains(3000)[channel], 0.1)));
});

testNeeding(["reference"], "stock tunings converge quickly and keep still", async () => {
  for (const name of ["pisp/imx219", "pisp/imx708", "vc4/imx708"]) {
    const tuningFile = `${REFERENCE}/tunings/${name}.json`;
    await checkExposureSteps({ tuningFile });
    await checkColourStep({ tuningFile });
    await checkNoHunting({ tuningFile });
  }
});

testNeeding(
  ["reference"],
  "Camera Module 3's tuning focuses",
  () => checkFocus({ tuningFile: `${REFERENCE}/tunings/pisp/imx708.json` }),
);
