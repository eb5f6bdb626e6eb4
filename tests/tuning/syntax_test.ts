import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { readConfigFile } from "../../cli/options/config_file.ts";
import { CAPTURE } from "../../cli/options/shared/capture.ts";
import { loadTuning, parseTuning } from "../../tuning/load/load.ts";
import { validateTuningFile } from "../../tuning/lint/validate.ts";
import { formatTuning } from "../../tuning/edit/write.ts";
import { scratchFolder } from "../support/needs.ts";
import { assertFindings, findingsOf, parseTuningDocument } from "./support.ts";

const TEXT = `{
  "version": 2.0,
  "description": "see http://a.example/#b /* c */",
  "algorithms": [
    {"rpi.geq": {"offset": 20, "strength": [0, 0.5, 100, 1]}},
    {"rpi.dpc": {"enabled": false}}
  ]
}
`;
const wide = (text) => Buffer.from(text, "utf16le");
const utf32 = (text) =>
  new Uint8Array(Uint32Array.from(text, (each) => each.codePointAt(0)).buffer);

// Which of these libcamera reads was found by giving them to libyaml, its parser.
const READ_BY_LIBCAMERA = {
  "byte-order mark": `\uFEFF${TEXT}`,
  "UTF-16": wide(`\uFEFF${TEXT}`),
  "big-endian UTF-16": wide(`\uFEFF${TEXT}`).swap16(),
  CRLF: TEXT.replaceAll("\n", "\r\n"),
  CR: TEXT.replaceAll("\n", "\r"),
  tabs: TEXT.replaceAll("  ", "\t"),
  "# comments": `# top\n${TEXT.replace("2.0,", "2.0, # it's [\"new")}`,
  "trailing commas": TEXT.replace("1]}}", "1,],},}"),
  "quoted values": TEXT.replace(/(?<=[ [])([\d.]+|false)/g, '"$1"'),
  "single quotes": TEXT.replaceAll('"', "'"),
  "bare keys and short numbers": TEXT.replace('"offset"', "offset").replace("0.5", ".5"),
};
const REFUSED_BY_LIBCAMERA = {
  "// comments": [TEXT.replace("2.0,", "2.0, // it's new"), /\/\/ and/],
  "/* */ comments": [`/* a\n"b */${TEXT.replace("20,", "20 /* c */,")}`, /\/\/ and/],
  "# against a value": [TEXT.replace("2.0,", "2.0# a\n,"), /touches a value/],
  "UTF-16 without a mark": [wide(TEXT), /without a byte-order mark/],
  "UTF-32": [utf32(`\uFEFF${TEXT}`), /UTF-32/],
  "Latin-1": [Buffer.from(TEXT.replace("see", "é"), "latin1"), /not UTF-8/],
  "no-break spaces": [TEXT.replaceAll("  ", "\u00a0"), /invisible/],
  "a tab before the first brace": [`\t${TEXT}`, /a tab/],
  aliases: [TEXT.replace("100, 1]", "&a 100, 1], comment: *a"), /aliases/],
};

Deno.test("a file gives one tuning however it was saved, and warns only for libcamera's sake", async () => {
  using scratch = scratchFolder();
  const path = scratch.path("t.json");
  const plain = await parseTuning(TEXT, "t", assert.fail);
  const cases = Object.entries(READ_BY_LIBCAMERA).map(([name, saved]) => [name, [saved]]);
  for (const [name, [saved, pattern]] of [...cases, ...Object.entries(REFUSED_BY_LIBCAMERA)]) {
    Deno.writeFileSync(path, Buffer.from(saved));
    const { tuning } = await loadTuning({ path, onNotice: pattern ? () => {} : assert.fail });
    assert.deepEqual(tuning, plain, name);
    const { findings } = await validateTuningFile(path, { sweeps: false });
    assertFindings(findings, pattern ? [["warning", "", pattern]] : []);
  }
});

Deno.test("positions hold under any line ending, and after comments", async () => {
  for (const ending of ["\n", "\r\n", "\r"]) {
    const text = `\uFEFF/* a\nb */${TEXT.replace("20", "-20")}`.replaceAll("\n", ending);
    const { line, column } = (await findingsOf(text)).find(({ path }) => path === "rpi.geq.offset");
    assert.deepEqual([line, column], [6, 28]);
  }
});

Deno.test("syntax errors have a place and a cause", async () => {
  for (
    const [text, line, pattern] of [
      [TEXT.replace("2.0,", "2.0"), 3, /comma is missing/],
      [TEXT.replace("0.5,", "0.5"), 5, /comma is missing/],
      [TEXT.replace("1]", "1"), 5, /closing \] is missing/],
      [TEXT.replace('"offset":', '"offset"'), 5, /colon is missing/],
      [TEXT.slice(0, -3), 7, /closing \} is missing/],
      [`${TEXT}}`, 9, /follows the end/],
      ["```json\n{}\n```", 1, /Markdown fence/],
      ["algorithms:\n\t- Agc:\n", 2, /Tabs/],
      ["a:\n  b: [1,\n    ,2]\n", 3, /Unexpected ,/],
      ["a: 1\n---\nb: 2\n", 2, /second YAML document/],
    ]
  ) {
    const findings = await findingsOf(text);
    assertFindings(findings, [["error", "", pattern]]);
    assert.equal(findings[0].line, line, text);
  }
  assertFindings(await findingsOf(TEXT.replace("2.0,", "2.0").replace("20", "-1")), [
    ["error", "", /comma/],
    ["warning", "rpi.geq.offset", /is -1/],
  ]);
});

Deno.test("huge, deep and expanding input is refused at the stated limits", async () => {
  const levels = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join("\n");
  const laughs = levels(30, (at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}, *a${at}]`);
  for (
    const [text, pattern] of [
      ["[".repeat(500_000) + "]".repeat(500_000), /64 levels/],
      ['{"a":'.repeat(100_000), /64 levels/],
      [`a: ${"[".repeat(500_000)}`, /64 levels/],
      [levels(1500, (at) => `${" ".repeat(at)}a:`), /64 levels/],
      ["- ".repeat(500_000), /64 levels/],
      [`a: [${",".repeat(100_000)}]`, /not valid YAML/],
      ["a: &a [*a]", /64 levels/],
      [`a0: &a0 1\n${laughs}`, /100000 values/],
      [`[${"1,".repeat(900_000)}1]`, /100000 values/],
      ["- 1\n".repeat(400_000), /400000 YAML tokens/],
      [
        JSON.stringify({ "rpi.awb": { priors: Array(90_000).fill({}) } }),
        /priors is a list of 90000[^\n]*$/,
      ],
      [" ".repeat(3e6), /over 2 MiB/],
    ]
  ) {
    await assert.rejects(parseTuning(text, "t", assert.fail), { kind: "input", message: pattern });
  }
});

Deno.test("a flood of faults is cut short", async () => {
  const table = await findingsOf(
    JSON.stringify({ "rpi.alsc": { luminance_lut: Array(192).fill(1024) } }),
  );
  assert.equal(table.length, 5);
  assert.match(table[4].message, /187 more in this list/);
  const keys = Object.fromEntries(Array.from({ length: 5000 }, (_, at) => [`key${at}`, 0]));
  const flood = await findingsOf(JSON.stringify({ "rpi.dpc": { ...keys, strength: 9 } }));
  assert.equal(flood.length, 1001);
  assertFindings(flood.slice(-2), [["error", "rpi.dpc.strength", /is 9/], [
    "warning",
    "",
    /4001 more/,
  ]]);
});

Deno.test("__proto__ is a key like any other", async () => {
  const json = '{"rpi.dpc": {"__proto__": {"strength": 2}}, "__proto__": {"version": 9}}';
  for (const text of [json, `${json} # slow`, json.replaceAll('"', "")]) {
    const { algorithms } = await parseTuning(text, "t", () => {});
    assert.deepEqual(algorithms[0].parameters, { strength: 1 });
    assert.deepEqual((await findingsOf(text)).map(({ path }) => path), [
      "rpi.dpc.__proto__",
      "__proto__",
    ]);
    assert.equal(formatTuning(await parseTuningDocument(text, "t")).split('"__proto__"').length, 3);
  }
  assert.equal({}.strength, undefined);
});

Deno.test("damaged text and values of any shape give findings, never an exception", async () => {
  const piece = fc.constantFrom(
    "",
    ..."{}[],:\"'#*&!|>-?\n\t%".split(""),
    "/*",
    "null",
    "1e999",
    "---",
  );
  const yaml =
    "algorithms:\n- Agc:\n    AeMeteringMode: {MeteringSpot: [1]}\n- Awb: {algorithm: bayes, AwbMode: {}}\n";
  const edits = fc.array(fc.tuple(fc.nat(190), fc.nat(3), piece), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(TEXT, yaml), edits, async (start, edits) => {
      await findingsOf(
        edits.reduce(
          (text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut),
          start,
        ),
      );
    }),
    { seed: 6, numRuns: 200 },
  );
  const key = fc.constantFrom(
    ..."ccms ccm ct modes lo ranges normal channels exposure_modes shutter gain cadence priors ct_curve constructor sets type AwbMode algorithm colourGains AeConstraintMode ConstraintNormal lower"
      .split(" "),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(0, 3000, "bayes", null, true),
      fc.array(tie("value"), { maxLength: 3 }),
      fc.dictionary(key, tie("value"), { maxKeys: 6 }),
    ),
  }));
  const name = fc.constantFrom(
    ..."rpi.ccm rpi.awb rpi.af rpi.agc rpi.hdr rpi.denoise Awb Agc Ccm LensShadingCorrection".split(
      " ",
    ),
  );
  await fc.assert(
    fc.asyncProperty(name, fc.dictionary(key, value, { maxKeys: 12 }), async (name, block) => {
      await findingsOf(JSON.stringify({ algorithms: [{ [name]: block }] }));
    }),
    { seed: 6, numRuns: 200 },
  );
});

Deno.test("a config file takes the same comments, commas and quotes", async () => {
  using scratch = scratchFolder();
  const path = scratch.path("config.txt");
  const read = async (text) => {
    Deno.writeTextFileSync(path, text);
    return (await readConfigFile(path, CAPTURE)).map((
      { name, text, place },
    ) => [name, text, place.at(-1)]);
  };
  const text =
    '/* a\nwidth=1 */\n// b\n; c\n\twidth = "640", // d\nheight=480, /* e */\noutput=tcp://a:1 # f\n';
  assert.deepEqual(await read(text), [["width", "640", "5"], ["height", "480", "6"], [
    "output",
    "tcp://a:1",
    "7",
  ]]);
  await assert.rejects(read(`output=${" ".repeat(9000)}`), /over 8192 characters/);
});
