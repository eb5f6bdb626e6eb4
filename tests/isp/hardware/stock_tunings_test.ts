// What camtool's own algorithms ask for, taken back out of the bytes.

import assert from "node:assert/strict";
import { IspControls } from "../../../isp/hardware/bcm2835/controls.ts";
import { ModelCamera, stockTuning } from "../../algorithms/model.ts";
import { testNeeding } from "../../support/needs.ts";
import { assertNear } from "../support.ts";
import { judgeTiles } from "./judge.ts";
import { image, setupOf, streamOf } from "./support.ts";

const SENSORS = ["ov5647", "imx219", "imx477", "imx708", "imx296"];
const SETUP = setupOf(image("RG16", 2304, 1296), [image("YU12", 1920, 1080)]);

/** In warm light, where red's gain may fall below 1 and all three are raised. */
async function paramsFrom(target, sensor, controls) {
  const camera = new ModelCamera(await stockTuning(target, `${sensor}.json`), { controls });
  camera.temperatureK = 2500;
  return camera.run(20).map(({ ispParams }) => ispParams);
}

testNeeding(["reference"], "stock tunings reach a Pi 5's back end whole", async () => {
  for (const sensor of SENSORS) {
    const next = streamOf(SETUP);
    const jobs = (await paramsFrom("pisp", sensor)).map((params) => {
      const { bytes, u16, u32, job } = next(params);
      judgeTiles(bytes, SETUP);
      [..."rgb"].forEach((colour, index) => {
        const gain = params.digitalGain * params.colourGains[colour];
        assertNear(u16(4640 + 2 * index) / 1024, gain, 0.001, `${sensor}'s gain`);
      });
      assert.equal(u16(220), params.blackLevels[0]);
      assertNear(u16(5256) / 1024, params.ccm[0], 0.001);
      // Temporal and spatial denoise, black level, gains, shading and demosaic.
      assert.equal(u32(112) & 0x450640, 0x450640, sensor);
      return job;
    });
    assert.deepEqual([jobs[0].history.read, jobs.at(-1).history.read], [undefined, 0]);
  }
});

testNeeding(["reference"], "a stock tuning's two exposures are stitched", async () => {
  const next = streamOf(SETUP);
  const frames = await paramsFrom("pisp", "imx708", { HdrMode: "MultiExposure" });
  const lastTwo = frames.map((params) => next(params).job.stitch).slice(-2);
  assert.deepEqual(lastTwo.map(({ read, write }) => `${read}>${write}`).sort(), ["0>1", "1>0"]);
});

testNeeding(
  ["reference"],
  "a Pi 4's three gains multiply out to those of stock tunings",
  async () => {
    for (const sensor of SENSORS) {
      const controls = new IspControls({ frame: SETUP.input, isMono: false, shadingFd: 0 });
      for (const params of await paramsFrom("bcm2835", sensor)) {
        const [red, blue, overall] = controls.of(params).map(({ value }) => value / 1000);
        for (const [colour, balance] of [["r", red], ["g", 1], ["b", blue]]) {
          const gain = params.digitalGain * params.colourGains[colour];
          assertNear(balance * overall / gain, 1, 0.003, `${sensor}'s gain`);
        }
      }
    }
  },
);
