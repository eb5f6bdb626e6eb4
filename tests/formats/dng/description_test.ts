import assert from "node:assert/strict";
import { diagonal, invert, multiply, transform } from "../../../common/matrix3.ts";
import { REFERENCE, testNeeding } from "../../support/needs.ts";
import { assertNear } from "../pictures.ts";
import { buildDng, cornerGainMaps, fractions, text } from "./builder.ts";
import { readDng } from "./readers.ts";

const described = async (options) => (await readDng(buildDng(options))).description;

// Published figures: sRGB to XYZ under D65, and Bradford-adapted to D50 and to illuminant A.
const TO_D65 = [
  0.4124564,
  0.3575761,
  0.1804375,
  0.2126729,
  0.7151522,
  0.072175,
  0.0193339,
  0.119192,
  0.9503041,
];
const TO_D50 = [
  0.4360747,
  0.3850649,
  0.1430804,
  0.2225045,
  0.7168786,
  0.0606169,
  0.0139322,
  0.0971045,
  0.7141733,
];
const TO_A = multiply([
  1.2164557,
  0.1109905,
  -0.1549325,
  0.1533326,
  0.9152313,
  -0.0559953,
  -0.0239469,
  0.0358984,
  0.3147529,
], TO_D65);
const WARM = { neutral: [0.8, 1, 0.35], ccm: [1.6, -0.4, -0.2, -0.5, 1.7, -0.2, 0.1, -1.1, 2] };
const COOL = { neutral: [0.45, 1, 0.7], ccm: [1.8, -0.6, -0.2, -0.3, 1.8, -0.5, 0, -0.5, 1.5] };
const colourMatrix = ({ neutral, ccm }, toXyz) =>
  multiply(diagonal(...neutral), invert(multiply(toXyz, ccm)));
const TWO_LIGHTS = {
  50721: fractions(colourMatrix(COOL, TO_D65)),
  50778: ["short", [21]],
  50722: fractions(colourMatrix(WARM, TO_A)),
  50779: ["short", [17]],
};

function assertLight({ gains, ccm }, expected, tolerance = 2e-3) {
  assertNear([1 / gains.r, gains.g, 1 / gains.b], expected.neutral, tolerance, "neutral");
  assertNear(ccm, expected.ccm, tolerance, "ccm");
}

Deno.test("what a file does not say is left out", async () => {
  const exif = {
    33434: ["rational", [1, 0]],
    34855: ["short", [0]],
    36867: text("0000:00:00 00:00:00"),
  };
  const main = {
    274: ["short", [0]],
    50721: fractions(Array(9).fill(0)),
    50728: fractions([0, 1, 1]),
    50730: ["srational", [0, 0]],
  };
  const { description, shot } = await readDng(buildDng({ exif, main }));
  assert.deepEqual([description, shot], [{}, { make: "Maker", model: "Model" }]);
});

Deno.test("black levels come from patterns and deltas of any type, as R, Gr, Gb, B", async () => {
  const blacks = async (raw) =>
    (await described({ raw, bigEndian: true })).blackLevels.map((level) => level / 16);
  for (const type of ["byte", "short", "long", "sshort", "slong", "float", "double"]) {
    assert.deepEqual(await blacks({ 50714: [type, [64]] }), [64, 64, 64, 64]);
  }
  const square = { 50713: ["short", [2, 2]], 50714: fractions([1, 2, 3, 4.5], "rational") };
  assert.deepEqual(await blacks({ ...square, 33422: ["byte", [1, 2, 0, 1]] }), [3, 4.5, 1, 2]);
  assert.deepEqual(await blacks({ ...square, 33422: ["byte", [1, 0, 2, 1]] }), [2, 1, 4.5, 3]);
  assert.deepEqual(await blacks({ 50713: ["short", [1, 4]], 50714: ["short", [10, 20, 30, 40]] }), [
    20,
    30,
    20,
    30,
  ]);
  const alternating = (length, step) => fractions(Array.from({ length }, (_, at) => at % 2 * step));
  assert.deepEqual(
    await blacks({ ...square, 50715: alternating(60, 10), 50716: alternating(44, 100) }),
    [1, 12, 103, 114.5],
  );
});

Deno.test("crop, orientation, noise, exposure and mono are read", async () => {
  const { format, description, shot } = await readDng(buildDng({
    inSubIfd: true,
    raw: {
      262: ["short", [34892]],
      33422: undefined,
      50719: fractions([4, 2], "rational"),
      50720: ["short", [50, 99]],
      51041: ["double", [1e-4, 0]],
    },
    main: { 274: ["short", [6]], 50730: fractions([-1]) },
    exif: {
      33434: ["rational", [1, 250]],
      34855: ["short", [800]],
      36867: text("2024:02:29 23:00:01"),
      36881: text("+05:30"),
      37521: text("25"),
    },
  }));
  assert.deepEqual([format.order, description.orientation], ["MONO", 6]);
  assert.deepEqual(description.defaultCrop, { x: 4, y: 2, width: 50, height: 42 });
  assertNear(
    [description.noise.constant, description.noise.slope],
    [0, Math.sqrt(1e-4 * 65520)],
    1e-9,
  );
  assert.deepEqual([shot.exposureUs, shot.analogueGain, shot.digitalGain], [4000, 8, 0.5]);
  assert.equal(shot.takenAt.toISOString(), "2024-02-29T17:30:01.250Z");
});

Deno.test("two matrices are interpolated by the light, however it is stated", async () => {
  for (
    const [light, xy, kelvin] of [[WARM, [0.44757, 0.40745], 2856], [
      COOL,
      [0.31271, 0.32902],
      6504,
    ]]
  ) {
    for (
      const white of [{ 50728: fractions(light.neutral.map((value) => value * 2.5)) }, {
        50729: fractions(xy),
      }]
    ) {
      const { asShot, calibrations } = await described({ main: { ...TWO_LIGHTS, ...white } });
      assertLight(asShot, light);
      assertNear([asShot.temperatureK], [kelvin], 10);
      assertLight(calibrations[0], WARM);
      assertLight(calibrations[1], COOL);
    }
  }
  const { asShot } = await described({
    main: { ...TWO_LIGHTS, 50729: fractions([0.3805, 0.3768]) },
  });
  assertNear([asShot.temperatureK], [4000], 20);
  assertLight(asShot, {
    neutral: [0.6, 1, 0.54],
    ccm: WARM.ccm.map((value, at) => (value + COOL.ccm[at]) / 2),
  }, 0.15);
});

Deno.test("analogue balance, camera calibration and forward matrices count", async () => {
  const calibration = [1.05, 0.04, 0, 0, 1, 0.03, 0.02, 0, 0.9];
  const individual = multiply(diagonal(1.5, 1, 1.2), calibration);
  const main = {
    50721: fractions(multiply(invert(individual), colourMatrix(COOL, TO_D65))),
    50723: fractions(calibration),
    50727: fractions([1.5, 1, 1.2]),
    50728: fractions(COOL.neutral),
  };
  assertLight((await described({ main })).asShot, COOL);
  const forward = { ...main, 50723: undefined, 50964: fractions(multiply(TO_D50, WARM.ccm)) };
  assertLight((await described({ main: forward })).asShot, { ...COOL, ccm: WARM.ccm });
});

Deno.test("a Pi's file gives back the matrix that it was made from", async () => {
  const light = { ...WARM, ccm: WARM.ccm.with(0, 1.62) };
  const main = {
    305: text("rpicam-still"),
    50721: fractions(colourMatrix(light, TO_D65)),
    50728: fractions(light.neutral),
    50778: ["short", [21]],
  };
  assertLight((await described({ main })).asShot, light, 1e-4);
});

Deno.test("gain maps are sampled at cell centres, site by site", async () => {
  const maps = cornerGainMaps(60, 44, [[1, 3, 1, 3], [1, 1, 1, 1], [2, 2, 2, 2], [1, 1, 2, 2]]);
  const { shading } = await described({ raw: { 33422: ["byte", [2, 1, 1, 0]], 51009: maps } });
  const cells = (gain) =>
    Array.from(shading.r, (_, at) => gain((at % 32 + 0.5) / 32, ((at >> 5) + 0.5) / 32));
  assertNear(shading.b, cells((x) => 1 + 2 * x), 1e-6);
  assertNear(shading.g, cells(() => 1.5), 1e-6);
  assertNear(shading.r, cells((_, y) => 1 + y), 1e-6);
});

testNeeding(["reference"], "real files are described as their writers meant", async () => {
  const open = (name) => readDng(Deno.readFileSync(`${REFERENCE}/images/${name}.dng`));
  const pi = await open("pi/imx296_picamera2_dark_a");
  assert.deepEqual([pi.description.blackLevels[0], pi.description.whiteLevel], [3840, 65472]);
  const { gains, ccm } = pi.description.asShot;
  const stored = [0.6142, -0.169, -0.0226, -0.0721, 0.8248, 0.2238, 0.0526, 0.064, 0.3363];
  assertNear(invert(multiply(TO_D65, ccm, diagonal(gains.r, 1, gains.b))), stored, 1e-6);
  assertNear(transform(ccm, [1, 1, 1]), [1, 1, 1], 2e-3);
  assert.equal((await open("pi/imx296_rpicam-still_checker")).shot.exposureUs >> 7, 10_000 >> 7);
  const canon = await open("dng/magiclantern_14bit_packed_colorchart");
  assertNear(Object.values(canon.description.asShot.gains), [2.477, 1, 1.694], 1e-3);
  assert.deepEqual(Object.keys(canon.shot), ["make", "model", "software"]);
  assert.deepEqual((await open("pi/pidng_640x480_10bit_minimal")).description, { orientation: 1 });
});
