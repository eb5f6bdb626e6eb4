// The fits, on made-up measurements whose answers are known.
import assert from "node:assert/strict";
import { fitAberration, shiftLengths } from "../../../tuning/calibrate/fit/aberration.ts";
import { fitCurve, outOfOrder } from "../../../tuning/calibrate/fit/curve.ts";
import { matricesOf } from "../../../tuning/calibrate/fit/lights.ts";
import { fitLux } from "../../../tuning/calibrate/fit/lux.ts";
import { fitNoise } from "../../../tuning/calibrate/fit/noise.ts";
import { fitShading, shadingGains, sigmaOf } from "../../../tuning/calibrate/fit/shading.ts";
import { fitLinear, fitRobustly } from "../../../tuning/calibrate/linear_fit.ts";
import { quantile } from "../../../tuning/calibrate/maths.ts";
import { assertClose } from "../../support/close.ts";

const cells = (valueAt) =>
  Array.from({ length: 96 * 96 }, (_, at) => valueAt((at % 96 + 0.5) / 96, (at / 96 | 0) / 96));

Deno.test("a linear fit follows its weights, and a robust one passes over a stray row", () => {
  assertClose(fitLinear([[1], [1]], [0, 8], [3, 1]), [2]);
  const rows = Array.from({ length: 21 }, (_, x) => [1, x]);
  assertClose(fitRobustly(rows, rows.map(([, x]) => x === 15 ? 900 : 5 + 2 * x)), [5, 2], 1e-3);
  assert.deepEqual([0, 0.5, 1].map((share) => quantile([9, 1, 20, 3], share)), [1, 6, 20]);
});

Deno.test("aberration tables hold any cubic and a fifth power exactly, up to 16 pixels", () => {
  const shiftsAt = (across, down) => {
    const [x, y] = [2 * across - 1, down - 0.5];
    const fourth = (x * x + y * y) ** 2;
    const cubic = 1 + x * x - 2 * x * y + 3 * y * y + x * x * y - x * y * y + y ** 3;
    return [3 * x * fourth, -8 * y * fourth, cubic, 20 * x];
  };
  const dots = Array.from({ length: 100 }, (_, at) => {
    const [x, y] = [(at % 10 + 0.5) / 10, ((at / 10 | 0) + 0.5) / 10];
    return { x, y, shifts: shiftsAt(x, y) };
  });
  const fit = fitAberration(dots, 2);
  for (const node of [0, 8, 22, 47, 80]) {
    const truth = shiftsAt(node % 9 / 8, (node / 9 | 0) / 8);
    truth[3] = Math.max(-16, Math.min(16, truth[3]));
    assertClose(fit.tables.map((table) => table[node]), truth, 1e-3);
  }
  assertClose(fit, { dotCount: 100, scatterPixels: 0 }, 1e-3);
  assert.equal(fitAberration(dots.filter(({ x, y }) => x < 0.8 || y < 0.8), 2), undefined);
  assert.deepEqual(shiftLengths({ tables: [[3], [4], [5], [12]] }), [[5], [13]]);
});

/** A black body's grey, whose blueness falls by 0.006 a mired, named as `mireds` but `trueMireds`. */
const grey = (mireds, trueMireds = mireds, magenta = 1) => ({
  temperatureK: Math.round(1e6 / mireds),
  red: magenta * 0.5 * Math.exp(0.003 * (trueMireds - 250)),
  blue: magenta * 0.5 * Math.exp(-0.003 * (trueMireds - 250)),
});

Deno.test("a curve runs through black bodies in steps of at most 20 mireds", () => {
  const curve = fitCurve([grey(200), grey(250), grey(160)]);
  const expected = [250, 700 / 3, 650 / 3, 200, 180, 160].map((mireds) => grey(mireds));
  assertClose(curve, { points: expected, transversePos: 0.01, transverseNeg: 0.01 }, 1e-3);
});

Deno.test("a curve needs 25 mireds, and lights within 8 count as one", () => {
  assert.equal(fitCurve([grey(200), grey(224)]), undefined);
  assert.equal(fitCurve([grey(200, 250), grey(250, 200)]), undefined);
  const coolest = (...mireds) =>
    fitCurve(mireds.map((one) => grey(one))).points.at(-1).temperatureK;
  assert.deepEqual([coolest(226, 200), coolest(300, 207, 200), coolest(300, 209, 200)], [
    5000,
    (4831 + 5000 + 1) / 2,
    5000,
  ]);
});

Deno.test("a tube is left off the curve, which reaches a tenth past it on its own side", () => {
  // At 250 mireds the curve passes (0.5, 0.5) at right angles to the diagonal.
  for (const named of [320, 180]) {
    const near = named > 250 ? 240 : 260;
    const lights = [grey(400), grey(named > 250 ? 260 : 240), grey(150), grey(near, near)];
    const tube = grey(named > 250 ? 225 : 275, 250, 0.9);
    const { transversePos, transverseNeg } = fitCurve([...lights, tube]);
    assertClose([transversePos, transverseNeg], [0.01, 1.1 * Math.hypot(0.05, 0.05)], 1e-3);
  }
});

Deno.test("a light is out of order when its name and its colour are 40 mireds at odds", () => {
  const strays = (stray, others = [350, 250, 150]) =>
    outOfOrder([...others.map((mireds) => grey(mireds)), stray]).map((light) => light === stray);
  assert.deepEqual([strays(grey(230, 269)), strays(grey(230, 271))], [[], [true]]);
  assert.deepEqual(strays(grey(270, 229)), [true]);
  assert.deepEqual([strays(grey(190, 251)), strays(grey(190, 249))], [[true], []]);
  assert.deepEqual(strays(grey(150, 400), [250]), []);
});

Deno.test("matrices of one temperature are averaged, and rows still sum to 1 once rounded", () => {
  const light = (temperatureK, mix) => ({ temperatureK, ccm: [0, mix, mix, 0, 1, 0, mix, 0, 0] });
  assert.deepEqual(matricesOf([light(6000, 0), light(3000, 1 / 3), light(6000, -0.5)]), [
    { ct: 3000, ccm: [0.3334, 0.3333, 0.3333, 0, 1, 0, 0.3333, 0, 0.6667] },
    { ct: 6000, ccm: [1.5, -0.25, -0.25, 0, 1, 0, -0.25, 0, 1.25] },
  ]);
});

function litChart(level, lux, exposureUs = 1000, analogueGain = 2) {
  const shot = { lux, info: { exposureUs, analogueGain }, description: {} };
  const scene = [2, 1, 0.25].map((share) => cells(() => share * level));
  return { red: 2, blue: 0.25, temperatureK: 4000, chart: { shot, scene } };
}
const METERING = { target: "bcm2835", luminanceStrength: 0.5, blackLevel: 0 };

Deno.test("the lux reference's level is the luma that each target would meter", () => {
  const levelOn = (more) =>
    fitLux([litChart(1000, 500)], { ...METERING, ...more }, { reference_target: 1 }).level;
  const shading = { grid: { columns: 2, rows: 2 }, luminance: [1, 3, 3, 5], red: [], blue: [] };
  assertClose([levelOn({}), levelOn({ blackLevel: 65535 / 5 })], [1000, 1250]);
  assertClose(levelOn({ shading }), 2000);
  assertClose(levelOn({ target: "pisp", shading }), 2000);
  assertClose(levelOn({ target: "pisp" }), 2000);
});

Deno.test("the lux reference is the chart nearest the target, or all of them at the middle light", () => {
  const fit = (charts, reference_target, reference_method) =>
    fitLux(charts, METERING, { reference_target, reference_method });
  const charts = [litChart(100, 100), litChart(3000, 800, 500, 1), litChart(9, 900, 0)];
  assertClose(fit(charts, 1000), { lux: 800, exposureUs: 500, gain: 1, level: 3000 });
  assert.equal(fit(charts.slice(2), 1000), undefined);
  // In 200 lux and the usual exposure, these would be at 900, 100, 200, 300 and 700.
  const five = [[450, 100], [100, 200], [100, 200, 500], [600, 200, 1000, 4], [1400, 400]]
    .map((one) => litChart(...one));
  assertClose([fit(five, 0, "median").level, fit(five, 0, "trimmed-mean").level], [300, 400]);
});

Deno.test("noise is a constant and a slope at unit gain, from twelve readings clear of black", () => {
  const fit = (deviationAt, levels = [100, 400, 1600]) => {
    const patches = levels.map((level) => (
      { levels: Array(4).fill(level), deviations: Array(4).fill(2 * deviationAt(level)) }
    ));
    return fitNoise([{ shot: { info: { analogueGain: 4 } }, patches }]);
  };
  assertClose(fit((level) => 4 + 2 * Math.sqrt(level)), { constant: 4, slope: 2 }, 1e-3);
  assertClose(fit((level) => 2 * Math.sqrt(level) - 4), { constant: 0, slope: 1.8 });
  assertClose(fit(() => 10, [41, 400, 1600]), { points: { length: 12 } });
  assert.equal(fit(() => 10, [40, 400, 1600]), undefined);
});

Deno.test("shading tables undo a flat field, from 1 up to the most gain", () => {
  const flat = (temperatureK, red) => ({
    temperatureK,
    logs: [cells((x) => -x * (1 + red)), cells((x) => -x), cells((x, y) => y - x)],
  });
  const fit = (max_gain) =>
    fitShading([flat(6000, 0), flat(3000, 0.4)], { columns: 2, rows: 2 }, {
      ...{ max_gain, do_alsc_colour: true },
    });
  const [half, fifth] = [Math.exp(0.5), Math.exp(0.2)];
  assertClose(fit(8), {
    luminance: [1, half, 1, half],
    red: [{ ct: 3000, table: [1, fifth, 1, fifth] }, { ct: 6000, table: [1, 1, 1, 1] }],
    blue: { 0: { table: [half, half, 1, 1] } },
  }, 1e-3);
  assertClose(fit(1.5).luminance, [1, 1.5, 1, 1.5]);
});

Deno.test("shading gains run straight between the cells' centres and between temperatures", () => {
  const red = [{ ct: 3000, table: [2, 2, 2, 2, 2, 10] }, { ct: 5000, table: Array(6).fill(2) }];
  const shading = { grid: { columns: 3, rows: 2 }, luminance: [1, 2, 4, 3, 6, 8], red, blue: [] };
  assertClose(shadingGains(shading, 4000)(1, 1), [24, 8, 8]);
  assertClose(shadingGains(shading, 5000)(1 / 3, 0.5), [3, 3, 3]);
  assertClose(shadingGains(shading, 5000, 0.5)(2 / 3, 0), [2, 2, 2]);
});

Deno.test("sigma is the mean step between neighbours that the next light's table would leave", () => {
  const sigma = (...logs) =>
    sigmaOf(logs.map((table) => ({ table: table.map(Math.exp) })), { columns: 2 });
  const tilted = [0.5, 0.6, 0.8, 0.9];
  assertClose([sigma(tilted), sigma(tilted, tilted)], [0.005, 0.001]);
  assertClose(sigma(tilted, tilted, [1, 1, 1, 1]), (0.1 + 0.1 + 0.3 + 0.3) / 4);
});
