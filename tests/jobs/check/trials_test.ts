// The trials, on a linear sensor without noise whose exposure comes a frame after its gain.
import assert from "node:assert/strict";
import { climbLadder } from "../../../jobs/check/gain_ladder.ts";
import { findLitCode, measurePicture } from "../../../jobs/check/measure_picture.ts";
import { measureTiming } from "../../../jobs/check/measure_timing.ts";
import { ExposureRange } from "../../../jobs/check/metering.ts";
import { TestedCamera } from "../../../jobs/check/scripted_stream.ts";
import { StreamLog } from "../../../jobs/check/stream_log.ts";
import { assertClose } from "../../support/close.ts";
import { beliefsWith } from "./support.ts";

const BLACK = 0.05;

/** `signalOf` takes the codes that a frame has, and its position. */
function streamOf(signalOf, first = {}, frameUsOf = (lines) => 20 * lines) {
  const log = new StreamLog({ exposureLines: 800, gainCode: 16, vblankLines: 100, ...first });
  const [waiting, played] = [[], []];
  const next = () => {
    const position = log.frames.length;
    const written = (delay) => log.writes[position - delay]?.codes ?? log.first;
    const { vblankLines } = written(3);
    const codes = { ...written(2), gainCode: written(1).gainCode, vblankLines };
    const brightness = Math.min(1, BLACK + signalOf(codes, position));
    const picture = { brightness, levels: new Float64Array(16).fill(brightness), isClipped: [] };
    const timeUs = (log.latest?.timeUs ?? 0) + frameUsOf(900 + vblankLines);
    log.frames.push({ position, timeUs, picture });
    log.writes.push({
      position,
      codes: waiting.shift() ?? log.first,
      doneAtNs: BigInt(1000 * timeUs),
    });
  };
  const reach = (position) => {
    while (log.latest.position < position) next();
  };
  const play = (entries) => {
    played.push(entries);
    waiting.push(...entries);
    reach(log.latest.position + entries.length + 1);
    return log.latest.position;
  };
  next();
  return { log, next, reach, play, played };
}

/** A sensor whose first codes give this signal. */
const linear = (signal, gainOf = (code) => code / 16) => (codes) =>
  signal * codes.exposureLines / 800 * gainOf(codes.gainCode);
const RUNGS = [16, 23, 40, 76, 124, 172, 208, 237, 256];

Deno.test("the ladder takes one pass where the gains are as expected, and mends clipped or dim rungs", async () => {
  const climb = async (gainOf, expectedOf) => {
    const stream = streamOf(linear(0.45, gainOf));
    const ladder = await climbLadder(stream, {
      ...{ exposures: new ExposureRange(beliefsWith(), 100), delays: { exposure: 2, gain: 1 } },
      ...{ topCode: 256, black: BLACK, checkScene() {} },
      expected: RUNGS.map((code) => ({ code, gain: expectedOf(code) })),
    });
    assertClose(ladder, {
      black: BLACK,
      points: RUNGS.map((code) => ({ code, gain: gainOf(code) })),
    });
    return stream.played.map((entries) =>
      entries.slice(0, -1).map(({ exposureLines }) => exposureLines)
    );
  };
  const gainOf = (code) => code / 16;
  const topOffBy = (factor) => (code) => code === 256 ? 16 * factor : code / 16;
  assertClose(await climb(gainOf, topOffBy(1.9)), [{ 0: 800, 1: 200, 16: 26, length: 18 }]);
  assert.deepEqual((await climb(gainOf, topOffBy(2.5))).slice(1), [[50, 12]]);
  assert.deepEqual((await climb(gainOf, topOffBy(0.25))).slice(1), [[40, 10]]);
});

async function measured(signalOf, { gain, ...setup } = {}) {
  const [stream, found] = [streamOf(signalOf), {}];
  const beliefs = beliefsWith(gain && { gain });
  const lighting = await measurePicture(
    stream,
    { beliefs, bitDepth: 12, isLinear: true, ...setup },
    found,
  )
    .catch(({ trouble }) => ({ trouble }));
  return { ...found, ...lighting, played: stream.played };
}

Deno.test("the delays are found by a quarter of the exposure and by the middle gain code", async () => {
  assertClose(await measured(linear(0.45), { isLinear: false }), {
    ...{ exposureDelay: 2, gainDelay: 1, black: BLACK, signal: 0.45, ladder: undefined },
    played: [{ 0: { exposureLines: 200 } }, { 0: { gainCode: 136 } }],
  });
  const gainDelay = async (gain) =>
    (await measured(linear(0.45, (code) => code > 16 ? gain : 1), { isLinear: false })).gainDelay;
  assert.deepEqual([await gainDelay(1.14), await gainDelay(1.16)], [null, 1]);
});

Deno.test("a signal needs 3% of full scale and 32 codes, and one that exposure leaves alone is named", async () => {
  const cases = [
    [linear(0.031)],
    [linear(0.029)],
    [linear(0.126), 8],
    [linear(0.124), 8],
    [() => 0.26],
    [() => 0.24],
    [() => 0.76],
  ];
  const troubles = [];
  for (const [signalOf, bitDepth = 12] of cases) {
    troubles.push((await measured(signalOf, { bitDepth, isLinear: false })).trouble);
  }
  assert.equal(troubles.join(), ",dark,,dark,unresponsive,dark,clipped");
});

Deno.test("gains that contradict the belief are measured again, unless the mode before had them", async () => {
  const ladders = async (setup) =>
    (await measured(linear(0.45), setup)).played.filter(({ length }) => length === 19).length;
  const gain = { type: "decibel", stepDb: 0.1 };
  const expectedBy = (factor) => RUNGS.map((code) => ({ code, gain: factor * code / 16 }));
  const setups = [{}, { gain }, { gain, expected: expectedBy(1.04) }, {
    gain,
    expected: expectedBy(1.05),
  }];
  assert.deepEqual(await Promise.all(setups.map(ladders)), [1, 2, 1, 2]);
});

Deno.test("a code that lights a black picture is sought at a sixteenth of the top, from codes 0 and 1", async () => {
  const litCode = (gainCode, maxGainCode, signal = 0.061) =>
    findLitCode(streamOf((codes) => codes.gainCode === gainCode ? 0 : signal, { gainCode }), {
      ...{ beliefs: beliefsWith({ maxGainCode }), bitDepth: 12 },
    });
  const cases = [[1, 256], [0, 32], [2, 256], [0, 31], [1, 256, 0.059]];
  assert.equal((await Promise.all(cases.map((one) => litCode(...one)))).join(), "16,2,,,");
});

Deno.test("a frame 1.4 times as long shows blanking's delay, and an exposure that grows with it", async () => {
  const timed = async (signalOf, { frameUsOf, max = 9000 } = {}) => {
    const found = {};
    const beliefs = beliefsWith({}, { vblankLines: { min: 10, max } });
    await measureTiming(streamOf(signalOf, {}, frameUsOf), beliefs, { signal: 0.4 }, found);
    return found;
  };
  const changing = (change) => ({ vblankLines }) => vblankLines > 100 ? 0.4 + change : 0.4;
  assertClose(await timed(changing(0.061)), {
    frame: { lines: 1000, timeUs: 20_000 },
    longFrame: { lines: 1400, timeUs: 28_000 },
    ...{ intervalDelay: 3, exposureByBlankingDelay: 3 },
  });
  for (const change of [0.059, -0.1]) {
    assert.equal((await timed(changing(change))).exposureByBlankingDelay, undefined);
  }
  const steady = changing(0);
  assert.deepEqual([
    (await timed(steady, { max: 249 })).longFrame,
    (await timed(steady, { max: 250 })).longFrame.lines,
  ], [null, 1150]);
  const delayWith = async (stepUs) =>
    (await timed(steady, { frameUsOf: (lines) => lines > 1000 ? 20_000 + stepUs : 20_000 }))
      .intervalDelay;
  assert.deepEqual([await delayWith(1999), await delayWith(2001)], [undefined, 3]);
});

Deno.test("a mode gets 3 to 24 buffers, as many as fit in 48 MiB, each in memory of its own", async () => {
  const camera = new TestedCamera(
    { stop() {}, configure: (request) => request },
    new AbortController().signal,
  );
  for (const [mebibytes, count] of [[1, 24], [10, 4], [20, 3]]) {
    await camera.configure({ frameBytes: mebibytes * 2 ** 20, format: {} });
    const starts = camera.buffers().map((buffer) => buffer.view().byteOffset / 2 ** 20);
    assert.deepEqual([starts.length, starts[2]], [count, 2 * mebibytes]);
  }
});
