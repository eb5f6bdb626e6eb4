import assert from "node:assert/strict";
import * as fc from "fast-check";
import { invert, transform } from "../../../common/matrix3.ts";
import { parseConfig } from "../../../tuning/calibrate/config.ts";
import {
  colourDifference,
  differenceParts,
  labOf,
} from "../../../tuning/calibrate/fit/colour_difference.ts";
import { fitCurve, outOfOrder } from "../../../tuning/calibrate/fit/curve.ts";
import { fitColour } from "../../../tuning/calibrate/fit/matrix.ts";
import { REFERENCE } from "../../../tuning/calibrate/fit/minimise.ts";
import { assertNear } from "../../support/cli.ts";
import { testNeeding } from "../../support/needs.ts";
import { askScipy, calibrateReal, RAW_CHARTS } from "./real_charts.ts";
import { fixture } from "../support.ts";

const CCM = [1.7, -0.5, -0.2, -0.3, 1.6, -0.3, 0.05, -0.65, 1.6];
const WHITE = [18_000, 40_000, 26_000];

function samples(spoil = (level) => level) {
  return REFERENCE.map((colour, patch) => {
    const [x, y] = [0.2 + 0.1 * (patch % 6), 0.3 + 0.1 * Math.floor(patch / 6)];
    const seen = transform(invert(CCM), colour).map((level, at) =>
      spoil(level * WHITE[at], { x, y, at, patch })
    );
    return { patch, x, y, colour: seen };
  });
}

Deno.test("the parts that the fit minimises add up to culori's CIEDE2000", () => {
  const level = fc.integer({ min: -20, max: 1200 }).map((step) => step / 1000);
  const colour = fc.tuple(level, level, level).filter(([r, g, b]) => r !== g || g !== b);
  fc.assert(
    fc.property(colour, colour, (first, second) => {
      assertNear(
        Math.hypot(...differenceParts(labOf(first), labOf(second))),
        colourDifference(first, second),
        1e-4,
      );
    }),
    { seed: 7, numRuns: 2000 },
  );
});

Deno.test("flare, a wrong black level, vignetting and lost patches leave the matrix true", () => {
  const vignetted = (level, { x, y }) => level / (1 + 2 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)) ** 2;
  const cases = {
    clean: samples(),
    flare: samples((level, { at }) => level + 0.04 * WHITE[at]),
    "black too low": samples((level) => level + 1500),
    "black too high": samples((level) => level - 400),
    vignetting: samples(vignetted),
    all: samples((level, place) => vignetted(level, place) + 900).filter(({ patch }) =>
      ![15, 18, 19].includes(patch)
    ),
  };
  for (const [name, given] of Object.entries(cases)) {
    const { ccm, red, blue } = fitColour(given, parseConfig().ccm);
    ccm.forEach((entry, at) => assertNear(entry, CCM[at], 0.02, name));
    assertNear(red, 0.45, 0.003, name);
    assertNear(blue, 0.65, 0.003, name);
  }
});

Deno.test("matrix_selection chooses what is minimised", () => {
  const given = samples((level, { at, patch }) =>
    level * (1 + 0.06 * Math.sin(7 * patch + 2 * at))
  );
  const [average, maximum, patches] = ["average", "maximum", "patches"].map((matrix_selection) =>
    fitColour(given, parseConfig({ ccm: { matrix_selection, test_patches: [1, 10] } }).ccm)
  );
  const worst = (fit) => Math.max(...fit.patches.map(({ difference }) => difference));
  assert.ok(worst(maximum) < worst(average) && average.meanDifference < maximum.meanDifference);
  // Counted down the columns, these are orange and red.
  const tested = (fit) => fit.patches[6].difference + fit.patches[14].difference;
  assert.ok(tested(patches) < tested(average) / 2);
});

const grey = (temperatureK, tint = 1) => ({
  temperatureK,
  red: tint * 0.26 * Math.exp(3100 / temperatureK),
  blue: tint * 1.1 * Math.exp(-3500 / temperatureK),
});

Deno.test("a green lamp widens transverse_neg, and a magenta one transverse_pos", () => {
  const withLamp = (tint) =>
    fitCurve([...[2500, 3000, 3500, 5000, 6500, 8000].map((k) => grey(k)), grey(4200, tint)]);
  const [green, magenta] = [withLamp(0.93), withLamp(1.07)];
  assert.ok(green.transverseNeg > 0.03 && green.transversePos < 0.02);
  assert.ok(magenta.transversePos > 0.03 && magenta.transverseNeg < 0.02);
});

Deno.test("a light under a wrong name is singled out, and one light gives no curve", () => {
  const lights = [2500, 3200, 5000, 6500].map((k) => grey(k));
  for (
    const wrong of [{ ...grey(2800), temperatureK: 8000 }, { ...grey(7500), temperatureK: 2800 }]
  ) {
    assert.deepEqual(outOfOrder([...lights, wrong]), [wrong]);
  }
  assert.deepEqual(outOfOrder([...lights, { ...grey(4950), temperatureK: 5050 }]), []);
  assert.equal(fitCurve([grey(5000), grey(5100)]), undefined);
  assert.equal(fitCurve([grey(3000), { ...grey(2500), temperatureK: 6000 }]), undefined);
  assertNear(
    fitCurve([grey(3000), grey(6000)]).points[3].red,
    grey(fitCurve([grey(3000), grey(6000)]).points[3].temperatureK).red,
    1e-4,
  );
});

testNeeding(
  ["reference", "convert", "/usr/lib/python3/dist-packages/scipy"],
  "each real chart's matrix is as good as SciPy's, and within 3",
  async () => {
    const lights = [];
    for (const chart of RAW_CHARTS) lights.push(await calibrateReal(chart));
    assert.equal(lights.length, 11);
    (await askScipy(lights)).forEach(({ scipy, ours }, at) => {
      const { name, meanDifference, ccm } = lights[at];
      assertNear(ours, meanDifference, 1e-4, name);
      // The matrix is written with four decimals.
      assert.ok(ours <= scipy + 0.001, `${name}: ${ours} against ${scipy}`);
      assert.ok(ours <= 3, `${name}: ${ours}`);
      assert.ok([0, 4, 8].every((place) => ccm[place] > 1.2 && ccm[place] < 2.2), name);
    });
  },
);

// A Nikon D5100 in CIE lights, from NPL's sensitivities as colour-science publishes them (BSD-3-Clause).
Deno.test("a warm white tube beside tungsten is kept, and the curve reaches it", () => {
  const booth = JSON.parse(fixture("booth_greys.json"));
  const [, tungsten, tube, , , daylight] = booth;
  for (
    const lights of [booth, [tungsten, tube, daylight], [
      tungsten,
      { ...tube, temperatureK: 3000 },
      daylight,
    ]]
  ) {
    assert.deepEqual(outOfOrder(lights), []);
    const { points, transverseNeg } = fitCurve(lights);
    assert.equal(points[0].temperatureK, lights[0].temperatureK);
    assert.ok(transverseNeg > 0.05, `${transverseNeg}`);
  }
  const misnamed = { ...tube, temperatureK: 4500 };
  assert.deepEqual(outOfOrder(booth.with(2, misnamed)), [misnamed]);
});
