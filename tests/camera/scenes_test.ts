import assert from "node:assert/strict";
import { findScene } from "../../camera/scenes.ts";
import { openCamera, openCameraGroup } from "../../mod.ts";
import { assertNear } from "../support/cli.ts";
import { scratchFolder } from "../support/needs.ts";
import { writeTuning } from "../jobs/replay/support.ts";

const SIM = "sim:width=160,height=120,paced=0";
const totalUs = (m) => m.ExposureTime * m.AnalogueGain * m.DigitalGain;

/** Changes every block, so that no algorithm can simply stay. */
function retouch(blocks) {
  blocks["rpi.awb"].min_G = 33;
  blocks["rpi.alsc"].speed = 0.06;
  blocks["rpi.af"].conf_thresh = 17;
  blocks["rpi.ccm"].saturation = [0, 1, 1000, 1];
  blocks["rpi.contrast"].lo_max = 400;
  blocks["rpi.lux"].reference_aperture = 1.0001;
}

function darken(blocks) {
  const [main] = blocks["rpi.agc"].channels;
  main.y_target = [0, 0.08, 1000, 0.08];
  main.constraint_modes = { normal: [] };
}

async function stream(options, count, scenes, controls) {
  await using camera = await openCamera({ camera: SIM, ...options });
  await camera.start({ pictures: [], mode: camera.info.sensorSize, fps: 30, threads: 1, controls });
  const seen = [];
  for await (const { metadata, settled } of camera.frames()) {
    if (seen.push({ ...metadata, settled }) === count) break;
    if (scenes[seen.length]) await camera.setScene(scenes[seen.length]);
  }
  assert.deepEqual(seen.map((m) => m.Sequence), [...seen.keys()]);
  return seen;
}

Deno.test("scenes are the tuning's siblings, and an unknown name lists them", async () => {
  using scratch = scratchFolder();
  const folders = ["mine", "system"].map((name) => scratch.path(name));
  folders.forEach((folder) => Deno.mkdirSync(folder));
  const files = ["imx708.json", "imx708.night.json", "imx708.hdr-day.json", "imx708_wide.x.json"];
  for (const name of files) Deno.writeTextFileSync(scratch.path(`system/${name}`), "");
  Deno.writeTextFileSync(scratch.path("mine/imx708.night.json"), "");
  const query = { sensorModel: "imx708", places: { folders } };
  assert.equal(await findScene("night", query), scratch.path("mine/imx708.night.json"));
  assert.equal(await findScene("default", query), undefined);
  const tuningFile = scratch.path("system/imx708.json");
  const beside = await findScene("night", { ...query, tuningFile });
  assert.equal(beside, scratch.path("system/imx708.night.json"));
  for (const name of ["dusk", "../system/imx708", ""]) {
    await assert.rejects(findScene(name, query), /only default, hdr-day, night\. /);
  }
});

for (const target of ["pisp", "bcm2835"]) {
  Deno.test(`a change of scene keeps what was learnt and asked for, on ${target}`, async () => {
    using scratch = scratchFolder();
    const tuningFile = writeTuning(scratch.path("t.json"), target);
    writeTuning(scratch.path("t.alike.json"), target, retouch);
    for (
      const controls of [
        { ExposureValue: -1, Saturation: 0.5, AwbMode: "daylight", HdrMode: "SingleExposure" },
        { AeEnable: false, ExposureTime: 3000, ColourGains: [2, 1.5], LensPosition: 5 },
      ]
    ) {
      const options = { camera: `${SIM},lux=3000,lens=1`, tuningFile };
      const [plain, changed] = [
        await stream(options, 34, {}, controls),
        await stream(options, 34, { 25: "alike" }, controls),
      ];
      assert.deepEqual([changed[24].Scene, changed[25].Scene], [undefined, "alike"]);
      for (let at = 25; at < 34; at++) {
        const [before, after] = [plain[at], changed[at]];
        assertNear(totalUs(after) / totalUs(before), 1, 0.005, `exposure ${at}`);
        for (const key of ["ColourGains", "ColourCorrectionMatrix"]) {
          after[key].forEach((value, place) => assertNear(value, before[key][place], 0.01, key));
        }
        for (const key of ["AeState", "ExposureTimeMode", "HdrMode", "LensPosition"]) {
          assert.equal(after[key], before[key], `${key} at ${at}`);
        }
      }
    }
  });
}

Deno.test("exposure glides to another scene's target and back", async () => {
  using scratch = scratchFolder();
  const tuningFile = writeTuning(scratch.path("t.json"));
  writeTuning(scratch.path("t.night.json"), "pisp", darken);
  const totals = (await stream({ tuningFile }, 75, { 20: "night", 50: "default" })).map(totalUs);
  const [night] = (await stream({ tuningFile, scene: "night" }, 20, {})).slice(-1);
  assertNear(totals[49] / totalUs(night), 1, 0.03, "the night's exposure");
  assert.ok(totals[49] < 0.55 * totals[19]);
  assertNear(totals[74] / totals[19], 1, 0.04, "the day's exposure");
  for (let at = 20; at < 75; at++) assertNear(totals[at] / totals[at - 1], 1, 0.3, `step ${at}`);
});

Deno.test("a scene may lack what the frames on their way were exposed for", async () => {
  using scratch = scratchFolder();
  const tuningFile = writeTuning(scratch.path("t.json"));
  writeTuning(scratch.path("t.bare.json"), "pisp", (blocks) => {
    blocks["rpi.agc"].channels.length = 1;
    for (const name of ["hdr", "alsc", "awb", "lux"]) delete blocks[`rpi.${name}`];
  });
  const notices = [];
  const options = { tuningFile, onNotice: (text) => notices.push(text) };
  const seen = await stream(options, 40, { 15: "bare", 28: "default" }, {
    HdrMode: "MultiExposure",
  });
  assert.match(notices.join("\n"), /HdrMode MultiExposure is ignored/);
  assert.deepEqual([14, 27, 39].map((at) => seen[at].HdrMode), [2, undefined, 2]);
  assert.equal(seen[27].ColourGains, undefined);
  assert.ok(seen.every((m) => Number.isFinite(totalUs(m))));
});

Deno.test("a group changes scene on one instant, or not at all", async () => {
  using scratch = scratchFolder();
  const cameras = ["a", "b"].map((name) => {
    writeTuning(scratch.path(`${name}.night.json`), "pisp", darken);
    return { camera: SIM, tuningFile: writeTuning(scratch.path(`${name}.json`)) };
  });
  writeTuning(scratch.path("a.dusk.json"));
  writeTuning(scratch.path("a.old.json"), "bcm2835");
  writeTuning(scratch.path("b.old.json"));
  Deno.writeTextFileSync(scratch.path("a.torn.json"), "{");
  writeTuning(scratch.path("b.torn.json"));
  await using group = await openCameraGroup({ cameras });
  await assert.rejects(group.setScene("night"), /has been started/);
  await group.start({ pictures: [], threads: 1 });
  await assert.rejects(group.setScene("dusk"), /Camera 1: There is no scene "dusk"/);
  await assert.rejects(group.setScene("old"), /is for bcm2835/);
  await assert.rejects(group.setScene("torn"), /a.torn.json/);
  const seen = [];
  for await (const { frames } of group.frames()) {
    const count = seen.push(frames.map(({ metadata }) => metadata));
    if (count === 15) await group.setScene("night");
    if (count === 40) break;
  }
  const scenesAt = (at) => seen[at].map((m) => m.Scene);
  assert.deepEqual([scenesAt(14), scenesAt(15)], [[undefined, undefined], ["night", "night"]]);
  assert.ok(seen.every(([first, second]) => totalUs(first) === totalUs(second)));
  assert.ok(totalUs(seen[39][1]) < 0.6 * totalUs(seen[14][1]));
});
