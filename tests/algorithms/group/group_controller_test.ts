import assert from "node:assert/strict";
import { ExposureFilter } from "../../../algorithms/agc/filter.ts";
import { UsableZones } from "../../../algorithms/awb/zones.ts";
import { toCurve } from "../../../algorithms/curve.ts";
import { SharedColour } from "../../../algorithms/group/colour.ts";
import { GroupController } from "../../../algorithms/group/group_controller.ts";
import { Histogram } from "../../../algorithms/histogram.ts";
import { assertClose } from "../../support/close.ts";

/** A frame of 1000 µs at this share of full scale, less metering's floor. The target is 0.1. */
function exposureAt(level, { channel = 0, sensitivity = 1, speed = 1, stableRegion = 0 } = {}) {
  const histogram = new Histogram(Float64Array.of(1));
  return {
    ...{ channel, sensitivity, totalUs: 1000, mostUs: 1e6 },
    frame: { sensorUs: 1000, meanLevel: (level - 0.001) * 65535, histogram },
    rules: { weights: [], targetByLux: toCurve(0.1), constraints: [], targetFactor: 1 },
    filter: new ExposureFilter({ speed, stableRegion, fastConvergence: false }, 0),
  };
}
const survey = (...exposure) => ({ lux: 400, exposure: exposureAt(...exposure) });

/** A camera whose white balance counts its steps in the temperature, and keeps what it was shown. */
function colourView({ grey, level = 100, revision = "same", zones } = {}) {
  const seen = {};
  const twin = () => {
    let steps = 0;
    return {
      learn: (summary, estimate) => (seen.summary = summary, estimate({ temperatureK: 5000 })),
      step: () => ({ gains: { r: 2, g: 1, b: 3 }, temperatureK: ++steps }),
    };
  };
  const estimator = { greyAt: grey && (() => grey), estimate: (pool) => seen.pool = pool };
  const summary = { r: 1, b: 1, level, lux: 400 };
  return { awb: { twin }, estimator, revision, zones, summary, seen };
}

function groupOf(models = ["a", "a"], more = {}) {
  const notices = [];
  const options = { models, sharesExposure: true, sharesColour: true, ...more };
  const group = new GroupController({ ...options, onNotice: (message) => notices.push(message) });
  const totals = (...instant) =>
    group.decide(...instant).map((guidance) => guidance?.exposure.map(({ totalUs }) => totalUs));
  return { group, totals, notices };
}

Deno.test("a camera's last frame stands in for 30 instants, and a late one counts for the next", () => {
  const { totals } = groupOf();
  assertClose(totals([survey(0.2), survey(0.6)]), [[250], [250]]);
  for (let at = 0; at < 30; at++) assertClose(totals([survey(0.2), undefined]), [[250], undefined]);
  assertClose(totals([survey(0.2), undefined]), [[500], undefined]);
  assertClose(totals([undefined, survey(0.8)], true), [undefined, [500]]);
  assertClose(totals([survey(0.2), undefined]), [[200], undefined]);
});

Deno.test("a channel moves only on a frame of its own, or on the first view of it", () => {
  const { totals } = groupOf(["a"]);
  const both = (own, other) => [{
    ...survey(0.2, { channel: own, speed: 0.5 }),
    otherExposures: [exposureAt(0.2, { channel: other, speed: 0.5 })],
  }];
  assertClose([totals(both(0, 1)), totals(both(0, 1))], [[[750, 750]], [[625, 750]]]);
  assertClose(totals(both(1, 0)), [[625, 625]]);
  assertClose(totals([{ ...both(1, 0)[0], exposure: undefined }]), [[625]]);
});

Deno.test("a camera that goes manual leaves the pool, and the pool starts afresh once all have", () => {
  const { totals } = groupOf();
  const [slow, manual] = [survey(0.2, { speed: 0.5 }), { lux: 400 }];
  assertClose(totals([slow, survey(0.6)]), [[625], [625]]);
  assertClose(totals([slow, manual]), [[562.5], []]);
  assertClose(totals([manual, manual]), [[], []]);
  assertClose(totals([slow, manual]), [[750], []]);
});

Deno.test("sensitivity comes from the mode and the lux calibration, and the least stable region holds", () => {
  const keen = { ...survey(0.799, { sensitivity: 2 }), luxPerLevel: 5 };
  const lead = { ...survey(0.2005, { sensitivity: 1, speed: 0.5 }), luxPerLevel: 10 };
  assertClose(groupOf().totals([lead, keen]), [[749.4], [187.3]], 0.5);
  const binned = survey(0.2, { sensitivity: 2, speed: 0.5 });
  assertClose(groupOf().totals([binned, survey(0.1005)]), [[750], [1500]]);
  assertClose(groupOf().totals([survey(0.2, { stableRegion: 0.9 }), survey(0.2)]), [[500], [500]]);
});

Deno.test("zones pass to the first camera's colours at the mean level, and gains pass back", () => {
  const gridOf = (columns, rows, place) => {
    const zones = new UsableZones(columns, rows);
    zones.add(place, 10, 20, 30);
    return zones;
  };
  const lead = colourView({ grey: { r: 0.6, b: 0.4 }, level: 100, zones: gridOf(3, 2, 4) });
  const other = colourView({ grey: { r: 0.3, b: 0.8 }, level: 400, zones: gridOf(2, 3, 5) });
  const shared = new SharedColour();
  shared.advance([lead, other]);
  assertClose(lead.seen, {
    summary: { level: 250, lux: 400 },
    pool: { columns: 3, gridSize: 15, count: 2 },
  });
  const { places, r, g, b } = lead.seen.pool;
  assertClose([0, 1].map((at) => [places[at], r[at], g[at], b[at]]), [
    [4, 25, 50, 75],
    [13, 12.5, 12.5, 9.375],
  ]);
  assertClose(shared.guidanceFor(other).gains, { r: 4, g: 1, b: 1.5 });
  assertClose(shared.guidanceFor(colourView()).gains, { r: 2, g: 1, b: 3 });
});

Deno.test("the shared balance steps once an instant, and restarts when the first camera's is stale", () => {
  const { group } = groupOf();
  const stepsAfter = (revision, isLate) =>
    group.decide([{ colour: colourView({ revision }) }], isLate)[0].colour.temperatureK;
  const instants = [["a"], ["a"], ["a", true], ["b"]];
  assert.deepEqual(instants.map((one) => stepsAfter(...one)), [1, 2, 2, 1]);
});

Deno.test("unlike sensors are told of once, and only where something is shared between them", () => {
  const told = (models, own, options) => {
    const { group, notices } = groupOf(models, options);
    const surveys = [{ ...survey(0.2), luxPerLevel: 1, colour: colourView() }, {
      ...survey(0.2),
      colour: colourView(),
      ...own,
    }];
    for (const isLate of [false, true, false]) group.decide(surveys, isLate);
    return notices.map((notice) => /rpi.lux|ct_curve/.exec(notice)).join();
  };
  assert.equal(told(["a", "a"]), "");
  assert.equal(told(["a", "b"]), "rpi.lux,ct_curve");
  assert.equal(told(["a", "b"], { luxPerLevel: 2 }), "ct_curve");
  assert.equal(told(["a", "b"], {}, { sharesExposure: false, sharesColour: false }), "");
});
