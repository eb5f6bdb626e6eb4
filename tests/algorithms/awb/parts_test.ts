import assert from "node:assert/strict";
import * as v from "valibot";
import { Awb } from "../../../algorithms/awb/awb.ts";
import { likeliestBalance, retraceSearch } from "../../../algorithms/awb/bayes.ts";
import { ColourError } from "../../../algorithms/awb/colour_error.ts";
import { awbAlgorithm } from "../../../algorithms/awb/estimators.ts";
import { areAlike, summaryOf } from "../../../algorithms/awb/frame_summary.ts";
import { brightGreyGains, greyWorldGains } from "../../../algorithms/awb/grey_world.ts";
import { Locus } from "../../../algorithms/awb/locus.ts";
import { awbSchema } from "../../../algorithms/awb/schema.ts";
import { UsableZones, usableZones } from "../../../algorithms/awb/zones.ts";
import { assertClose } from "../../support/close.ts";
import { create, environmentWith, frameWith, ROUND_MODE } from "../parts.ts";

/** R/G falls and B/G rises by 0.1 in 1000 K, and both are 0.7 at 5000 K. */
const ct_curve = [2000, 1, 0.4, 8000, 0.4, 1];
const locus = new Locus(ct_curve);
const BAYES = { ct_curve, priors: [{ lux: 0, prior: 0 }], modes: { auto: { lo: 2500, hi: 7500 } } };
const parametersWith = (block) => v.parse(awbSchema, { ...BAYES, ...block });

/** Takes each zone's R/G and B/G, or nothing for a zone that is unusable. */
function zonesOf(columns, ...colours) {
  const zones = new UsableZones(columns, colours.length / columns);
  colours.forEach((one, place) => one && zones.add(place, 1e4 * one[0], 1e4 - 1, 1e4 * one[1]));
  return zones;
}

const model = (block) => ({ locus, parameters: parametersWith(block), range: BAYES.modes.auto });

Deno.test("the locus turns temperatures into gains and back, and holds at its ends", () => {
  assertClose(locus.balanceAt(9000), { gains: { r: 2.5, g: 1, b: 1 }, temperatureK: 8000 });
  assertClose(locus.temperatureOf({ r: 1 / 0.9, b: 1 / 0.7 }), (3000 + 5000) / 2);
  assertClose([locus.red(10_000), locus.red(99_000), locus.blue(-9000)], [0.2, 0.01, 0.01]);
});

Deno.test("the search finds a grey scene's light, as far off the curve as it may go", () => {
  const found = (colour, block) => {
    // With few zones the costs are too flat to be refined by a parabola.
    const zones = zonesOf(20, ...Array(400).fill(colour));
    const { gains, temperatureK } = likeliestBalance(zones, model(block), 100);
    return [1 / gains.r, 1 / gains.b, temperatureK / 10_000];
  };
  assertClose(found([0.85, 0.55]), [0.85, 0.55, 0.35], 0.001);
  const reach = { transverse_pos: 0.04 * Math.SQRT2, transverse_neg: 0.02 * Math.SQRT2 };
  assertClose(found([0.723, 0.723], reach), [0.723, 0.723, 0.5], 0.001);
  assertClose(found([0.687, 0.687], reach), [0.687, 0.687, 0.5], 0.001);
  assertClose(found([0.8, 0.8], reach), [0.74, 0.74, 0.5], 0.001);
  assertClose(found([0.6, 0.6], reach), [0.68, 0.68, 0.5], 0.001);
  const other = { sensitivity_r: 2, sensitivity_b: 0.5 };
  assertClose(found([0.4, 1.2], other), [0.4, 1.2, 0.4], 0.002);
  assertClose(
    found([0.88, 0.45], { whitepoint_r: 0.1, whitepoint_b: -0.25 }),
    [0.8, 0.6, 0.4],
    0.001,
  );
});

Deno.test("a prior is blended by lux, held at its ends, and shrinks with the usable share", () => {
  const priors = [{ lux: 0, prior: [3000, 0, 6000, 0] }, { lux: 100, prior: [4000, 0, 5000, 8] }];
  const zones = zonesOf(2, [0.7, 0.7], undefined);
  const { temperatures, costs, errors } = retraceSearch(
    zones,
    model({ priors, coarse_step: 2 }),
    25,
  );
  assertClose(temperatures, [2500, 3000, 3600, 4320, 5184, 6220.8, 7464.96, 7500]);
  assertClose([errors[0], errors[3]], [0.2, (0.7 / 0.768 - 1) ** 2 + (0.7 / 0.632 - 1) ** 2]);
  const worth = costs.map((cost, at) => errors[at] - cost);
  assertClose(worth, [-1, -1, -0.4, 0.32, 1.184, 2, 2, 2]);
  const peaked = [{ lux: 0, prior: [2000, 0, 6000, 100, 8000, 0] }];
  assertClose(likeliestBalance(zones, model({ priors: peaked }), 0).temperatureK, 6000, 12);
});

Deno.test("a zone is discounted by its likeness to the one above or to its left", () => {
  const evidence = (...colours) =>
    new ColourError(zonesOf(2, ...colours), parametersWith({ uniform_colour: 0.5 })).evidence;
  const [wall, near, sky] = [[1, 1], [1.1, 1.3], [0.2, 3]];
  assertClose(evidence(wall, near), (1 + (1 + (0.01 + 0.09) / 0.2) / 2) / 2);
  assertClose(evidence(wall, sky, wall, undefined), 2.5 / 3);
  assertClose(evidence(sky, wall, wall, sky), 1);
  assertClose(evidence(wall, undefined, undefined, wall), 1);
});

Deno.test("a zone needs pixels and green, and gets its grey bias before its shading", () => {
  const zones = {
    ...{ columns: 3, rows: 1, count: [15, 16, 16] },
    ...{ r: [999, 999, 165], g: [999, 511, 512], b: [999, 999, 320] },
  };
  const shading = { r: [0, 0, 2], g: [0, 0, 3], b: [0, 0, 5] };
  const parameters = parametersWith({ bias_proportion: 0.5 });
  const { count, places, r, g, b } = usableZones(zones, parameters, {
    shading,
    bias: { r: 0.5, b: 0.25 },
  });
  assert.deepEqual([count, places[0], r[0], g[0], b[0]], [1, 2, 2 * 14, 3 * 40, 5 * 22]);
});

Deno.test("bright greys' gains make a scene of one colour grey", () => {
  assertClose(brightGreyGains(zonesOf(2, [0.5, 0.25], [0.5, 0.25])), { r: 2, b: 4 }, 0.001);
});

Deno.test("a summary is free of shading, and stale past 2% of colour or 30% of light", () => {
  const zones = { count: [4, 5], r: [400, 880], g: [840, 0], b: [340, 0] };
  const summary = summaryOf(zones, 99, { r: [1, 2], g: [1, 1], b: [1, 1] });
  assertClose(summary, { r: 1, b: 0.5, level: 100 });
  const isAlike = (change) => areAlike({ ...summary, ...change }, summary);
  assert.ok([{ r: 1.019 }, { b: 0.509 }, { level: 129 }, { lux: 128.9 }].every(isAlike));
  assert.ok(![{ r: 1.021 }, { b: 0.511 }, { level: 150 }, { lux: 149 }].some(isAlike));
});

Deno.test("an estimate needs more than min_regions zones, and Bayes all of its parts", () => {
  const goal = (block, usableCount) => {
    const [awb, frame] = [create(awbAlgorithm, { min_regions: 1, ...block }), frameWith()];
    const zones = { columns: 2, rows: 1, count: [100, usableCount > 1 ? 100 : 0] };
    const sums = { r: [8e5, 8e5], g: [1e6, 1e6], b: [6e5, 6e5] };
    awb.process(frame, { statistics: { zones: { ...zones, ...sums } } });
    const { gains, temperatureK } = frame.reasons.awb.goal;
    return [gains.r, temperatureK / 1e4];
  };
  assertClose([goal({}, 1), goal({}, 2)], [[1, 0.45], [1.25, 0.45]], 0.002);
  const warm = { ...BAYES, ct_curve: [1000, 1, 0.4, 7000, 0.4, 1] };
  assertClose([goal(warm, 1), goal(warm, 2)], [[1 / 0.7, 0.4], [1.25, 0.3]], 0.002);
  for (
    const lack of [{ bayes: 0 }, { ct_curve: undefined }, { priors: undefined }, {
      modes: undefined,
    }]
  ) {
    assertClose(goal({ ...warm, ...lack }, 2), [1.25, 0.45], 0.002);
  }
  const ranges = (isMono) => create(awbAlgorithm, warm).controlRanges({ ...ROUND_MODE, isMono });
  assert.deepEqual([ranges(false).ColourTemperature, ranges(true)], [{ min: 1000, max: 7000 }, {}]);
});

/** Offers an estimate of each red gain in turn. Gives which were taken, and when it was settled. */
function follow(reds, environment, levels = []) {
  const timing = { frame_period: 1, speed: 1, startup_frames: 0 };
  const awb = new Awb(timing, {}, environmentWith(environment));
  return reds.map((r, at) => {
    let mark = "-";
    awb.learn({ r: 1, b: 1, level: levels[at] ?? 1, lux: 1 }, () => {
      mark = "e";
      return { gains: { r, g: 1, b: 1 }, temperatureK: 4000 };
    });
    return awb.step().isSettled ? mark.toUpperCase().replace("-", "=") : mark;
  }).join("");
}

Deno.test("the balance is settled by two estimates within 1.5%, or by four of one scene", () => {
  const fast = { fastConvergence: true };
  assert.equal(follow([2, 2.028, 3], fast), "eE=");
  assert.equal(follow([2, 2.034, 2.034], fast), "eeE");
  assert.equal(follow([2, 3, 2, 3, 2], fast), "eeeE=");
  assert.equal(follow([2, 2, 3, 3, 3], fast, [1, 1, 1, 2, 2]), "eE=eE");
});

Deno.test("a new mode, or the end of manual gains, has the light estimated again", () => {
  const estimatesAfter = (...requests) => {
    const timing = { frame_period: 10, speed: 1, startup_frames: 0 };
    const awb = new Awb(timing, { chooseMode() {} }, environmentWith({ fastConvergence: true }));
    let count = 0;
    const learn = () => awb.learn({ r: 1, b: 1, level: 1, lux: 1 }, () => void count++);
    learn();
    for (const controls of requests) awb.queueRequest(controls);
    learn();
    return count - 1;
  };
  const [on, off] = [{ AwbEnable: true }, { AwbEnable: false }];
  const cases = [[{}], [on], [off], [off, on], [{ AwbMode: "auto" }]];
  assert.deepEqual(cases.map((requests) => estimatesAfter(...requests)), [0, 0, 0, 1, 1]);
});

Deno.test("grey world ranks zones by their colour, whatever their brightness", () => {
  const zones = new UsableZones(4, 1);
  [[4000, 40_000], [200, 400], [300, 600], [250, 100]]
    .forEach(([red, green], place) => zones.add(place, red, green, green));
  assertClose(greyWorldGains(zones).r, 2, 0.01);
});

Deno.test("a light beyond either end of the mode's range is found at that end", () => {
  const foundK = (colour) =>
    likeliestBalance(zonesOf(20, ...Array(400).fill(colour)), model({}), 0).temperatureK;
  // The fine search goes on for 8 steps of 0.2%.
  assertClose([foundK([1, 0.4]), foundK([0.4, 1])], [2500 * 0.984, 7500 * 1.016], 1);
});

Deno.test("this module's grey is the tuned one's over its sensitivity", () => {
  const [awb, survey] = [
    create(awbAlgorithm, { ...BAYES, sensitivity_r: 2, sensitivity_b: 0.5 }),
    {},
  ];
  const zones = { columns: 1, rows: 1, count: [0], r: [0], g: [0], b: [0] };
  awb.survey(frameWith(), { statistics: { zones } }, survey);
  assertClose(survey.colour.estimator.greyAt(4000), { r: 0.4, b: 1.2 });
});
