// The arithmetic of converting, comparing and writing tunings.
import assert from "node:assert/strict";
import { asVersion1, convertTarget } from "../../tuning/edit/convert.ts";
import { diffTunings } from "../../tuning/edit/diff.ts";
import { forLibcamera } from "../../tuning/edit/for_libcamera.ts";
import * as resample from "../../tuning/edit/resample.ts";
import { REWRITERS, weightCells } from "../../tuning/edit/retarget.ts";
import { describeTuning } from "../../tuning/edit/show.ts";
import { summarise } from "../../tuning/edit/summary.ts";
import { formatTuning, numberRows, rowLength } from "../../tuning/edit/write.ts";
import { assertClose } from "../support/close.ts";

const counting = (length) => Array.from({ length }, (_, at) => at);
const documentOf = (target, blocks) => (
  {
    version: 2,
    target,
    algorithms: Object.entries(blocks).map(([name, block]) => ({ [name]: block })),
  }
);

Deno.test("gains are resampled in their logarithm, and weights by exact overlap", () => {
  const from = resample.cellCentres({ columns: 2, rows: 2 });
  const logs = resample.resampleGains([1, 16, 4, 64], from, { columns: 4, rows: 1 }).map(Math.log2);
  assertClose(logs, [0, 2, 4, 6]);
  assert.deepEqual([0, 1.23456, 101].map(resample.tableGain), [0.01, 1.235, 100]);
  const grid = { columns: 2, rows: 2 };
  assertClose(resample.meanOver([1, 2, 3, 10], grid, [0.25, 1, 0.4, 0.6]), (1 + 4 + 3 + 20) / 6);
  const weights = resample.pispWeights([0, 2, 4, 10], grid);
  assert.deepEqual([0, 14, 112, 210, 224].map((at) => weights[at]), [0, 3, 6, 6, 15]);
});

Deno.test("the Pi 4's regions cover the picture, and keep a slope of weights from the Pi 5's", () => {
  const [cells] = weightCells(counting(15), "bcm2835");
  assert.deepEqual(cells.slice(5 * 16 + 4, 5 * 16 + 12), [5, 5, 1, 0, 0, 2, 6, 6]);
  assert.deepEqual([2, 3, 4, 5, 6, 7].map((row) => cells[16 * row + 7]), [7, 3, 3, 0, 0, 4]);
  const weights = counting(225).map((at) => at % 15 + 100 * Math.floor(at / 15));
  const change = { from: "pisp", meteringFactor: 3, onNotice() {} };
  const block = { metering_modes: { a: { weights } }, y_target: [0, 0.1, 10, 0.5] };
  const { metering_modes, y_target } = REWRITERS.get("rpi.agc")(block, {}, change)["rpi.agc"];
  // The middle region is centred on cell 7, 7. The next reaches from 5.625 to 6.5625 across.
  assertClose([metering_modes.a.weights.slice(0, 2), y_target], [[707, 705.6], [0, 0.3, 10, 1]]);
});

Deno.test("levels move by the shading and the balance that each target meters through", () => {
  const converted = (from, to, awb) => {
    const [zones, regions] = from === "pisp" ? [1024, 225] : [192, 15];
    const document = documentOf(from, {
      "rpi.lux": {
        reference_shutter_speed: 1,
        reference_gain: 1,
        reference_Y: 1000,
        reference_lux: 1,
      },
      ...awb && { "rpi.awb": awb },
      "rpi.agc": {
        metering_modes: { all: { weights: Array(regions).fill(2) } },
        exposure_modes: { normal: { shutter: [1, 1], gain: [1, 1] } },
        ...{ constraint_modes: { none: [] }, y_target: 0.1 },
      },
      "rpi.alsc": { luminance_lut: counting(zones).map((at) => at < zones / 2 ? 1 : 4) },
    });
    const blocks = Object.assign({}, ...convertTarget(document, to, () => {}).algorithms);
    return [blocks["rpi.lux"].reference_Y / 1000, blocks["rpi.agc"].y_target / 0.1];
  };
  // Without its shading gains the picture is (1 + 1/4) / 2 as bright.
  assertClose([converted("pisp", "bcm2835"), converted("bcm2835", "pisp")], [[1.6, 1.6], [
    0.625,
    0.625,
  ]]);
  assertClose(converted("pisp", "bcm2835", {}), [1.6, 1.6 * (0.587 + 0.413 * 0.6)], 1e-3);
  const red = { ct_curve: [2000, 2, 0.5, 9000, 2, 0.5] };
  assertClose(converted("pisp", "bcm2835", red), [0.8, 0.8 * (0.598 + 0.587 + 0.057)], 1e-3);
});

Deno.test("priors follow the number of zones, asymmetry the cells' shape, and denoise its start values", () => {
  const rewritten = (name, block, to = "bcm2835") => {
    const change = { from: to === "pisp" ? "bcm2835" : "pisp", to, onNotice() {} };
    return Object.values(REWRITERS.get(name)(block, block, change))[0];
  };
  assert.deepEqual(rewritten("rpi.awb", { priors: [{ prior: [2000, 16] }], min_regions: 32 }), {
    priors: [{ prior: [2000, 3] }],
    min_regions: 6,
  });
  assert.equal(rewritten("rpi.awb", { min_regions: 300 }, "pisp").min_regions, 1024);
  const model = { corner_strength: 2, asymmetry: 3 };
  assert.deepEqual(["bcm2835", "pisp"].map((to) => rewritten("rpi.alsc", model, to).asymmetry), [
    2.25,
    4,
  ]);
  const sdn = { deviation: 1, deviation_no_tdn: 3, strength: 0.5 };
  assert.deepEqual(rewritten("rpi.denoise", { normal: { sdn } }), { deviation: 3, strength: 0.5 });
  const modes = { Off: {}, Night: { tonemap_enable: 1 } };
  assert.deepEqual([rewritten("rpi.hdr", modes), rewritten("rpi.hdr", modes, "pisp")], [
    { Off: {} },
    modes,
  ]);
});

Deno.test("version 1 keeps the enabled one of two namesakes, and names only pisp", () => {
  const algorithms = [{ "rpi.dpc": { enabled: false } }, { "rpi.dpc": { strength: 2 } }];
  const notices = [];
  const flat = (target) => asVersion1({ target, algorithms }, (text) => notices.push(text));
  assert.deepEqual([flat("bcm2835"), flat("pisp").target], [algorithms[1], "pisp"]);
  assert.equal(notices.length, 2);
});

Deno.test("a tuning for libcamera has its spellings, and a noise profile where a denoiser needs one", () => {
  const written = (blocks, options) =>
    forLibcamera(documentOf("pisp", blocks), assert.fail, options).algorithms;
  assert.deepEqual(
    written({ "rpi.awb": { bayes: true, transverse_pos: 0, transverse_neg: 0.5 } }),
    [
      { "rpi.awb": { bayes: 0, transverse_pos: 1e-6, transverse_neg: 0.5 } },
    ],
  );
  const [{ "rpi.af": af }] = written({ "rpi.af": { check_for_ir: 1, speeds: { fast: {} } } });
  assertClose(af, { check_for_ir: true, speeds: { fast: { step_coarse: 1 } } });
  const names = (...given) => written(...given).flatMap(Object.keys).join();
  const blocks = { "rpi.dpc": {}, "rpi.denoise": {} };
  assert.equal(names(blocks), "rpi.dpc,rpi.noise,rpi.denoise");
  assert.equal(names(blocks, { addsNoise: false }), "rpi.dpc,rpi.denoise");
});

Deno.test("a difference gives the largest change of a curve or a table, and the stretch that moved", () => {
  const tuningOf = (blocks) => ({
    target: "pisp",
    algorithms: Object.entries(blocks).map(([name, parameters]) => ({
      definition: { name },
      parameters,
    })),
  });
  const changes = (...both) =>
    diffTunings(...both.map(tuningOf)).map(({ message }) => message).join("|");
  const of = (key, ...values) => changes(...values.map((value) => ({ a: { [key]: value } })));
  const line = counting(8).flatMap((x) => [x, 100 - 10 * x]);
  assert.equal(
    of("prior", line, line.with(3, 91).with(9, 57)),
    "the curves differ most at 4: 60 -> 57",
  );
  assert.equal(of("prior", line, [0, 100, 7, 30]) + of("flag", true, 1), "");
  assert.equal(of("prior", 1, [0, 1, 5, 2]), "1 -> [0, 1, 5, 2]");
  assert.equal(
    of("table", counting(192), counting(192).with(1, 2).with(35, 30)),
    "2 of 192 in the 16x12 table differ, by 3 on average and most at row 2, column 3: 35 -> 30",
  );
  assert.equal(of("list", [1, 2], [1, 2, 3]), "[1, 2] -> [1, 2, 3]");
  const [a, b, c, d] = [{}, {}, {}, {}];
  assert.equal(changes({ a, b, c, d }, { a, c, b, d }), "b, c -> c, b");
  assert.match(of("modes", { a, b }, { b, a }), /default mode a -> b/);
  assert.equal(of("other", { a, b }, { b, a }), "");
});

Deno.test("a list is summarised past 15 numbers, by its shape and its span or ends", () => {
  assert.deepEqual([64, 81, 82, 192].map((count) => rowLength("table", count)), [
    undefined,
    9,
    undefined,
    16,
  ]);
  assert.equal(summarise("a", counting(15)).length, 50);
  assert.equal(summarise("a", counting(16)), "list of 16, 0 to 15");
  assert.equal(summarise("a", Array(81).fill(2)), "9x9 table, all 2");
  assert.equal(summarise("ct_curve", counting(18)), "curve of 6 points, (0, 1, 2) to (15, 16, 17)");
  const blockOf = (length) => summarise("a", { b: "x".repeat(length) });
  assert.deepEqual([blockOf(116).length, blockOf(117)], [120, "a block of 1"]);
});

Deno.test("numbers stay on one line up to 100 characters, and rows are aligned", () => {
  const lineCount = (length) =>
    formatTuning({ ["k".repeat(length)]: [1, 2], b: 0 }).trim().split("\n").length;
  assert.deepEqual([lineCount(85), lineCount(86)], [4, 6]);
  assert.deepEqual(numberRows("ccm", ["1", "22", "3", "444", "5"]), ["  1, 22, 3", "444,  5"]);
  assert.equal(formatTuning({ version: 2, a: { version: 2 } }).match(/2\.0/g).length, 1);
});

Deno.test("show marks defaults, and gives a long list's rows only when asked", () => {
  const parameters = { a: [1], b: { c: counting(16) }, d: {} };
  const examination = {
    target: "pisp",
    algorithms: [{ name: "x", parameters, value: { a: [1] } }],
  };
  const lines = (showsTables) => describeTuning(examination, showsTables).split("\n").slice(3);
  assert.deepEqual(lines(false), [
    "  a: [1]",
    "  b",
    "    c: list of 16, 0 to 15  (default)",
    "  d: {}  (default)",
  ]);
  assert.deepEqual(lines(true), lines(false).toSpliced(3, 0, `      ${counting(16).join(", ")}`));
});
