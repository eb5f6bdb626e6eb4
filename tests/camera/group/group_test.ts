import assert from "node:assert/strict";
import { GroupPlugins } from "../../../camera/group/plugins.ts";
import { Optics } from "../../../sources/sim/optics.ts";
import { transform } from "../../../common/matrix3.ts";
import { openCameraGroup } from "../../../mod.ts";
import { uncalibratedTuning } from "../../../tuning/load/builtin.ts";
import { assertNear } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { writeTuning } from "../../jobs/replay/support.ts";

const sim = (settings) => `sim:width=160,height=120,paced=0,${settings}`;
const ROOMS = ["lux=400,ct=3800", "lux=700,ct=4500", "lux=1100,ct=5200", "lux=1800,ct=6200"];

const totalUs = (m) => m.ExposureTime * m.AnalogueGain * m.DigitalGain;
const exposureOf = (m) => [m.ExposureTime, m.AnalogueGain, m.DigitalGain];
const distinct = (all, pick) => new Set(all.map((one) => JSON.stringify(pick(one)))).size;

/** Each instant's metadata, by camera. */
async function stream(cameras, count, { controls, onInstant, ...options } = {}) {
  await using group = await openCameraGroup({ cameras, ...options });
  await group.start({ pictures: [], mode: group.info[0].sensorSize, threads: 1, controls });
  const seen = [];
  for await (const set of group.frames()) {
    assert.equal(set.spreadUs < 1, true);
    seen.push(Object.assign(set.frames.map(({ metadata }) => metadata), { settled: set.settled }));
    await onInstant?.(seen.length - 1, group);
    if (seen.length === count) break;
  }
  return seen;
}

function greyOf(seed, temperatureK) {
  const [r, g, b] = transform(new Optics(seed, 1).response(temperatureK, false), [1, 1, 1]);
  return [r / g, b / g];
}

/** A tuning whose curve is the truth about one simulated sensor. */
function tuningFor(path, seed, target = "pisp", edit = () => {}) {
  return writeTuning(path, target, (blocks) => {
    blocks["rpi.awb"].ct_curve = [2500, 3200, 4000, 5000, 6500, 8000]
      .flatMap((temperatureK) => [temperatureK, ...greyOf(seed, temperatureK)]);
    delete blocks["rpi.alsc"];
    edit(blocks);
  });
}

for (const target of ["pisp", "bcm2835"]) {
  Deno.test(`four cameras have one exposure and balance on every frame, on ${target}`, async () => {
    using scratch = scratchFolder();
    const tuningFile = tuningFor(scratch.path("t.json"), 1, target);
    const cameras = ROOMS.map(sim);
    const shared = await stream(cameras, 25, { tuningFile });
    for (const instant of shared) {
      assert.equal(distinct(instant, exposureOf), 1);
      assert.equal(distinct(instant, (m) => [m.ColourGains, m.ColourCorrectionMatrix]), 1);
    }
    assert.ok(shared.at(-1).settled);

    const separate = ["exposure", "colour"];
    const alone = (await stream(cameras, 25, { tuningFile, separate })).at(-1);
    assertNear(totalUs(alone[0]) / totalUs(alone[3]), 1800 / 400, 0.6, "the ratio of exposures");
    [3800, 4500, 5200, 6200].forEach((kelvin, at) =>
      assertNear(alone[at].ColourTemperature, kelvin, 0.1 * kelvin, "a temperature")
    );
    // Neither the first camera's choice, nor the last's.
    const [group] = shared.at(-1);
    assert.ok(totalUs(group) < totalUs(alone[1]) && totalUs(group) > 1.3 * totalUs(alone[3]));
    assertNear(group.ColourTemperature, 4900, 600, "the group's temperature");
  });
}

Deno.test("exposure and colour are shared one without the other, the same on every run", async () => {
  const cameras = [ROOMS[0], ROOMS[3]].map(sim);
  for (const [name, exposures, balances] of [["exposure", 2, 1], ["colour", 1, 2]]) {
    const run = async () =>
      (await stream(cameras, 12, { separate: [name] })).at(-1)
        .map((m) => ({ ...m, SensorTimestamp: 0, FrameWallClock: 0 }));
    const last = await run();
    assert.equal(distinct(last, exposureOf), exposures);
    assert.equal(distinct(last, (m) => m.ColourGains), balances);
    assert.deepEqual(await run(), last);
  }
});

Deno.test("unlike sensors share the light, not the numbers", async () => {
  using scratch = scratchFolder();
  // Half the light, with a calibration that says it is all of it, is a sensor half as sensitive.
  const dull = tuningFor(scratch.path("b.json"), 5, "bcm2835", (blocks) => {
    blocks["rpi.lux"].reference_Y /= 2;
  });
  const cameras = [
    { camera: sim("ct=3500,lux=2000,shading=0"), tuningFile: tuningFor(scratch.path("a.json"), 1) },
    { camera: sim("ct=3500,lux=1000,shading=0,seed=5"), tuningFile: dull },
  ];
  const last = (await stream(cameras, 30)).at(-1);
  assertNear(totalUs(last[1]) / totalUs(last[0]), 2, 0.002, "the ratio of exposures");
  assertNear(last[0].ColourTemperature, last[1].ColourTemperature, 20, "the temperature");
  const casts = [1, 5].map((seed, at) =>
    greyOf(seed, 3500).map((grey, channel) => grey * last[at].ColourGains[channel])
  );
  const [alone] = (await stream(cameras.slice(0, 1), 30)).at(-1);
  const rawRatios = greyOf(5, 3500).map((grey, channel) => grey / greyOf(1, 3500)[channel]);
  assert.ok(rawRatios.some((ratio) => Math.abs(ratio - 1) > 0.02), `${rawRatios} are too alike`);
  for (const channel of [0, 1]) {
    assertNear(last[0].ColourGains[channel], alone.ColourGains[channel], 0.02, "a gain");
    assertNear(casts[1][channel], casts[0][channel], 0.005, "the seam");
  }
});

Deno.test("the group follows a change of light, controls and HDR together", async () => {
  const seen = await stream([sim("lux=500"), sim("lux=500/3500@15")], 100, {
    onInstant(index, group) {
      if (index === 50) group.setControls({ AeEnable: false, ExposureTime: 2000, AnalogueGain: 1 });
      if (index === 58) group.setControls({ AeEnable: true, ColourGains: [2, 1.25] });
      if (index === 70) group.setControls({ HdrMode: "MultiExposure", AwbEnable: true });
      if (index > 0) return;
      assert.throws(() => group.setControls([{}]), /1 sets of controls for 2 cameras/);
      assert.throws(() => group.setControls({ FrameDurationLimits: [1, 1e6] }), /one fixed rate/);
    },
  });
  for (const instant of seen) assert.equal(distinct(instant, exposureOf), 1);
  assertNear(totalUs(seen[14][0]) / totalUs(seen[49][0]), 4, 0.5, "the fall in exposure");
  assertNear(seen[57][1].ExposureTime, 2000, 15, "the manual time");
  assert.ok(totalUs(seen[62][1]) < 0.8 * totalUs(seen[49][1]), "it jumped back");
  assert.deepEqual(seen[65][1].ColourGains, [2, 1.25]);
  assert.deepEqual(seen.slice(-2).map(([m]) => m.HdrChannel).sort(), [1, 3]);
});

Deno.test("cameras that start apart, with unequal crystals, are moved into step", async () => {
  const cameras = ["", "phase=11000,ppm=300", "phase=22000,ppm=-300"]
    .map((settings) => `sim:width=160,height=120,${settings}`);
  await using group = await openCameraGroup({ cameras });
  await group.start({ pictures: [], threads: 1, bufferCount: 32 });
  const spreadsUs = [];
  for await (const { frames, spreadUs } of group.frames()) {
    if (frames.every(Boolean) && spreadsUs.push(spreadUs) === 40) break;
  }
  assert.ok(Math.max(...spreadsUs.slice(-5)) < 200, `${spreadsUs}`);
});

Deno.test("a plug-in sees all the cameras, answers for all or each, and can fail", async () => {
  const notices = [];
  let sensors;
  const plugin = {
    name: "test.group",
    init: (context) => (sensors = context.sensors, { statistics: { ae: {} } }),
    run(...frames) {
      const [{ sequence }] = frames;
      const lumas = frames.map(({ statistics }) => statistics.ae.raw.meanLuma);
      if (sequence === 16) throw new Error("enough");
      if (sequence >= 8) return frames.map((_, at) => ({ ae: { exposureUs: 3000 + 3000 * at } }));
      return { ae: { exposureUs: 4000, gain: 1 }, metadata: { Ratio: lumas[1] / lumas[0] } };
    },
  };
  const cameras = [sim("lux=500"), sim("lux=1500,order=GRBG")];
  const onNotice = (text) => notices.push(text);
  const seen = await stream(cameras, 45, { plugins: [plugin], onNotice });
  assert.deepEqual(sensors, ["sim", "sim"]);
  const timesAt = (index) => seen[index].map((m) => Math.round(m.ExposureTime / 100) * 100);
  assert.deepEqual([timesAt(7), timesAt(15)], [[4000, 4000], [3000, 6000]]);
  assertNear(seen[7][0]["test.group.Ratio"], 3, 0.1, "the ratio of brightness");
  assert.match(notices.join("\n"), /test.group has been ended.*enough/);
  assert.equal(distinct(seen.at(-1), exposureOf), 1);
  assert.ok(seen.at(-1).settled && timesAt(44)[0] > 8000);
  assert.deepEqual(seen.map(([m]) => m.Sequence), [...seen.keys()]);
});

Deno.test("a plug-in is told which frames only stand in for a camera's", async () => {
  const host = new GroupPlugins(2, () => ["a", "b"], () => {});
  const seen = [];
  const run = (...frames) =>
    void seen.push(frames.map(({ sequence, isStandIn }) => `${sequence}${isStandIn ? "?" : ""}`));
  await host.register({ name: "test.gaps", run });
  await host.start({ tuning: uncalibratedTuning({}), sensors: [] });
  for (let instant = 0; instant < 33; instant++) {
    const isPresent = [true, instant === 0];
    host.beginInstant(isPresent, false);
    await Promise.all(
      host.links.map((link, at) =>
        isPresent[at] && link.run({ sequence: instant + 100 * at, statistics: {} })
      ),
    );
  }
  await host.close();
  assert.deepEqual([seen[0], seen[1], seen[32]], [["0", "100"], ["1", "100?"], ["32", "32?"]]);
});

Deno.test("what cannot be a group is refused", async () => {
  for (
    const [options, message] of [
      [{}, /needs a list of cameras/],
      [{ cameras: [] }, /1 to 8 cameras, not 0/],
      [{ cameras: Array(9).fill("sim") }, /not 9/],
      [{ cameras: ["sim", "photo.dng"] }, /photo.dng is a file/],
      [{ cameras: ["0", "0"] }, /named twice/],
      [{ cameras: ["sim", sim("")] }, /paced=0/],
      [{ cameras: ["sim", "sim:lux=x"] }, /Camera 1: /],
      [{ cameras: ["sim"], separate: ["focus"] }, /"exposure", "colour" or both/],
    ]
  ) await assert.rejects(openCameraGroup(options), { kind: "usage", message });
});
