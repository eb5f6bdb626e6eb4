// Each stage's kernels against its plain version, on every pixel up to the borders.

import assert from "node:assert/strict";
import * as colour from "./plain/colour_stages.ts";
import { clamp, field, sensorField } from "./plain/fields.ts";
import * as highlights from "./plain/highlights.ts";
import * as motion from "./plain/motion.ts";
import * as raw from "./plain/raw_stages.ts";
import { assertNear, MATRIX, mosaic, only, openIsp, rawFormat, seeded } from "./support.ts";

const BLACK = 4096;
const LEVELS = { blackLevels: [BLACK, BLACK, BLACK, BLACK] };
const FORMATS = [
  rawFormat(49, 21, { order: "GBRG" }),
  rawFormat(18, 12, { order: "GRBG" }),
  rawFormat(2, 2),
  // Each size starts a thread, which takes seconds under emulation.
].slice(0, Deno.args.includes("--one-size") ? 1 : undefined);
const MONO = rawFormat(33, 9, { order: "MONO" });

/** Edges, colour, texture and noise, in whole 12-bit steps. */
function scene(format, seed, { gain = 1, shift = 0, noise = 300 } = {}) {
  const random = seeded(seed);
  return mosaic(format, (x, y, channel) => {
    const stripe = (x + shift + 2 * y) % 23 < 9 ? [30000, 22000, 9000] : [4000, 9000, 12000];
    const level = stripe[channel] + 900 * Math.sin(x * 1.3) * Math.sin(y * 0.9);
    return 16 * Math.round(Math.min(65520, BLACK + gain * level + noise * random.normal()) / 16);
  });
}

const toLinear = (values) =>
  field((x, y) => clamp((values(x, y) - BLACK) / (65535 - BLACK), 0, 1) * 65535);
const asGrey = (values) => (x, y) => Array(3).fill(values(x, y));

function assertSame(actual, format, picture, tolerance, rowsLeftOut = 0) {
  const red = Math.max(0, format.order.indexOf("R"));
  const expected = Array.from(
    { length: format.width * format.height },
    (_, at) => picture(at % format.width - (red & 1), Math.floor(at / format.width) - (red >> 1)),
  ).flat();
  const inner = (values) =>
    values.slice(3 * format.width * rowsLeftOut, 3 * format.width * (format.height - rowsLeftOut));
  assertNear(inner(actual.values), inner(expected), tolerance, `${format.width}x${format.height}`);
}

/** `plain(rawField, format)` gives the picture that the stages should make of one frame. */
function testStages(
  name,
  { stages, preset = "video", params, formats = FORMATS, tolerance, spoil },
  plain,
) {
  Deno.test(`${name} equals its plain version`, async () => {
    for (const format of formats) {
      const samples = scene(format, 1);
      spoil?.(samples);
      using isp = await openIsp(format, { preset, skip: only("black_level", ...stages) });
      const [picture] = await isp.develop(samples, { ...LEVELS, ...params });
      assertSame(picture, format, plain(sensorField(format, samples), format), tolerance);
      if (format.width === 2 || !params) continue;
      const [plainPicture] = await isp.develop(samples, LEVELS);
      const moved = picture.values.filter((value, at) =>
        Math.abs(value - plainPicture.values[at]) > 3 * tolerance
      );
      assert.ok(moved.length > 0, "the stage must do more than the tolerance hides");
    }
  });
}

for (const defectStrength of [1, 2]) {
  const spoil = (samples) => {
    for (let at = 0; at < samples.length; at += 37) samples[at] = at % 2 ? 60000 : 0;
  };
  testStages(
    `defect correction at strength ${defectStrength}`,
    { stages: ["dpc"], params: { defectStrength }, tolerance: 20, spoil },
    (values) => asGrey(toLinear(raw.mendDefects(values, BLACK, defectStrength))),
  );
}

const greenEqualisation = { offset: 300, slope: 0.02 };
testStages(
  "green equalisation",
  { stages: ["geq"], params: { greenEqualisation }, tolerance: 20 },
  (values) => asGrey(toLinear(raw.equaliseGreens(values, BLACK, greenEqualisation))),
);

const spatialDenoise = {
  constant: 100,
  slope: 4,
  strength: 0.9,
  withoutTemporal: { constant: 400, slope: 8 },
};
const freshNoise = raw.noiseModel(spatialDenoise, BLACK, () => 0, 1);
testStages(
  "spatial denoise by neighbours",
  { stages: ["sdn"], params: { spatialDenoise }, formats: [...FORMATS, MONO], tolerance: 24 },
  (values, { order }) =>
    asGrey(toLinear(raw.denoiseByNeighbours(values, freshNoise, 0.9, order === "MONO"))),
);
testStages(
  "spatial denoise by patches",
  { stages: ["sdn"], preset: "best", params: { spatialDenoise }, tolerance: 60 },
  (values) => asGrey(toLinear(raw.denoiseByPatches(values, freshNoise, 0.9))),
);
testStages(
  "spatial denoise by wide patches",
  {
    stages: ["sdn"],
    preset: "best",
    params: { spatialDenoise, keepsTexture: true },
    formats: [...FORMATS, MONO],
    tolerance: 60,
  },
  (values, { order }) =>
    asGrey(toLinear(raw.denoiseByWidePatches(values, freshNoise, 0.9, order === "MONO"))),
);

const shiftAt = (u, v) => ({ rx: 3 * u - 1.5, ry: v - 0.2, bx: 0.4 - v, by: 1.9 - 2 * u - v });
const table = (key) =>
  Array.from({ length: 81 }, (_, at) => shiftAt(at % 9 / 8, Math.floor(at / 9) / 8)[key]);
testStages(
  "aberration correction",
  {
    stages: ["cac"],
    params: {
      chromaticAberration: Object.fromEntries(
        ["rx", "ry", "bx", "by"].map((key) => [key, table(key)]),
      ),
    },
    tolerance: 40,
  },
  (values, { width, height, order }) => {
    const red = order.indexOf("R");
    const shifted = raw.correctAberration(
      toLinear(values),
      (x, y) =>
        shiftAt(clamp((x + (red & 1)) / width, 0, 1), clamp((y + (red >> 1)) / height, 0, 1)),
    );
    return asGrey((x, y) => clamp(shifted(x, y), 0, 65535));
  },
);

const DEMOSAICS = {
  video: (values) => field(colour.directionalDemosaic(toLinear(values))),
  best: (values) => field(colour.guidedDemosaic(toLinear(values))),
};
for (const [preset, demosaic] of Object.entries(DEMOSAICS)) {
  testStages(`the ${preset} demosaic`, { stages: ["demosaic"], preset, tolerance: 60 }, demosaic);
  const sharpening = { threshold: 0.75, strength: 1, limit: 0.5 };
  testStages(
    `sharpening at ${preset}`,
    { stages: ["sharpen"], preset, params: { sharpening }, tolerance: 70 },
    (values) => colour.sharpen(asGrey(toLinear(values)), sharpening, preset === "best"),
  );
}

for (const [highQuality, passes] of [[false, 2], [true, 3]]) {
  const colourDenoise = { threshold: 1500, strength: 0.3, highQuality };
  testStages(
    `colour denoise in ${passes} passes`,
    { stages: ["demosaic", "cdn"], params: { colourDenoise }, tolerance: 60 },
    (values) => colour.denoiseColour(DEMOSAICS.video(values), colourDenoise, passes),
  );
}

const boldColourDenoise = { threshold: 1500, strength: 0.3, highQuality: true };
testStages(
  "colour denoise that keeps texture",
  {
    stages: ["demosaic", "cdn"],
    preset: "best",
    params: { colourDenoise: boldColourDenoise, keepsTexture: true },
    formats: FORMATS.slice(1),
    tolerance: 60,
  },
  (values) => colour.denoiseColour(DEMOSAICS.best(values), boldColourDenoise, 4, true),
);

for (const detailSlope of [0, 0.15]) {
  const curve = { x: [0, 8000, 30000, 65535], y: [0, 16000, 40000, 65535] };
  const tonemap = {
    curve,
    detailConstant: 2000 * detailSlope,
    detailSlope,
    iirStrength: 8,
    strength: 1.5,
  };
  testStages(
    `tone mapping with a detail slope of ${detailSlope}`,
    { stages: ["demosaic", "tonemap"], params: { tonemap }, tolerance: 120 },
    (values) => colour.tonemap(DEMOSAICS.video(values), tonemap),
  );
}

Deno.test("temporal denoise, and spatial denoise after it, equal their plain versions", async () => {
  const format = rawFormat(49, 36, { order: "GBRG" });
  const profile = { constant: 200, slope: 2, threshold: 0.2 };
  using isp = await openIsp(format, { preset: "video", skip: only("black_level", "tdn", "sdn") });
  let past;
  let lastGain = 1;
  for (const [frame, [gain, shift]] of [[1, 0], [1, 0], [1.2, 0], [1.2, 0], [1, 2]].entries()) {
    const samples = scene(format, frame, { gain, shift });
    const params = { ...LEVELS, temporalDenoise: { ...profile, exposureUs: 1000 * gain } };
    const [picture] = await isp.develop(
      samples,
      frame === 3 ? { ...params, spatialDenoise } : params,
    );
    past = raw.denoiseOverTime(sensorField(format, samples), BLACK, profile, past, gain / lastGain);
    lastGain = gain;
    const noise = raw.noiseModel(spatialDenoise, BLACK, past.shares, profile.threshold);
    const values = frame === 3
      ? raw.denoiseByNeighbours(past.values, noise, 0.9, false)
      : past.values;
    // The past is kept only as far beyond the frame as later stages read, which here is not at all.
    assertSame(picture, format, asGrey(toLinear(values)), 50, 8);
  }
});

Deno.test("stitching equals its plain version, whichever exposure comes last", async () => {
  const format = FORMATS[0];
  const settings = { thresholdLo: 40000, diffPower: 13, motionThreshold: 0.01 };
  const frames = {
    short: scene(format, 1, { gain: 0.5 }),
    long: scene(format, 2, { gain: 1.5, shift: 1 }),
  };
  const [short, long] = [sensorField(format, frames.short), sensorField(format, frames.long)];
  using isp = await openIsp(format, { skip: only("black_level", "stitch") });
  for (const [frame, channel] of ["short", "long", "short"].entries()) {
    const stitch = { ...settings, channel, exposureUs: channel === "short" ? 500 : 1500 };
    const [picture] = await isp.develop(frames[channel], { ...LEVELS, stitch });
    const values = frame === 0 ? short : raw.stitch(short, long, BLACK, 1 / 3, settings);
    assertSame(picture, format, asGrey(toLinear(values)), 30);
  }
});

Deno.test("temporal denoise that finds faint motion equals its plain version", async () => {
  const format = rawFormat(49, 36, { order: "GBRG" });
  const profile = { constant: 200, slope: 1, threshold: 0.2 };
  using isp = await openIsp(format, { preset: "video", skip: only("black_level", "tdn", "sdn") });
  let past;
  let lastGain = 1;
  for (const [frame, [gain, shift]] of [[1, 0], [1, 0], [1.2, 0], [1.2, 0], [1.2, 1]].entries()) {
    const samples = scene(format, frame, { gain, shift });
    const temporalDenoise = { ...profile, exposureUs: 1000 * gain };
    const [picture] = await isp.develop(samples, {
      ...{ ...LEVELS, temporalDenoise, findsFaintMotion: true },
      ...frame === 3 && { spatialDenoise },
    });
    past = motion.denoiseOverTime(
      sensorField(format, samples),
      BLACK,
      profile,
      past,
      gain / lastGain,
    );
    lastGain = gain;
    const noise = raw.noiseModel(spatialDenoise, BLACK, past.shares, profile.threshold, 1);
    const values = frame === 3
      ? raw.denoiseByNeighbours(past.values, noise, 0.9, false)
      : past.values;
    assertSame(picture, format, asGrey(toLinear(values)), 90, 10);
  }
});

Deno.test("stitching that finds faint motion equals its plain version", async () => {
  const format = FORMATS[0], noise = { constant: 200, slope: 1 };
  const settings = { thresholdLo: 38000, diffPower: 13, motionThreshold: 0.005 };
  const frames = { short: scene(format, 1, { gain: 0.5 }), long: scene(format, 2, { gain: 1.54 }) };
  frames.long.fill(20000, 300, 310);
  const [short, long] = [sensorField(format, frames.short), sensorField(format, frames.long)];
  const moved = motion.movedInHdr(short, long, BLACK, 1 / 3, noise, 38000 + 2 ** 13);
  using isp = await openIsp(format, { skip: only("black_level", "stitch") });
  for (const [frame, channel] of ["short", "long", "short"].entries()) {
    const stitch = { ...settings, channel, exposureUs: channel === "short" ? 500 : 1500 };
    const params = { ...LEVELS, stitch, noise, findsFaintMotion: true };
    const [picture] = await isp.develop(frames[channel], params);
    const values = frame === 0 ? short : raw.stitch(short, long, BLACK, 1 / 3, settings, moved);
    assertSame(picture, format, asGrey(toLinear(values)), 90, 6);
  }
});

const ROLLING_OFF = { rollsOffHighlights: true, gamma: { x: [0, 65535], y: [0, 65535] } };

for (const digitalGain of [1, 1.7]) {
  const colourGains = { r: 2.6, g: 1, b: 3.5 };
  const spoil = (samples) => samples.fill(65535, 200, 320).fill(63000, 400, 520);
  testStages(
    `the roll-off after a digital gain of ${digitalGain}`,
    {
      stages: ["gains", "demosaic", "gamma"],
      params: { ...ROLLING_OFF, colourGains, digitalGain },
      tolerance: 120,
      spoil,
    },
    (values) =>
      colour.directionalDemosaic(highlights.rollOffMosaic(values, BLACK, colourGains, digitalGain)),
  );
}

const brightening = MATRIX.map((entry) => 2 * entry);
testStages(
  "the roll-off after the matrix",
  {
    stages: ["demosaic", "ccm", "gamma"],
    params: { ...ROLLING_OFF, ccm: brightening },
    tolerance: 200,
  },
  (values) => highlights.rollOffMatrix(DEMOSAICS.video(values), brightening),
);

const steepTonemap = {
  curve: { x: [0, 20000, 65535], y: [0, 55000, 65535] },
  ...{ detailConstant: 0, detailSlope: 0, iirStrength: 8, strength: 1 },
};
testStages(
  "the roll-off after tone mapping",
  {
    stages: ["demosaic", "tonemap", "gamma"],
    params: { ...ROLLING_OFF, tonemap: steepTonemap },
    tolerance: 160,
  },
  (values) => colour.tonemap(DEMOSAICS.video(values), steepTonemap, highlights.rollOffColour),
);
