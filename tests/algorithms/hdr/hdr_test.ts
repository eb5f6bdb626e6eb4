import assert from "node:assert/strict";
import { hdrAlgorithm } from "../../../algorithms/hdr/hdr.ts";
import { adaptiveToneCurve, spatialGains } from "../../../algorithms/hdr/tone.ts";
import { assertClose } from "../../support/close.ts";
import { create, environmentWith, frameWith } from "../parts.ts";

/** Zones of two pixels each, whose red is the brightest colour. */
function zonesOf(columns, shares) {
  const [r, dark] = [shares.map((share) => 2 * 65535 * share), shares.map(() => 0)];
  return { columns, r, g: dark, b: dark, count: shares.map(() => 2) };
}

Deno.test("a zone's gain falls from the darkest's to 1 between 1% and 6% of full scale", () => {
  const zones = zonesOf(4, [0.01, 0.035, 0.06, 1]);
  assertClose(spatialGains(zones, { spatial_gain: 3, diffusion: 0 }), [3, 2, 1, 1], 1e-3);
  zones.count[3] = 0;
  assertClose(spatialGains(zones, { spatial_gain: [9], diffusion: 0 }), [2, 1.5, 1, 2], 1e-3);
  assert.equal(spatialGains(zones, { diffusion: 0 }), undefined);
});

Deno.test("diffusion averages a zone with its four neighbours, in at most 15 passes", () => {
  const gains = (diffusion, ...shares) =>
    spatialGains(zonesOf(3, shares), { spatial_gain_curve: [0, 0, 1, 60], diffusion });
  assertClose(gains(1, 0, 0, 0, 0, 1, 0, 0, 0, 0), [0, 15, 0, 15, 12, 15, 0, 15, 0]);
  assertClose(gains(1, 0, 0, 1, 0, 0, 0, 1, 0, 0), [0, 15, 20, 15, 0, 15, 20, 15, 0]);
  assert.deepEqual(gains(99, 1, 0, 0), gains(15, 1, 0, 0));
  assert.notDeepEqual(gains(14, 1, 0, 0), gains(15, 1, 0, 0));
});

Deno.test("the tone curve lifts the shadows to their target by the least power that is needed", () => {
  const mode = {
    ...{ hi_quantile_targets: [0.9, 0.9, 0.5, 0.5], hi_quantile_max_gain: 4 },
    ...{ quantile_targets: [0.2, 0.25, 0.3, 0.1], power_min: 0.1, power_max: 1 },
    ...{ contrast_adjustments: [0.5], speed: 0.25 },
  };
  // The gain is 2, which takes the shadows to 1/16. A square root then takes them to 1/4.
  const histogram = { interQuantileMean: (low) => low ? 0.24 : 1 / 32 };
  const expected = [0, 0.125 * 0.5, 2 ** -2.5, 0.25, 2 ** -1.5, 0.5, 2 ** -0.5, 1, 1];
  const shares = (...more) => adaptiveToneCurve(histogram, ...more).y.map((y) => y / 65536);
  assertClose(shares(mode), expected, 1e-4);
  assertClose(shares(mode, { x: [0, 65535], y: [0, 0] })[3], 0.25 / 4, 1e-4);
  assertClose(shares({ ...mode, power_min: 1 })[3], 1 / 16, 1e-4);
});

const BOTH = { cadence: [1, 2], channel_map: { short: 1, long: 2 } };
const MODES = {
  MultiExposure: { ...BOTH, stitch_enable: 1, spatial_gain: 2, diffusion: 0, tonemap_enable: 1 },
  Fixed: { ...BOTH, tonemap_enable: 1, tonemap: [0, 0, 65535, 100] },
  Unused: { ...BOTH, tonemap: [0, 0, 65535, 100] },
  Adaptive: { cadence: [0], tonemap_enable: 1 },
  Wide: { cadence: [0, 3] },
};

function hdrWith(modes = MODES) {
  const environment = environmentWith();
  environment.shared.agcChannelCount = 3;
  const hdr = create(hdrAlgorithm, modes, environment);
  const run = (mode, channel, results = {}) => {
    const report = { exposureUs: 1000, analogueGain: 3 };
    const frame = frameWith({ exposedWith: mode && { hdr: { mode, channel } }, report, results });
    const histogram = { interQuantileMean: () => 0.1 };
    if (mode) hdr.process(frame, { statistics: { zones: zonesOf(2, [0, 1]) }, histogram });
    hdr.prepare(frame);
    return results;
  };
  return { hdr, run, ...environment };
}

Deno.test("only modes whose channels the tuning has can be chosen, and they label requests", () => {
  const { hdr, run, notices } = hdrWith();
  assert.equal(`${hdr.controlRanges().HdrMode.choices}`, "Off,MultiExposure,Fixed,Unused,Adaptive");
  assert.equal(run("Off", undefined, { agc: { channel: 0 } }).agc.hdr, undefined);
  for (const HdrMode of ["Fixed", "Wide", undefined]) hdr.queueRequest({ HdrMode });
  assert.deepEqual(notices, ["HdrMode Wide is ignored: it needs AGC channel 3, which is missing"]);
  const { agc } = run("Off", undefined, { agc: { channel: 2 } });
  assert.deepEqual(agc.hdr, { mode: "Fixed", channel: "long" });
});

Deno.test("merged frames are lifted by what the short one shows, over the lens shading", () => {
  const { run } = hdrWith();
  const long = run("MultiExposure", "long");
  assertClose(long, { shading: undefined, tonemap: undefined, stitch: { exposureUs: 3000 } });
  const short = run("MultiExposure", "short", { shading: { r: [3, 5], g: [1, 2], b: [4, 4] } });
  assertClose(short, {
    shading: { r: [6, 5], g: [2, 2], b: [8, 4] },
    stitch: { channel: "short" },
  });
  assertClose(run("MultiExposure", "medium"), { shading: { g: [2, 1] }, stitch: undefined });
  assertClose(run("Unused", "short"), {
    shading: undefined,
    tonemap: undefined,
    stitch: undefined,
  });
});

Deno.test("a mode's fixed curve is used as it is, and otherwise one is worked out", () => {
  const { run } = hdrWith();
  assert.deepEqual(run("Fixed", "long").tonemap.curve.y, [0, 100]);
  assert.equal(run("Adaptive").tonemap.curve.y.length, 9);
  assert.deepEqual(run("Unheard of"), { hdr: { mode: "Off" } });
});

Deno.test("a new tuning keeps the curve and the gains, if it has the mode and wants them", () => {
  const last = hdrWith();
  const { tonemap } = last.run("MultiExposure", "short");
  const after = (modes) => {
    const next = hdrWith(modes);
    next.hdr.inherit(last.hdr);
    return next.run();
  };
  assertClose(after(MODES), { tonemap, shading: { g: [2, 1] } });
  assert.equal(after({ MultiExposure: BOTH }).tonemap, undefined);
  assert.deepEqual(after({}), { hdr: { mode: "Off" } });
});
