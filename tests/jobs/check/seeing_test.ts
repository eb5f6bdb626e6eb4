// How the check meters, samples and compares frames.
import assert from "node:assert/strict";
import { unpackRaw } from "../../../formats/raw_samples.ts";
import { fitDelay, PATTERN } from "../../../jobs/check/delay_fit.ts";
import { intervalResponses, tryDelay } from "../../../jobs/check/delay_trial.ts";
import { BLOCK_TRIALS, trialFrame } from "../../../jobs/check/isp_trials.ts";
import { measureSelfPacedFrameUs } from "../../../jobs/check/measure_timing.ts";
import { ExposureRange, meter, vblankFor, wantedLinesAfter } from "../../../jobs/check/metering.ts";
import { samplePicture, siteLevels, zoneLevels } from "../../../jobs/check/picture.ts";
import { sceneChange } from "../../../jobs/check/scene.ts";
import { assertClose } from "../../support/close.ts";
import { beliefsWith } from "./support.ts";

Deno.test("frames and exposures are whole steps of lines, with a tenth of the frame to spare", () => {
  const beliefs = beliefsWith();
  assert.deepEqual([0, 1001, 1e6].map((lines) => vblankFor(beliefs, lines)), [12, 104, 9000]);
  assert.equal(vblankFor(beliefsWith({}, { frameStepLines: 16 }), 1001), 108);
  const range = new ExposureRange(beliefs, 110);
  assert.deepEqual([0, 100.9, 1e6].map((lines) => range.nearest(lines)), [8, 100, 908]);
  assert.deepEqual([8, 400].map((lines) => range.shortFor(lines)), [4, 100]);
  const coarse = { marginLines: 200, minExposureLines: 9, exposureStepLines: 4 };
  assertClose(new ExposureRange(beliefsWith({}, coarse), 110), { min: 24, max: 808 });
});

Deno.test("the next exposure takes the signal above black to 7/16, or cuts a clipped one to a sixth", () => {
  const lines = [0.91, 1 / 16 + 7 / 32, 0.05, 0].map((level) => wantedLinesAfter(120, level));
  assertClose(lines, [20, 240, 4200, 5250]);
});

Deno.test("metering stops at a good picture or at its limit, on frames out of step with the mains", async () => {
  const starts = async (levelPerLine, leastFrameUs = 16_000) => {
    const tried = [];
    await meter(beliefsWith(), ({ exposureLines, vblankLines }) => {
      tried.push([exposureLines, 900 + vblankLines]);
      return {
        log: { latest: { picture: { brightness: 1 / 16 + levelPerLine * exposureLines } } },
      };
    }, { leastFrameUs, gainCode: 16 });
    return tried;
  };
  assert.deepEqual(await starts(7 / 16 / 200), [[200, 912]]);
  assert.deepEqual(await starts(7 / 16 / 120), [[200, 912], [120, 912]]);
  // 20 ms is two cycles at 100 Hz, so the frame grows by a tenth of one.
  assert.deepEqual(await starts(7 / 16 / 200, 20_000), [[200, 1052]]);
  // 3000 lines would reach a half. A frame of 1356 holds enough for 0.24.
  assert.deepEqual((await starts(7 / 16 / 3000)).slice(1), [[1220, 1356]]);
  assert.equal((await starts(1e-6)).at(-1)[1], 2552);
});

Deno.test("a picture has each zone's four means, and the brightest colour of a quarter of them", () => {
  const [width, height] = [1024, 96];
  const samples = new Uint16Array(width * height).map((_, at) => {
    const [x, y] = [at % width, Math.floor(at / width)];
    if (y < 2 && x < 2 * 9 + 64 && x >= 64) return y ? 963 : 0;
    if (y < 2 && x < 2 * 8) return 1023;
    return 100 + 40 * (x >> 6) + 2 * (y >> 3) + 10 * (y & 1) + 4 * (x & 1);
  });
  const format = { width, height, bitDepth: 10, packing: "none", strideBytes: 2 * width };
  const picture = samplePicture({ ...format, order: "RGGB" }, new Uint8Array(samples.buffer));
  assertClose(picture.levels.slice(4 * 18, 4 * 19).map((level) => 1024 * level), [
    182,
    186,
    192,
    196,
  ]);
  assertClose(zoneLevels(picture)[191] * 1024, 729);
  assertClose(picture.brightness * 1024, (576 + 594) / 2);
  assert.deepEqual([...picture.isClipped.slice(0, 9)], [0, 0, 0, 0, 1, 1, 1, 1, 0]);
  assertClose(siteLevels({ levels: Float64Array.of(1, 2, 3, 4, 3, 4, 5, 6) }), [2, 3, 4, 5]);
});

Deno.test("a scene changes by 2% as a whole, 4% in a row, or 6% in three zones, beyond its noise", () => {
  const picture = (changeAt) => ({
    levels: new Float64Array(768).map((_, at) => 0.1 + 0.25 * (1 + changeAt(at >> 2))),
    brightness: 0.35,
  });
  const trouble = (changeAt, black = 0.1) =>
    sceneChange(picture(() => 0), picture(changeAt), black);
  const inRow = (change) => (zone) => zone >> 4 === 5 ? change : 0;
  const inZones = (count, change, rest = 0) => (zone) => zone < count ? change + rest : rest;
  const changes = [() => -0.021, inRow(0.041), inZones(3, 0.061), inZones(3, 0.15, 0.1)];
  assert.equal(changes.map((one) => trouble(one)).join(), "changing,flicker,movement,changing");
  for (const one of [() => 0.019, inRow(0.039), inZones(3, 0.059), inZones(2, 0.5)]) {
    assert.equal(trouble(one), undefined);
  }
  assert.equal(trouble(() => 0, 0.36), "dark");
  // Neighbours that differ by 2% have a deviation of 2.1%, and five of those over √192 are 0.76%.
  const noisy = (change) => trouble((zone) => change + (zone % 2 ? 0.01 : -0.01));
  assert.deepEqual([noisy(0.0275), noisy(0.0277)], [undefined, "changing"]);
});

Deno.test("responses near the middle of the step count for neither side", () => {
  const wasSwitched = (position) => PATTERN[position - 3] ?? false;
  const fit = (restLevel) =>
    fitDelay(
      Array.from({ length: 22 }, (_, position) => (
        { position, change: wasSwitched(position - 2) ? 2 : position > 15 ? restLevel : 0 }
      )),
      wasSwitched,
      0.1,
    ).kind;
  assert.deepEqual([fit(1.39), fit(1.41)], ["found", "unclear"]);
});

Deno.test("intervals are taken only between frames that both came", () => {
  const frames = [[0, 500], [1, 1530], [3, 3500], [4, 4490]]
    .map(([position, timeUs]) => ({ position, timeUs }));
  assert.deepEqual(intervalResponses(frames, 1000), [
    { position: 1, change: 30 },
    { position: 4, change: -10 },
  ]);
});

Deno.test("no response is believed at once without lost frames, and never with a quarter lost", async () => {
  const outcome = async (isLost) => {
    const frames = [{ position: 99 }, { position: 100 }];
    const log = { frames, first: {}, latest: frames[1], writtenCodes: () => () => ({}) };
    let rounds = 0;
    const next = () => {
      const position = log.latest.position + 1;
      frames.push(log.latest = { position: position + Number(isLost(position)) });
    };
    const play = () => (rounds++, log.latest.position + 8);
    const { kind } = await tryDelay({ log, next, play }, { responsesOf: () => [], leastStep: 1 });
    return `${kind} ${rounds}`;
  };
  assert.equal(await outcome(() => false), "flat 1");
  assert.equal(await outcome((position) => position === 105), "flat 2");
  assert.equal(await outcome((position) => position % 5 === 0), "flat 4");
  assert.equal(await outcome((position) => position % 3 === 0), "unclear 4");
});

Deno.test("a webcam is timed over 24 frames or 0.8 s, after three, and through its losses", async () => {
  const timed = async (frameUs) => {
    let [count, position] = [0, 0];
    const range = { min: 1 };
    const camera = {
      stream: { mode: { exposureUs: range, analogueGain: range } },
      ...{ source: { start() {} }, buffers() {} },
      nextFrame() {
        count++, position += 4;
        const timestampNs = BigInt(1000 * (9e6 + frameUs * position));
        return { timestampNs, lostBefore: { driver: 1, processing: 2, sensor: 5 }, release() {} };
      },
    };
    return [await measureSelfPacedFrameUs(camera), count];
  };
  assert.deepEqual([await timed(5000), await timed(30_000), await timed(900_000)], [
    [5000, 27],
    [30_000, 11],
    [900_000, 7],
  ]);
});

Deno.test("the trial frame has red across, blue down and green in the middle, in each packing", () => {
  for (
    const [packing, bitDepth, strideBytes] of [["none", 12, 16], ["csi2", 12, 12], ["csi2", 10, 10]]
  ) {
    const format = { width: 8, height: 4, order: "GRBG", packing, bitDepth, strideBytes };
    const samples = unpackRaw(format, trialFrame(format), new Uint16Array(32));
    const levels = [16 + 4, 16 + 5, 24 + 4, 24 + 7].map((at) => samples[at] << (16 - bitDepth));
    assertClose(levels, [30_000, 22_500, 25_000, 18_750], 256);
  }
  const paramsOf = (name) => BLOCK_TRIALS.find(({ block }) => block === name).params;
  const [{ r, g, b }, { x, y }] = [paramsOf("Lens shading").shading, paramsOf("Gamma").gamma];
  assertClose([r, g, b].map((gains) => gains[4 * 16 + 8]), [1.5, 1.25, 1.875]);
  assertClose([x[16], y[16], x[32], y[32]], [16_384, 32_768, 65_535, 65_535], 1);
});
