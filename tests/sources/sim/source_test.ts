import assert from "node:assert/strict";
import { sharedBuffers } from "../../../formats/frame_buffer.ts";
import { SimSource } from "../../../sources/sim/source.ts";
import { unpackRaw } from "../../../formats/raw_samples.ts";
import { assertNear } from "../../support/cli.ts";

const FREE = { min: 0, max: 1e9 };

async function started(settings, exposureUs = 10_000, analogueGain = 1) {
  const source = new SimSource(`width=128,height=96,paced=0,${settings}`);
  const { format, frameBytes } = await source.configure({
    mode: source.info.modes[1],
    hflip: false,
    vflip: false,
  });
  await source.start(sharedBuffers(1, frameBytes, 0), {
    id: 1,
    exposureUs,
    analogueGain,
    frameDurationUs: FREE,
  });
  const next = async () => {
    const frame = await source.nextFrame();
    const samples = unpackRaw(format, frame.buffer.view()).slice();
    frame.release();
    return { ...frame, samples };
  };
  return { source, next };
}

const firstSamples = async (...settings) => (await (await started(...settings)).next()).samples;
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
/** The samples of one place in the 2x2 pattern. */
const site = (samples, index) => samples.filter((_, at) => (at >> 7 & 1) * 2 + (at & 1) === index);
const FLAT = "scene=wall,shading=0,hot=0,bits=16";

Deno.test("a seed repeats, and another differs", async () => {
  assert.deepEqual(await firstSamples("seed=5"), await firstSamples("seed=5"));
  assert.notDeepEqual(await firstSamples("seed=5"), await firstSamples("seed=6"));
});

Deno.test("every depth and packing carries the same picture", async () => {
  const exact = await firstSamples("noise=0,hot=0,bits=16");
  for (const bits of [8, 10, 12, 14]) {
    const samples = await firstSamples(`noise=0,hot=0,bits=${bits}`);
    samples.forEach((sample, at) => assertNear(sample, exact[at] / 2 ** (16 - bits), 1.5));
  }
});

Deno.test("signal is linear above the black level, clips, and has shot noise", async () => {
  const green = async (...settings) => site(await firstSamples(...settings), 1);
  const [once, fourfold] = [await green(FLAT, 7400), await green(FLAT, 14_800, 2)];
  assertNear(mean(await green(`${FLAT},lux=0`)), 4096, 2);
  assertNear((mean(fourfold) - 4096) / (mean(once) - 4096), 4, 0.02);
  assert.equal(Math.min(...await green(FLAT, 1e6)), 65535);
  const level = mean(once);
  const variance = mean(Array.from(once, (sample) => (sample - level) ** 2));
  assertNear(variance / (level - 4096), 61440 / 6000, 1, "levels for each electron");
});

Deno.test("warm light is redder, and the corners are darker and less red", async () => {
  const redOverBlue = (samples) =>
    (mean(site(samples, 0)) - 4096) / (mean(site(samples, 3)) - 4096);
  assert.ok(
    redOverBlue(await firstSamples(`${FLAT},ct=2800`)) >
      3 * redOverBlue(await firstSamples(`${FLAT},ct=7500`)),
  );
  const samples = await firstSamples("scene=wall,noise=0,bits=16");
  const [red, green] = [0, 1].map((at) =>
    (samples[at] - 4096) / (samples[48 * 128 + 64 + at] - 4096)
  );
  assert.ok(green > 0.5 && green < 0.8 && red < 0.98 * green, `${red} ${green}`);
});

Deno.test("hot pixels stay in place in the dark", async () => {
  const { next } = await started("lux=0,hot=1000");
  const hot = ({ samples }) => [...samples.keys()].filter((at) => samples[at] > 200);
  const first = hot(await next());
  assert.equal(first.length, 12);
  assert.deepEqual(hot(await next()), first);
});

Deno.test("a request is quantised and shows in the third frame after, pixels and report alike", async () => {
  const { source, next } = await started(FLAT);
  const before = await next();
  source.queueRequest({ id: 2, exposureUs: 5000, analogueGain: 3, frameDurationUs: FREE });
  const frames = [await next(), await next(), await next()];
  assert.deepEqual(frames.map(({ report }) => report.requestId), [1, 1, 2]);
  assertNear(frames[2].report.exposureUs, 337 * 14.8, 1e-6);
  assert.equal(frames[2].report.analogueGain, 256 / 86);
  const signalPerExposure = ({ samples, report }) =>
    (mean(samples) - 4096) / report.exposureUs / report.analogueGain;
  for (const frame of frames) {
    assertNear(signalPerExposure(frame) / signalPerExposure(before), 1, 0.005);
  }
});

Deno.test("light follows its schedule", async () => {
  const { next } = await started(`${FLAT},noise=0,lux=100/400@2/0@4-7`);
  const levels = [];
  for (let frame = 0; frame < 8; frame++) levels.push(mean((await next()).samples) - 4096);
  assert.deepEqual(levels.map((level) => Math.round(level / levels[0])), [1, 1, 4, 4, 3, 2, 1, 0]);
});

Deno.test("flicker vanishes when the exposure is a whole number of its periods", async () => {
  const swing = async (exposureUs) => {
    const { next } = await started(`${FLAT},noise=0,flicker=50`, exposureUs);
    const levels = [];
    for (let frame = 0; frame < 8; frame++) levels.push(mean((await next()).samples) - 4096);
    return Math.max(...levels) / Math.min(...levels);
  };
  assert.ok(await swing(3000) > 1.5);
  assert.ok(await swing(10_000) < 1.005);
});

Deno.test("the lens takes frames to arrive, sharpens the picture and zeroes the phase", async () => {
  const { source, next } = await started("pdaf=1,focus=5,noise=0");
  source.moveLens(445 + 5 * 32);
  const frames = [];
  for (let frame = 0; frame < 14; frame++) frames.push(await next());
  const detail = ({ samples }) =>
    mean(samples.slice(2).map((sample, at) => Math.abs(sample - samples[at])));
  const phase = ({ report }) =>
    mean([...report.phase.phase].filter((_, cell) => report.phase.confidence[cell] > 50));
  assertNear(phase(frames[0]), -80, 3);
  assert.ok(phase(frames[1]) < -5);
  assertNear(phase(frames[13]), 0, 1);
  assert.ok(detail(frames[13]) > 1.5 * detail(frames[0]));
});

Deno.test("a paced sensor counts the frames that a slow consumer misses", async () => {
  const { next } = await started("paced=1", 1000);
  const first = await next();
  await new Promise((resolve) => setTimeout(resolve, 50));
  const second = await next();
  assert.ok(second.lostBefore.processing > 10);
  assert.equal(second.sequence, first.sequence + second.lostBefore.processing + 1);
});

Deno.test("bad settings are refused with what is allowed", () => {
  const refusals = {
    "lux=-1": /0 to 200000/,
    "lux=1/2@9/3@4": /schedule/,
    "width=33": /even/,
    "scene=x": /studio/,
    "focus=2": /lens=1/,
  };
  for (const [settings, message] of Object.entries(refusals)) {
    assert.throws(() => new SimSource(settings), message);
  }
});
