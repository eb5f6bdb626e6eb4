// What a calibration takes, says and writes, given made-up measurements.
import assert from "node:assert/strict";
import { impliedScope } from "../../../tuning/calibrate/calibrate.ts";
import { parseConfig } from "../../../tuning/calibrate/config.ts";
import { dotChartSvg } from "../../../tuning/calibrate/dot_chart.ts";
import { bayesDefaults } from "../../../tuning/calibrate/output/awb_defaults.ts";
import { measuredBlocks } from "../../../tuning/calibrate/output/blocks.ts";
import { noiseMargin } from "../../../tuning/calibrate/output/noise_margin.ts";
import { missingKinds, neededKinds, reviewOf } from "../../../tuning/calibrate/review.ts";
import { checkShot, typicalShot } from "../../../tuning/calibrate/shots.ts";
import { assertClose } from "../../support/close.ts";

const CHART = { shot: { label: "a.dng", lux: 800, info: { exposureUs: 1, analogueGain: 1 } } };
const light = (temperatureK, more) => (
  { temperatureK, meanDifference: 4, veil: -0.02, burst: [CHART], ...more }
);
/** Each figure is at the edge of drawing a remark. */
const SOUND = {
  ...{ scope: "all", config: parseConfig(), flats: [{}], charts: [CHART], dots: [], curve: {} },
  black: { source: "dark frames", levels: [0, 4655] },
  typical: { description: { blackLevels: [0, 4000] } },
  shading: { red: [{ ct: 3000 }, { ct: 6000 }], luminance: [1, 7.9] },
  lights: [light(3200), light(6000)],
};

Deno.test("each shortcoming of a calibration draws its own remark, and nothing else does", () => {
  const [info, oneLight] = [CHART.shot.info, { red: [{ ct: 3000 }], luminance: [1] }];
  const leaky = { source: "dark frames", levels: [0, 3344] };
  const cases = [
    [{}],
    [{ black: leaky }, /measure 3344, but the files state 4000/],
    [{ black: { ...leaky, source: "setting" } }],
    [{ black: { ...leaky, source: "guess" } }, /3344, is a guess/],
    [{ shading: undefined }, /shading is not measured/],
    [{ shading: undefined, scope: "black level" }],
    [{ shading: undefined, config: parseConfig({ disable: ["rpi.alsc"] }) }],
    [{ shading: oneLight }, /known at 3000 K only/],
    [{ shading: oneLight, scope: "colour" }],
    [{ shading: oneLight, flats: [] }],
    [{ shading: { red: [], luminance: [1, 8] } }, /will stay dark/],
    [{ lights: [light(3200, { meanDifference: 4.1 }), light(6000)] }, /a.dng fits poorly/],
    [{ lights: [light(3200, { veil: -0.021 }), light(6000)] }, /at -2.1% of white/],
    [{ lights: [light(3201), light(6000)] }, /from 3201 to 6000 K. .* about 2800 K$/],
    [{ lights: [light(3200), light(5999)] }, /chart at about 6500 K$/],
    [{ lights: [light(4000)], config: parseConfig({ awb: { greyworld: 1 } }) }],
    [{ curve: undefined }, /No temperature curve .* Check the temperatures/],
    [{ charts: [{ shot: { info } }] }, /needs a chart with the light level/],
    [{ charts: [{ shot: { lux: 1, info: { analogueGain: 1 } } }] }, /needs DNGs that state/],
    [{ charts: [CHART, { shot: { info: {} } }] }, /had a gain of 1/],
    [{ charts: [] }],
    [{ dots: [{}] }, /Aberration is not measured/],
    [{ dots: [{}], aberration: {} }],
    [{ dots: [{}], scope: "colour" }],
  ];
  for (const [changes, remark] of cases) {
    const remarks = reviewOf({ ...SOUND, ...changes });
    assert.equal(remarks.length, remark ? 1 : 0, `${JSON.stringify(changes)}: ${remarks}`);
    if (remark) assert.match(remarks[0], remark);
  }
});

Deno.test("the kinds of shot imply a scope, and a scope needs one kind", () => {
  const folders = [["dark"], ["dark", "flat"], ["flat", "dots"], ["chart"]];
  assert.equal(folders.map(impliedScope).join(), "black level,shading,all,all");
  const runs = [["all", ["dots"]], ["all", ["dots", "chart"]], ["all", []], ["colour", ["dots"]]];
  assert.equal(runs.map((run) => neededKinds(...run)).join(), "dots,chart,chart,chart");
  const used = [{ kind: "dots" }];
  assert.deepEqual(missingKinds({ scope: "all", used }, ["dots"]), ["dots"]);
  assert.deepEqual(missingKinds({ scope: "shading", used }, []), ["flat"]);
});

Deno.test("a shot must be of the usual sensor, within 256 of its black, and in a real light", () => {
  const shot = ({ model = "a", black = 4096, temperatureK = 1000, width = 8 } = {}) => ({
    ...{ kind: "chart", temperatureK, info: { model }, description: { blackLevels: [0, black] } },
    format: { width, height: 8, order: "RGGB" },
  });
  const check = (own) => checkShot(shot(own), shot());
  for (const own of [{ black: 3840 }, { temperatureK: 30_000 }, { model: "PiDNG" }]) check(own);
  assert.throws(() => check({ black: 4353 }), /another black level/);
  for (const own of [{ model: "b" }, { width: 9 }]) {
    assert.throws(() => check(own), /another sensor/);
  }
  for (const temperatureK of [999, 30_001]) assert.throws(() => check({ temperatureK }), /lights/);
  const shots = [{ width: 9 }, { model: "b" }, { black: 0 }, {}, {}].map(shot);
  assert.equal(typicalShot(shots), shots[3]);
});

Deno.test("the dot chart has 20 rows of dots, centred within the printer's margin", () => {
  // A4's 198 mm make a pitch of 9.9 mm, of which 28 fit in 285 mm.
  const dots = dotChartSvg("A4").match(/<circle.*/g);
  assert.deepEqual([dots.length, dots[0], dots.at(-1)], [
    560,
    '<circle cx="14.85" cy="10.95" r="1.98"/>',
    '<circle cx="282.15" cy="199.05" r="1.98"/>',
  ]);
});

Deno.test("priors scale with a target's zones, and modes stay within the measured span", () => {
  const { priors, modes } = bayesDefaults(2700, 6000, "bcm2835");
  assertClose(priors[3].prior.slice(6, 8), [5500, 8 * 192 / 1024]);
  assertClose(modes, { auto: { lo: 2700, hi: 6000 }, fluorescent: { lo: 3700, hi: 4800 } });
});

Deno.test("a block is written only where this scope has measured it for this target", () => {
  const blocksOf = (more, target = "pisp") =>
    measuredBlocks({ ...SOUND, flats: [], lights: [], ...more }, target, 1);
  const names = (...setup) => Object.keys(blocksOf(...setup)).join();
  const black = (source) => ({ source, levels: [1, 2, 2, 2] });
  assertClose(blocksOf({ black: black("setting"), scope: "colour" })["rpi.black_level"], {
    ...{ black_level: 2, black_level_r: 1, black_level_b: undefined },
  });
  assert.equal(names({ scope: "black level" }), "rpi.black_level");
  assert.equal(names({ scope: "colour", flats: [{}] }), "");
  const dots = { black: black("DNG tag"), aberration: { tables: [[-0.0001], [1], [2], [3.0006]] } };
  assert.deepEqual([names(dots), names(dots, "bcm2835")], ["rpi.cac", ""]);
  const { lut_rx, lut_by } = blocksOf(dots)["rpi.cac"];
  assert.deepEqual([lut_rx, lut_by], [[0], [3.001]]);
  assert.equal(names({ ...dots, config: parseConfig({ disable: ["rpi.cac"] }) }), "");
});

Deno.test("a new noise slope carries the margin of the file's old one, within 1.4 to 1.6", () => {
  const margin = (reference_slope, target = "pisp", isUpdate = true) => {
    const noise = { "rpi.noise": { reference_constant: 0, reference_slope } };
    const algorithms = [noise, { "rpi.sdn": { deviation: 3.3 } }];
    return noiseMargin({ version: 2, target, algorithms }, 2, isUpdate);
  };
  assertClose([2, 3, 4].map((slope) => margin(slope)), [1.4, 1.5, 1.6]);
  assertClose([margin(1, "bcm2835"), margin(3, "bcm2835", false)], [1, 1.4]);
  assert.equal(noiseMargin({ version: 2, target: "pisp", algorithms: [] }, 2, true), 1);
});
