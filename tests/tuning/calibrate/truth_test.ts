import assert from "node:assert/strict";
import { linearFromSrgb } from "../../../common/colour_chart.ts";
import { makeSimTuning, SIM_TUNINGS_FOLDER } from "../../../tools/sim_tuning.ts";
import { calibratedTuning } from "../../../tuning/calibrate/output/tuning.ts";
import { simulate, trueGains } from "../../algorithms/simulated.ts";
import { assertNear, succeed } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { rgbFile } from "../../support/studio.ts";
import {
  blocksOf,
  calibrateFolder,
  chartDifference,
  errorsAgainstTruth,
  toneDecoder,
  writeSet,
} from "./support.ts";

const CAMERAS = [
  { seed: 1, shading: 1, aberration: 1, order: "RGGB" },
  { seed: 2, shading: 2, aberration: 2, order: "GBRG" },
  { seed: 3, shading: 0.5, aberration: 0.5, order: "BGGR" },
].map((camera) => ({ ...camera, width: 800, height: 600 }));
const LIMITS = { shading: 0.01, curve: 0.015, noise: 0.1, aberration: 0.15 };

for (const camera of CAMERAS) {
  Deno.test(`calibration recovers the hidden truth of seed ${camera.seed}`, async () => {
    using scratch = scratchFolder();
    const settings = Object.entries(camera).map((pair) => pair.join("=")).join();
    writeSet(scratch.folder, settings);
    const calibration = await calibrateFolder(scratch.folder);
    assert.deepEqual(calibration.rejected, []);
    assert.deepEqual(Object.keys(calibration.typical.description).sort(), [
      "blackLevels",
      "orientation",
      "whiteLevel",
    ]);
    for (const target of ["bcm2835", "pisp"]) {
      const { document, text, warnings } = await calibratedTuning(calibration, { target }, "t");
      assert.deepEqual(warnings, []);
      for (const [kind, error] of Object.entries(errorsAgainstTruth(document, camera))) {
        assert.ok(
          error < LIMITS[kind] || (kind === "aberration" && target !== "pisp"),
          `${target} ${kind}: ${error}`,
        );
      }
      const tuningFile = scratch.path(`${target}.json`);
      Deno.writeTextFileSync(tuningFile, text);

      // The controller, in the light of one of the shots.
      const light = `${settings},width=320,height=240,ct=5300,lux=1000`;
      const seen = async (scene) =>
        (await simulate(`${light},scene=${scene}`, 12, { tuningFile })).at(-1).metadata;
      assertNear((await seen("studio")).Lux, 1000, 20, `${target} lux`);
      assertNear((await seen("wall")).ColourTemperature, 5300, 100, `${target} temperature`);

      const unseen = `sim:${settings},paced=0,ct=${2500 + 700 * camera.seed}`;
      await succeed(
        scratch.folder,
        `still --camera ${unseen} --tuning-file ${tuningFile} -e rgb -o a.rgb`,
      );
      const picture = rgbFile(scratch.path("a.rgb"), camera.width, camera.height);
      const asSrgb = (share) => linearFromSrgb([255 * share, 0, 0])[0];
      for (const decode of [toneDecoder(document), asSrgb]) {
        const difference = chartDifference(picture, decode);
        assert.ok(difference < 2.5, `${target} still: ${difference}`);
      }
    }
  });
}

Deno.test("the measured aberration takes the fringes out of a picture", async () => {
  using scratch = scratchFolder();
  const settings = "width=640,height=480,aberration=1.5,noise=0.3";
  writeSet(scratch.folder, settings, /cac/);
  const { document } = await calibratedTuning(await calibrateFolder(scratch.folder), {
    target: "pisp",
  }, "t");
  const fringes = [];
  for (const strength of [0, 1]) {
    blocksOf(document)["rpi.cac"].strength = strength;
    Deno.writeTextFileSync(scratch.path("t.json"), JSON.stringify(document));
    await succeed(
      scratch.folder,
      `still --camera sim:${settings},paced=0,scene=dots --tuning-file t.json -o a.rgb`,
    );
    const { data } = rgbFile(scratch.path("a.rgb"), 640, 480);
    fringes.push(data.reduce((sum, red, at) => at % 3 ? sum : sum + (red - data[at + 2]) ** 2, 0));
  }
  assert.ok(fringes[1] < fringes[0] / 3, `${fringes}`);
});

function assertClose(kept, fresh, path) {
  if (typeof fresh === "number") {
    return assertNear(kept, fresh, 0.002 * Math.max(1, Math.abs(fresh)), path);
  }
  if (typeof fresh !== "object") return assert.equal(kept, fresh, path);
  assert.deepEqual(Object.keys(kept), Object.keys(fresh), path);
  for (const key in fresh) assertClose(kept[key], fresh[key], `${path}.${key}`);
}

Deno.test("the simulator's built-in tunings are what `deno task sim-tuning` makes", async () => {
  using scratch = scratchFolder();
  for (const model of ["sim", "sim_mono"]) {
    const [kept, fresh] = [
      `${SIM_TUNINGS_FOLDER}/${model}.json`,
      await makeSimTuning(model, scratch.folder),
    ]
      .map((path) => blocksOf(JSON.parse(Deno.readTextFileSync(path))));
    // These rest on a few patches' noise, which moves with the least change to the chart finder.
    const loose = {
      "rpi.geq": { offset: 60, slope: 0.002 },
      "rpi.noise": { reference_constant: 4, reference_slope: 0.05 },
    };
    for (const [name, tolerances] of Object.entries(loose).filter(([name]) => fresh[name])) {
      for (const [key, tolerance] of Object.entries(tolerances)) {
        assertNear(kept[name][key], fresh[name][key], tolerance, key);
      }
      kept[name] = fresh[name];
    }
    for (const [at, { ct, ccm }] of (fresh["rpi.ccm"]?.ccms ?? []).entries()) {
      const light = kept["rpi.ccm"].ccms[at];
      ccm.forEach((entry, place) => assertNear(light.ccm[place], entry, 0.02, `${ct} K`));
      light.ccm = ccm;
    }
    assertClose(kept, fresh, model);
  }
});

Deno.test("the simulator measures its light with its built-in tuning, whatever its shading", async () => {
  for (const shading of [0, 1, 3]) {
    const { ColourGains, ColourTemperature } =
      (await simulate(`ct=3100,shading=${shading}`, 12)).at(-1).metadata;
    assertNear(ColourTemperature, 3100, 120, "temperature");
    ColourGains.forEach((gain, at) => assertNear(gain / trueGains(3100)[at], 1, 0.025, "gain"));
  }
  assertNear((await simulate("order=MONO,lux=300", 12)).at(-1).metadata.Lux, 300, 15, "mono lux");
});
