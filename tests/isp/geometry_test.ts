import assert from "node:assert/strict";
import { areaAround, CropPlanner } from "../../isp/software/crop_plan.ts";
import { PITCH } from "../../isp/software/kernels/layout.ts";
import * as sampling from "../../isp/software/measure/sampling.ts";
import { Heap, ReusedArrays } from "../../isp/software/memory/heap.ts";
import { holdsRow, KeptFrames } from "../../isp/software/memory/kept_frames.ts";
import { Ring, Scratch } from "../../isp/software/memory/rows.ts";
import { mirror, windowFor } from "../../isp/software/memory/window.ts";
import { tapsFor } from "../../isp/software/output/filters.ts";
import { MAX_ROWS_KEPT, rowsToKeep } from "../../isp/software/output/picture_writer.ts";
import { PRESET_TRAITS } from "../../isp/software/presets.ts";
import { BAND_ROWS } from "../../isp/software/threads/band_scheduler.ts";
import { assertClose } from "../support/close.ts";

const heap = new Heap();
const INPUT = { width: 1000, height: 800, order: "RGGB" };

Deno.test("the window holds the crops, their margin and what the right edge mirrors", () => {
  const crops = [{ x: 103, width: 100 }, { x: 300, width: 50 }];
  assert.deepEqual(windowFor(INPUT, crops, 16), { left: 84, span: 288, redX: 0, redY: 0 });
  assertClose(windowFor({ ...INPUT, order: "GRBG" }, crops, 16), { redX: 1, redY: 0 });
  assertClose(windowFor(INPUT, [{ x: 0, width: 1000 }], 16), { left: -16, span: 1040 });
  // Columns up to 1032 are read, and that one is the image of 966.
  assertClose(windowFor(INPUT, [{ x: 996, width: 4 }], 16), { left: 964, span: 64 });
  const seen = [-5, -1, 0, 3, 4, 6, 7].map((position) => mirror(position, 4));
  assert.deepEqual(seen, [1, 1, 0, 3, 2, 0, 1]);
});

Deno.test("a plan of crops covers them all, and is kept until one changes", () => {
  const crops = [{ x: 0, y: 40, width: 64, height: 60 }, { x: 8, y: 70, width: 64, height: 61 }];
  const outputs = crops.map((crop) => ({ ...crop, format: "rgb24", yuvEncoding: "jpeg" }));
  const configuration = { input: INPUT, preset: "fast", outputs };
  const extent = { firstRow: 20, lastRow: 65, left: -PRESET_TRAITS.fast.margin };
  assertClose(areaAround(crops, configuration), { top: 40, bottom: 131, extent });
  const planner = new CropPlanner(heap, configuration), first = planner.plan(crops);
  assert.equal(first.division.bands, Math.ceil(91 / BAND_ROWS));
  assert.equal(first.division.startCost * BAND_ROWS, PRESET_TRAITS.fast.margin / 2);
  assert.equal(first.division.reach * BAND_ROWS, 2 * 128);
  assert.equal(planner.plan(structuredClone(crops), first), first);
  for (const key of ["x", "y", "width", "height"]) {
    const next = planner.plan([crops[0], { ...crops[1], [key]: 32 }], first);
    assert.equal(next.outputs[0], first.outputs[0]);
    assert.equal(next.outputs[1].tableSet, 1);
    assert.equal(next.outputs[1].scaling !== undefined, key.length > 1);
    const filterRows = next.outputs[1].scaling?.lines.length ?? 0;
    assert.equal(next.division.reach * BAND_ROWS, 2 * (128 + 2 * filterRows));
  }
});

Deno.test("scaled outputs keep the rows that a pair of lines reads, up to a limit", () => {
  const scaled = (length) => (
    { scaling: { lines: { length } }, spec: { crop: { height: 300 } }, size: { height: 100 } }
  );
  assert.equal(rowsToKeep([{}, scaled(12)]), 2 + 3 + (12 + 6) / 2);
  assert.equal(rowsToKeep([scaled(400)]), MAX_ROWS_KEPT);
});

Deno.test("the scaler's taps are the textbook filters, centred on each pixel", () => {
  const taps = (preset, length, count, at) => {
    const { first, weights } = tapsFor(preset, length, count)[at];
    return [first, weights.map((weight) => weight / 16384)];
  };
  assert.deepEqual(taps("best", 8, 8, 3), [3, [1]]);
  assert.deepEqual(taps("fast", 8, 4, 1), [1, [1 / 8, 3 / 8, 3 / 8, 1 / 8]]);
  assertClose(taps("fast", 8, 4, 3), [5, [1 / 7, 3 / 7, 3 / 7]], 1e-4);
  assert.deepEqual(taps("video", 8, 16, 7), [2, [-9, 111, 29, -3].map((n) => n / 128)]);
  const lanczos = [0.0301, -0.1333, 0.8928, 0.2710, -0.0680, 0.0074];
  assertClose(taps("best", 8, 16, 7), [1, lanczos], 2e-4);
  assert.equal(taps("best", 80, 10, 5)[1].length, 6 * 8);
  assert.equal(taps("best", 100, 10, 5)[1].length, 2 * 10);
});

Deno.test("statistics are sampled evenly, in equal or centred parts", () => {
  const { equalBounds, meteringBounds, partAt, rowsPerZone, spreadRows, AGC_REGIONS } = sampling;
  assert.deepEqual(equalBounds(10, 3), [0, 3, 7, 10]);
  assert.deepEqual(meteringBounds(37), Array.from({ length: 16 }, (_, part) => 3 + 2 * part));
  assert.deepEqual(meteringBounds(14), equalBounds(14, 15));
  assert.deepEqual([2, 3, 4, 5, 6, 7].map((at) => partAt([3, 5, 7], at)), [-1, 0, 0, 1, 1, -1]);
  assert.deepEqual([spreadRows(10, 22, 3), spreadRows(10, 12, 3)], [[12, 16, 20], [10, 11]]);
  const rows = [192, 193, 768, 769, 9999].map((cellRows) => rowsPerZone(cellRows, 12));
  assert.deepEqual(rows, [192, 8, 8, 16, 32]);
  const cover = Array(16 * 12).fill(0);
  for (const [left, right, top, bottom] of AGC_REGIONS) {
    for (let y = top; y < bottom; y++) for (let x = left; x < right; x++) cover[16 * y + x]++;
  }
  assert.ok(cover.every((count) => count === 1));
});

Deno.test("a ring makes each row once, and refuses one that it has let go", () => {
  const made = [];
  const ring = new Ring(1000, 10, 3, (row, out) => made.push([row, out]));
  assert.ok(!ring.hasPassed(-9));
  assert.equal(ring.row(-1), 1020);
  assert.ok(ring.hasPassed(-2) && !ring.hasPassed(-1));
  assert.deepEqual([2, 0].map((row) => ring.row(row)), [1020, 1000]);
  assert.deepEqual(made, [[-1, 1020], [0, 1000], [1, 1010], [2, 1020]]);
  assert.throws(() => ring.row(-1), /has left its ring/);
  ring.restart();
  assert.equal(ring.row(-1), 1020);
});

Deno.test("scratch gives a name the same planes, to its very last", () => {
  const scratch = new Scratch(64, 5);
  const places = [["a", 2], ["b", 3], ["a", 2]].map((request) => scratch.planes(...request));
  assert.deepEqual(places, [64, 64 + 2 * PITCH, 64]);
  assert.throws(() => scratch.planes("c", 1), /No scratch is left for c/);
});

Deno.test("blocks are aligned and apart, and reused arrays start zeroed", () => {
  const [first, second] = [heap.allocate(65), heap.allocate(3_000_000)];
  assert.ok(second % 64 === 0 && second - first >= 65 + 128);
  assert.ok(heap.memory.buffer.byteLength >= second + 3_000_000 + 128);
  assert.throws(() => heap.allocate(2 ** 32), /over 4\d{3} MiB, which is more than WebAssembly/);
  const arrays = new ReusedArrays(heap);
  const place = (length) => {
    const array = arrays.renew().array(Uint16Array, length);
    assert.ok(array.every((word) => word === 0));
    return array.fill(7).byteOffset;
  };
  const places = [10, 10, 11, 20, 21].map(place);
  assert.deepEqual(places.map((place) => places.indexOf(place)), [0, 0, 2, 2, 4]);
});

Deno.test("a past frame serves the columns that both hold, less its spoilt edges", () => {
  const then = { firstRow: 10, lastRow: 20, left: 100, span: 160 };
  const frames = new KeptFrames(heap, then, 8);
  const shared = (change) => {
    const past = frames.pastFor({ extent: { ...then, ...change } }, { extent: then });
    return past && [past.from, past.to, past.shift];
  };
  assert.deepEqual(shared({}), [0, 160, 0]);
  assert.deepEqual(shared({ span: 96 }), [0, 96, 0]);
  assert.deepEqual(shared({ span: 192 }), [0, 144, 0]);
  assert.deepEqual(shared({ left: 132 }), [0, 112, 32]);
  assert.deepEqual(shared({ left: 132, span: 128 }), [0, 128, 32]);
  assert.deepEqual(shared({ left: 68 }), [48, 160, -32]);
  assert.equal(shared({ left: 240 }), undefined);
  assert.ok(shared({ firstRow: 20, lastRow: 30 }) && shared({ firstRow: 0, lastRow: 10 }));
  assert.ok(!shared({ firstRow: 21, lastRow: 30 }) && !shared({ firstRow: 0, lastRow: 9 }));
  const past = { extent: then, stamps: 0, stamp: 5 };
  const held = [-55, -54, 84, 85].map((row) => holdsRow({ loadStamp: () => 5 }, past, row));
  assert.deepEqual(held, [false, true, true, false]);
});

Deno.test("kept memory is reused while it fits, and has room for any crop once one has moved", () => {
  const whole = { firstRow: 0, lastRow: 50, left: 0, span: 320 };
  const crop = { firstRow: 10, lastRow: 20, left: 100, span: 160 };
  for (const change of [{}, { left: 0 }, { firstRow: 9 }, { lastRow: 21 }, { span: 176 }]) {
    const frames = new KeptFrames(heap, whole, 8), first = frames.create(crop, 4);
    assert.deepEqual([first.room, first.rowBytes], [crop, 640]);
    const next = frames.create({ ...crop, ...change }, 4, first);
    const [changed] = Object.keys(change);
    assert.equal(next.origin === first.origin, changed === undefined || changed === "left");
    assert.notEqual(next.stamp, first.stamp);
    assert.equal(frames.create(crop, 4).room, changed ? whole : crop);
  }
});
