import assert from "node:assert/strict";
import { CamtoolError } from "../../../common/errors.ts";
import { checkDetailRequest } from "../../../isp/plugin_statistics/check_request.ts";
import { designFocusFilter } from "../../../isp/plugin_statistics/focus_filter.ts";
import { mosaic, rawFormat, seeded } from "../support.ts";
import { box, fullRequest, openMeter } from "./support.ts";

const FULL = fullRequest({ r: 0.5, b: 0.6 });

function leaves(value, path = []) {
  if (typeof value !== "object") return [{ path, value }];
  return Object.entries(value).flatMap(([key, inner]) => leaves(inner, [...path, key]));
}

Deno.test("a good request comes back as a copy, with typed arrays as lists", () => {
  const checked = checkDetailRequest(FULL);
  assert.deepEqual(checked, FULL);
  assert.notEqual(checked.ae.weights, FULL.ae.weights);
  const weights = new Uint8Array(225).fill(2);
  assert.deepEqual(checkDetailRequest({ ae: { weights } }), { ae: { weights: [...weights] } });
});

Deno.test("every filter that can be designed is accepted", () => {
  const edges = [0.002, 0.0021, 0.01, 0.125, 0.24, 0.248, 0.249, 0.25];
  for (const low of edges) {
    for (const high of edges.filter((edge) => edge > low)) {
      const request = { af: { h1: { filter: designFocusFilter(low, high) } } };
      assert.deepEqual(checkDetailRequest(request), request);
    }
  }
});

Deno.test("a bad request is refused by its key", () => {
  const window = { x: 0.5, y: 0, width: 0.6, height: 1 };
  const cases = [
    [null, "request must be an object"],
    [{ ae: [] }, "ae must be an object"],
    [{ ae: { weight: 1 } }, "ae.weight is not one of the keys window, weights"],
    [{ ae: { "\x1b[2J": 1 } }, "ae.??2J is not one"],
    [{ ae: { window } }, "ae.window must have an area, and lie inside"],
    [{ ae: { window: { x: 0, y: 0, width: 1 } } }, "ae.window.height is missing"],
    [{ ae: { weights: new Array(2 ** 31) } }, "ae.weights must be a list of 225"],
    [{ ae: { weights: new Array(225) } }, "ae.weights[0] must be a number from 0 to 255"],
    [{ ae: { weights: Array(225).fill(0) } }, "ae.weights must not all be 0"],
    [{ awb: { lights: Array(8).fill({}) } }, "awb.lights must be a list of 0 to 7"],
    [{ awb: { lights: [{}, { xy: box(0, NaN, 0, 1) }] } }, "awb.lights[1].xy.x.max must be a"],
    [{ awb: { lights: [{ xy: box(1, 0, 0, 1) }] } }, "xy.x must not have min above max"],
    [{ awb: { lights: [{ uv: [[0, 0], [1, 1], [1, 0], [0, 1]] }] } }, "uv must be the corners"],
    [{ awb: { lights: [{ yuv: { from: [1, 0, 0], to: [1, 0, 0], radii: [1] } }] } }, "apart"],
    [{ awb: { blockPoints: "big", blockLight: 1 } }, "awb has a blockLight"],
    [{ awb: { blockLight: 0 } }, "awb has a blockLight"],
    [{ awb: { lumaWeights: [[0.5, 1], [0.5, 0]] } }, "awb.lumaWeights must have rising x"],
    [{ af: { gamma: 0 } }, "af.gamma must be a number from 1 to 4"],
    [{ af: { sum: "cube" } }, "af.sum must be one of square, absolute"],
    [{ af: { v2: { filter: [[1, 0, 0, -2, 1]] } } }, "af.v2.filter[0] is unstable"],
    [{ af: { h1: { filter: [[1, 0, 0, 0, 1.1]] } } }, "af.h1.filter[0] is unstable"],
    [{ af: { lumaGain: { dark: { start: 0, end: 1 } } } }, "af.lumaGain.dark must end below"],
  ];
  for (const [request, words] of cases) {
    assert.throws(
      () => checkDetailRequest(request),
      (error) => error instanceof CamtoolError && error.message.includes(words),
      words,
    );
  }
});

Deno.test("whatever is accepted gives finite figures", async () => {
  const format = rawFormat(64, 48, { bitDepth: 10, packing: "csi2" }), random = seeded(2);
  const samples = mosaic(format, (x) => x < 8 ? 0 : 70000 * random());
  using meter = await openMeter(format);
  const full = JSON.stringify(FULL);
  const places = leaves(FULL).filter(({ path }) => !/eights$/.test(path[1]) || path[2] < 4);
  const odd = [0, 1, -1, 5e-324, 1e-30, 1 - 1e-16, 4, 16, -100, 255, 1e300, NaN, null, "1", [], {}];
  const oneOf = (values) => values[Math.floor(random() * values.length)];
  let accepted = 0;
  for (let run = 0; run < 600; run++) {
    const { path } = oneOf(places), value = oneOf(odd);
    const request = JSON.parse(full);
    path.slice(0, -1).reduce((inner, key) => inner[key], request)[path.at(-1)] = value;
    try {
      const detail = await meter.detail(samples, { [path[0]]: request[path[0]] });
      assert.ok(leaves(detail).every(({ value }) => value >= 0 && value < Infinity), `${path}`);
      accepted++;
    } catch (error) {
      if (!(error instanceof CamtoolError)) throw error;
    }
  }
  assert.ok(accepted > 100 && accepted < 500, `${accepted}`);
  const loudest = [16, -16, 16, 1.98, 0.9801];
  const stripes = mosaic(format, (x) => x & 2 ? 65535 : 0);
  const { af } = await meter.detail(stripes, { af: { h1: { filter: [loudest, loudest] } } });
  assert.ok(af.windowA.h1.every(Number.isFinite));
});
