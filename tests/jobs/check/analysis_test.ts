import assert from "node:assert/strict";
import { fitDelay, PATTERN } from "../../../jobs/check/delay_fit.ts";
import { movesOrder } from "../../../jobs/check/flips.ts";
import { ladderOf } from "../../../jobs/check/gain_ladder.ts";
import { fitGainLaw, gainMiss } from "../../../jobs/check/gain_law.ts";
import { frameTimeUs, StreamLog } from "../../../jobs/check/stream_log.ts";
import { assertNear } from "../../support/cli.ts";

const range = (count) => [...Array(count).keys()];
const wasSwitched = (position) => PATTERN[position - 3] ?? false;
const responses = (delay, step) =>
  range(22).map((position) => ({ position, change: wasSwitched(position - delay) ? step : 0 }));

Deno.test("every delay is found, whichever way the picture moves", () => {
  for (const delay of range(10)) {
    for (const step of [0.3, -0.3]) {
      const fit = fitDelay(responses(delay, step), wasSwitched, 0.1);
      assert.deepEqual(fit, { kind: "found", delay, step });
    }
  }
});

Deno.test("a delay survives a stray frame, and is not guessed from too few", () => {
  const stray = responses(2, 1).with(18, { position: 18, change: 3 });
  assert.equal(fitDelay(stray, wasSwitched, 0.1).delay, 2);
  const few = responses(2, 1).filter(({ position }) => [5, 6, 8].includes(position));
  assert.equal(fitDelay(few, wasSwitched, 0.1).kind, "unclear");
  assert.equal(fitDelay(responses(2, 1), () => undefined, 0.1).kind, "unclear");
  assert.equal(fitDelay(responses(2, 0.05), wasSwitched, 0.1).kind, "flat");
});

Deno.test("the frame time is not moved by lost frames, skipped frames or late timestamps", () => {
  const frames = range(60).filter((position) => position % 7 !== 3).map((position) => ({
    position,
    timeUs: 20_000 * (position + Number(position > 30)) + (position % 11 ? 0 : 900),
  }));
  assert.equal(frameTimeUs(frames), 20_000);
});

Deno.test("late and failed writes leave a frame's codes in doubt, and missed ones do not", () => {
  // The second offset is that of a receiver which stamps the ends of frames.
  for (const stampOffsetUs of [0, 900]) {
    const log = new StreamLog("first");
    for (const position of range(12)) {
      log.frames.push({ position, timeUs: 1000 * position + stampOffsetUs });
      if ([0, 5, 6].includes(position)) continue;
      const lagUs = { 2: 800, 4: 1700 }[position] ?? 100;
      const doneAtNs = position === 9 ? undefined : BigInt(1000 * (1000 * position + lagUs));
      log.writes.push({ position, codes: position, doneAtNs });
    }
    const _ = undefined;
    assert.deepEqual(range(12).map(log.writtenCodes()), [
      "first",
      1,
      _,
      3,
      _,
      _,
      4,
      7,
      8,
      _,
      10,
      11,
    ]);
  }
});

/** Nine codes, each of which misses its nominal gain by up to `error`. */
function ladder(first, top, gainOf, error = 0) {
  return [0, 0.03, 0.1, 0.25, 0.45, 0.65, 0.8, 0.92, 1].map((share, at) => {
    const code = Math.round(first + share * (top - first));
    return { code, gain: gainOf(code) / gainOf(first) * (1 + error * Math.sin(2.4 * at)) };
  });
}

const fit = (points) => fitGainLaw(points, { topCode: points.at(-1).code, unityCode: 16 });

Deno.test("gain laws come out round, despite a few percent of error", () => {
  const cases = [
    [{ type: "linear", unityCode: 16 }, 16, 1023, (c) => c / 16],
    [{ type: "reciprocal", base: 256 }, 0, 232, (c) => 256 / (256 - c)],
    [{ type: "reciprocal", base: 1024 }, 112, 960, (c) => 1024 / (1024 - c)],
    [{ type: "reciprocal", base: 32 }, 0, 28, (c) => 32 / (32 - c)],
    [{ type: "decibel", stepDb: 0.1 }, 0, 239, (c) => 10 ** (c / 200)],
    [{ type: "decibel", stepDb: 0.3 }, 0, 100, (c) => 10 ** (c * 0.015)],
  ];
  for (const [law, first, top, gainOf] of cases) {
    for (const error of [0, 0.03]) {
      assert.deepEqual(fit(ladder(first, top, gainOf, error)), { law });
    }
  }
});

Deno.test("a law that is not round keeps its digits", () => {
  assert.equal(fit(ladder(0, 160, (c) => 10 ** (c * 0.375 / 20))).law.stepDb, 0.375);
  assert.equal(fit(ladder(0, 280, (c) => 300 / (300 - c))).law.base, 300);
});

Deno.test("a law that ends before the driver's codes do gets a last code", () => {
  assert.deepEqual(fit(ladder(0, 200, (c) => 10 ** (Math.min(c, 100) * 0.015))), {
    law: { type: "decibel", stepDb: 0.3 },
    maxGainCode: 90,
  });
});

Deno.test("no law is made to fit a gain of another kind", () => {
  assert.equal(fit(ladder(0, 240, (c) => 1 + c / 16)), undefined);
});

Deno.test("a law's miss is half the spread of its errors", () => {
  const points = [{ code: 16, gain: 1 }, { code: 32, gain: 2 * 1.21 }];
  assertNear(gainMiss({ type: "linear", unityCode: 16 }, points), 0.1, 1e-12);
  assert.equal(gainMiss({ type: "reciprocal", base: 20 }, points), Infinity);
});

Deno.test("gains and the black level need no knowledge of an exposure's offset", () => {
  const shot = (gain, lines) => ({
    lines,
    picture: {
      levels: [0.001, 0.002, 0.003].map((light) => 0.05 + light * gain * (lines + 1.5)),
      isClipped: [0, 0, 0],
    },
  });
  const pair = (code, gain, lines) => ({ code, long: shot(gain, lines), short: shot(gain, 4) });
  const { points, black } = ladderOf([pair(0, 1, 160), pair(5, 4, 40), pair(9, 10, 16)]);
  assert.deepEqual(points.map(({ gain }) => gain.toFixed(6)), [
    "1.000000",
    "4.000000",
    "10.000000",
  ]);
  assertNear(black, 0.05, 1e-9);
});

Deno.test("a flip's effect on the order is read from the four colours' levels", () => {
  const [r, g, b] = [0.3, 0.5, 0.25];
  assert.equal(movesOrder("hflip", [r, g, g, b], [g, r, b, g], 0.06), true);
  assert.equal(movesOrder("vflip", [r, g, g, b], [g, b, r, g], 0.06), true);
  assert.equal(movesOrder("vflip", [r, g, g, b], [r, g, g, b], 0.06), false);
  assert.throws(() => movesOrder("hflip", [g, g, g, g], [g, g, g, g], 0.06), /same level/);
  assert.throws(() => movesOrder("hflip", [r, g, g, b], [g, g, g, g], 0.06), /changing/);
});
