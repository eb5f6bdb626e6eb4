// Which frames become stills, on a made-up camera whose frames come at given times.

import assert from "node:assert/strict";
import { captureSet } from "../../../jobs/stills/capture.ts";
import { takeStills } from "../../../jobs/stills/stills.ts";

const EVERY_100_MS = Array.from({ length: 30 }, (_, at) => 100 * at);
const ns = (timeMs) => BigInt(5000 + timeMs) * 1_000_000n;

/** Frames are exposed for 50 ms. Once it has metered, they are `shortStops` too dark. */
function rigOf(
  { timesMs = EVERY_100_MS, shortStops = 0, metadataAt = () => ({}), source = {} } = {},
) {
  const [streams, developed, left] = [[], [], [...timesMs]];
  const nextSet = () => {
    if (!left.length) return undefined;
    const timeMs = left.shift();
    const [timestampNs, metadata] = [ns(timeMs), metadataAt(timeMs)];
    const settled = { exposure: !shortStops || streams.length < 2, colour: true, focus: true };
    const result = {
      ...{ ispParams: {}, sensorRequest: { exposureUs: 50_000 } },
      reasons: { agc: { limitedUs: 50_000 * 2 ** shortStops } },
    };
    const frames = [{
      ...{ metadata, unsettled: [], controls: [], remarks: { noteKept() {} }, copy: () => timeMs },
      source: { timestampNs, report: { exposureUs: 50_000, analogueGain: 1 } },
      analysis: { settled, metadata, raw: { result } },
      develop: () => (developed.push(timeMs), { images: [], [Symbol.dispose]() {} }),
    }];
    return {
      ...{ timeMs, timestampNs, frames, present: frames, isWhole: true, isInStep: true },
      ...{ map: (change) => frames.map(change), [Symbol.dispose]() {} },
    };
  };
  const camera = { info: {}, source, latestRequestId: 0, running: { options: {} } };
  const configure = ([stream]) => streams.push(stream);
  return { cameras: [camera], failures: [], streams, developed, nextSet, configure, begin() {} };
}

async function shoot(wishes, rigOptions) {
  const [rig, shots, notices] = [rigOf(rigOptions), [], []];
  const stop = new AbortController().signal;
  const plan = { stream: {}, stop, onNotice: (text) => notices.push(text), ...wishes };
  for await (const { timeMs } of takeStills(rig, [plan])) shots.push(timeMs);
  return { ...rig, shots, notices };
}

Deno.test("a single still is the first frame at or after its wait", async () => {
  const shotsOf = async (plan) => (await shoot(plan)).shots;
  assert.deepEqual(await shotsOf({}), [0]);
  assert.deepEqual(await shotsOf({ durationUs: 300_000 }), [300]);
  assert.deepEqual(await shotsOf({ durationUs: 300_001 }), [400]);
  assert.deepEqual(await shotsOf({ durationUs: 300_000, immediate: true }), [0]);
  const { shots, developed } = await shoot({ accumulates: true });
  assert.deepEqual([shots, developed], [[900], EVERY_100_MS.slice(1, 9)]);
});

Deno.test("a timelapse counts its slots from the start, and says how many it left out", async () => {
  const plan = { timelapseUs: 250_000, durationUs: 1e6 };
  assert.deepEqual((await shoot(plan)).shots, [0, 300, 500, 800]);
  assert.deepEqual((await shoot({ ...plan, firstShotUs: 100_000 })).shots, [100, 400, 600, 900]);
  const { shots, notices } = await shoot({ ...plan, durationUs: 0 }, {
    timesMs: [0, 200, 1000, 1200, 1300],
  });
  assert.deepEqual(shots, [0, 1000, 1300]);
  assert.deepEqual(notices, ["Shots take longer than the timelapse interval: 3 left out"]);
});

Deno.test("a long exposure is metered apart, unless nothing is left to meter or wait for", async () => {
  const fixed = { ExposureTime: 1e6, AnalogueGain: 1, ColourGains: [2, 2] };
  const streamsOf = async (changes, plan) => {
    const { streams } = await shoot({ stream: { controls: { ...fixed, ...changes } }, ...plan });
    return streams.map((one) =>
      one.startsQuickly ? "quick" : one.balancesFirstFrame ? "one" : "plain"
    ).join(" ");
  };
  assert.equal(await streamsOf(), "one");
  for (const free of [{ AnalogueGain: 0 }, { ColourGains: undefined }]) {
    assert.equal(await streamsOf(free), "quick one");
  }
  for (const plan of [{ focusesFirst: true }, { durationUs: 1 }]) {
    assert.equal(await streamsOf({}, plan), "quick one");
  }
  assert.equal(
    await streamsOf({ ColourGains: undefined }, { immediate: true, metering: {} }),
    "one",
  );
  assert.equal(await streamsOf({ ExposureTime: 1000 }), "quick");
  assert.equal(await streamsOf({ ExposureTime: 1000 }, { metering: {} }), "quick plain");
});

Deno.test("a long exposure that is over 0.7 stops out is taken again, twice at most", async () => {
  const takes = async (options) =>
    (await shoot({ stream: { controls: { ExposureTime: 1e6 } } }, options)).streams.length - 1;
  assert.deepEqual([await takes({ shortStops: 0.69 }), await takes({ shortStops: 0.71 })], [1, 3]);
  assert.equal(await takes({ shortStops: 2, metadataAt: () => ({ HdrChannel: 1 }) }), 1);
});

Deno.test("a capture's exposure begins no sooner than the call, and HDR's has a history", async () => {
  const captured = async (options) => (await captureSet(rigOf(options), {}))[0];
  const calledAt = (timeMs) => ({ source: { earliestNewStartNs: () => ns(timeMs) } });
  assert.deepEqual([await captured(calledAt(150)), await captured(calledAt(151))], [200, 300]);
  assert.equal(await captured({ metadataAt: () => ({ HdrMode: 3 }) }), 800);
  assert.equal(await captured({ metadataAt: (timeMs) => ({ SyncReady: timeMs >= 400 }) }), 400);
});

Deno.test("a capture by sync number takes that frame, or says how much later the next is", async () => {
  const captured = async (syncFrame) => {
    const metadataAt = (timeMs) => ({ SyncReady: timeMs > 0, SyncFrame: timeMs / 100 });
    const [rig, said] = [rigOf({ timesMs: [0, 100, 200, 500], metadataAt }), []];
    return [...await captureSet(rig, { syncFrame, onNotice: (text) => said.push(text) }), ...said];
  };
  assert.deepEqual(await captured(2), [200]);
  assert.deepEqual(await captured(3), [500, "Sync frame 3 was missed: this picture is 2 later"]);
  assert.equal((await captured(0))[0], 100);
});

Deno.test("by day, a long limit on the exposure costs no second start", async () => {
  const stream = { controls: { AeMaxExposureTime: 9e6 } };
  const { streams, notices } = await shoot({ stream }, { shortStops: 2 });
  assert.deepEqual([streams.length, notices], [2, ["Shooting although exposure had not settled"]]);
});
