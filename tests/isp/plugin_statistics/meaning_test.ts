// What the figures mean to an algorithm, on scenes whose answers are known.

import assert from "node:assert/strict";
import { designFocusFilter } from "../../../isp/plugin_statistics/focus_filter.ts";
import { ROOT, run } from "../../support/needs.ts";
import { assertNear, developOnce, mosaic, only, pixelOf, rawFormat, seeded } from "../support.ts";
import { box, fullRequest, openMeter, shadingGrid, total } from "./support.ts";

const FORMAT = rawFormat(480, 360, { bitDepth: 12, order: "GBRG" });
const WHITE = 65520;
const scene = (level) => mosaic(FORMAT, (x, y, colour) => WHITE * level(x, y, colour));
const peakOf = (values) => values.indexOf(Math.max(...values));

Deno.test("AE's weights and window choose what is metered", async () => {
  using meter = await openMeter(FORMAT);
  const samples = scene((x) => x < 160 ? 0.8 : 0.1);
  const weights = Array.from({ length: 225 }, (_, block) => block % 15 < 5 ? 6 : 1);
  const { raw } = (await meter.detail(samples, { ae: { weights } })).ae;
  assertNear([raw.luma[4], raw.luma[5], raw.meanLuma], [0.8, 0.1, 0.625], 1e-3);
  assertNear([raw.histogram[204], raw.histogram[25], total(raw.histogram)], [0.75, 0.25, 1], 1e-9);
  const window = { x: 0.5, y: 0, width: 0.5, height: 1 };
  assertNear((await meter.detail(samples, { ae: { window } })).ae.raw.meanLuma, 0.1, 1e-3);
});

Deno.test("AE after the gains is what the ISP makes of the frame", async () => {
  using meter = await openMeter(FORMAT);
  const samples = scene((_x, _y, colour) => [0.15, 0.25, 0.2][colour]);
  const params = {
    colourGains: { r: 1.7, g: 1, b: 0.8 },
    digitalGain: 1.2,
    shading: shadingGrid(16, 12),
  };
  const { afterGains } = (await meter.detail(samples, { ae: {} }, params)).ae;
  const skip = only("shading", "gains", "demosaic");
  const picture = await developOnce(FORMAT, samples, params, { skip });
  for (const block of [0, 14, 112, 130, 224]) {
    const pixel = pixelOf(picture, block % 15 * 32 + 16, Math.floor(block / 15) * 24 + 12);
    const measured = [..."rgb"].map((colour) => afterGains[colour][block]);
    assertNear(measured, pixel.map((value) => value / 65535), 0.004, `block ${block}`);
  }
});

Deno.test("white points find the light where one colour fills most of the scene", async () => {
  using meter = await openMeter(FORMAT);
  const samples = scene((x, _y, colour) =>
    (x < 96 ? [0.25, 0.5, 0.25] : [0.08, 0.4, 0.05])[colour]
  );
  const gainsOf = ({ r, g, b }) => [g / r, g / b];
  const greyWorld = (await meter.detail(samples, { awb: {} })).awb.lights[0].normal;
  assert.ok(greyWorld.count === 9000 && gainsOf(greyWorld)[0] > 3);
  const leaves = { domain: "xy", ...box(-1, 1, 2, 4) };
  for (
    const awb of [
      { lights: [{ xy: box(-0.2, 0.2, 0.8, 1.2) }] },
      { lights: [{ uv: [[-0.45, -0.45], [-0.3, -0.45], [-0.3, -0.3], [-0.45, -0.3]] }] },
      { lights: [{ yuv: { from: [0, 0, 0], to: [0.8, -0.3, -0.3], radii: [0.03] } }] },
      { exclusions: [leaves] },
    ]
  ) {
    const { normal } = (await meter.detail(samples, { awb })).awb.lights[0];
    assert.equal(normal.count, 1800);
    assertNear(gainsOf(normal), [2, 2], 0.002);
  }
});

Deno.test("a designed filter passes its band, in its own direction", async () => {
  using meter = await openMeter(FORMAT);
  for (const [low, high, middle] of [[0.02, 0.06, 0.035], [0.08, 0.18, 0.135], [0.1, 0.25, 0.2]]) {
    const measure = { filter: designFocusFilter(low, high) };
    const af = { gamma: 1, h1: measure, v1: measure };
    const gainsAt = async (cycles, isAcross) => {
      const wave = scene((x, y) =>
        0.5 + 0.2 * Math.sin(4 * Math.PI * cycles * ((isAcross ? x : y) >> 1))
      );
      const { h1, v1 } = (await meter.detail(wave, { af })).af.windowA;
      const settled = (blocks) => blocks.filter((_, at) => at >= 45 && at % 15 >= 3);
      return [h1, v1].map((blocks) => Math.sqrt(2 * total(settled(blocks)) / 144) / 0.2);
    };
    assertNear(await gainsAt(middle, true), [1, 0], 0.03);
    assertNear(await gainsAt(middle, false), [0, 1], 0.03);
    assertNear(await gainsAt(low, true), [0.75, 0], 0.06);
    assertNear(await gainsAt(low / 4, true), [0, 0], 0.08);
  }
  for (const band of [[0, 0.1], [0.1, 0.1], [0.1, 0.3], [NaN, 0.1]]) {
    assert.throws(() => designFocusFilter(...band), /band must rise within 0.002 to 0.25/);
  }
});

/** A dim wall and lamps far brighter than white, spread into discs of `blur` pixels' radius. */
function nightScene(blur) {
  const random = seeded(4);
  const lamps = Array.from({ length: 14 }, () => [480 * random(), 360 * random()]);
  const waves = Array.from({ length: 12 }, (_, at) => [0.12 * 1.22 ** at, 7 * random()]);
  const radius = Math.hypot(1.5, blur), noise = seeded(blur);
  return scene((x, y) => {
    let level = 0.04;
    for (const [rate, angle] of waves) {
      const phase = rate * (x * Math.cos(angle) + y * Math.sin(angle));
      level += 0.003 * Math.exp(-((rate * blur) ** 2) / 8) * Math.sin(phase);
    }
    for (const [u, v] of lamps) {
      const cover = radius + 0.5 - Math.sqrt((x - u) ** 2 + (y - v) ** 2);
      if (cover > 0) level += 200 / radius ** 2 * Math.min(1, cover);
    }
    return level + 0.001 * noise.normal();
  });
}

Deno.test("among point lights plain contrast peaks out of focus, and luma gain cures it", async () => {
  using meter = await openMeter(FORMAT);
  const lumaGain = { bright: { start: 0.3, end: 0.45 } };
  const plain = [], faded = [];
  for (const blur of [0, 2, 4, 8, 13, 20]) {
    const samples = nightScene(blur);
    plain.push((await meter.detail(samples, { af: {} })).af.windowA);
    faded.push((await meter.detail(samples, { af: { lumaGain } })).af.windowA);
  }
  for (const filter of ["h1", "h2", "v1", "v2"]) {
    const [before, after] = [plain, faded].map((sweep) =>
      sweep.map((blocks) => total(blocks[filter]))
    );
    assert.ok(peakOf(before) >= 3, `${filter}: ${before}`);
    assert.equal(peakOf(after), 0, `${filter}: ${after}`);
    assert.ok(after[0] > 3 * Math.max(...after.slice(3)), `${filter}: ${after}`);
  }
  const highlights = plain.map((blocks) => total(blocks.highlights));
  assert.ok(highlights[0] < highlights[3] / 4, `${highlights}`);
});

Deno.test("figures depend on neither threads nor earlier requests, and can be cloned", async () => {
  const samples = nightScene(3), asked = fullRequest({ r: 1, b: 1 });
  using fresh = await openMeter(FORMAT);
  const expected = structuredClone(await fresh.detail(samples, asked));
  using busy = await openMeter(FORMAT, { outputs: [{}], threads: 3 });
  await busy.detail(nightScene(9), { ae: {}, awb: {}, af: { gamma: 3 } }, {
    shading: shadingGrid(5, 4),
  });
  const [, detail] = await Promise.all([busy.develop(samples), busy.detail(samples, asked)]);
  await busy.detail(nightScene(9), asked);
  assert.deepEqual(detail, expected);
  for (const values of [detail.af.windowA.h1, detail.af.windowA.highlights, detail.ae.raw.luma]) {
    assert.equal(values.buffer.byteLength, 8 * 225);
  }
});

Deno.test("the code is not loaded until a statistic is asked for", async () => {
  const script = `
    import { openIsp, rawFormat } from "${import.meta.resolve("../support.ts")}";
    using isp = await openIsp(rawFormat(8, 8), { outputs: [] });
    let modules = 0;
    WebAssembly.Module = new Proxy(WebAssembly.Module, {
      construct: (target, given) => (modules++, new target(...given)),
    });
    for (const detail of [undefined, {}, { af: {} }, { ae: {} }]) {
      const statistics = await isp.measure(new Uint16Array(64), { target: "pisp", detail });
      console.log(modules + ":" + Object.keys(statistics.detail ?? {}));
    }`;
  const { stdout, stderr } = await run(Deno.execPath(), ["eval", script], { cwd: ROOT });
  assert.equal(stdout, "0:\n0:\n1:af\n1:ae\n", stderr);
});
