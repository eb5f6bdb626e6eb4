// What the commands point at: a place in a tuning, and the patches of a chart.
import assert from "node:assert/strict";
import { drawOverlay } from "../../../cli/commands/find_chart/overlay.ts";
import { findingsText } from "../../../cli/terminal/finding_text.ts";
import { CHART_SRGB } from "../../../common/colour_chart.ts";

function shown(text, line, column, path = "a") {
  const finding = { file: "t", line, column, path, severity: "error", message: "m" };
  return findingsText([finding], text, false).split("\n").slice(1).map((row) => row.slice(9));
}

Deno.test("a finding's mark stands under its character, in at most 96 of a long line", () => {
  assert.deepEqual(shown("x\n    ab\tc", 2, 6), ["ab c", " ^"]);
  assert.deepEqual(shown("    ab", 1, 3), ["  ab", "^"]);
  const dots = (count) => ".".repeat(count);
  const markOf = (before, after) => shown(`  ${dots(before)}X${dots(after)}`, 1, before + 3);
  assert.deepEqual(markOf(79, 16), [`${dots(79)}X${dots(16)}`, `${" ".repeat(79)}^`]);
  assert.deepEqual(markOf(80, 48), [`…${dots(48)}X${dots(47)}…`, `${" ".repeat(49)}^`]);
  const places = [[1, 1, ""], [1, 2, ""], [2, 1, ""], [1, 1, "a"]];
  assert.deepEqual(places.map((place) => shown("ab\ncd", ...place).length), [0, 2, 2, 2]);
});

/** Planes of 100x20 cells of 2 sensor pixels, which are drawn 9 times as large. */
function overlay(chart, tried) {
  const plane = (level) => new Float32Array(2000).fill(level);
  const gr = plane(0).map((_, at) => at % 100 < 50 && at >= 1000 ? 4000 : 0);
  const planes = { width: 100, height: 20, scale: 2, r: plane(9000), gr, b: plane(32) };
  const { width, height, data } = drawOverlay(planes, chart, tried);
  assert.deepEqual([width, height], [900, 180]);
  return (x, y) => {
    const at = 3 * (width * Math.floor(4.5 * y) + Math.floor(4.5 * x));
    return [...data.subarray(at, at + 3)];
  };
}

Deno.test("the overlay shows each colour's mean as a fifth, and the grids that were tried", () => {
  const pixel = overlay(undefined, [{ x: 150, y: 10 }]);
  const code = (level) => Math.floor(255 * Math.sqrt(level / (level + 0.7)));
  const [lit, unlit] = [0.8, 0].map((green) => [0.2, green, 0.1].map(code));
  assert.deepEqual([pixel(99.9, 20), pixel(100, 20), pixel(99.9, 19.9)], [lit, unlit, unlit]);
  assert.deepEqual([pixel(150.3, 10), pixel(151.2, 10)], [[255, 224, 0], unlit]);
  assert.ok(pixel(150.7, 10)[0] < 30);
});

Deno.test("a patch gets a ring and a dot of its colour, or a red cross if it is covered", () => {
  const patches = [{ x: 120, y: 20, radius: 12 }, { x: 170, y: 20, radius: 12, covered: true }];
  const pixel = overlay({ patches }, [{ x: 129, y: 20 }]), bare = pixel(199, 0);
  const [white, black, red] = [[255, 255, 255], [0, 0, 0], [255, 32, 32]];
  for (const [across, down] of [[1, 0], [-1, 0], [0, 1], [0, -1]]) {
    const outwards = [5.5, 6.5, 9, 11.5, 12.5, 13.5]
      .map((radius) => pixel(120 + across * radius, 20 + down * radius));
    assert.deepEqual(outwards, [CHART_SRGB[0], bare, bare, white, black, bare]);
  }
  const marks = [[11.5, 0], [5, 5], [-5, 5], [-7, -7], [5, 0], [0.6, 0], [10, 10]];
  assert.deepEqual(marks.map(([x, y]) => pixel(170 + x, 20 + y)), [
    red,
    red,
    red,
    red,
    bare,
    red,
    bare,
  ]);
});
