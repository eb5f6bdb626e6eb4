import assert from "node:assert/strict";
import { BASE, errorOf, FORMAT, room, shoot, SLOPE, STOCK } from "./room.ts";
import { developOnce, MATRIX, openIsp, rawFormat } from "./support.ts";

Deno.test("every number among the parameters changes pixels", async () => {
  const format = rawFormat(96, 64, { bitDepth: 12 });
  const every = (value) => Array(81).fill(value);
  const params = {
    ...BASE,
    ...STOCK,
    decompand: { x: [0, 30000, 65535], y: [0, 28000, 65535] },
    defectStrength: 1,
    noise: { constant: 20, slope: SLOPE },
    greenEqualisation: { offset: 204, slope: 0.006 },
    temporalDenoise: { constant: 50, slope: SLOPE, threshold: 0.3, exposureUs: 1000 },
    spatialDenoise: {
      constant: 50,
      slope: 8,
      strength: 0.5,
      withoutTemporal: { constant: 50, slope: 20 },
    },
    stitch: {
      channel: "short",
      exposureUs: 1900,
      thresholdLo: 11000,
      diffPower: 12,
      motionThreshold: 0.004,
    },
    shading: { columns: 1, rows: 1, r: [1.1], g: [1.1], b: [1.1] },
    colourGains: { r: 2.5, g: 2.5, b: 2.5 },
    digitalGain: 2,
    chromaticAberration: { rx: every(0.2), ry: every(0.2), bx: every(0.2), by: every(0.2) },
    tonemap: {
      curve: { x: [0, 9000, 65535], y: [0, 12000, 30000] },
      detailConstant: 200,
      detailSlope: 0.05,
      iirStrength: 2,
      strength: 1.2,
    },
    saturationShifts: { r: 1, g: 1, b: 1 },
    ccm: MATRIX.map((entry) => entry / 2),
    sharpening: { threshold: 0.5, strength: 1, limit: 0.1 },
  };
  const paths = (value, path) =>
    typeof value !== "object" || Array.isArray(value)
      ? [path]
      : Object.keys(value).flatMap((key) => paths(value[key], [...path, key]));
  const changed = (value, [key, ...rest]) => {
    if (key !== undefined) return { ...value, [key]: changed(value[key], rest) };
    if (Array.isArray(value)) return value.map((entry) => 0.9 * entry);
    return typeof value === "number"
      ? 1.9 * value + (value === 1 ? 0.1 : 0)
      : value === "short"
      ? "long"
      : !value;
  };
  const frames = [1, 2, 3].map((seed) => shoot(room, seed, format));
  using isp = await openIsp(format, { preset: "video" });
  const lastPicture = async (last) => {
    await isp.develop(frames[0], BASE);
    await isp.develop(frames[0], {
      ...params,
      stitch: { ...params.stitch, channel: "long", exposureUs: 2000 },
    });
    await isp.develop(frames[1], params);
    return (await isp.develop(frames[2], last))[0].values;
  };
  const usual = await lastPicture(params);
  assert.deepEqual(await lastPicture(params), usual);
  for (const path of paths(params, []).filter((path) => !["columns", "rows"].includes(path[1]))) {
    const values = await lastPicture(changed(params, path));
    assert.ok(values.some((value, at) => value !== usual[at]), path.join("."));
  }
});

Deno.test("a skipped stage is as if it had no parameters", async () => {
  const samples = shoot(room, 1);
  const params = {
    ...BASE,
    ...STOCK,
    defectStrength: 2,
    sharpening: { threshold: 1, strength: 1, limit: 1 },
  };
  const keys = {
    dpc: "defectStrength",
    sdn: "spatialDenoise",
    cdn: "colourDenoise",
    sharpen: "sharpening",
    ccm: "ccm",
    gamma: "gamma",
  };
  using isp = await openIsp(FORMAT, { preset: "video", keepsHistory: false });
  for (const [stage, key] of Object.entries(keys)) {
    const skipped = await developOnce(FORMAT, samples, params, {
      preset: "video",
      keepsHistory: false,
      skip: new Set([stage]),
    });
    assert.equal(
      errorOf(skipped, (await isp.develop(samples, { ...params, [key]: undefined }))[0]),
      0,
      stage,
    );
  }
});

Deno.test("a frame with no usable past is denoised as `withoutHistory` says, and no other is", async () => {
  const withoutHistory = { spatialDenoise: { ...STOCK.spatialDenoise, strength: 1 } };
  using offered = await openIsp(FORMAT, { preset: "video" });
  using plain = await openIsp(FORMAT, { preset: "video" });
  for (const [exposureUs, hasPast] of [[1000, false], [1000, true], [3000, false], [3100, true]]) {
    const samples = shoot(room, exposureUs);
    const params = { ...BASE, ...STOCK, temporalDenoise: { ...STOCK.temporalDenoise, exposureUs } };
    const [made] = await offered.develop(samples, { ...params, withoutHistory });
    const [expected] = await plain.develop(samples, { ...params, ...!hasPast && withoutHistory });
    assert.equal(errorOf(made, expected), 0, `${exposureUs}`);
  }
});
