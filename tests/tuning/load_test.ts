import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { uncalibratedTuning } from "../../tuning/load/builtin.ts";
import { loadTuning, parseTuning, tuningPlaces } from "../../tuning/load/load.ts";
import { BAYES, ModelCamera, tuningData } from "../algorithms/model.ts";
import { succeed, TINY } from "../support/cli.ts";
import { REFERENCE, scratchFolder, testNeeding } from "../support/needs.ts";

const onNotice = (notice) => assert.fail(notice);
const namesOf = (tuning) => tuning.algorithms.map(({ definition }) => definition.name);
const listing = (...algorithms) => JSON.stringify({ version: 2, target: "pisp", algorithms });

async function parseNoting(text) {
  const notices = [];
  const tuning = await parseTuning(text, "t.json", (notice) => notices.push(notice));
  return { tuning, names: namesOf(tuning), notices };
}

testNeeding(["reference"], "all 67 stock tunings load without a notice, and run", async () => {
  let count = 0;
  for (const folder of ["pisp", "vc4"].map((name) => `${REFERENCE}/tunings/${name}`)) {
    for (const { name } of Deno.readDirSync(folder)) {
      const { tuning } = await loadTuning({ path: `${folder}/${name}`, onNotice });
      const camera = new ModelCamera(tuning, { fast: true });
      assert.ok(camera.run(14).at(-1).settled.exposure, name);
      assert.deepEqual(camera.notices, []);
      count++;
    }
  }
  assert.equal(count, 67);
});

Deno.test("the built-in tuning's text gives the same tuning, with what is known", async () => {
  const ccm = [2, -1, 0, 0, 1, 0, 0, 0, 1];
  const noise = { constant: 2, slope: 8 };
  const known = { blackLevels: [1000, 1100.2, 1200, 1300], noise, noiseGain: 4, ccm };
  for (const { text, tuning } of [{}, known, { isMono: true }].map(uncalibratedTuning)) {
    assert.deepEqual(await parseTuning(text, "built-in", onNotice), tuning);
  }
  const { ispParams } = new ModelCamera(uncalibratedTuning(known).tuning).frame();
  assert.deepEqual(ispParams.blackLevels, [1000, 1100, 1200, 1300]);
  assert.deepEqual(ispParams.noise, { constant: 0.5, slope: 2 });
  assert.ok(Math.abs(ispParams.ccm[0] - 2) < 0.01);
  assert.ok(!namesOf(uncalibratedTuning({ isMono: true }).tuning).includes("rpi.awb"));
});

Deno.test("version 1 lists algorithms at the top level", async () => {
  const { tuning, names } = await parseNoting('{"rpi.sdn": {}, "rpi.black_level": {}}');
  assert.deepEqual([tuning.target, ...names], ["bcm2835", "rpi.sdn", "rpi.black_level"]);
});

Deno.test("renamed and disabled algorithms are skipped quietly, and unknown ones aloud", async () => {
  const { names, notices } = await parseNoting(listing(
    { "x.rpi.awb": {} },
    { "rpi.lux": { enabled: false } },
    { "rpi.dpc": {} },
    { "rpi.foo": {} },
  ));
  assert.deepEqual(names, ["rpi.dpc"]);
  assert.deepEqual(notices, [
    "t.json:1:107: rpi.foo is an unknown algorithm, and is skipped [see camtool tuning validate]",
  ]);
});

Deno.test("an algorithm ahead of one that it needs is found at load", async () => {
  const noise = { reference_constant: 0, reference_slope: 3 };
  const { notices } = await parseNoting(listing({ "rpi.sdn": {} }, { "rpi.noise": noise }));
  assert.match(notices.join(), /rpi.sdn runs before rpi.noise/);
});

Deno.test("the neural white balance is served by rpi.awb", async () => {
  const { priors: _, ...neural } = BAYES;
  const beside = [[], [{ "rpi.awb": { ...BAYES, enabled: false } }]];
  for (const others of beside) {
    const { names, notices, tuning } = await parseNoting(
      listing(...others, { "rpi.nn.awb": neural }),
    );
    assert.deepEqual(names, ["rpi.awb"]);
    assert.ok(tuning.algorithms[0].parameters.priors);
    assert.match(notices.join(), /rpi.nn.awb is served by rpi.awb/);
  }
});

Deno.test("errors name the file, the key path, the value and what is allowed", async () => {
  const agc = tuningData().algorithms.find((entry) => entry["rpi.agc"])["rpi.agc"];
  agc.channels[1].exposure_modes.long.gain.pop();
  const awb = (changes) => listing({ "rpi.awb": { ...BAYES, ...changes } });
  for (
    const [text, message] of [
      [
        awb({ transverse_pos: -1 }),
        "rpi.awb.transverse_pos is -1, but must be a number from 0 to 0.5",
      ],
      [awb({ ct_curve: [5000, 1, 1, 6000, 1, 1, 7000] }), "must be a list in groups of 3"],
      [awb({ modes: { a: { lo: 5000, hi: "hot" } } }), 'modes.a.hi is "hot", but must be a number'],
      [listing({ "rpi.agc": agc }), "channels[1].exposure_modes.long.gain is a list of 4, but"],
      [listing({ "rpi.contrast": {} }), "rpi.contrast.gamma_curve is missing"],
      [listing({ "rpi.contrast": { gamma_curve: [0, 0, 9, 9, 3, 9] } }), "gamma_curve[4] is 3"],
      [listing({ "rpi.alsc": { luminance_lut: [1] } }), "a list of 1, but must be a list of 1024"],
      [listing({ "rpi.awb": {} }, { "ipu3.awb": {} }), "ipu3.awb does the same job as rpi.awb"],
      [listing({ "rpi.lux": [] }), "rpi.lux is a list of 0, but must be a block"],
      ['{"version": 3, "rpi.dpc": {}}', "version is 3, but must be at least 1 and below 3"],
      [
        '{"version": 2, "target": "vc4", "algorithms": []}',
        'target is "vc4", but must be "bcm2835" (Pi 4 and older) or "pisp"',
      ],
      ['{"version": 2}', "algorithms is missing"],
      ['{"name": "a package"}', "names no known algorithm"],
      ['{"version": 2,\n "algorithms": [}', "t.json:2:17: not valid JSON"],
      ["", "the file is empty"],
      ["[".repeat(100_000), "levels deep"],
      [" ".repeat(3e6), "over 2 MiB"],
    ]
  ) {
    await assert.rejects(parseTuning(text, "t.json", () => {}), (error) => {
      assert.equal(error.kind, "input");
      assert.ok(
        error.message.startsWith("t.json") && error.message.includes(message),
        error.message,
      );
      return true;
    });
  }
});

Deno.test("files load as editors save them", async () => {
  using scratch = scratchFolder();
  const text = '{\r\n\t"rpi.dpc": {"strength": 2,}, # stronger\r\n}\r\n';
  const wide = (string) => Buffer.from(string, "utf16le");
  for (
    const bytes of [
      Buffer.from(`\uFEFF${text}`),
      wide(`\uFEFF${text}`),
      wide(`\uFEFF${text}`).swap16(),
      wide(text),
    ]
  ) {
    Deno.writeFileSync(scratch.path("t.json"), bytes);
    const loaded = await loadTuning({ path: scratch.path("t.json"), onNotice });
    assert.deepEqual([loaded.text, loaded.tuning.algorithms[0].parameters], [text, {
      strength: 2,
    }]);
  }
});

Deno.test("a missing, endless or unreadable file is an input error", async () => {
  using scratch = scratchFolder();
  for (const path of [scratch.path("none.json"), scratch.folder, "/dev/zero"]) {
    await assert.rejects(loadTuning({ path, onNotice }), { kind: "input" });
  }
});

Deno.test("tunings are searched for in order, and a model cannot name another folder", async () => {
  using scratch = scratchFolder();
  for (const name of ["a/one", "b/one", "b/two", "outside"]) {
    Deno.mkdirSync(scratch.path(name, ".."), { recursive: true });
    Deno.writeTextFileSync(scratch.path(`${name}.json`), '{"rpi.dpc": {}}');
  }
  const folders = [scratch.path("a"), scratch.path("b")];
  const originOf = async (sensorModel, { override, path } = {}) =>
    (await loadTuning({ path, sensorModel, onNotice, places: { override, folders } })).origin;
  const [override, path] = [scratch.path("outside.json"), scratch.path("b/two.json")];
  assert.equal(await originOf("one"), scratch.path("a/one.json"));
  assert.equal(await originOf("two"), path);
  assert.equal(await originOf("one", { override }), override);
  assert.equal(await originOf("one", { override, path }), path);
  for (const model of ["three", "../outside", scratch.path("outside"), "a\0b", undefined]) {
    assert.equal(await originOf(model), "built-in");
  }
});

Deno.test("the user's folder comes first, and then the target of this Pi", () => {
  const foldersOn = (board) => tuningPlaces((name) => ({ HOME: "/home/pi" })[name], board).folders;
  assert.equal(foldersOn("")[0], "/home/pi/.config/camtool/tunings");
  assert.match(foldersOn("")[1], /pisp$/);
  assert.match(foldersOn("raspberrypi,5-model-b\0brcm,bcm2712\0")[1], /pisp$/);
  assert.match(foldersOn("raspberrypi,4-model-b\0brcm,bcm2711\0")[1], /vc4$/);
});

Deno.test("libcamera's folders are searched in its order", () => {
  const foldersOn = (board) => tuningPlaces(() => undefined, board, ["/a", "", "b"]).folders;
  const roots = ["/usr/local/etc", "/usr/local/share", "/etc", "/usr/share"]
    .map((folder) => `${folder}/libcamera/ipa`);
  const under = (module) => ["/a", "b", ...roots].map((root) => `${root}/${module}`);
  assert.deepEqual(foldersOn("brcm,bcm2712").slice(0, 6), under("rpi/pisp"));
  const onPi4 = foldersOn("brcm,bcm2711");
  assert.deepEqual(onPi4.slice(0, 3), ["/a/rpi/vc4", "/a/raspberrypi", "b/rpi/vc4"]);
  assert.deepEqual(onPi4.slice(-6), under("rpi/pisp"));
  const first = ["/a/rpi/pisp", "/a/rpi/vc4", "/a/raspberrypi"];
  assert.deepEqual(foldersOn("").slice(0, 4), [...first, "b/rpi/pisp"]);
  assert.deepEqual(foldersOn("rockchip,rk3399").slice(0, 4), [...first, "/a/rkisp1"]);
});

Deno.test("rkisp1's YAML tunings and its variable count on its own boards alone", async () => {
  using scratch = scratchFolder();
  const [found, named] = [scratch.path("rkisp1/one.yaml"), scratch.path("named.yaml")];
  Deno.mkdirSync(scratch.path("rkisp1"));
  for (const path of [found, named]) {
    Deno.writeTextFileSync(path, "version: 1\nalgorithms:\n  - Agc:\n");
  }
  const originOn = async (board, variables = {}) => {
    const places = tuningPlaces((name) => variables[name], board, [scratch.folder]);
    return (await loadTuning({ sensorModel: "one", onNotice() {}, places })).origin;
  };
  const variables = { LIBCAMERA_RKISP1_TUNING_FILE: named };
  assert.equal(await originOn("fsl,imx8mp"), found);
  assert.equal(await originOn("rockchip,rk3399", variables), named);
  assert.equal(await originOn("brcm,bcm2712", variables), "built-in");
});

Deno.test("a capture takes the tuning that libcamera's variable or configuration leads to", async () => {
  using scratch = scratchFolder();
  for (const folder of ["listed/rpi/vc4", "con figured/rpi/pisp", "libcamera"]) {
    Deno.mkdirSync(scratch.path(folder), { recursive: true });
    Deno.writeTextFileSync(scratch.path(folder, "sim.json"), '{"rpi.dpc": {}}');
  }
  const good = "%YAML 1.1\n---\nversion: 1\nconfiguration:\n  ipa:\n    config_paths:\n" +
    "      - nowhere\n      - con figured\n";
  for (
    const [configuration, listed, expected] of [
      [good, "", /^Tuning: con figured\/rpi\/pisp\/sim.json\n/],
      [`\ufeff${good.replaceAll("\n", "\r\n")}`, "", /^Tuning: con figured/],
      [good, "nowhere::listed/", /^Tuning: listed\/rpi\/vc4\/sim.json\n/],
      [good, "nowhere", /^Tuning: built-in/],
      ["version: 1\nconfiguration:\n", "", /^Tuning: built-in/],
      [good.replace("version: 1", "version: 2"), "", /^Ignoring .*version is not 1\nTuning: built/],
      ["version: [", "", /^Ignoring .*configuration.yaml: .*line 1.*\nTuning: built-in/],
    ]
  ) {
    Deno.writeTextFileSync(scratch.path("libcamera/configuration.yaml"), configuration);
    const env = { XDG_CONFIG_HOME: scratch.folder, LIBCAMERA_IPA_CONFIG_PATH: listed };
    const line = `still --camera ${TINY} --immediate -o a.jpg`;
    assert.match((await succeed(scratch.folder, line, { env })).stderr, expected);
  }
});
