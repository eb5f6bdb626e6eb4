// The parts of a group, each on made-up cameras.
import assert from "node:assert/strict";
import { Aligner } from "../../../camera/group/aligner.ts";
import { Barrier } from "../../../camera/group/barrier.ts";
import { atOneRate, checkOneRate } from "../../../camera/group/frame_rate.ts";
import { GroupSession } from "../../../camera/group/group.ts";
import { Matcher } from "../../../camera/group/matcher.ts";
import { membersOf } from "../../../camera/group/members.ts";
import { GroupPlugins } from "../../../camera/group/plugins.ts";
import { CamtoolError } from "../../../common/errors.ts";
import { madeUpClock } from "../../support/clock.ts";
import { assertClose } from "../../support/close.ts";

const SIZE = { width: 640, height: 480 };

Deno.test("a group's rate is 30 fps, or what its longest exposure or slowest mode allows", () => {
  const rateFor = (topRates, first = {}, second = {}) => {
    const notices = [];
    const cameras = topRates.map((maxFps) => ({
      info: { sensorSize: SIZE, modes: [{ ...SIZE, format: "YUYV", maxFps }] },
    }));
    const [, { fps }] = atOneRate(cameras, [first, second], (message) => notices.push(message));
    return [fps, notices.length];
  };
  assertClose(rateFor([60, undefined]), [30, 0]);
  assertClose(rateFor([60, 60], {}, { controls: { ExposureTime: 98_000 } }), [10, 0]);
  assertClose(rateFor([60, 20]), [19.6, 0]);
  assertClose([50, 51].map((fps) => rateFor([60, 50], { fps })), [[50, 0], [49, 1]]);
});

Deno.test("cameras' rates must agree within 1%, and one that cannot be set counts as it is", () => {
  const camera = (min, max) => ({
    running: { fps: 25, stream: { mode: { frameDurationUs: { min, max } } } },
  });
  checkOneRate([camera(10_000, 1e6), camera(40_390, 40_390)]);
  assert.throws(() => checkOneRate([camera(1e4, 1e6), camera(40_410, 40_410)]), /25.00, 24.75 fps/);
});

Deno.test("a group has one to eight cameras, and only simulators may be named twice", () => {
  const count = (...cameras) => membersOf({ cameras }).length;
  assert.deepEqual([count("0"), count("0", "1"), count(...Array(8).fill("sim"))], [1, 2, 8]);
  assert.throws(() => count(), /1 to 8 cameras, not 0/);
  assert.throws(() => count(...Array(9).fill("sim")), /not 9/);
  assert.throws(() => count("0", "1", { camera: "0" }), /named twice/);
});

Deno.test("a barrier decides once all have asked or left, and not for nobody", async () => {
  const barrier = new Barrier([true, false, true, true], (all) => all.map(() => all.join()));
  const answers = [barrier.ask(0, "a"), barrier.ask(3, "d")];
  barrier.leave(2);
  assert.deepEqual(await Promise.all(answers), ["a,,,d", "a,,,d"]);
  new Barrier([true], assert.fail).leave(0);
});

const sourceFrame = (timeUs, more) => ({
  sequence: Math.round(timeUs / 40_000),
  timestampNs: BigInt(timeUs) * 1000n,
  wallClockNs: BigInt(timeUs) * 2000n,
  report: { frameDurationUs: 40_000, exposureUs: 1000 },
  lostBefore: {},
  release() {},
  ...more,
});

Deno.test("cameras are moved onto the first that has not failed", () => {
  const shifts = [];
  const aligner = new Aligner([0, 1, 2, 3].map((at) => ({
    running: { stream: { mode: { frameDurationUs: { min: 10_000 }, exposureMarginUs: 0 } } },
    source: { shiftFrames: ({ totalUs }) => shifts[at] = totalUs },
  })));
  const shiftsAt = (startUs, cameras) => {
    shifts.length = 0;
    for (const at of cameras) aligner.onFrame(at, sourceFrame(startUs + 1000 * at));
    return shifts;
  };
  assertClose(shiftsAt(0, [0, 1, 2, 3]), [undefined, -1000, -2000, -3000]);
  aligner.onFailure(1);
  assertClose(shiftsAt(40_000, [0, 2]), [undefined, undefined, -2000]);
  aligner.onFailure(0);
  assertClose(shiftsAt(80_000, [2, 3]), [undefined, undefined, undefined, -1000]);
});

function matcherOf(scripts, isUnpaced = false) {
  const feeds = scripts.map((script) => () => Promise.resolve(script.shift()));
  return new Matcher({ feeds, isUnpaced, isPatient: false, onFailure: assert.fail });
}

Deno.test("unpaced cameras are put on the first one's clocks, however far apart they began", async () => {
  const scripts = [1e6, 90e6].map((us) => [sourceFrame(us), sourceFrame(us + 40_000)]);
  const matcher = matcherOf(scripts, true);
  await matcher.next();
  const { frames: [, second] } = await matcher.next();
  assert.deepEqual([second.timestampNs, second.wallClockNs], [1_040_000_000n, 2_080_000_000n]);
});

Deno.test("clocks may be 20 s and a frame of each apart", async () => {
  using clock = madeUpClock();
  const firstOf = (gapUs) => {
    const matcher = matcherOf([[sourceFrame(1e6)], [
      Promise.resolve().then().then(() => {
        clock.elapsedMs += 5000;
        return sourceFrame(6e6 + gapUs);
      }),
    ]]);
    return matcher.next();
  };
  await firstOf(20_079_000);
  await assert.rejects(firstOf(20_081_000), /clocks are 20 s apart/);
});

Deno.test("an instant that the first camera missed is timed by its frames without their shift", async () => {
  const report = { frameDurationUs: 50_000 };
  const shifted = sourceFrame(80_000, { report, shift: { ownUs: 10_000 } });
  const matcher = matcherOf([[sourceFrame(0), shifted], [sourceFrame(0), sourceFrame(43_000)]]);
  await matcher.next();
  assertClose(await matcher.next(), { timestampNs: 40_000_000n, isLate: false });
});

/** A begun group of two, whose second camera is `lateUs` behind and may fail. */
async function groupOf(lateUs, { ExposureTime = 1000, failsAt, ...options } = {}) {
  const cameras = [0, 1].map((at) => {
    let count = 0;
    const nextSourceFrame = () =>
      at && count === failsAt
        ? Promise.reject(new CamtoolError("timeout", "gone"))
        : Promise.resolve(sourceFrame(40_000 * count++));
    return { info: {}, waitsForConsumer: true, begin() {}, nextSourceFrame };
  });
  const analyse = (_, { frames }) =>
    frames.map((frame, at) =>
      frame && {
        metadata: { SensorTimestamp: frame.timestampNs + BigInt(at * lateUs * 1000), ExposureTime },
        [Symbol.dispose]() {},
      }
    );
  const group = new GroupSession(cameras, { analyse }, options);
  await group.begin();
  return group;
}

Deno.test("frames are in step within 1 ms, or a tenth of an exposure of a second", async () => {
  const cases = [[1000, 1000], [1001, 980_000], [99_000, 990_000], [99_001, 990_000]];
  for (const [at, [lateUs, ExposureTime]] of cases.entries()) {
    const { isInStep } = await (await groupOf(lateUs, { ExposureTime })).nextSet();
    assert.equal(isInStep, at % 2 === 0, `${lateUs}`);
  }
});

Deno.test("a patient group waits 20 instants to come into step, and says so if they are long", async () => {
  for (const [ExposureTime, noticeCount] of [[1000, 0], [1e6, 1]]) {
    const notices = [];
    const onNotice = (message) => notices.push(message);
    const group = await groupOf(500_000, { isPatient: true, ExposureTime, onNotice });
    assert.equal((await group.nextSet()).timestampNs, 20n * 40_000_000n);
    assert.equal(notices.length, noticeCount);
  }
});

Deno.test("a set is whole without a camera that has failed, which is told of", async () => {
  const notices = [];
  const group = await groupOf(0, { failsAt: 1, onNotice: (message) => notices.push(message) });
  await group.nextSet();
  assertClose(await group.nextSet(), { isWhole: true, present: { length: 1 } });
  assert.deepEqual(notices, ["Camera 1: gone. The others go on without it"]);
});

Deno.test("a plug-in sees a missing camera's last frame for 30 instants, if it has what is asked", async () => {
  const plugins = new GroupPlugins(2, () => [], assert.fail);
  let [seen, request] = [undefined, undefined];
  Object.defineProperty(plugins, "isRunning", { value: true });
  Object.assign(plugins, { request: () => request, run: (frames) => seen = frames });
  const secondAfter = async (...names) => {
    const barrier = plugins.beginInstant([true, names.length > 1], false);
    await Promise.all(names.map((name, at) => barrier.ask(at, { name, statistics: { ae: {} } })));
    return seen[1].name;
  };
  await secondAfter("first", "second");
  request = { awb: {} };
  assert.equal(await secondAfter("first"), "first");
  request = { ae: {} };
  for (let count = 2; count <= 30; count++) assert.equal(await secondAfter("first"), "second");
  assert.equal(await secondAfter("first"), "first");
});
