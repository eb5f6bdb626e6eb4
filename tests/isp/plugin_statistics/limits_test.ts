import assert from "node:assert/strict";
import { checkDetailRequest } from "../../../isp/plugin_statistics/check_request.ts";
import { designFocusFilter } from "../../../isp/plugin_statistics/focus_filter.ts";
import { assertClose } from "../../support/close.ts";

/** A filter's gain. It sees every second pixel. */
function gainOf(filter, cyclesPerPixel) {
  const angle = 4 * Math.PI * cyclesPerPixel;
  const size = (...taps) =>
    Math.hypot(
      ...[Math.cos, Math.sin].map((part) =>
        taps.reduce((sum, tap, delay) => sum + tap * part(delay * angle), 0)
      ),
    );
  return filter.reduce((all, [b0, b1, b2, a1, a2]) => all * size(b0, b1, b2) / size(1, a1, a2), 1);
}

Deno.test("a focus filter has unit gain in its band's middle, and half the power at an edge", () => {
  // The warped edges of 1/16 and 3/16 are reciprocals, so the middle is 1/8.
  const band = designFocusFilter(1 / 16, 3 / 16);
  assertClose([0, 1 / 8, 1 / 4].map((cycles) => gainOf(band, cycles)), [0, 1, 0]);
  const high = designFocusFilter(0.05, 0.25);
  assertClose([0, 0.05, 0.25].map((cycles) => gainOf(high, cycles)), [0, Math.SQRT1_2, 1]);
  assert.deepEqual([0.248, 0.249].map((top) => designFocusFilter(0.05, top).length), [2, 1]);
  for (const edges of [[0.0019, 0.1], [0.1, 0.1], [0.1, 0.251], [NaN, 0.1]]) {
    assert.throws(() => designFocusFilter(...edges), /must rise within 0.002 to 0.25/);
  }
});

Deno.test("each limit on a request lies where it is documented", () => {
  const window = (more) => ({
    ae: { window: { x: 0.5, y: 0.5, width: 0.5, height: 0.5, ...more } },
  });
  const poles = (a1, a2) => ({ af: { h1: { filter: [[1, 0, 0, a1, a2]] } } });
  const fade = (side, start, end) => ({ af: { lumaGain: { [side]: { start, end } } } });
  const light = (region) => ({ awb: { lights: [region] } });
  const tube = (end) => light({ yuv: { from: [1, 0, 0], to: [1, end, 0], radii: [1] } });
  const kite = [[1, 1], [5, 2], [6, 6], [2, 5]];
  const luma = (min) => ({ awb: { limits: { luma: { min, max: 0.5 } } } });
  const pairs = [
    ...[{ width: 0 }, { height: 0 }, { x: 0.51 }, { y: 0.51 }].map((no) => [window(), window(no)]),
    [poles(0, 0.994 ** 2), poles(0, 0.996 ** 2)],
    [poles(-0.995, 0), poles(-0.996, 0)],
    [poles(0.994 + 0.5, 0.994 * 0.5), poles(0.996 + 0.5, 0.996 * 0.5)],
    [fade("dark", 0.5, 0.4), fade("dark", 0.5, 0.5)],
    [fade("bright", 0.5, 0.6), fade("bright", 0.5, 0.5)],
    [tube(0.001), tube(0.0009)],
    [luma(0.5), luma(0.51)],
    [light({ uv: kite }), light({ uv: kite.with(2, [3, 3]) })],
    [light({ uv: kite.toReversed() }), light({ uv: kite.with(2, [3.5, 3.5]).toReversed() })],
    [light({ uv: kite.with(2, [3.6, 3.6]) }), light({ uv: kite.with(2, [3.5, 3.5]) })],
  ];
  for (const [good, bad] of pairs) {
    assert.deepEqual(checkDetailRequest(good), good);
    assert.throws(() => checkDetailRequest(bad), /statistics request's/, JSON.stringify(bad));
  }
});
