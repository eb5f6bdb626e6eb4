import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { parseRawFormat } from "../../../formats/raw_format.ts";
import { BurstMerger } from "../../../isp/burst/burst_merger.ts";
import { assertNear } from "../../support/cli.ts";
import { BLACK, errorIn, expose, pack, SLOPE, waves } from "./support.ts";

const FORMAT = parseRawFormat("SRGGB16:256x192");
const MIDDLE = [48, 48, 208, 144];

/** The first scene is the reference's. */
async function merge(format, scenes, { threads = 1, exposure, slope = SLOPE } = {}) {
  using merger = new BurstMerger(format, threads);
  const frames = scenes.map((scene, seed) => expose(format, scene, seed));
  merger.input.set(pack(format, frames[0]));
  await merger.begin({
    blackLevels: [BLACK, BLACK, BLACK, BLACK],
    whiteLevel: 2 ** 16 - 2 ** (16 - format.bitDepth),
    noise: { constant: 0, slope },
    colourGains: { r: 1 / 0.6, g: 1, b: 1 / 0.7 },
  });
  const refusals = [];
  for (const frame of frames.slice(1)) {
    merger.input.set(pack(format, frame));
    refusals.push(await merger.add(exposure));
  }
  const merged = await merger.finish();
  const samples = new Uint16Array(format.width * format.height);
  merged.copyTo(new Uint8Array(samples.buffer));
  const truth = expose(format, scenes[0]);
  const errorShare = (area = MIDDLE) =>
    errorIn(format, samples, truth, area) / errorIn(format, frames[0], truth, area);
  return { ...merged, samples, truth, refusals, errorShare };
}

const moved = (across, down, radians = 0) => (x, y) =>
  waves(x + across - radians * (y - 96), y + down + radians * (x - 128));

Deno.test("four still frames halve the noise, and say so", async () => {
  const { errorShare, noiseLeft, usedShare } = await merge(FORMAT, Array(4).fill(waves));
  assertNear(errorShare(), 0.5, 0.03);
  assertNear(noiseLeft, errorShare(), 0.02);
  assert.ok(usedShare > 0.95);
});

Deno.test("a noise profile that is too low is put right from the frames", async () => {
  const { errorShare, noiseExcess } = await merge(FORMAT, Array(4).fill(waves), {
    slope: SLOPE / 3,
  });
  assertNear(noiseExcess, 3, 0.3);
  assertNear(errorShare(), 0.5, 0.04);
});

Deno.test("frames of another scene are left out", async () => {
  const { errorShare, usedShare } = await merge(FORMAT, [waves, (x, y) => waves(2 * y, 1.7 * x)]);
  assert.ok(usedShare < 0.2 && errorShare() < 1.05, `${usedShare} ${errorShare()}`);
});

Deno.test("tens of pixels, fractions and rotation are followed, alike on any threads", async () => {
  const scenes = [waves, moved(31.4, -22.7), moved(-17, 9, 0.012), moved(0.5, 1.25, -0.01)];
  const one = await merge(FORMAT, scenes);
  assert.ok(one.errorShare() < 0.53, `${one.errorShare()}`);
  assertNear(one.noiseLeft, one.errorShare(), 0.06);
  const three = await merge(FORMAT, scenes, { threads: 3 });
  assert.equal(
    Buffer.compare(Buffer.from(one.samples.buffer), Buffer.from(three.samples.buffer)),
    0,
  );
});

Deno.test("every order and packing merges, at odd sizes too", async () => {
  const names =
    "SGRBG10_CSI2P:131x97 SGBRG12_CSI2P:97x67:160 SBGGR14_CSI2P:98x99 R8:101x70 SBGGR12:99x65";
  for (const name of names.split(" ")) {
    const format = parseRawFormat(name);
    const { errorShare } = await merge(format, [
      waves,
      moved(1, 0),
      moved(-2.5, 3),
      moved(0.3, -1),
    ]);
    const share = errorShare([0, 0, format.width, format.height]);
    assert.ok(share < 0.6, `${name}: ${share}`);
  }
  const tiny = parseRawFormat("SRGGB10:2x3");
  assert.ok((await merge(tiny, [waves, waves])).errorShare([0, 0, 2, 3]) < 1.5);
});

Deno.test("something that moves leaves no ghost, even if it is as faint as the noise", async () => {
  for (const contrast of [12_000, 700]) {
    const withPatchAt = (left) => (x, y) =>
      waves(x, y) + (x >= left && x < left + 32 && y >= 80 && y < 112 ? contrast : 0);
    const { samples, truth, errorShare } = await merge(FORMAT, [40, 90, 90, 140].map(withPatchAt));
    for (const left of [40, 90]) {
      let sum = 0;
      for (let y = 84; y < 108; y++) {
        for (let x = left + 4; x < left + 28; x++) sum += samples[256 * y + x] - truth[256 * y + x];
      }
      assert.ok(Math.abs(sum / 24 ** 2) < 90, `${contrast} at ${left}: ${sum / 24 ** 2}`);
    }
    assert.ok(errorShare([0, 0, 256, 64]) < 0.55);
  }
});

Deno.test("other exposures are matched or refused, and clipped light stays clipped", async () => {
  const lit = (gain) => (x, y) => gain * (x < 40 ? 150_000 : x < 80 ? 55_000 : waves(x, y));
  const format = parseRawFormat("R10:256x192");
  const { samples, errorShare, refusals } = await merge(format, [1, 0.6, 1.6, 1.02, 0.25].map(lit));
  assert.deepEqual(refusals.map((ratio) => ratio && Math.round(ratio)), [...Array(3), 4]);
  assertNear(errorShare([96, 0, 256, 192]), 0.5, 0.05);
  // One frame is clipped here, and must not darken the others.
  assert.ok(errorShare([48, 0, 72, 192]) < 1.02);
  assert.ok(samples.every((sample, at) => at % 256 >= 40 || sample === 65_472));
  const told = await merge(format, [waves, waves], { exposure: { time: 2, gain: 2 } });
  assert.deepEqual(told.refusals, [4]);
});
