import assert from "node:assert/strict";
import { findChart } from "../../../tuning/calibrate/chart/find.ts";
import { testNeeding } from "../../support/needs.ts";
import { worstError } from "./drawn_charts.ts";
import { centresOf } from "./real_centres.ts";
import { CHARTLESS, CHARTS, isPhoto, loadPlanes } from "./real_pictures.ts";

const NEEDS = ["reference", "convert"];

for (const picture of CHARTS) {
  testNeeding(NEEDS, `finds the chart in ${picture[0]}`, async () => {
    // Photos are tried as they are and made linear; raws with their black removed and left in.
    for (const options of [{}, { linearises: true, keepsBlack: true }]) {
      const chart = findChart(await loadPlanes(picture, options));
      const error = worstError(chart, centresOf(picture));
      assert.ok(error < 0.15, `${error} pitches out with ${JSON.stringify(options)}`);
      const coveredCount = chart.patches.filter(({ covered }) => covered).length;
      assert.ok(/occluded/.test(picture[0]) ? coveredCount >= 4 : coveredCount === 0);
    }
  });
}

testNeeding(NEEDS, "finds no chart in pictures without one, in colour or mono", async () => {
  for (const picture of CHARTLESS) {
    const planes = await loadPlanes(picture);
    assert.equal(findChart(planes), undefined, picture[0]);
    assert.equal(findChart({ ...planes, isMono: true }), undefined, `${picture[0]} in mono`);
    if (!isPhoto(picture)) continue;
    const linear = await loadPlanes(picture, { linearises: true });
    assert.equal(findChart(linear), undefined, `${picture[0]} made linear`);
  }
});
