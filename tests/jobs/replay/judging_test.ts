// What a replay changes, doubts and says, without a recording.
import assert from "node:assert/strict";
import { fixesBalance, withoutChanged } from "../../../jobs/replay/changed_controls.ts";
import { channelGuesser } from "../../../jobs/replay/guess_channels.ts";
import { groupFindings, sceneFinding } from "../../../jobs/replay/history.ts";
import { pluginChanges } from "../../../jobs/replay/plugin_changes.ts";
import { doubtAbout, rescale } from "../../../jobs/replay/rescale.ts";
import { ReplaySource } from "../../../jobs/replay/source.ts";
import { describeFrame } from "../../../jobs/replay/trace_output.ts";
import { ReplayAssessment } from "../../../jobs/replay/verdict.ts";
import { checksum } from "../../../jobs/raw/outcome.ts";
import { ROUND_MODE } from "../../algorithms/parts.ts";

Deno.test("a request fixes the balance, frees it, or leaves it alone", () => {
  const [zero, warm] = [{ ColourGains: [0, 0] }, { ColourTemperature: 3000 }];
  const fixing = [{ ColourGains: [2, 2] }, warm, { AwbEnable: false }, { ...zero, ...warm }];
  assert.deepEqual(fixing.map(fixesBalance), [true, true, true, true]);
  const freeing = [zero, { AwbEnable: true }, { AwbMode: "cloudy" }];
  assert.deepEqual([...freeing, {}].map(fixesBalance), [false, false, false, undefined]);
});

Deno.test("a fixed matrix comes and goes with fixed gains", () => {
  const [old, changed] = [{ ColourCorrectionMatrix: [1] }, { ColourCorrectionMatrix: [2] }];
  const gains = { ColourGains: [2, 2] };
  assert.deepEqual(withoutChanged({ ...gains, ...old }, { AwbMode: "auto" }), {});
  assert.deepEqual(withoutChanged({ ...gains, ...old }, { Contrast: 2 }), { ...gains, ...old });
  assert.deepEqual(withoutChanged(gains, changed), { ...gains, ...changed });
  assert.deepEqual(withoutChanged(old, changed), {});
});

Deno.test("HDR channels are guessed from the nearest exposure that is 1.5 times away", () => {
  const guess = (...times) => {
    const shots = times.map((time) => time.exposureUs ? time : { exposureUs: time });
    const channelOf = channelGuesser(shots.slice(0, 5).map((shot) => ({ shot })));
    return shots.map((shot) => channelOf(shot)?.[0] ?? "-").join("");
  };
  assert.deepEqual([guess(100, 150, 100), guess(100, 149, 100)], ["sls", "---"]);
  assert.equal(guess(400, 400, 400, 400, 100, 100, 100, 100, 100), "llllssss-");
  assert.equal(guess(200, 400, 100), "sls");
  assert.equal(guess(200, { exposureUs: 100, analogueGain: 4 }), "sl");
  assert.equal(guess({ exposureUs: 100, hdrChannel: "medium" }, 400), "ml");
});

Deno.test("each way in which the plug-ins differ from the live ones is named", () => {
  const [a, b] = ["a", "b"].map((name) => ({ name, checksum: name }));
  assert.deepEqual(pluginChanges([a, b], [a, b]), []);
  assert.deepEqual(pluginChanges([a, b], [b, a]), ["The plug-ins ran live in another order"]);
  assert.match(
    pluginChanges([a, b], [b]).join("|"),
    /^The plug-in a ran live, but is missing[^|]*$/,
  );
  assert.deepEqual(pluginChanges([a], [b, { name: "a" }]), [
    "The plug-in a has changed since it ran live",
    "The plug-in b did not run live",
  ]);
});

Deno.test("a group or a scene is a warning only where the replay cannot follow it", () => {
  const group = { camera: 1, count: 3 };
  assert.deepEqual(groupFindings({}, true), []);
  assert.equal(groupFindings({ group }, false)[0].isWarning, undefined);
  assert.match(groupFindings({ group, plugins: [1] }, true)[0].text, /1 in a group of 3.*plug-ins/);
  assert.deepEqual([true, false].map((is) => sceneFinding("a", 1, is).isWarning), [
    undefined,
    true,
  ]);
});

Deno.test("rescaling finds each site's black in any order, at odd widths and in 8 bits", () => {
  const doubled = (Samples, bitDepth, order, width, more) => {
    const [from, to] = [new Samples(2 * width).fill(50), new Samples(2 * width)];
    const blackLevels = [10, 20, 30, 40].map((code) => code * 2 ** (16 - bitDepth));
    const scaling = { format: { width, height: 2, bitDepth, order }, factor: 2, blackLevels };
    rescale(new Uint8Array(from.buffer), new Uint8Array(to.buffer), { ...scaling, ...more });
    return [...to];
  };
  assert.deepEqual(doubled(Uint16Array, 10, "GBRG", 3), [70, 60, 70, 90, 80, 90]);
  assert.deepEqual(doubled(Uint8Array, 8, "BGGR", 2), [60, 70, 80, 90]);
  assert.deepEqual(doubled(Uint16Array, 12, "MONO", 2), [80, 80, 80, 80]);
  assert.deepEqual(doubled(Uint8Array, 8, "RGGB", 2, { whiteLevel: 75 * 256 }), [75, 75, 70, 60]);
  assert.deepEqual(doubled(Uint8Array, 8, "RGGB", 2, { factor: 99 }), [255, 255, 255, 255]);
  // A clipped sample is taken to have been 1.5 times as far above black.
  const clipped = { whiteLevel: 50 * 256, factor: 0.4 };
  assert.deepEqual(doubled(Uint8Array, 8, "RGGB", 2, clipped), [34, 38, 42, 46]);
});

Deno.test("a cut is doubted past 1% of clipping, and a lift past 4 times under a mean of 3%", () => {
  const doubt = (factor, level, clippedCount = 0) => {
    const samples = new Uint16Array(6100).fill(level).fill(1054, 0, 61 * clippedCount);
    const format = { width: 61, height: 100, bitDepth: 12 };
    const scaling = { format, factor, blackLevels: [0, 64 * 16], whiteLevel: 1064 * 16 };
    return doubtAbout(new Uint8Array(samples.buffer), scaling);
  };
  assert.deepEqual([doubt(0.89, 70, 2), doubt(4.1, 93)], ["clipping", "lift"]);
  for (const one of [[0.9, 70, 2], [0.89, 70, 1], [0.5, 1053], [4, 93], [4.1, 95]]) {
    assert.equal(doubt(...one), undefined, `${one}`);
  }
});

/** A replay whose requests all ask for `askedUs`, of frames of two pixels shot with 1000 µs. */
async function sourceWith(isRescaled, askedUs) {
  const format = { width: 2, height: 1, bitDepth: 8, order: "MONO" };
  const stream = { mode: ROUND_MODE, knowsExposure: true, format, description: {} };
  const source = Object.assign(new ReplaySource({}, stream, false), { isRescaled });
  const filled = new Uint8Array(2);
  const request = { exposureUs: askedUs, analogueGain: 1, frameDurationUs: { min: 1, max: 1e6 } };
  await source.start([{ view: () => filled }], { ...request, id: 1 });
  let id = 1;
  return async (entry) => {
    const report = { requestId: id, exposureUs: 500, analogueGain: 2 };
    const pixels = { samples: Uint8Array.of(40, 60), sensorUs: 1000 };
    filled.fill(0);
    source.cue({ report, pixels, askedId: ++id, ...entry });
    await source.nextFrame();
    const recalled = source.hooks.recallStatistics(MEASURED_AS);
    source.queueRequest({ ...request, id });
    return [recalled, filled[0], ...source.doubts];
  };
}
const MEASURED_AS = { blackLevels: [0, 0, 0, 0] };

Deno.test("kept statistics hold while a frame's exposure and its measuring are as they were", async () => {
  const kept = { statistics: "kept", live: { checksums: { measuredAs: checksum(MEASURED_AS) } } };
  const otherwise = { ...kept, live: { checksums: {} } };
  const first = async (isRescaled, askedUs, entry) =>
    (await sourceWith(isRescaled, askedUs))(entry);
  assert.deepEqual(await first(false, 2000, otherwise), ["kept", 0]);
  assert.deepEqual(await first(true, 1000, kept), ["kept", 0]);
  assert.deepEqual(await first(true, 1000, { ...kept, file: "a" }), ["kept", 40]);
  assert.deepEqual(await first(true, 1000, otherwise), [undefined, 40]);
  assert.deepEqual(await first(true, 2000, kept), [undefined, 80]);
});

Deno.test("a gap is a rescaled frame that answers a stand-in, after the first saved frame", async () => {
  for (const isRescaled of [true, false]) {
    const next = await sourceWith(isRescaled, 2000);
    const gaps = [];
    for (const file of [undefined, "a", undefined, "b", "c"]) gaps.push((await next({ file }))[2]);
    assert.deepEqual(gaps.map(Boolean), [false, false, false, isRescaled, false]);
  }
});

Deno.test("doubts are counted over saved frames, and a lens is doubted past a quarter dioptre", () => {
  const verdict = new ReplayAssessment({ isRescaled: true, isRecording: true, canExpose: true });
  const live = { metadata: { LensPosition: 2 } };
  [[2.25, "a"], [9], [1.7, "b"], [2.3, "c"]].forEach(([LensPosition, file], sequence) =>
    verdict.judge({ live, sequence, file }, { metadata: { LensPosition } }, [])
  );
  const [summary, lens] = verdict.findings();
  assert.deepEqual([summary.isWarning, lens.isWarning], [false, true]);
  assert.match(lens.text, /\(lens\) in 2 of 3 frames, first in frame 2:/);
});

Deno.test("the summary says what was done to the frames' exposure", () => {
  const summary = (circumstances) => new ReplayAssessment(circumstances).findings()[0].text;
  assert.match(summary({ isRecording: true }), /identical/);
  assert.match(summary({ isRecording: true, isRescaled: true }), /only digital gain/);
  assert.match(summary({ canExpose: true }), /kept the exposure/);
  assert.match(summary({ canExpose: true, isRescaled: true, hasLens: true }), /usual.*the lens/);
});

Deno.test("a frame's line shows the frame before only where that was another channel's", () => {
  const [first, second] = [0, 1].map((channel) => ({ results: { agc: { channel } } }));
  assert.deepEqual(describeFrame(second, first).agc_previous_frame, { channel: 0 });
  assert.deepEqual(describeFrame(first, first), { agc: { channel: 0 } });
  const { gamma } = describeFrame({ results: { gamma: { x: [0, 2], y: [0, 1] } } });
  assert.deepEqual([1, 17, 25, 32].map((at) => gamma.y[at]), [512, 9216, 18_432, 32_767.5]);
});
