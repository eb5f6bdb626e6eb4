// Registering, parameters, metadata, failure and lateness, with plug-ins in process.

import assert from "node:assert/strict";
import * as v from "valibot";
import { PluginHost } from "../../../camera/plugins/host.ts";
import { metadataText } from "../../../jobs/recorder/metadata_text.ts";
import { uncalibratedTuning } from "../../../tuning/load/builtin.ts";
import { assertNear } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { SMALL, stream, writeGreyWorldTuning } from "./support.ts";

const DARK = { ae: { exposureUs: 600, gain: 1 } };
const isDark = ({ ExposureTime }) => ExposureTime < 620;

const ONE_TURN = { wait: () => new Promise((resolve) => setTimeout(resolve)) };

Deno.test("a plug-in is registered, disabled, enabled and unregistered while streaming", async () => {
  await using run = await stream({ fastConvergence: true });
  const usual = (await run.after(8)).ExposureTime;
  const calls = [];
  const handle = await run.camera.registerPlugin({
    name: "test.ae",
    init: ({ sensors }) => void calls.push(`init ${sensors}`),
    run: () => (calls.push("run"), DARK),
    control(command, value) {
      if (command !== "double") throw new Error("unknown");
      return 2 * value;
    },
    exit: () => void calls.push("exit"),
  });
  assert.ok(isDark(await run.after(4)));
  assert.equal(await handle.control("double", 21), 42);
  await assert.rejects(handle.control("other"), /did not take other: it threw Error: unknown/);
  handle.disable();
  assertNear((await run.after(12)).ExposureTime / usual, 1, 0.1);
  handle.enable();
  assert.ok(isDark(await run.after(4)));
  await run.camera.start({ pictures: [], threads: 1 });
  assert.ok(isDark(await run.after(1)), "a mode switch keeps the plug-in's exposure");
  await handle.unregister();
  assertNear((await run.after(12)).ExposureTime / usual, 1, 0.1);
  assert.deepEqual(calls, [`init ${run.camera.info.model}`, ...Array(9).fill("run"), "exit"]);
  assert.equal(handle.state, "ended");
  assert.throws(() => handle.enable(), /has ended/);
});

Deno.test("continuous focus takes the lens back from where a plug-in left it", async () => {
  const camera = `${SMALL},lens=1,focus=3`;
  await using run = await stream({ camera }, {
    controls: { AfMode: "continuous", AfSpeed: "fast" },
  });
  const af = { lensPosition: 8, state: "focused" };
  const handle = await run.camera.registerPlugin({ name: "test.af", run: () => ({ af }) });
  assert.equal((await run.after(80)).LensPosition, 8);
  handle.disable();
  const frames = await run.take(80);
  assert.equal(frames[0].LensPosition, 8);
  assertNear(frames.at(-1).LensPosition, 3, 0.3);
});

Deno.test("a plug-in that is malformed, or registered twice, is refused", async () => {
  await using run = await stream({ plugins: [{ name: "test.one", run() {} }] });
  const refusals = [
    [{ name: "test.one", run() {} }, /registered already/],
    [{ name: "test.two" }, /a name and a run function/],
    [{ name: "awb", run() {} }, /name is "awb", but must be like acme.awb/],
    [{ name: "rpi.awb", run() {} }, /vendor other than/],
    [{ name: "test.two", mode: "before", run() {} }, /must be replace or after/],
    [{ name: "test.two", init: () => null.x, run() {} }, /Cannot start .* it threw TypeError/],
    [
      { name: "test.two", init: () => ({ statistics: { ae: { weights: [1] } } }), run() {} },
      /ae.weights/,
    ],
  ];
  for (const [plugin, message] of refusals) {
    await assert.rejects(run.camera.registerPlugin(plugin), { name: "CamtoolError", message });
  }
});

Deno.test("nonsense ends a plug-in, with the key that was wrong", async () => {
  const cases = [
    [{ ae: { gain: NaN } }, /ae.gain is NaN, but must be a number/],
    [{ ae: { exposureUs: -1 } }, /ae.exposureUs is -1/],
    [{ ae: { exposure: 100 } }, /ae.exposure must be left out; the keys are exposureUs/],
    [{ awb: { gains: { r: 1, gr: 1, b: 1 } } }, /awb.gains.gb .*must be given/],
    [{ awb: { gains: { r: Infinity, gr: 1, gb: 1, b: 1 } } }, /awb.gains.r is Infinity/],
    [{ af: { lensPosition: "2" } }, /af.lensPosition is "2"/],
    [{ metadata: { "a=b": 1 } }, /named by a plain word/],
    [{ metadata: { List: new Array(2 ** 31) } }, /metadata.List must be/],
    [{ statistics: { af: { gamma: 9 } } }, /af.gamma/],
    [[{}, {}], /2 results for 1 camera/],
    [42, /result is 42, but must be an object/],
    [{ run() {} }, /could not be cloned/],
  ];
  await using run = await stream({});
  for (const [result, message] of cases) {
    const handle = await run.camera.registerPlugin({ name: "test.bad", run: () => result });
    await run.take(1);
    assert.equal(handle.state, "ended", `${message}`);
    assert.match(run.notices.at(-1), message);
  }
});

Deno.test("a vendor's block is checked by its own schema, at its line and key", async () => {
  using scratch = scratchFolder();
  const path = scratch.path("tuning.json");
  const schema = v.strictObject({
    speed: v.optional(v.number(), 0.5),
    lights: v.array(v.object({ ct: v.number() })),
  });
  let given;
  const init = ({ parameters }) => void (given = parameters);
  const open = (block, plugin = {}) =>
    stream({
      tuningFile: writeGreyWorldTuning(path, { "foo.awb": block }),
      plugins: [{ name: "foo.awb", schema, init, run: () => DARK, ...plugin }],
    });
  {
    await using run = await open({ enabled: true, lights: [{ ct: 3000 }] });
    assert.deepEqual(given, { speed: 0.5, lights: [{ ct: 3000 }] });
    assert.doesNotMatch(run.notices.join(), /unknown/);
  }
  await assert.rejects(open({ lights: [{ ct: 3000 }, { ct: "warm" }] }), ({ message, kind }) => {
    const line = Deno.readTextFileSync(path).split("\n").findIndex((line) => /"warm"/.test(line));
    assert.match(message, new RegExp(`tuning.json:${line + 1}:\\d+: foo.awb.lights\\[1\\].ct is`));
    return kind === "input";
  });
  await assert.rejects(open(undefined), /foo.awb.lights .*\(the tuning has no foo.awb\)/);
  const plain = () => {
    throw Object.assign(new Error("too quick"), { path: ["speed"] });
  };
  await assert.rejects(
    open({ speed: 9 }, { schema: plain }),
    /:\d+:\d+: foo.awb.speed .*too quick/,
  );
  await using run = await open({ enabled: false, lights: [] });
  assert.ok(!isDark(await run.after(5)));
  assert.match(run.notices.join(), /disabled by the tuning/);
});

Deno.test("a plug-in's metadata stays text, behind its name", async () => {
  const metadata = { ExposureTime: 1, Note: "a\nExposureTime=2\x1b[2J", Tiny: [1e-9], On: true };
  await using run = await stream({ plugins: [{ name: "foo.awb", run: () => ({ metadata }) }] });
  const last = await run.after(1);
  const lines = metadataText(last, "txt").split("\n");
  assert.deepEqual(lines.filter((line) => line.startsWith("foo.")), [
    "foo.awb.ExposureTime=1",
    "foo.awb.Note=a ExposureTime=2 [2J",
    "foo.awb.Tiny=[ 1e-9 ]",
    "foo.awb.On=true",
  ]);
  assert.ok(last.ExposureTime > 100);
});

Deno.test("a live camera goes on without a late answer, and a replay repeats the delay", async () => {
  const gate = Promise.withResolvers();
  const counting = (wait) => ({
    name: "test.slow",
    async run({ sequence }) {
      if (sequence === 1) await wait;
      return { awb: { gains: { r: 2 + sequence, gr: 1, gb: 1, b: 1 } } };
    },
  });
  await using live = await stream({ plugins: [counting(gate.promise)] });
  live.camera.plugins.waitBudget = ONE_TURN;
  const frames = await live.take(4);
  gate.resolve();
  frames.push(...await live.take(2));
  const course = (all) => all.map((one) => [one.PluginLag?.["test.slow"] ?? 0, one.ColourGains[0]]);
  assert.deepEqual(course(frames).slice(1), [[1, 2], [2, 2], [3, 2], [0, 2], [0, 6]]);

  const lags = frames.map(({ PluginLag }) => PluginLag);
  await using again = await stream({ plugins: [counting()] }, {}, {
    recallPluginLag: () => lags.shift(),
  });
  assert.deepEqual(course(await again.take(6)), course(frames));
});

Deno.test("no frame is settled before a late plug-in has had its say", async () => {
  const gate = Promise.withResolvers();
  const controls = { AeEnable: false, ExposureTime: 5000, AnalogueGain: 1, ColourGains: [2, 2] };
  await using live = await stream({ plugins: [{ name: "test.slow", run: () => gate.promise }] }, {
    controls,
  });
  live.camera.plugins.waitBudget = ONE_TURN;
  const frames = await live.take(3);
  gate.resolve();
  frames.push(...await live.take(1));
  assert.deepEqual(frames.map(({ settled }) => settled), [false, false, false, true]);
});

Deno.test("one plug-in sees several cameras, and answers for all or for each", async () => {
  using scratch = scratchFolder();
  const source = `{
    name: "test.group",
    run: (...frames) => frames[0].sequence
      ? frames.map(({ exposureUs }) => ({ ae: { exposureUs: 2 * exposureUs } }))
      : { ae: { exposureUs: frames[0].exposureUs + frames[1].exposureUs } },
  }`;
  Deno.writeTextFileSync(scratch.path("group.ts"), `export default ${source}`);
  const { default: inProcess } = await import(scratch.path("group.ts"));
  for (const plugin of [inProcess, scratch.path("group.ts")]) {
    const host = new PluginHost(assert.fail);
    await host.register(plugin);
    await host.start({ tuning: uncalibratedTuning({}), sensors: ["a", "b"] });
    const times = async (sequence) => {
      const frames = [100, 300].map((exposureUs) => ({ sequence, exposureUs, statistics: {} }));
      return (await host.run(frames, {})).map(({ decisions }) => decisions.ae.exposureUs);
    };
    assert.deepEqual([await times(0), await times(1)], [[400, 400], [200, 600]]);
    await host.close();
  }
});
