import assert from "node:assert/strict";
import { alscAlgorithm } from "../../../algorithms/alsc/alsc.ts";
import { ShadingSolver } from "../../../algorithms/alsc/solver.ts";
import { ModeTables } from "../../../algorithms/alsc/tables.ts";
import { assertClose } from "../../support/close.ts";
import { create, environmentWith, frameWith, ROUND_MODE } from "../parts.ts";

function greenGains(parameters, grid, mode) {
  const plain = { calibrations_Cr: [], calibrations_Cb: [], luminance_strength: 1 };
  const tables = new ModeTables({ ...plain, ...parameters }, grid, { ...ROUND_MODE, ...mode });
  return tables.combine(tables.colourAt(0), tables.colourAt(0)).g;
}

Deno.test("a mode sees its crop of a table, turned by its flips", () => {
  const luminance_lut = [1, 2, 3, 4, 11, 12, 13, 14];
  const seen = (mode) => greenGains({ luminance_lut }, { columns: 4, rows: 2 }, mode);
  const crop = { x: 250, y: 200, width: 500, height: 400 };
  assertClose(seen({ crop }), [4.25, 4.75, 5.25, 5.75, 9.25, 9.75, 10.25, 10.75]);
  assertClose(seen({ hflip: true }), [4, 3, 2, 1, 14, 13, 12, 11]);
  assertClose(seen({ vflip: true }), [11, 12, 13, 14, 1, 2, 3, 4]);
});

Deno.test("modelled vignetting is the square of a parabola, and no strength takes a gain to nothing", () => {
  // The corner's squared radius is 8 / 4 × (1 + 2²) = 10, and these cells' are 9.25 and 1.25.
  const gains = greenGains({ corner_strength: 9, asymmetry: 2 }, { columns: 4, rows: 2 });
  assertClose([gains[0], gains[6]], [(1 + 2 * 0.925) ** 2, (1 + 2 * 0.125) ** 2]);
  const strong = { luminance_lut: [0.5, 2], luminance_strength: 3 };
  assertClose(greenGains(strong, { columns: 2, rows: 1 }), [0.01, 4]);
});

Deno.test("the solver evens out a small step of colour, within its bound, and leaves an edge", () => {
  const stepLeft = (step, lambda_bound = 0.05) => {
    const parameters = { n_iter: 200, omega: 1, threshold: 1e-9, lambda_bound };
    const solver = new ShadingSolver({ columns: 2, rows: 2 }, parameters, 0.05);
    solver.begin(Float64Array.of(1, 1, 1, 1 + step));
    assert.equal(solver.advance(1), step > 0.5 || lambda_bound === 0);
    solver.advance(Infinity);
    return (1 + step) * solver.gains[3] / solver.gains[0] - 1;
  };
  assertClose([stepLeft(0.02), stepLeft(0.9), stepLeft(0.02, 0)], [0, 0.9, 0.02], 1e-4);
});

Deno.test("what was learnt outlasts a change of mode only if its edges move by at most a sixteenth", () => {
  const isKept = (crop, more) => {
    const alsc = create(alscAlgorithm, {}, environmentWith());
    const first = { x: 100, y: 100, width: 800, height: 600 };
    alsc.configure({ ...ROUND_MODE, crop: first }, {});
    const [g, count] = [new Float64Array(192).fill(1e6), new Float64Array(192).fill(100)];
    const zones = { r: g.map((sum, at) => sum * (1 + at % 16 / 500)), g, b: g, count };
    alsc.process(frameWith(), { statistics: { zones } });
    const results = {};
    alsc.configure({ ...ROUND_MODE, crop: { ...first, ...crop }, ...more }, results);
    return results.shading.r[0] > 1.001;
  };
  assert.ok(isKept({ x: 162, y: 51 }));
  const moves = [{ x: 163, width: 737 }, { width: 737 }, { y: 151, height: 549 }, { height: 651 }];
  for (const crop of moves) assert.ok(!isKept(crop), JSON.stringify(crop));
  assert.ok(!isKept({}, { hflip: true }) && !isKept({}, { vflip: true }));
});

Deno.test("tables move to a new light at their speed, or at once in a hurry after a large change", () => {
  const after = (temperatureK, fastConvergence) => {
    const table = (edge) => Array(192).fill(1).with(0, edge);
    const calibrations_Cr = [{ ct: 3000, table: table(1) }, { ct: 5000, table: table(3) }];
    const block = { calibrations_Cr, n_iter: 0, speed: 0.25, startup_frames: 0, frame_period: 1 };
    const environment = environmentWith({ fastConvergence });
    const [alsc, frame] = [create(alscAlgorithm, block, environment), frameWith()];
    alsc.configure(ROUND_MODE, { awb: { temperatureK: 3000 } });
    environment.shared.awb = { temperatureK };
    const [g, count] = [new Float64Array(192).fill(1e6), new Float64Array(192).fill(100)];
    for (const _ of "rb") alsc.process(frame, { statistics: { zones: { r: g, g, b: g, count } } });
    alsc.prepare(frame);
    return frame.results.shading.r[0];
  };
  assertClose([after(5000, false), after(5000, true), after(3040, true)], [1.5, 3, 1.01]);
});
