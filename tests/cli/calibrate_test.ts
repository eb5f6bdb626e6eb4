import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { openDng } from "../../formats/dng/read.ts";
import { openBrowser } from "../support/browser.ts";
import { assertNear, names, refuse, succeed } from "../support/cli.ts";
import { REFERENCE, scratchFolder, testNeeding } from "../support/needs.ts";
import { blocksOf, writeSet, writeShot } from "../tuning/calibrate/support.ts";

const SMALL = "width=480,height=360";
const FEW = /2800k|6500k|alsc_(2400|8000)k/;
const read = (path) => blocksOf(JSON.parse(Deno.readTextFileSync(path)));

/** The keys without which libcamera refuses a block, or quietly does without it. */
const REQUIRED = {
  "rpi.black_level": "black_level",
  "rpi.lux": "reference_shutter_speed reference_gain reference_Y reference_lux",
  "rpi.noise": "reference_constant reference_slope",
  "rpi.geq": "offset slope",
  "rpi.awb": "ct_curve priors.0.lux priors.0.prior modes.auto.lo modes.cloudy.hi transverse_pos",
  "rpi.agc": [
    "metering_modes.centre-weighted.weights",
    "exposure_modes.normal.shutter",
    "exposure_modes.normal.gain",
    "constraint_modes.normal.0.q_lo",
    "y_target",
  ]
    .map((key) => `channels.0.${key}`).join(" "),
  "rpi.alsc": "luminance_lut calibrations_Cr.0.ct calibrations_Cb.0.table sigma sigma_Cb",
  "rpi.contrast": "gamma_curve",
  "rpi.ccm": "ccms.0.ct ccms.0.ccm",
  "rpi.hdr": "Off.cadence MultiExposureUnmerged.channel_map",
};

Deno.test("a newcomer shoots a set, and gets strict tunings for both targets", async () => {
  using scratch = scratchFolder();
  const shoot = `tuning simulate-shots --camera sim:${SMALL},aberration=1 -o cam`;
  await succeed(scratch.folder, shoot);
  await refuse(scratch.folder, shoot, 5, /exists already/);
  const { stderr } = await succeed(scratch.folder, "tuning calibrate -i cam -l log.txt");
  assert.match(stderr, /14 used, 0 rejected/);
  assert.equal(Deno.readTextFileSync(scratch.path("log.txt")), stderr);
  assert.deepEqual(names(scratch.folder), [
    "cam",
    "cam.html",
    "cam_pisp.json",
    "cam_vc4.json",
    "log.txt",
  ]);
  await succeed(scratch.folder, "tuning validate --strict cam_pisp.json cam_vc4.json");
  const own = {
    pisp: {
      "rpi.cac": "lut_rx.80 lut_ry.80 lut_bx.80 lut_by.80",
      "rpi.denoise": "sdn cdn tdn",
      "rpi.alsc": "luminance_lut.1023",
    },
    vc4: { "rpi.sdn": "deviation", "rpi.alsc": "luminance_lut.191" },
  };
  for (const [target, extra] of Object.entries(own)) {
    const blocks = read(scratch.path(`cam_${target}.json`));
    for (const [name, keys] of [REQUIRED, extra].flatMap(Object.entries)) {
      for (const key of keys.split(" ")) {
        assert.notEqual(
          key.split(".").reduce((block, step) => block?.[step], blocks[name]),
          undefined,
          `${name}.${key}`,
        );
      }
    }
    assert.deepEqual(blocks["rpi.sync"], {});
    assert.equal("rpi.cac" in blocks, target === "pisp");
  }
});

Deno.test("too little to go on says what to shoot, and writes no tuning", async () => {
  using scratch = scratchFolder();
  Deno.mkdirSync(scratch.path("cam"));
  const line = "tuning calibrate -i cam -o a.json -t pisp --no-report";
  await refuse(scratch.folder, line, 1, /Shoot the colour chart/);
  writeSet(scratch.path("cam"), SMALL, /alsc_5000k/);
  Deno.writeTextFileSync(scratch.path("cam/5000k_100l.dng"), "not a picture");
  await refuse(
    scratch.folder,
    line,
    1,
    /Rejected 5000k_100l.dng: it [^]*Shoot the colour chart[^]*--alsc-only/,
  );
  await refuse(
    scratch.folder,
    `${line} --blacklevel-only`,
    1,
    /Shoot a frame with the lens covered/,
  );
  await refuse(scratch.folder, `${line} -c none.json`, 1, /none.json/);
  await refuse(scratch.folder, `${line} --alsc-only --colour-only`, 2, /exclude each other/);
  assert.deepEqual(names(scratch.folder), ["cam"]);
  await succeed(scratch.folder, `${line} --alsc-only`);
  assert.equal(read(scratch.path("a.json"))["rpi.alsc"].calibrations_Cr.length, 1);
});

Deno.test("a config, a template and a manifest are obeyed", async () => {
  using scratch = scratchFolder();
  writeSet(scratch.path("cam"), SMALL, FEW);
  const write = (name, text) => Deno.writeTextFileSync(scratch.path(name), text);
  write(
    "c.json",
    `{"disable": ["rpi.noise", "rpi.af"], "blacklevel": 4100, "awb": {"greyworld": 1},
    "alsc": {"do_alsc_colour": 0, "luminance_strength": 0.5, "max_gain": 1.2},
    "lux": {"reference_target": 300},}`,
  );
  write("t.json", '{"rpi.sharpen": {"strength": 0.25}}');
  write(
    "m.txt",
    "# Today's\r\nchart_2800k_400l.dng\r\nchart_6500k_2500l.dng\r\nalsc_2400k_1.dng # warm\r\n",
  );
  const { stderr } = await succeed(
    scratch.folder,
    "tuning calibrate cam -o out --name x -t vc4 --config c.json --template t.json --manifest m.txt --no-report",
  );
  assert.match(stderr, /3 used/);
  const blocks = read(scratch.path("out/x_vc4.json"));
  const { luminance_lut, ...alsc } = blocks["rpi.alsc"];
  assert.deepEqual([alsc, Math.max(...luminance_lut)], [
    { luminance_strength: 0.5, n_iter: 0 },
    1.2,
  ]);
  assert.deepEqual([blocks["rpi.noise"], blocks["rpi.af"]], [undefined, undefined]);
  assert.deepEqual(blocks["rpi.sharpen"], { strength: 0.25 });
  assert.deepEqual(
    [
      blocks["rpi.black_level"].black_level,
      blocks["rpi.awb"].bayes,
      blocks["rpi.lux"].reference_lux,
    ],
    [4100, 0, 400],
  );
});

Deno.test("a headerless burst calibrates with corners given by hand", async () => {
  using scratch = scratchFolder();
  writeShot(scratch.folder, SMALL, { fileName: "a.dng" });
  const frame = new Uint8Array(2 * 480 * 360);
  await (await openDng(scratch.path("a.dng"))).decodeInto(frame);
  Deno.mkdirSync(scratch.path("cam"));
  Deno.writeFileSync(scratch.path("cam/5000K.raw"), Buffer.concat([frame, frame]));
  const line = "tuning calibrate -i cam -o a.json -t pisp --no-report";
  await refuse(scratch.folder, line, 1, /--raw-format/);
  const described = `${line} --raw-format SRGGB10:480x360 --black-level 4096 --corners 5000K.raw=`;
  await refuse(
    scratch.folder,
    `${described}10,10,160,10,160,100,10,100`,
    1,
    /no chart at the given corners/,
  );
  const { stderr } = await succeed(scratch.folder, `${described}168,182,312,182,312,268,168,268`);
  assert.match(
    stderr,
    /2 used[^]*Shoot the chart at about 2800 K and about 6500 K[^]*Lux is not measured/,
  );
  const { reference_constant, reference_slope } = read(scratch.path("a.json"))["rpi.noise"];
  assertNear(reference_constant + 80 * reference_slope, 258, 26, "noise at a level of 6400");
  await succeed(scratch.folder, "tuning validate --strict a.json");
});

Deno.test("--update keeps a backup, and all that it does not measure", async () => {
  using scratch = scratchFolder();
  writeSet(scratch.path("cam"), SMALL, RegExp(`dark_1|${FEW.source}`));
  const old = JSON.stringify({
    version: 2,
    target: "bcm2835",
    comment: "mine",
    algorithms: [
      { "rpi.black_level": { black_level: 4090 } },
      { "rpi.awb": { bayes: 0, speed: 0.5 } },
      { "acme.magic": { level: 3 } },
      { "rpi.alsc": { corner_strength: 2, luminance_strength: 0.3 } },
      { "rpi.sharpen": { strength: 2 } },
    ],
  });
  const path = scratch.path("a.json");
  Deno.writeTextFileSync(path, old);
  const line = "tuning calibrate -i cam --update a.json --no-report";
  await refuse(scratch.folder, `${line} -t pisp`, 2, /is for vc4/);
  await succeed(scratch.folder, `${line} --alsc-only`);
  const shaded = read(path);
  assert.deepEqual({ ...shaded, "rpi.alsc": 0 }, { ...blocksOf(JSON.parse(old)), "rpi.alsc": 0 });
  const { corner_strength, luminance_strength, luminance_lut } = shaded["rpi.alsc"];
  assert.deepEqual([corner_strength, luminance_strength, luminance_lut.length], [
    undefined,
    0.3,
    192,
  ]);

  await succeed(scratch.folder, `${line} --colour-only`);
  const { "rpi.awb": awb, "rpi.ccm": ccm, ...rest } = read(path);
  assert.deepEqual({ ...rest, "rpi.awb": 0 }, { ...shaded, "rpi.awb": 0 });
  assert.deepEqual([awb.bayes, awb.speed, awb.modes.auto, ccm.ccms.length], [1, 0.5, {
    lo: 2800,
    hi: 6500,
  }, 2]);
  assert.equal(JSON.parse(Deno.readTextFileSync(path)).comment, "mine");
  assert.equal(Deno.readTextFileSync(`${path}.bak`), old);
  assert.deepEqual(read(`${path}.bak2`), shaded);
});

testNeeding(["reference"], "a stock tuning is updated, its neural twin included", async () => {
  using scratch = scratchFolder();
  writeSet(scratch.path("cam"), SMALL, FEW);
  const stock = `${REFERENCE}/tunings/pisp/imx708.json`;
  await succeed(scratch.folder, `tuning calibrate -i cam --update ${stock} -o a.json --no-report`);
  const [before, after] = [read(stock), read(scratch.path("a.json"))];
  assert.deepEqual(Object.keys(after), Object.keys(before));
  assert.deepEqual(
    Object.keys(after).filter((name) =>
      JSON.stringify(after[name]) !== JSON.stringify(before[name])
    ),
    ["rpi.lux", "rpi.noise", "rpi.geq", "rpi.awb", "rpi.nn.awb", "rpi.alsc", "rpi.ccm"],
  );
  assert.deepEqual(after["rpi.nn.awb"].ct_curve, after["rpi.awb"].ct_curve);
});

testNeeding(["chromium"], "the report shows each part, and keeps names as text", async () => {
  using scratch = scratchFolder();
  const folder = scratch.path("cam");
  writeSet(folder, SMALL, /2800k|6500k|alsc_5000k|cac/);
  const hostile = "<img src=x onerror=alert(1)>_5000k_1l.dng";
  writeShot(folder, SMALL, { fileName: hostile, scene: "wall" });
  await succeed(scratch.folder, "tuning calibrate -i cam -o a.json -t pisp");
  await using browser = await openBrowser();
  const { page, problems, requests } = await browser.visit(
    pathToFileURL(scratch.path("a.html")).href,
    {
      viewport: { width: 400, height: 800 },
    },
  );
  const titles = await page.locator("h3").allTextContents();
  for (
    const title of [
      hostile,
      "Temperature curve",
      "Noise",
      "Vignetting",
      "Red shading",
      "Chromatic aberration",
    ]
  ) {
    assert.ok(titles.includes(title), title);
  }
  assert.equal(await page.locator(".patch").count(), 48);
  assert.ok(
    await page.evaluate(() => [...document.images].every((image) => image.naturalWidth > 0)),
  );
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= 400));
  assert.doesNotMatch(await page.locator("main").innerText(), /NaN|undefined|Infinity/);
  assert.deepEqual([problems, requests], [[], []]);
});

Deno.test("the dot chart is an SVG of the paper's size", async () => {
  using scratch = scratchFolder();
  const { stdout } = await succeed(scratch.folder, "tuning dot-chart --paper a4");
  assert.match(stdout, /^<svg [^>]*width="297mm" height="210mm"[^]*<\/svg>\n$/);
  assert.equal(stdout.match(/<circle/g).length, 28 * 20);
});

Deno.test("no output replaces a shot or another input, under any name", async () => {
  using scratch = scratchFolder();
  writeSet(scratch.path("cam"), SMALL, /dark_1/);
  const kept = { "cam/dark_2.bin": "shot", "a.json": '{"rpi.dpc": {}}', "c.json": "{}" };
  for (const [name, text] of Object.entries(kept)) Deno.writeTextFileSync(scratch.path(name), text);
  Deno.symlinkSync("c.json", scratch.path("link.html"));
  for (
    const options of [
      "-l cam/dark_2.bin",
      "-c c.json --report link.html",
      "--update a.json -o b.json -l a.json",
    ]
  ) await refuse(scratch.folder, `tuning calibrate cam ${options}`, 2, /is an input/);
  for (const [name, text] of Object.entries(kept)) {
    assert.equal(Deno.readTextFileSync(scratch.path(name)), text);
  }
});

Deno.test("charts are read through the colour tables that --update keeps", async () => {
  using scratch = scratchFolder();
  writeSet(scratch.path("cam"), SMALL, FEW);
  Deno.writeTextFileSync(scratch.path("c.json"), '{"alsc": {"do_alsc_colour": 0}}');
  const line = "tuning calibrate cam --no-report -t pisp";
  await succeed(scratch.folder, `${line} -o a.json`);
  await succeed(scratch.folder, `${line} -o b.json --update a.json -c c.json`);
  const [before, after] = ["a.json", "b.json"].map((name) => read(scratch.path(name)));
  assert.deepEqual(after["rpi.alsc"], before["rpi.alsc"]);
  assert.deepEqual(after["rpi.awb"].ct_curve, before["rpi.awb"].ct_curve);
});
