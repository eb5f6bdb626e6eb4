// Whole checks of the simulator, whose beliefs, codes and frames the tests can tamper with.

import assert from "node:assert/strict";
import { UNKNOWN_SENSOR } from "../../../sources/sensors/description.ts";
import { SimSource } from "../../../sources/sim/source.ts";
import { checkCamera } from "../../../jobs/check/check.ts";
import { correctSensorFile } from "../../../jobs/check/corrections.ts";

function simulator(settings = "") {
  return new SimSource(`width=480,height=360,paced=0,${settings}`);
}

function check(source, modes = source.info.modes.slice(1)) {
  const { signal } = new AbortController();
  return checkCamera(source, { modes, isHdr: false, signal, onMode() {} });
}

function believe(source, change) {
  const { beliefs } = source.scripted;
  source.scripted.beliefs = async () => change(await beliefs());
  return source;
}

/** Makes an unknown sensor whose codes, from 0 to 240, give these gains. */
function withGains(gainOf, settings) {
  const source = believe(simulator(settings), (all) => ({ ...all, description: UNKNOWN_SENSOR }));
  const { start, append } = source.scripted;
  const convert = (codes) => ({ ...codes, gainCode: 256 - 256 / gainOf(codes.gainCode) });
  const originals = new Map();
  const remember = (codes) => [...originals.set(convert(codes), codes).keys()].at(-1);
  source.scripted.start = (buffers, first) => start(buffers, remember(first));
  source.scripted.append = (entries) => append(entries.map(remember));
  const nextFrame = source.nextFrame.bind(source);
  source.nextFrame = async () => {
    const frame = await nextFrame();
    for (const write of frame.script.writes) write.codes = originals.get(write.codes);
    return frame;
  };
  return source;
}

const correct = ({ modes }, given = {}, sensor = { isKnown: true }) =>
  correctSensorFile(given, modes, sensor);

Deno.test("noise, shading, highlights and jitter raise no false alarm", async () => {
  const scenes = [
    ...["scene=window", "scene=lights", "noise=8", "shading=3,hot=1000", "bits=8", "order=MONO"],
    ...["lux=60,noise=2", "lux=30000", "ct=2200,order=GBRG", "jitter=100,ppm=500"],
  ];
  for (const settings of scenes) {
    const { verdict, modes: [{ findings }] } = await check(simulator(settings));
    assert.equal(verdict, "agrees", `${settings}: ${JSON.stringify(findings)}`);
    assert.deepEqual(findings.gainLaw.measured, { type: "reciprocal", base: 256 }, settings);
  }
});

Deno.test("each unfit scene is named, and still has its frames timed", async () => {
  const scenes = {
    "lux=5": "dark",
    "lux=200000": "clipped",
    "flicker=50": "flicker",
    "flicker=60,lux=200": "flicker",
    "lux=500/4000@0-400": "changing",
    "motion=1": "movement",
  };
  for (const [settings, trouble] of Object.entries(scenes)) {
    const { verdict, modes: [{ findings, troubles }] } = await check(simulator(settings));
    assert.deepEqual([verdict, troubles], ["inconclusive", [trouble]], settings);
    assert.equal(findings.gainLaw.verdict, "unmeasured");
    assert.equal(findings.lineTimeUs.verdict, "agrees");
  }
});

Deno.test("a machine that loses every third frame gets the same results", async () => {
  const source = simulator();
  const nextFrame = source.nextFrame.bind(source);
  let count = 0;
  source.nextFrame = async () => {
    const frame = await nextFrame();
    if (++count % 2) return frame;
    frame.release();
    const next = await nextFrame();
    next.script.writes.unshift(...frame.script.writes);
    return next;
  };
  const { verdict, modes } = await check(source);
  assert.equal(verdict, "agrees", JSON.stringify(modes[0].troubles));
});

Deno.test("a gain that is proportional to codes from 0 is not taken for darkness", async () => {
  const { file } = correct(await check(withGains((code) => Math.max(code / 16, 1e-6))));
  assert.deepEqual(file, { gain: { type: "linear", unityCode: 16 }, blackLevel: 4096 });
});

Deno.test("a gain that fits no law is said, and not written", async () => {
  const result = await check(withGains((code) => 1 + code / 16));
  const { verdict, measured, note, points } = result.modes[0].findings.gainLaw;
  assert.deepEqual([verdict, measured], ["differs", undefined]);
  assert.match(note, /no linear, reciprocal or decibel law fits/);
  assert.equal(points.at(-1).gain.toFixed(0), "16");
  assert.deepEqual(correct(result), { file: { blackLevel: 4096 }, uncorrected: ["gainLaw"] });
});

Deno.test("a gain control that does nothing agrees with a gain that is left fixed", async () => {
  const { gainLaw, gainDelay } = (await check(withGains(() => 1))).modes[0].findings;
  assert.deepEqual([gainLaw.verdict, gainDelay.verdict], ["agrees", "skipped"]);
});

Deno.test("a rule that would undo a correction is itself corrected", async () => {
  const modes = [{ minBinning: 2, delays: { gain: 3 } }, { width: 480, height: 360, bitDepth: 10 }];
  const source = believe(simulator(), (all) => {
    const isBinned = all.timing.width === 240;
    const delays = { ...all.description.delays, gain: isBinned ? 3 : 2 };
    const timing = { ...all.timing, pixelRateHz: all.timing.pixelRateHz * (isBinned ? 1 : 2) };
    return { ...all, timing, description: { ...all.description, delays, modes } };
  });
  const result = await check(source, source.info.modes);
  assert.deepEqual(correct(result, { delays: { gain: 2 }, modes }).file, {
    delays: { gain: 1 },
    modes: [
      modes[0],
      { ...modes[1], linePixels: 480 },
      { width: 240, height: 180, bitDepth: 10, delays: { gain: 1 } },
    ],
  });
  const inHdr = correct(result, {}, { isKnown: true, hdr: true }).file;
  assert.equal(inHdr.delays, undefined);
  assert.deepEqual(inHdr.modes.slice(2).map(({ hdr, delays }) => [hdr, delays.gain]), [
    [true, 1],
    [true, 1],
  ]);
});
