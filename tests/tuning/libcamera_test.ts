// Where camtool must agree with libcamera. The files were tried in its controller, at 0.7.1.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseTuning } from "../../tuning/load/load.ts";
import { parseSource } from "../../tuning/load/syntax/source.ts";
import { BAYES, tuningData } from "../algorithms/model.ts";
import { camtool, succeed, TINY } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { blockNamed, findingsOf, fixture, FIXTURES, listing, stockPaths } from "./support.ts";
import { effectiveDocument } from "../../tuning/edit/show.ts";
import { examineTuning } from "../../tuning/load/check.ts";
import { findRefusals } from "../../tuning/load/libcamera_refusals.ts";

const STOPS = /makes libcamera (abort|refuse)|libcamera refuses/;
const REFUSED = {
  hdr_enabled: ["rpi.hdr.enabled", /abort/],
  hdr_comment: ["rpi.hdr.comment", /abort/],
  hdr_cadence_with_point: ["rpi.hdr.Off.cadence[0]", /is 0\.0.*abort/],
  hdr_channel_with_point: ["rpi.hdr.Off.channel_map.short", /abort/],
  hdr_channel_map_comment: ["rpi.hdr.Off.channel_map.comment", /abort/],
  awb_modes_comment: ["rpi.awb.modes.comment", /refuse/],
  metering_modes_comment: ["rpi.agc.metering_modes.comment", /refuse/],
  exposure_modes_comment: ["rpi.agc.exposure_modes.comment", /refuse/],
  awb_transverse_zero: ["rpi.awb.transverse_pos", /refuse/],
  escaped_emoji: ["", /refuse/],
  cac_on_bcm2835: ["rpi.cac", /refuse/],
};
const quietly = (text) => parseTuning(text, "t", () => {});

Deno.test("validate reports each file that stops libcamera, and camtool still runs it", async () => {
  const files = ["fine", ...Object.keys(REFUSED)].map((name) => `${name}.json`);
  const { code, stdout } = await camtool(FIXTURES, [
    "tuning",
    "validate",
    "--strict",
    "--json",
    ...files,
  ]);
  assert.equal(code, 1);
  const byFile = Object.groupBy(JSON.parse(stdout), ({ file }) => file);
  assert.equal(byFile["fine.json"], undefined);
  for (const [name, [path, pattern]] of Object.entries(REFUSED)) {
    const found = byFile[`${name}.json`].filter(({ message }) => STOPS.test(message));
    assert.deepEqual(found.map((finding) => finding.path), [path], name);
    assert.match(found[0].message, pattern);
    await quietly(fixture(`${name}.json`));
  }
});

testNeeding(["reference"], "no stock file is said to stop libcamera", async () => {
  for (const path of stockPaths()) {
    const findings = await findingsOf(Deno.readTextFileSync(path));
    assert.deepEqual(findings.filter(({ message }) => STOPS.test(message)), [], path);
  }
});

Deno.test("text that libcamera's parser refuses is reported", async () => {
  for (const note of ['"comment"\n: 1', '"comment": "\x7f"', '"comment": "\\\\\\ud83d"']) {
    assert.match((await findingsOf(`{${note}, "rpi.dpc": {}}`))[0].message, STOPS);
  }
  const yaml = fixture("list-tabs.yaml");
  assert.deepEqual(await findingsOf(yaml), []);
  for (const tabbed of [yaml.replace(" ]", "\n\t]"), `${yaml}\t# the end\n`]) {
    assert.match((await findingsOf(tabbed))[0].message, /libcamera refuses a tab/);
  }
  assert.deepEqual(await findingsOf('{"comment": "C:\\\\ud83d 📷", "rpi.dpc": {}}'), []);
});

Deno.test("a temperature curve loses the points that step back, with a warning", async () => {
  const [odd, expected] = ["", ".expected"].map((end) => `ct-curve-steps-back${end}.json`);
  const { stdout, stderr } = await succeed(FIXTURES, `tuning diff --exit-code ${odd} ${expected}`);
  assert.match(stderr, /ct_curve\[9\] is 6200.*left out/, stdout);
  using scratch = scratchFolder();
  await succeed(scratch.folder, `still --camera ${TINY} --tuning-file ${FIXTURES}/${odd} -o a.jpg`);
});

Deno.test("a list may go on in any indentation", async () => {
  const dataOf = async (text) => (await parseSource(text)).data;
  const expected = await dataOf(fixture("list.expected.yaml"));
  for (const name of ["list-tabs.yaml", "list-flush.yaml"]) {
    assert.deepEqual(await dataOf(fixture(name)), expected);
    await succeed(FIXTURES, `tuning diff --exit-code ${name} list.expected.yaml`);
  }
  const gap = fc.constantFrom("", " ", "\n", "\r\n\t", "\n\n   ", " # it's [not] } \n", "\n#[\n\t");
  await fc.assert(
    fc.asyncProperty(fc.array(gap, { minLength: 6, maxLength: 6 }), async (gaps) => {
      const list = ["[", "1,", "{ a: 2,", 'b: "]#"', "},", "3"].map((part, at) => part + gaps[at]);
      const text = `note: it's [odd\ntop:\n  - key: ${list.join("")}]\n    next: 4\n`;
      const top = [{ key: [1, { a: 2, b: "]#" }, 3], next: 4 }];
      assert.deepEqual(await dataOf(text), { note: "it's [odd", top });
    }),
    { seed: 17, numRuns: 200 },
  );
  const [finding] = await findingsOf(fixture("list-tabs.yaml").replace("0.0,", "x,"));
  assert.deepEqual([finding.line, finding.column], [10, 4]);
});

const AGC = {
  metering_modes: { matrix: { weights: Array(225).fill(1) } },
  exposure_modes: { normal: { shutter: [100, 33000], gain: [1, 8] } },
  constraint_modes: { normal: [] },
  y_target: 0.16,
};
const UNIT = [1, 0, 0, 0, 1, 0, 0, 0, 1];

Deno.test("odd values that libcamera loads are run, and read as the warning says", async () => {
  const weighing = (weight) => ({
    ...AGC,
    metering_modes: { m: { weights: Array(225).fill(weight) } },
  });
  for (
    const [name, block, path, value] of [
      ["agc", { ...AGC, y_target: [0, 0.2] }, "y_target", 0.2],
      ["agc", { ...AGC, y_target: [-1, 0.2, 10, 1.5] }, "y_target", [0, 0.2, 10, 1]],
      [
        "agc",
        { ...AGC, exposure_modes: { n: { shutter: [0, 9], gain: [1, 2] } } },
        "exposure_modes.n.shutter",
        [1, 9],
      ],
      ["agc", { ...AGC, constraint_modes: undefined }, "constraint_modes", { normal: [] }],
      ["agc", { ...AGC, speed: "fast" }, "speed", 0.2],
      ["agc", { ...AGC, speed: 3 }, "speed", 1],
      ["agc", { ...AGC, startup_frames: -1 }, "startup_frames", 10],
      ["agc", { ...AGC, desaturate: 2 }, "desaturate", 1],
      ["agc", weighing(2.5), "metering_modes.m.weights.7", 2],
      ["agc", weighing(0), "metering_modes.m.weights.7", 1],
      ["awb", { ...BAYES, modes: { auto: { lo: 0, hi: 8000 } } }, "modes.auto.lo", 100],
      ["awb", { ...BAYES, modes: { auto: { lo: 5000, hi: 4000 } } }, "modes.auto.hi", 5000],
      ["alsc", { luminance_strength: 1.5 }, "luminance_strength", 1.5],
      ["ccm", { ccms: [{ ct: -5, ccm: UNIT }] }, "ccms.0.ct", 0],
      ["black_level", { black_level: 70000 }, "black_level", 4096],
      ["denoise", { sdn: 0 }, "sdn.deviation", 3.2],
      ["af", { map: [15, 925, 0, 445] }, "map", [0, 445, 15, 925]],
      ["hdr", { Night: { cadence: [0], tonemap: [0, 0, 9, 9, 5, 5] } }, "Night.tonemap", undefined],
      ["sharpen", [], "strength", 1],
      ["sharpen", { enabled: "yes", strength: 2 }, "strength", 2],
    ]
  ) {
    const text = listing({ [`rpi.${name}`]: block });
    const findings = await findingsOf(text, { sweeps: true });
    assert.deepEqual(
      [...new Set(findings.map(({ severity }) => severity))],
      ["warning"],
      JSON.stringify([path, findings]),
    );
    const parameters = blockNamed(await quietly(text), `rpi.${name}`);
    assert.deepEqual(path.split(".").reduce((at, key) => at[key], parameters), value, path);
  }
  assert.deepEqual(await findingsOf(listing({ "rpi.ccm": { ccms: [{ ct: 0, ccm: UNIT }] } })), []);
});

Deno.test("written tunings have every focus key and a noise profile, and no note among modes", async () => {
  using scratch = scratchFolder();
  for (
    const command of [
      "show --json",
      "convert list.expected.yaml",
      "convert list.expected.yaml -t vc4",
    ]
  ) {
    const { algorithms } = JSON.parse((await succeed(FIXTURES, `tuning ${command}`)).stdout);
    const blocks = Object.assign({}, ...algorithms);
    const { ranges, speeds, ...others } = blocks["rpi.af"];
    const counts = [ranges.normal, ranges.macro, speeds.normal, speeds.fast, others];
    assert.deepEqual(counts.map((block) => Object.keys(block).length), [3, 3, 11, 11, 6]);
    assert.deepEqual([speeds.fast.pdaf_gain, others.check_for_ir], [
      speeds.normal.pdaf_gain,
      false,
    ]);
    assert.match(Object.keys(blocks).join(), /rpi\.noise,.*rpi\.(denoise|sdn)/);
  }
  for (
    const name of [
      "hdr_enabled",
      "hdr_cadence_with_point",
      "awb_modes_comment",
      "awb_transverse_zero",
      "escaped_emoji",
    ]
  ) {
    const { stdout } = await succeed(scratch.folder, `tuning convert ${FIXTURES}/${name}.json`);
    assert.deepEqual(await findingsOf(stdout), [], name);
  }
});

Deno.test("a tuning with any value anywhere is refused with a place, or runs with finite results", async () => {
  const junk = fc.constantFrom(
    null,
    true,
    "x",
    "",
    -1,
    0,
    0.5,
    3,
    1e12,
    [],
    {},
    [0],
    [5, 1, 2, 1],
    [[1]],
    { a: {} },
    undefined,
  );
  const pathsOf = (value, path) =>
    typeof value !== "object" ? [path] : [
      path,
      ...Object.keys(value).slice(0, Array.isArray(value) ? 5 : 30).flatMap((key) =>
        pathsOf(value[key], [...path, key])
      ),
    ];
  const { algorithms } = effectiveDocument(examineTuning(tuningData({ "rpi.awb": BAYES })));
  const edits = fc.constantFrom(...algorithms).chain((entry) =>
    fc.tuple(
      fc.constant(entry),
      fc.array(fc.tuple(fc.constantFrom(...pathsOf(entry, []).slice(1)), junk), {
        minLength: 1,
        maxLength: 3,
      }),
    )
  );
  let runs = 0;
  await fc.assert(
    fc.asyncProperty(edits, async ([sound, changes]) => {
      const entry = structuredClone(sound);
      for (const [path, value] of changes) {
        const parent = path.slice(0, -1).reduce((at, key) => at?.[key], entry);
        Reflect.set(Object(parent), path.at(-1), structuredClone(value));
      }
      const text = listing(entry, { "rpi.saturation": {} });
      const errors = (await findingsOf(text, { sweeps: true })).filter(({ severity }) =>
        severity === "error"
      );
      assert.doesNotMatch(errors.map(({ message }) => message).join(), /sweep|not finite/);
      if (errors.length === 0) runs++;
      // Whatever stops camtool must stop libcamera too.
      const [[name, value] = []] = Object.entries(JSON.parse(JSON.stringify(entry)));
      if (errors.length) {
        assert.notDeepEqual(
          findRefusals({ name, value, path: [] }, { target: "pisp" }),
          [],
          errors[0].message,
        );
      }
    }),
    { seed: 17, numRuns: Number(Deno.env.get("FUZZ") ?? 150) },
  );
  assert.ok(runs > 75, `only ${runs} ran`);
});
