import assert from "node:assert/strict";
import { uncalibratedTuning } from "../../../tuning/load/builtin.ts";
import { scratchFolder } from "../../support/needs.ts";
import { replayTrace } from "./support.ts";

const zone = (value) => Array(1024).fill(value);

const TRACE = {
  target: "pisp",
  tuning: "camtool-test-sensor.json",
  mode: {
    ...{ sensor_width: 640, sensor_height: 480, width: 640, height: 480, bit_depth: 10 },
    ...{ min_exposure_us: 10, max_exposure_us: 33_000, min_gain: 1, max_gain: 16 },
    crop: { x: 0, y: 0, width: 640, height: 480 },
  },
  device: { exposure_us: 1000, analogue_gain: 1 },
  frames: 3,
  stats: {
    zones: { cols: 32, rows: 32, r: zone(4000), g: zone(8000), b: zone(2000), count: zone(75) },
    frame_luma: { mean: 8000, count: 76_800 },
    histogram: zone(0).with(125, 76_800),
  },
};

async function replay(changes, { tuningBeside = true, tuningText, ...options } = {}) {
  using scratch = scratchFolder();
  const text = typeof changes === "string" ? changes : JSON.stringify({ ...TRACE, ...changes });
  Deno.writeTextFileSync(scratch.path("trace.json"), text);
  const tuningPath = scratch.path(tuningBeside ? TRACE.tuning : "other.json");
  Deno.writeTextFileSync(tuningPath, tuningText ?? uncalibratedTuning({}).text);
  const notices = [];
  const frames = await (replayTrace(scratch.path("trace.json"), {
    compat: false,
    onNotice: (notice) => notices.push(notice),
    tuningPath: options.givesPath ? tuningPath : undefined,
  }));
  return { frames, notices };
}

Deno.test("a trace replays with the tuning beside it, or one that is given", async () => {
  for (const options of [{}, { tuningBeside: false, givesPath: true }]) {
    const { frames, notices } = await replay({}, options);
    assert.deepEqual([frames.length, notices], [3, []]);
    assert.deepEqual([frames[2].awb.gain_r, frames[2].awb.gain_b].map(Math.round), [2, 4]);
    // The brightest pixels, at 125.5 of 1024, are raised to 0.45.
    assert.ok(Math.abs(frames[2].agc.total_exposure_us - 1000 * 0.45 * 1024 / 125.5) < 0.01);
  }
});

Deno.test("another tuning than the trace's, and an unknown control, are noted", async () => {
  const { notices } = await replay({ tuning_sha256: "00", controls: { exposure: 1 } });
  assert.match(notices[0], /"exposure" is unknown/);
  assert.match(notices[1], /SHA-256 differs/);
});

Deno.test("a bad trace is an input error that says what is wrong", async () => {
  for (
    const [changes, message, options] of [
      ["{", /trace\.json:1:2: not valid JSON/],
      ["null", /top level is null/],
      [" ".repeat(5e6), /over 4 MiB/],
      [{ target: "vc4" }, /target is "vc4"/],
      [{ frames: 1e9 }, /frames is 1000000000, but must be a whole number from 1 to 1000000/],
      [{ device: undefined }, /device is missing/],
      [{ mode: { ...TRACE.mode, max_gain: 0.5 } }, /mode.max_gain is 0.5/],
      [{ stats: { ...TRACE.stats, histogram: [1] } }, /stats.histogram is a list of 1,/],
      [
        { tuning: "../camtool-test-sensor.json" },
        /was not found. Give one with --tuning-file.*, \/etc\/libcamera\/ipa\/rpi\//,
      ],
      [{}, /is a bcm2835 tuning, but/, { tuningText: '{"rpi.dpc": {}}' }],
    ]
  ) await assert.rejects(replay(changes, options), { kind: "input", message });
});
