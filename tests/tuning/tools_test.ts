// Writing, converting, comparing and describing tunings.

import assert from "node:assert/strict";
import { Ajv } from "ajv";
import { parse as parseYaml } from "yaml";
import { Locus } from "../../algorithms/awb/locus.ts";
import { checkTuning } from "../../tuning/load/check.ts";
import { asVersion1, convertTarget } from "../../tuning/edit/convert.ts";
import { diffTunings } from "../../tuning/edit/diff.ts";
import { tuningJsonSchema } from "../../tuning/lint/json_schema.ts";
import { parseTuning } from "../../tuning/load/load.ts";
import { formatTuning } from "../../tuning/edit/write.ts";
import { BAYES, tuningData } from "../algorithms/model.ts";
import { assertNear } from "../support/cli.ts";
import { testNeeding } from "../support/needs.ts";
import {
  blockNamed,
  findingsOf,
  listing,
  openRig,
  parseTuningDocument,
  STOCK,
  stockPaths,
} from "./support.ts";

const readTuningDocument = (path) => parseTuningDocument(Deno.readTextFileSync(path), path);
const quietly = () => {};
const tuningOf = (document) => checkTuning(document, "t", quietly);
const otherTarget = ({ target }) => target === "pisp" ? "bcm2835" : "pisp";
const blockIn = (document, name) => document.algorithms.find((entry) => entry[name])?.[name];

Deno.test("a written tuning has a row to a line, and keeps order and unknown parts", async () => {
  const algorithms = [
    { "foo.bar": { z: [1, "a"], a: null } },
    { "rpi.alsc": { mine: "1", luminance_lut: Array(1024).fill(1.5), n_iter: 3 } },
    { "rpi.ccm": { ccms: [{ ct: 4000, ccm: [1.5, -0.5, 0, 0, 1, 0, 0, 0, 1] }] } },
  ];
  const text = formatTuning(
    await parseTuningDocument(listing(...algorithms).replace(": 3", ': "3"'), "t"),
  );
  assert.equal(JSON.stringify(JSON.parse(text).algorithms), JSON.stringify(algorithms));
  assert.equal(text.match(/^ +(1\.5, ){31}1\.5,?$/gm).length, 32);
  assert.match(text, /^ +1\.5, -0\.5, 0,\n +0, {4}1, 0,$/m);
  assert.ok(text.startsWith('{\n    "version": 2.0,\n    "target": "pisp",'));
  assert.throws(
    () => formatTuning({ algorithms: [{ "rpi.alsc": { table: [1, NaN] } }] }),
    /rpi.alsc.table\[1\] is NaN/,
  );
});

Deno.test("converting keeps a smooth table, swaps the denoisers and reports each loss", () => {
  const table = (columns, rows) =>
    Array.from(
      { length: columns * rows },
      (_, at) =>
        1 + ((at % columns + 0.5) / columns - 0.4) ** 2 * 3 +
        ((Math.floor(at / columns) + 0.5) / rows - 0.5) ** 2,
    );
  const pisp = tuningData({
    "rpi.alsc": { luminance_lut: table(32, 32) },
    "rpi.cac": { strength: 1 },
    "foo.bar": { a: 1 },
  });
  const notices = [];
  const vc4 = convertTarget(pisp, "bcm2835", (notice) => notices.push(notice));
  const back = convertTarget(vc4, "pisp", quietly);
  for (
    const [document, wanted, tolerance] of [[vc4, table(16, 12), 0.002], [
      back,
      table(32, 32),
      0.01,
    ]]
  ) {
    wanted.forEach((gain, at) =>
      assertNear(blockIn(document, "rpi.alsc").luminance_lut[at], gain, tolerance)
    );
  }
  assert.deepEqual(blockIn(vc4, "rpi.sdn"), { deviation: 2.8, strength: 0.75 });
  assert.deepEqual(blockIn(back, "rpi.denoise").sdn, { deviation: 2.8, strength: 0.75 });
  assert.deepEqual([blockIn(vc4, "rpi.cac"), blockIn(vc4, "foo.bar")], [undefined, { a: 1 }]);
  const { spot, matrix } = blockIn(vc4, "rpi.agc").channels[0].metering_modes;
  assert.deepEqual(matrix.weights, Array(15).fill(1));
  assert.ok(spot.weights[0] > spot.weights[1] && spot.weights[14] === 0);
  for (
    const lost of [
      /rpi.cac is not carried/,
      /temporal denoise/,
      /SingleExposure, Night not carried/,
      /foo.bar/,
    ]
  ) {
    assert.match(notices.join("\n"), lost);
  }
});

testNeeding(
  ["reference"],
  "every stock file converts to a valid file of the other target and version",
  async () => {
    for (const path of stockPaths()) {
      const document = await readTuningDocument(path);
      const version1 = await parseTuning(
        formatTuning(asVersion1(document, assert.fail)),
        path,
        assert.fail,
      );
      assert.deepEqual(diffTunings(tuningOf(document), version1), [], path);
      const findings = await findingsOf(
        formatTuning(convertTarget(document, otherTarget(document), quietly)),
      );
      const isInherited = ({ message }) =>
        /outside ct_curve|channel 4|sum to 1|use_derivatives/.test(message);
      assert.deepEqual(findings.filter((each) => !isInherited(each)), [], path);
    }
  },
);

testNeeding(
  ["reference"],
  "a converted tuning decides nearly the same behind its own lens",
  async () => {
    using rig = await openRig(512, 384);
    for (const name of ["pisp/imx219", "pisp/imx708", "vc4/imx477", "vc4/ov5647"]) {
      const document = await readTuningDocument(`${STOCK}/${name}.json`);
      const tunings = [document, convertTarget(document, otherTarget(document), quietly)].map(
        tuningOf,
      );
      const locus = new Locus(blockNamed(tunings[0], "rpi.awb").ct_curve);
      const { black_level: black } = blockNamed(tunings[0], "rpi.black_level");
      for (const kelvin of [3200, 5500]) {
        const { ispParams } = await rig.run(tunings[0], 1, {
          black,
          controls: { ColourTemperature: kelvin },
        });
        const scene = {
          black,
          lens: ispParams.shading,
          grey: { r: locus.red(kelvin), g: 1, b: locus.blue(kelvin) },
        };
        const [before, after] = [
          await rig.run(tunings[0], 10, scene),
          await rig.run(tunings[1], 10, scene),
        ];
        const ratio = (pick) => pick(after) / pick(before);
        assertNear(ratio(({ totalUs }) => totalUs), 1, 0.08, `${name} exposure`);
        assertNear(ratio(({ metadata }) => metadata.Lux), 1, 0.01, `${name} lux`);
        for (const at of [0, 1]) {
          assertNear(
            ratio(({ metadata }) => metadata.ColourGains[at]),
            1,
            0.2,
            `${name} gain`,
          );
        }
      }
    }
  },
);

Deno.test("tunings that mean the same have no difference", () => {
  const plain = { sdn: { deviation: 2 } };
  const before = listing(
    { "rpi.black_level": {} },
    { "rpi.geq": { strength: 2, comment: "a" } },
    { "rpi.denoise": plain },
    { "rpi.contrast": { gamma_curve: [0, 0, 65535, 65535], ce_enable: true } },
    { "rpi.dpc": { enabled: false } },
  );
  const after = listing(
    { "rpi.black_level": { black_level_g: 4096, black_level: 4096 } },
    { "rpi.geq": { offset: 0, strength: [0, 2, 500, 2] } },
    { "rpi.denoise": { normal: plain } },
    { "rpi.contrast": { gamma_curve: [0, 0, 100, 100, 65535, 65535] } },
  );
  assert.deepEqual(diffTunings(...[before, after].map((text) => tuningOf(JSON.parse(text)))), []);
});

Deno.test("differences name entries by temperature, and summarise tables", () => {
  const matrix = (ct) => ({ ct, ccm: [1, 0, 0, 0, 1, 0, 0, 0, 1] });
  const flat = Array(1024).fill(1);
  const { auto, tungsten } = BAYES.modes;
  const before = listing(
    { "rpi.awb": BAYES },
    { "rpi.alsc": { luminance_lut: flat } },
    { "rpi.ccm": { ccms: [matrix(5000)] } },
    { "rpi.dpc": {} },
  );
  const after = listing(
    { "rpi.awb": { ...BAYES, speed: 0.1, modes: { tungsten, auto } } },
    { "rpi.ccm": { ccms: [matrix(3000), matrix(5000)] } },
    { "rpi.alsc": { luminance_lut: flat.with(33, 1.5).with(40, 1.1) } },
  );
  const differences = diffTunings(...[before, after].map((text) => tuningOf(JSON.parse(text))));
  assert.deepEqual(differences.map(({ kind, path, message }) => `${kind} ${path}: ${message}`), [
    "changed order: rpi.alsc, rpi.ccm -> rpi.ccm, rpi.alsc",
    "changed rpi.awb.modes: the default mode auto -> tungsten",
    "changed rpi.awb.speed: 0.05 -> 0.1",
    "changed rpi.alsc.luminance_lut: 2 of 1024 in the 32x32 table differ, by 0.3 on average and most at row 1, column 1: 1 -> 1.5",
    "added rpi.ccm.ccms[3000 K]: {ct 3000; ccm [1, 0, 0, 0, 1, 0, 0, 0, 1]}",
    "removed rpi.dpc: {strength 1}",
  ]);
});

const compile = (options) =>
  new Ajv({ strictTypes: false, code: { optimize: false } }).compile(
    JSON.parse(JSON.stringify(tuningJsonSchema(options))),
  );

Deno.test("ajv rejects broken tunings by the JSON Schema", () => {
  const [accepts, acceptsStrictly] = [compile(), compile({ target: "pisp", isStrict: true })];
  assert.ok(accepts(tuningData()) && acceptsStrictly(tuningData()));
  const [channel] = blockIn(tuningData(), "rpi.agc").channels;
  for (
    const blocks of [
      { "rpi.dpc": { strength: 1.5 } },
      { "rpi.geq": { slope: 2 } },
      { "rpi.geq": { strength: "high" } },
      { "rpi.contrast": {} },
      { "rpi.contrast": { gamma_curve: [0, 0, 1e6, 1] } },
      { "rpi.alsc": { luminance_lut: Array(192).fill(1) } },
      { "rpi.awb": { modes: {} } },
      { "rpi.denoise": { normal: { sdn: { strength: 2 } } } },
      { "rpi.hdr": { Night: {} } },
      { "rpi.sync": { group: "nowhere" } },
      {
        "rpi.agc": {
          channels: [{
            ...channel,
            constraint_modes: { a: [{ bound: "SIDE", q_lo: 0, q_hi: 1, y_target: 0.1 }] },
          }],
        },
      },
    ]
  ) assert.equal(accepts(tuningData(blocks)), false, JSON.stringify(blocks));
  for (const header of [{ target: "bcm2835" }, { target: "vc4" }, { version: 3 }]) {
    assert.equal(accepts({ ...tuningData(), ...header }), false);
  }
  assert.ok(accepts(tuningData({ "rpi.dpc": { enabled: false, strength: 9 } })));
  for (const typo of [{ "rpi.dpc": { strenght: 1 } }, { "rpi.dcp": {} }].map(tuningData)) {
    assert.deepEqual([accepts(typo), acceptsStrictly(typo)], [true, false]);
  }
});

testNeeding(["reference"], "ajv accepts every stock file by the strict JSON Schema", () => {
  const accepts = compile({ isStrict: true });
  for (const path of stockPaths(["pisp", "vc4"])) {
    const text = Deno.readTextFileSync(path);
    const data = /,\s*[\]}]/.test(text) ? parseYaml(text) : JSON.parse(text);
    assert.ok(accepts(data), `${path}: ${JSON.stringify(accepts.errors)}`);
  }
});

Deno.test("a note among modes survives a change of target, and passes the schema", () => {
  const pisp = structuredClone(tuningData());
  const modesIn = (document) => blockIn(document, "rpi.agc").channels[0].metering_modes;
  modesIn(pisp).comment = "mine";
  const vc4 = convertTarget(pisp, "bcm2835", quietly);
  assert.equal(modesIn(vc4).comment, "mine");
  const passes = new Ajv({ strict: false }).compile(tuningJsonSchema({ isStrict: true }));
  assert.ok(passes(vc4), JSON.stringify(passes.errors));
});

Deno.test("the file's first mode stays the default, whatever numbers name the others", async () => {
  const range = '{"lo": 3000, "hi": 4000}';
  for (
    const [written, read] of [
      [["auto", "3200", "_3200"], ["auto", "__3200", "_3200"]],
      [["5000", "3200", "6500"], ["5000", "6500", "_3200"]],
      [["3200", "auto"], ["3200", "auto"]],
    ]
  ) {
    const modes = `{${written.map((name) => `"${name}": ${range}`)}}`;
    const text = listing({ "rpi.awb": { modes: "@" } }, { "acme.awb": { modes: "@" } })
      .replaceAll('"@"', modes);
    const notices = [];
    const tuning = await parseTuning(text, "t", (line) => notices.push(line), ["acme.awb"]);
    assert.deepEqual(Object.keys(blockNamed(tuning, "rpi.awb").modes), read);
    assert.equal(/modes.3200 is read as "_+3200"/.test(notices.join()), written[0] !== "3200");
    const document = await parseTuningDocument(text, "t");
    assert.deepEqual(Object.keys(blockIn(document, "rpi.awb").modes), read);
    assert.deepEqual(blockIn(document, "acme.awb").modes, JSON.parse(modes));
  }
  const strict = listing({ "rpi.awb": { modes: "@" } }).replace(
    '"@"',
    `{"a": ${range}, "1": ${range}}`,
  );
  const { modes } = blockNamed(await parseTuning(strict, "t", quietly), "rpi.awb");
  assert.deepEqual(Object.keys(modes), ["a", "_1"]);
});
