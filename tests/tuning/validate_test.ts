import assert from "node:assert/strict";
import { sensorOf } from "../../cli/commands/tuning/files.ts";
import { uncalibratedTuning } from "../../tuning/load/builtin.ts";
import { examineTuning } from "../../tuning/load/check.ts";
import { parseTuning } from "../../tuning/load/load.ts";
import { sweep } from "../../tuning/lint/sweep.ts";
import { validateTuning, validateTuningFile } from "../../tuning/lint/validate.ts";
import { BAYES, LUX, tuningData } from "../algorithms/model.ts";
import { testNeeding } from "../support/needs.ts";
import { assertFindings, findingsOf, listing, stockPaths } from "./support.ts";

const agcChannel = (changes) => ({
  ...tuningData().algorithms.find((entry) => entry["rpi.agc"])["rpi.agc"].channels[0],
  ...changes,
});

testNeeding(
  ["reference"],
  "the 77 stock files have no error, and only these warnings",
  async () => {
    const kinds = {
      "outside ct_curve": 125,
      "names AGC channel 4, but there are channels 0 to 3": 54,
      "must sum to 1": 82,
      "is a list, which is read as 2": 4,
      "use_derivatives is ignored": 2,
      "has no counterpart": 4,
      "is grey world": 5,
    };
    const counts = {};
    const paths = stockPaths();
    for (const [index, path] of paths.entries()) {
      const options = { sensor: sensorOf(path), sweeps: index % 4 === 0 };
      for (const { severity, message } of (await validateTuningFile(path, options)).findings) {
        assert.equal(severity, "warning", message);
        const kind = Object.keys(kinds).find((words) => message.includes(words)) ?? message;
        counts[kind] = (counts[kind] ?? 0) + 1;
      }
    }
    assert.equal(paths.length, 77);
    assert.deepEqual(counts, kinds);
  },
);

Deno.test("the built-in tunings report only their key that libcamera lacks", async () => {
  for (const known of [{}, { isMono: true }, { noise: { constant: 1, slope: 3 } }]) {
    const findings = await validateTuning(uncalibratedTuning(known).text, "built-in");
    assert.deepEqual(
      findings.map(({ severity, path }) => `${severity}: ${path}`),
      known.isMono ? [] : ["warning: rpi.awb.bright_greys"],
    );
  }
});

Deno.test("no error hides another, in a list, a block or the file", async () => {
  const text = JSON.stringify({
    version: 7,
    target: "pi5",
    algorithms: [
      { "rpi.geq": { strength: [0, 1, 0, "x", 5, 1000, 4, 1] } },
      {
        "rpi.agc": agcChannel({
          exposure_modes: { a: { shutter: [100, "x", 300], gain: [1, 2] } },
          constraint_modes: { a: [{ bound: "SIDE", q_lo: 0.9, q_hi: 0.1 }] },
        }),
      },
      {
        "rpi.ccm": {
          ccms: [{ ct: 5000, ccm: [1] }, { ct: 4000, ccm: [2, 0, 0, 0, 1, 0, 0, 0, 1] }],
        },
      },
      { "rpi.geq": { slope: 2 } },
    ],
  });
  assertFindings(await findingsOf(text), [
    ["error", "version", /is 7/],
    ["error", "target", /is "pi5"/],
    ["error", "rpi.geq.strength[2]", /above 0, since the curve rises/],
    ["error", "rpi.geq.strength[3]", /is "x", but must be a number/],
    ["error", "rpi.geq.strength[5]", /from 0 to 100/],
    ["error", "rpi.geq.strength[6]", /above 5/],
    ["error", "rpi.agc.exposure_modes.a.shutter[1]", /is "x"/],
    ["error", "rpi.agc.exposure_modes.a.gain", /as long as shutter/],
    ["error", "rpi.agc.constraint_modes.a[0].y_target", /is missing; it must be x, y pairs/],
    ["error", "rpi.agc.constraint_modes.a[0].bound", /LOWER or UPPER/],
    ["warning", "rpi.agc.constraint_modes.a[0].q_hi", /at least q_lo/],
    ["error", "rpi.ccm.ccms[0].ccm", /a list of 9/],
    ["error", "rpi.ccm.ccms[1].ct", /above 5000/],
    ["warning", "rpi.ccm.ccms[1].ccm[0]", /red row, which sums to 2/],
    ["error", "rpi.geq", /listed twice/],
    ["error", "rpi.geq.slope", /is 2/],
  ]);
});

Deno.test("tables of the other target point at the target too", async () => {
  assertFindings(await findingsOf(listing({ "rpi.alsc": { luminance_lut: Array(192).fill(1) } })), [
    ["error", "target", /sizes of "bcm2835"/],
    ["error", "rpi.alsc.luminance_lut", /a list of 192, but must be a list of 1024/],
  ]);
});

Deno.test("each kind of warning has its path and its remedy", async () => {
  const constraint = { bound: "UPPER", channel: 1, factor: 2 };
  const modes = { a: { lo: 3000, hi: 9000 } };
  for (
    const [blocks, path, pattern] of [
      [{ "rpi.geq": { ofset: 1 } }, "rpi.geq.ofset", /did you mean "offset"/],
      [{ "rpi.geq": { banana: 1 } }, "rpi.geq.banana", /is ignored$/],
      [{ "rpi.dpc": {}, "rpi.sharpn": {} }, "rpi.sharpn", /did you mean "rpi.sharpen"/],
      [{ "rpi.dpc": {}, agc: {} }, "agc", /did you mean "rpi.agc"/],
      [{ "rpi.cac": { cac: { lut_rx: [] } } }, "rpi.cac.cac", /nested too deep/],
      [{ "rpi.dpc": { "rpi.geq": {} } }, "rpi.dpc.rpi.geq", /nested too deep/],
      [
        { "rpi.denoise": { normal: { night: { sdn: {} } } } },
        "rpi.denoise.normal.night",
        /belongs in rpi.denoise/,
      ],
      [{ "rpi.denoise": { normal: {}, nigth: {} } }, "rpi.denoise.nigth", /never chosen.*"night"/],
      [
        { "rpi.agc": { channels: [agcChannel()], speed: 1 } },
        "rpi.agc.speed",
        /each entry of channels/,
      ],
      [{ "rpi.geq": {}, "rpi.lux": LUX }, "rpi.geq", /runs before rpi.lux/],
      [{ "rpi.awb": { ...BAYES, modes } }, "rpi.awb.modes.a.hi", /outside ct_curve \(2500 to 8000/],
      [{ "rpi.awb": { ...BAYES, priors: undefined } }, "rpi.awb", /lacks priors, so grey world/],
      [
        { "rpi.agc": agcChannel({ channel_constraints: [constraint] }) },
        "rpi.agc.channel_constraints[0].channel",
        /only channel 0/,
      ],
      [{ "rpi.hdr": { Night: { cadence: [0, 3] } } }, "rpi.hdr.Night.cadence[1]", /cannot run/],
      [{ "rpi.hdr": { night: { cadence: [0] } } }, "rpi.hdr.night", /did you mean "Night"/],
      [{ "rpi.hdr": { Mine: { cadence: [0] } } }, "rpi.hdr.Mine", /the names are Off, /],
      [
        { "rpi.hdr": { Night: { cadence: [0], channel_map: { shrot: 0 } } } },
        "rpi.hdr.Night.channel_map.shrot",
        /did you mean "short"/,
      ],
      [{ "rpi.denoise": { nromal: { sdn: {} } } }, "rpi.denoise.nromal", /did you mean "normal"/],
      [{ "rpi.denoise": { night: { sdn: {} } } }, "rpi.denoise.night", /or add "normal"/],
      [
        { "rpi.awb": { ...BAYES, modes: { dayligth: { lo: 5000, hi: 6000 } } } },
        "rpi.awb.modes.dayligth",
        /did you mean "daylight"/,
      ],
      [
        { "rpi.agc": agcChannel({ constraint_modes: { shadow: [] } }) },
        "rpi.agc.constraint_modes.shadow",
        /did you mean "shadows"/,
      ],
      [{ "rpi.dpc": {}, "acme.awb": {} }, "acme.awb", /unless a plug-in of that name runs/],
      [{ "rpi.dpc": {}, "rip.awb": {} }, "rip.awb", /did you mean "rpi.awb"/],
      [{ "rpi.cac": { lut_rx: Array(81).fill(0) } }, "rpi.cac", /lacks lut_ry/],
      [{ "rpi.black_level": { black_level: 64 } }, "rpi.black_level.black_level", /ov5647 is 1024/],
      [{ "rpi.black_level": {} }, "rpi.black_level.black_level", /4096 by default/],
      [{ "rpi.black_level": { black_level: 1024.5 } }, "rpi.black_level.black_level", /write 1025/],
      [{ "ipu3.awb": {} }, "ipu3.awb", /libcamera skips it/],
      [{ "rpi.awb": { uniform_colour: 0.9 } }, "rpi.awb.uniform_colour", /libcamera ignores it/],
      [{ "rpi.awb": { bayes: false } }, "rpi.awb.bayes", /write 0/],
      [{ "rpi.af": { check_for_ir: 1 } }, "rpi.af.check_for_ir", /write true/],
      [{ "rpi.dpc": { enabled: 0 } }, "rpi.dpc.enabled", /write false/],
    ]
  ) {
    const findings = await findingsOf(listing(blocks), { sensor: sensorOf("ov5647_noir.json") });
    assertFindings(findings, [["warning", path, pattern]]);
  }
});

Deno.test("notes, and algorithms that are turned off, pass in silence", async () => {
  const text = listing(
    { "rpi.dpc": { comment: "a", description: "b" } },
    { "x.rpi.awb": { speed: 9 } },
    { "rpi.dpc": { enabled: false, strength: 9 } },
  );
  assert.deepEqual(await findingsOf(text), []);
});

Deno.test("the first of two equal keys counts, and two equal algorithms are an error", async () => {
  const text = '{"rpi.dpc": {"strength": 2,\n "strength": 0}}';
  const [{ line, column, severity }] = await findingsOf(text);
  assert.deepEqual([line, column, severity], [2, 2, "warning"]);
  assert.equal((await parseTuning(text, "t", () => {})).algorithms[0].parameters.strength, 2);
  assertFindings(await findingsOf('{"rpi.dpc": {}, "rpi.dpc": {}}'), [[
    "error",
    "rpi.dpc",
    /twice/,
  ]]);
});

Deno.test("a capture gives validate's first error, or one line for all its warnings", async () => {
  const broken = listing({ "rpi.geq": { slope: 2, strength: [] } });
  const [{ line, column, message }] = await findingsOf(broken);
  await assert.rejects(parseTuning(broken, "t", assert.fail), {
    message: `t:${line}:${column}: ${message}\n\`camtool tuning validate\` shows 1 more`,
  });
  const notices = [];
  await parseTuning(listing({ "rpi.geq": { a: 1, b: 2 } }), "t", (text) => notices.push(text));
  assert.equal(notices.length, 1);
  assert.match(notices[0], /^t:7:5: rpi.geq.a .* \(and 1 more\).*tuning validate/);
});

Deno.test("the sweep finds exposure that never settles, beside errors elsewhere", async () => {
  const text = listing({ "rpi.agc": agcChannel({ speed: 0 }) }, { "rpi.dpc": { strength: 9 } });
  assertFindings(await validateTuning(text, "t"), [
    ["warning", "rpi.agc", /never settles.* 30, /],
    ["error", "rpi.dpc.strength", /is 9/],
  ]);
  assert.deepEqual(
    await validateTuning(listing({ "rpi.agc": agcChannel({ speed: 0.05 }) }), "t"),
    [],
  );
});

Deno.test("the sweep blames the algorithm whose result is not finite", () => {
  const examination = examineTuning(JSON.parse(listing({ "rpi.dpc": {} }, { "rpi.sharpen": {} })));
  // No value that passes its schema is known to do this.
  examination.algorithms[1].parameters.limit = Infinity;
  const [{ severity, message }, ...others] = sweep(examination);
  assert.deepEqual([severity, others], ["error", []]);
  assert.match(message, /^rpi.sharpen gives a sharpening.limit that is not finite at 400 lux/);
});

Deno.test("the sweep's sensor is as sensitive as the tuning's lux calibration says", () => {
  const problemsWith = (lux) => {
    const text = listing({ "rpi.lux": lux }, { "rpi.agc": agcChannel({ speed: 0 }) });
    return sweep(examineTuning(JSON.parse(text))).map(({ message }) => message);
  };
  assert.match(problemsWith(LUX).join(), /never settles/);
  // So dull a sensor needs its longest exposure in every light, and never has to leave it.
  assert.deepEqual(problemsWith({ ...LUX, reference_Y: 10, reference_lux: 100_000 }), []);
});

Deno.test("the sweep tries the tuning's HDR modes", () => {
  const examination = examineTuning(tuningData());
  assert.deepEqual(sweep(examination), []);
  const { Night } = examination.algorithms.find(({ name }) => name === "rpi.hdr").parameters;
  Night.tonemap[3] = NaN;
  assert.match(sweep(examination)[0].message, /^rpi.hdr gives a .* that is not finite at 400 lux/);
});

Deno.test("notes among HDR modes, and curves that run backwards are pointed out", async () => {
  const findingsWith = async (name, edit) => {
    const tuning = JSON.parse(uncalibratedTuning({}).text);
    edit(tuning.algorithms.find((entry) => entry[name])[name]);
    const findings = await validateTuning(JSON.stringify(tuning), "t.json", { sweeps: false });
    return findings.map(({ path }) => path).filter((path) => path.startsWith(name));
  };
  assert.deepEqual(
    await findingsWith("rpi.hdr", (hdr) => Object.assign(hdr, { enabled: true, comment: "mine" })),
    ["rpi.hdr.enabled", "rpi.hdr.comment"],
  );
  assert.deepEqual(await findingsWith("rpi.contrast", (block) => block.gamma_curve[11] = 10), [
    "rpi.contrast.gamma_curve[11]",
  ]);
  assert.deepEqual(await findingsWith("rpi.contrast", (block) => block.gamma_curve = 2.2), [
    "rpi.contrast.gamma_curve",
  ]);
  assert.deepEqual(
    await findingsWith(
      "rpi.agc",
      ({ channels }) => channels[0].exposure_modes.short.gain.reverse(),
    ),
    ["rpi.agc.channels[0].exposure_modes.short.gain[1]"],
  );
});
