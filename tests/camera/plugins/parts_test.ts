// The host's small parts, without a camera or a sandbox.
import assert from "node:assert/strict";
import { checkAnswer, checkFindings } from "../../../camera/plugins/answers.ts";
import { inTime, WaitBudget } from "../../../camera/plugins/deadline.ts";
import { PluginHost } from "../../../camera/plugins/host.ts";
import { logLimiter } from "../../../camera/plugins/log.ts";
import { mergeDecisions, MergedResults } from "../../../camera/plugins/merged_results.ts";
import { encodeMessage, readMessages } from "../../../camera/plugins/sandbox/messages.ts";
import { madeUpClock } from "../../support/clock.ts";
import { assertClose } from "../../support/close.ts";

Deno.test("a camera waits for half of its spare buffers, and earns a quarter of each frame back", async () => {
  using clock = madeUpClock();
  const realTimeout = setTimeout;
  const waits = [];
  globalThis.setTimeout = (callback, delayMs) => {
    waits.push(delayMs);
    clock.elapsedMs += Math.min(delayMs + 1, 30);
    callback();
  };
  try {
    const budget = new WaitBudget(7);
    for (let count = 0; count < 6; count++) await budget.wait(new Promise(() => {}), 40_000);
    await new WaitBudget(2).wait(new Promise(() => {}), 40_000);
  } finally {
    globalThis.setTimeout = realTimeout;
  }
  assert.deepEqual(waits, [80, 60, 40, 20, 10, 10, 20]);
});

Deno.test("a deadline is counted in ticks of 100 ms", async () => {
  const realInterval = setInterval;
  let tick;
  globalThis.setInterval = (callback) => void (tick = callback);
  const outcomeAfter = async (ticks) => {
    const answer = Promise.withResolvers();
    const result = inTime(answer.promise, 500).catch(({ message }) => message);
    for (let count = 0; count < ticks; count++) tick();
    answer.resolve("answered");
    return await result;
  };
  try {
    assert.equal(await outcomeAfter(4), "answered");
    assert.equal(await outcomeAfter(5), "it gave no answer in 0.5 s");
  } finally {
    globalThis.setInterval = realInterval;
  }
});

Deno.test("a plug-in's log shows 50 lines at once and 10000 in all, and then says so once", () => {
  const lines = [];
  const log = logLimiter((line) => lines.push(line));
  log("a\n".repeat(60));
  assert.equal(lines.length, 50);
  for (let count = 0; count < 9950; count++) log("b");
  log("c\nd");
  log("e");
  assert.deepEqual(lines.slice(9999), ["b", "No more is shown after 10000 lines"]);
});

Deno.test("an answer is taken up to each of its limits, and refused past it", () => {
  const keys = (count, value) =>
    Object.fromEntries(Array.from({ length: count }, (_, at) => [`k${at}`, value]));
  const limits = [
    [256, (length) => ({ metadata: { text: "x".repeat(length) } })],
    [256, (length) => ({ metadata: { list: Array(length).fill(1) } })],
    [64, (count) => ({ metadata: keys(count, true) })],
    [8, (count) => ({ ae: { hdr: keys(count, {}) } })],
    [32, (r) => ({ awb: { gains: { r, gr: 1, gb: 1, b: 0.5 } } })],
  ];
  for (const [most, answerOf] of limits) {
    assert.deepEqual(checkAnswer(answerOf(most), 1), [answerOf(most)]);
    assert.throws(() => checkAnswer(answerOf(most + 1), 1), /must be/);
  }
  assert.throws(() => checkAnswer({ metadata: { list: [NaN] } }, 1), /finite/);
  assert.throws(() => checkAnswer({ ae: { gain: -1 } }, 1), /its ae.gain is -1, but must be/);
  assert.throws(() => checkAnswer({ ae: { gian: 1 } }, 1), /its ae.gian must be left out/);
  assert.equal(checkFindings(Array(101).fill({ path: [], message: "" })).length, 100);
});

Deno.test("later decisions win field by field, within each HDR channel too", () => {
  const earlier = { ae: { gain: 1, iris: 5, hdr: { short: { gain: 2 }, long: { gain: 3 } } } };
  const later = { ae: { gain: 4, iris: undefined, hdr: { long: { exposureUs: 9 } } }, af: {} };
  assert.deepEqual(mergeDecisions(earlier, later), {
    ae: { gain: 4, iris: 5, hdr: { short: { gain: 2 }, long: { gain: 3, exposureUs: 9 } } },
    awb: undefined,
    af: {},
  });
  assert.deepEqual(mergeDecisions(earlier, { ae: {} }).ae, earlier.ae);
});

Deno.test("replace holds the whole gain of a frame, and only the parts that were taken over", () => {
  const merged = new MergedResults(true);
  merged.take({ ae: { exposureUs: 5 }, af: { zoom: 1 } });
  const lens = { position: 2 };
  merged.holdUnset({ exposureUs: 9, analogueGain: 4, digitalGain: 1.5, gains: {}, lens });
  assertClose(merged.decisions, {
    ...{ ae: { exposureUs: 5, gain: 6 }, awb: undefined, af: { lensPosition: undefined } },
  });
});

Deno.test("messages are read whole, however the pipe cuts them, up to 1 MiB", async () => {
  const read = (pieces) => Array.fromAsync(readMessages(pieces));
  const bytes = [2, 0, 0, 0, ...new TextEncoder().encode("[]"), 1, 0, 0, 0, 0x37];
  assert.deepEqual(await read([Uint8Array.from(bytes)]), [[], 7]);
  assert.deepEqual(await read(bytes.map((byte) => Uint8Array.of(byte))), [[], 7]);
  assert.deepEqual(await read([Uint8Array.of(0xfc, 0xff, 0x0f, 0)]), []);
  await assert.rejects(read([Uint8Array.of(0xfd, 0xff, 0x0f, 0)]), /more than 1 MiB/);
  assert.deepEqual([...encodeMessage({})], [2, 0, 0, 0, 2, 0, 0, 0, 0x7b, 0x7d]);
});

Deno.test("a host takes 16 plug-ins, has room again when one ends, and none once closed", async () => {
  const host = new PluginHost(assert.fail);
  const register = (at) => host.register({ name: `acme.p${at}`, run() {} });
  const first = await register(0);
  for (let at = 1; at < 16; at++) await register(at);
  await assert.rejects(register(16), /there are 16 already/);
  await first.unregister();
  assert.throws(() => first.enable(), /has ended/);
  first.disable();
  assert.equal(first.state, "ended");
  await register(0);
  await host.close();
  await assert.rejects(register(1), /the camera is closed/);
});

Deno.test("a replayed lag holds back that many answers, and their metadata", async () => {
  const host = new PluginHost(assert.fail);
  const run = ({ sequence }) => ({ ae: { gain: sequence }, metadata: { At: sequence } });
  await host.register({ name: "acme.ae", mode: "after", run });
  await host.register({ name: "acme.idle", run() {} });
  await host.start({ tuning: { text: "", tuning: {} }, sensors: ["a"] });
  const answers = [];
  for (const [sequence, lag] of [0, 1, 2, 1, 0].entries()) {
    answers.push(...await host.run([{ sequence, statistics: {} }], { lag: { "acme.ae": lag } }));
  }
  await host.close();
  assert.deepEqual(answers.map(({ decisions }) => decisions.ae.gain), [0, 0, 0, 2, 4]);
  assert.deepEqual(answers.map(({ decisions }) => decisions.lagFrames), [0, 1, 2, 1, 0]);
  assert.deepEqual(answers.slice(3).map(({ metadata }) => metadata), [
    { PluginLag: { "acme.ae": 1 } },
    { "acme.ae.At": 4 },
  ]);
});
