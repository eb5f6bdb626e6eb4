import assert from "node:assert/strict";
import { hasRaspberryPiTables, hasReversedTables } from "../../tuning/load/aberration_sign.ts";
import { defaultBlocks, srgb } from "../../tuning/load/builtin.ts";
import { examineTuning } from "../../tuning/load/check.ts";
import { thinned } from "../../tuning/load/check_block.ts";
import { error, overlapTest, toFindings, warning } from "../../tuning/load/findings.ts";
import { suggestion } from "../../tuning/load/keys.ts";
import { findRefusals } from "../../tuning/load/libcamera_refusals.ts";
import { outlineOf } from "../../tuning/load/outline.ts";
import { withListsOnOneLine } from "../../tuning/load/syntax/flow_lines.ts";
import { checkLimits, MAX_DEPTH, MAX_VALUES } from "../../tuning/load/syntax/limits.ts";
import { parseStrictJson } from "../../tuning/load/syntax/strict.ts";
import { bayesianAwb, gammaBlock, luxBlock } from "../../tuning/load/yaml/blocks.ts";
import { alscBlock } from "../../tuning/load/yaml/shading.ts";
import { translateYaml } from "../../tuning/load/yaml/translate.ts";
import { assertClose } from "../support/close.ts";

Deno.test("a name is suggested within one edit, two from four letters, and a third from nine", () => {
  const near = [
    ...[["abx", "abc"], ["bac", "abc"], ["acb", "abc"], ["ab", "abc"], ["xabc", "abc"]],
    ...[["axyd", "abcd"], ["badc", "abcd"], ["xbcdxfghx", "abcdefghi"], ["A_b-C", "abc"]],
    ...[["abcd", "abcdefghij"], ["abcdefghij", "defg"], ["af", "rpi.af"]],
  ];
  const far = [
    ...[["axy", "abc"], ["bca", "abc"], ["xab", "abc"], ["axyz", "abcd"], ["abcxy", "abc"]],
    ...[["xbcdxfgx", "abcdefgh"], ["abc", "abcdefghij"], ["bxc", "abc"], ["xac", "abc"]],
  ];
  for (const [given, name] of near) assert.ok(suggestion(given, [name]), given);
  for (const [given, name] of far) assert.equal(suggestion(given, [name]), "", given);
  assert.match(suggestion("speed", ["spelt", "speeds", "spiel"]), /"speeds"/);
});

Deno.test("libcamera's refusals start exactly at its limits", () => {
  const table = (length) => Array(length).fill(1);
  const hdr = (more) => ({ Off: { cadence: [0], ...more } });
  const ccms = (...cts) => ({ ccms: cts.map((ct) => ({ ct, ccm: table(9) })) });
  const shading = (ct, length) => ({ calibrations_Cb: [{ ct, table: table(length) }] });
  const agc = (shutter, gain, more) => ({
    metering_modes: { all: { weights: table(15) } },
    exposure_modes: { normal: { shutter: table(shutter), gain: table(gain) } },
    ...{ y_target: 0.2, ...more },
  });
  const bounded = (channel, bound) =>
    agc(2, 2, { channel_constraints: [{ channel, bound, factor: 1 }] });
  const keyed = (name, key, good, bad) => [name, { [key]: good }, { [key]: bad }, key];
  const cases = [
    ...[[0, -1], [2, 3], [2.5, 3], [2 ** 31, 2 ** 31 - 1]].map((p) =>
      keyed("dpc", "strength", ...p)
    ),
    ...[[0, -0.1], [0.99, 1]].map((pair) => keyed("geq", "slope", ...pair)),
    ...[[0.1, 0], ["x", "0"]].map((pair) => keyed("awb", "transverse_neg", ...pair)),
    ...[3, 7].map((length) => keyed("awb", "ct_curve", table(6), table(length))),
    keyed("awb", "priors", [{ lux: 0, prior: 0 }], []),
    ...[{}, [{ lo: 1, hi: 2 }]].map((bad) => keyed("awb", "modes", { a: { lo: 1, hi: 2 } }, bad)),
    keyed("alsc", "corner_strength", 1.01, 1),
    keyed("alsc", "luminance_lut", table(192), table(193)),
    ["alsc", ...[0, -1].map((asymmetry) => ({ corner_strength: 2, asymmetry })), "asymmetry"],
    ["alsc", shading(1, 192), shading(0, 192), "ct"],
    ["alsc", shading(1, 192), shading(1, 191), "table"],
    ["ccm", ccms(0, 1), ccms(1, 1), "ct"],
    ["ccm", ccms(0), ccms(), "ccms"],
    ...[[], [0, 1, 2]].map((bad) => keyed("contrast", "gamma_curve", 0.5, bad)),
    ["contrast", { gamma_curve: [0, 5, 1, 5] }, { gamma_curve: [0, 5, 0, 6] }, 2],
    ["agc", agc(2, 2), agc(1, 2), "shutter"],
    ["agc", agc(3, 3), agc(3, 2), "gain"],
    ["agc", { channels: [agc(2, 2)] }, { channels: [] }, "channels"],
    ["agc", bounded(0, "lower"), bounded(-1, "lower"), "channel"],
    ["agc", bounded(2 ** 32 - 1, "UPPER"), bounded(2 ** 32, "UPPER"), "channel"],
    ["agc", bounded(0, "Upper"), bounded(0, "uppermost"), "bound"],
    ...[[15, 16], [256, 255], [16.5, 16]].map((
      pair,
    ) => ["hdr", ...pair.map((diff_power) => hdr({ diff_power })), "diff_power"]),
    ["hdr", hdr({ contrast_adjustments: [] }), hdr({ cadence: [] }), "cadence"],
    ["hdr", hdr({}), hdr({ quantile_targets: [1] }), "quantile_targets"],
  ];
  for (const [name, good, bad, key] of cases) {
    const refused = (value) =>
      findRefusals({ name: `rpi.${name}`, value, path: [] }, { target: "bcm2835" })
        .map(({ path, aborts }) => [path.at(-1), aborts]);
    assert.deepEqual(
      [refused(good), refused(bad)],
      [[], [[key, name === "hdr"]]],
      `${name} ${key}`,
    );
  }
});

Deno.test("what libcamera lets pass is read as the nearest value, or the default", () => {
  const mend = (name, block) => {
    const { algorithms: [{ parameters, isValid }], problems } = examineTuning(
      { version: 2, target: "pisp", algorithms: [{ [`rpi.${name}`]: block }] },
    );
    assert.ok(isValid);
    return [parameters, problems.map(({ message }) => message.split("; ").at(-1))];
  };
  assert.match(mend("black_level", { black_level: 65535 })[1][0], /read as/);
  for (const black_level of [-1, 65536, "x"]) {
    assert.match(mend("black_level", { black_level })[1][0], /^it is ignored/);
  }
  assertClose(mend("sharpen", { strength: -1 })[0], { strength: 0 });
  const gamma = (gamma_curve) => mend("contrast", { gamma_curve })[1];
  assert.deepEqual(gamma([0, -5, 65535, 70000]), Array(2).fill("the limit is used"));
  assert.deepEqual(gamma([0, 0, 1e6, 5, 2e6, 6]).at(-1), "points that do not rise are left out");
  assert.deepEqual(gamma([1e6, 7, 2e6, 9]).at(-1), "the curve is read as the constant 7");
});

Deno.test("a version from 1 to below 3 is read, and a list needs 2", () => {
  const severities = (data) => outlineOf(data).problems.map(({ severity }) => severity).join();
  const listed = (version) => severities({ version, algorithms: [{ "rpi.dpc": {} }] });
  assert.deepEqual([1.9, 2, "2", 2.9, 3].map(listed), ["warning", "", "", "", "error"]);
  const flat = (version) => severities({ version });
  assert.deepEqual([0.9, 1, 1.9, 2].map(flat), ["warning", "", "", "error"]);
  const many = (length) =>
    severities({ version: 2, algorithms: Array(length).fill({ "x.a": {} }) });
  assert.deepEqual([256, 257].map(many), ["", "error"]);
});

Deno.test("five faults of a list are told, and a thousand of a file with errors first", () => {
  const faults = (length) => Array.from({ length }, (_, at) => error(["list", at], "is odd"));
  assert.deepEqual(thinned([...faults(5), ...faults(2)]), faults(5));
  assert.deepEqual(thinned(faults(7)).map(({ message }) => message).slice(3), [
    "list[3] is odd",
    "list[4] is odd (2 more in this list are wrong)",
  ]);
  const source = { text: "ab\r\ncd\ne", offsetOf: ({ offset = 0 }) => offset };
  const places = toFindings(
    [7, 3, 4, 5].map((offset) => ({ ...faults(1)[0], offset })),
    source,
    "",
  );
  assert.deepEqual(places.map(({ line, column }) => `${line}:${column}`), [
    "1:4",
    "2:1",
    "2:2",
    "3:1",
  ]);
  assert.equal(toFindings(faults(1000), source, "").length, 1000);
  const flood = toFindings([...Array(1001).fill(warning([], "")), ...faults(1)], source, "");
  assert.deepEqual([flood[0].severity, flood[1000].message], [
    "error",
    "2 more findings are left out",
  ]);
  const paths = [["a"], ["a", 1], ["a", 1, "b"], ["a", 2], ["b"]];
  assert.deepEqual(paths.map(overlapTest([["a", 1]])), [true, true, true, false, false]);
});

Deno.test("both ways in have the same limits on depth and on values", () => {
  const nested = (depth) => parseStrictJson("[".repeat(depth) + "]".repeat(depth));
  const flat = (count) => parseStrictJson(`[${Array(count - 1).fill(0)}]`);
  assert.ok(nested(MAX_DEPTH) && !nested(MAX_DEPTH + 1));
  assert.ok(flat(MAX_VALUES) && !flat(MAX_VALUES + 1));
  checkLimits(MAX_DEPTH, MAX_VALUES, 0);
  assert.throws(() => checkLimits(MAX_DEPTH + 1, 0, 0), /levels deep/);
  assert.throws(() => checkLimits(0, MAX_VALUES + 1, 0), /values/);
  assert.equal(
    withListsOnOneLine("a: x]\nb: [1, # ]\n{c: [2]},\n']'\n]\nd: e[\n]"),
    "a: x]\nb: [1,     {c: [2]}, ']' ]\nd: e[\n]",
  );
});

Deno.test("the first release's tables are smooth to three decimals, and not symmetrical", () => {
  const block = (shiftAt, decimals = 3, more) => {
    const table = Array.from(
      { length: 81 },
      (_, node) =>
        +shiftAt((node % 9 - 4) / 4, (Math.floor(node / 9) - 4) / 4, node).toFixed(decimals),
    );
    return { strength: 1, lut_rx: table, lut_ry: table, lut_bx: table, lut_by: table, ...more };
  };
  const lens = (x, y) => 0.0137 + 0.31 * x * y + 0.73 * x * (x * x + y * y) ** 2;
  assert.ok(hasReversedTables(block(lens)));
  assert.ok(!hasReversedTables(block(lens, 4)));
  assert.ok(!hasReversedTables(block(lens, 3, { strength: 0 })));
  assert.ok(!hasReversedTables(block((x, y, node) => lens(x, y) + 0.002 * (node % 2))));
  assert.ok(!hasReversedTables(block((x, y) => 0.123 * x + 0.052 * y)));
  assert.ok(hasRaspberryPiTables(block(lens, 2)) && !hasRaspberryPiTables(block(lens)));
});

Deno.test("the built-in gamma is sRGB bent about mid grey, and metering falls from the centre", () => {
  assertClose([0.002, 0.214041, 1].map(srgb), [0.02584, 0.5, 1]);
  const blocks = defaultBlocks({}), curve = blocks["rpi.contrast"].gamma_curve;
  const grey = srgb(0.18);
  const point = (step) => curve.slice(2 * step, 2 * step + 2).map((level) => level / 65535);
  assertClose([0, 12, 24, 48].map(point), [
    [0, 0],
    [1 / 16, grey * (srgb(1 / 16) / grey) ** 1.15],
    [1 / 4, 1 - (1 - grey) * ((1 - srgb(1 / 4)) / (1 - grey)) ** 1.15],
    [1, 1],
  ], 1e-4);
  const modes = blocks["rpi.agc"].channels[0].metering_modes;
  const fromCentre = (name) => modes[name].weights.slice(112, 120);
  assert.deepEqual(fromCentre("spot"), [8, 5, 2, 0, 0, 0, 0, 0]);
  assert.deepEqual(fromCentre("centre-weighted"), [6, 6, 5, 4, 3, 2, 2, 1]);
  assert.deepEqual(modes.spot.weights, modes.spot.weights.toReversed());
  const night = blocks["rpi.hdr"].Night.tonemap;
  assertClose([night[3] / night[2], night.at(-1)], [3.37, 65535], 0.01);
  const ccmFor = (entry) => defaultBlocks({ ccm: Array(9).fill(entry) })["rpi.ccm"].ccms[0].ccm;
  assert.equal(ccmFor(-16)[0], -16);
  const generic = ccmFor(-17);
  assertClose([0, 3, 6].map((at) => generic[at] + generic[at + 1] + generic[at + 2]), [1, 1, 1]);
});

Deno.test("YAML's lux, gamma and priors are put on the Raspberry Pi's scales", () => {
  const lux = (referenceY) =>
    luxBlock({ referenceY, referenceAnalogueGain: 2, referenceDigitalGain: 3 });
  assertClose(lux(1), { reference_gain: 6, reference_Y: 65535.5 }, 0.5);
  assert.equal(lux(2).reference_Y, 2);
  assertClose(gammaBlock(2).gamma_curve.slice(16, 18), [4096, 16384], 1);
  const awb = bayesianAwb({
    colourGains: [{ ct: 6000, gains: [4, 2] }, { ct: 3000, gains: [2, 5] }],
    priors: [
      { lux: 9, ct: [1], probability: [Math.E] },
      { lux: 0, ct: [2, 1], probability: [1, Math.E ** 2] },
    ],
    AwbMode: {},
  }, true);
  assert.deepEqual(awb.ct_curve, [3000, 0.5, 0.2, 6000, 0.25, 0.5]);
  assert.deepEqual(awb.priors, [{ lux: 0, prior: [1, 2048, 2, 0] }, { lux: 9, prior: 1024 }]);
});

Deno.test("a shading polynomial's radius is 1 at the farthest corner of a 4:3 frame", () => {
  const flat = { cx: 0.25, cy: 0.75, k0: 0, k1: 0, k2: 0, k3: 0, k4: 0 };
  const { calibrations_Cr: [{ table }], luminance_lut } = alscBlock({
    sets: [{ ct: 4000, r: { ...flat, k0: 1 }, gr: { ...flat, k1: 2 }, gb: flat, b: flat }],
  });
  // The top right cell's centre is 47/64 from the optical centre each way, and the corner 48/64.
  const squared = (47 / 48) ** 2;
  assertClose(luminance_lut[31], 1 + squared ** 2, 0.002);
  assertClose(table[31], (1 + squared) / (1 + squared ** 2), 0.002);
});

Deno.test("YAML's faults and losses start exactly at their limits", () => {
  const paths = (...algorithms) =>
    translateYaml({ version: 1, algorithms }).problems.map(({ path }) => path.at(-1));
  const bound = (qHi) => ({
    Agc: { AeConstraintMode: { ConstraintNormal: { lower: { qLo: 0.5, qHi } } } },
  });
  assert.deepEqual([paths(bound(0.5)), paths(bound(0.4))], [[], ["qHi"]]);
  const mode = (hi) => ({ Awb: { AwbMode: { AwbAuto: { lo: 3000, hi } } } });
  assert.deepEqual([paths(mode(3000)), paths(mode(2999))], [[], ["hi"]]);
  const ccm = [1, 0, 0, 0, 1, 0, 0, 0, 1];
  const matrices = (...cts) => ({ Ccm: { ccms: cts.map((ct) => ({ ct, ccm })) } });
  assert.deepEqual(paths({ Awb: {} }, matrices(3000)), []);
  assert.deepEqual(paths({ Awb: {} }, matrices(3000, 4000)), ["Awb"]);
  assert.deepEqual(paths(matrices(3000, 4000, 3000)), ["ct"]);
  const weights = (MeteringSpot) => paths({ Agc: { AeMeteringMode: { MeteringSpot } } }).length;
  assert.deepEqual([[0, 0, 0, 1], [0, 0, 0, 0], [1, 1, 1]].map(weights), [0, 1, 1]);
});

Deno.test("a block's keys under a wrong name are called nested, unless the name is a near miss", () => {
  const message = (key) =>
    examineTuning({ "rpi.sharpen": { [key]: { strength: 1 } } }).problems[0].message;
  assert.match(message("settings"), /move them up a level/);
  assert.match(message("limitt"), /did you mean "limit"/);
});

Deno.test("a curve's levels are held to their limits, each in its place", () => {
  const { algorithms } = examineTuning({
    "rpi.contrast": { gamma_curve: [0, -5, 9, 7, 65535, 1e5] },
  });
  assert.deepEqual(algorithms[0].mended.gamma_curve, [0, 0, 9, 7, 65535, 65536]);
});
