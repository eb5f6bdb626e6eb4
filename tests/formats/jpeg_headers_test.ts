import assert from "node:assert/strict";
import { readLosslessJpeg } from "../../formats/jpeg/lossless_decode.ts";
import { joinStrips } from "../../formats/jpeg/restarts.ts";
import * as jpeg from "../../formats/jpeg/segments.ts";

const segment = (marker, ...body) => [0xff, marker, 0, body.length + 2, ...body];
const file = (...parts) => Uint8Array.of(0xff, 0xd8, ...parts.flat());
const table = (
  id,
  counts,
  ...symbols
) => [id, ...counts, ...Array(16 - counts.length).fill(0), ...symbols];

Deno.test("segments are found past stray and fill bytes, and must lie whole in the file", () => {
  const padded = file(segment(0xe0, 7), [1, 0, 0xff, 0xff], segment(0xda));
  const places = jpeg.readSegments(padded).map(({ marker, start, end }) => [marker, start, end]);
  assert.deepEqual(places, [[0xe0, 2, 7], [0xda, 11, 15]]);
  for (const bad of [file([0xff, 0xda, 0, 3]), file([0xff, 0xda, 0, 1]), file(segment(0xe0))]) {
    assert.throws(() => jpeg.readSegments(bad), /cut short/);
  }
  for (const at of [0, 1]) assert.throws(() => jpeg.readSegments(padded.with(at, 0)), /not start/);
});

Deno.test("a Huffman table may fill the code space, and no more", () => {
  const read = (...body) =>
    jpeg.readHuffmanTables(jpeg.readSegments(file(segment(0xc4, ...body), segment(0xda))));
  const tables = read(...table(0, [1], 9), ...table(17, [1, 0, 4], 5, 6, 7, 8, 9));
  const codes = jpeg.huffmanCodes(tables.get(17))
    .map(({ symbol, code, bits }) => `${symbol}:${code.toString(2).padStart(bits, "0")}`);
  assert.deepEqual(codes, ["5:0", "6:100", "7:101", "8:110", "9:111"]);
  assert.throws(() => read(...table(0, [1, 3], 1, 2, 3, 4)), /malformed/);
  assert.throws(() => read(...table(0, [2], 1)), /malformed/);
});

Deno.test("each field of a lossless header is held to its range", () => {
  const read = (change) => {
    const { bits, width, height, count, sampling, predictor, shift, size, restart } = {
      ...{ bits: 16, width: 4, height: 6, count: 2, sampling: 0x11 },
      ...{ predictor: 1, shift: 0, size: 16, restart: 0, ...change },
    };
    const ids = [...Array(count).keys()];
    return readLosslessJpeg(file(
      segment(0xc3, bits, 0, height, 0, width, count, ...ids.flatMap((id) => [id, sampling, 0])),
      segment(0xc4, ...table(0, [1], 3), ...table(1, [1], size)),
      segment(0xdd, 0, restart),
      segment(0xda, count, ...ids.flatMap((id) => [id, id % 2 << 4]), predictor, 0, shift),
    ));
  };
  assert.deepEqual(read({ count: 4 }).tables.map(({ symbols }) => symbols[0]), [3, 16, 3, 16]);
  assert.deepEqual([0, 8].map((restart) => read({ restart }).rowsPerRestart), [6, 2]);
  const { predictor, pointTransform } = read({ predictor: 7, shift: 15, width: 1, height: 1 });
  assert.deepEqual([predictor, pointTransform], [7, 15]);
  read({ count: 1, sampling: 0x22 });
  const faults = [
    ...[{ count: 0 }, { count: 5 }, { sampling: 0x12 }, { sampling: 0x21 }, { size: 17 }],
    ...[{ predictor: 0 }, { predictor: 8 }, { width: 0 }, { height: 0 }, { bits: 17 }],
    ...[{ bits: 12, shift: 12 }, { restart: 6 }],
  ];
  for (const fault of faults) {
    assert.throws(() => read(fault), jpeg.DamagedJpeg, JSON.stringify(fault));
  }
});

Deno.test("joined strips restart after each one's units, with markers that count to eight", () => {
  const frame = (height) => segment(0xc0, 8, height >> 8, height & 255, 0, 33, 1, 0, 0x22, 0);
  const strips = [...Array(10).keys()].map((id) =>
    file(frame(32), segment(0xda), [id, 0xff, 0xd9])
  );
  const markers = [0, 1, 2, 3, 4, 5, 6, 7, 0, 9];
  const data = markers.flatMap((marker, id) => [id, 0xff, 0xd0 + marker]);
  const expected = file(frame(300), segment(0xdd, 0, 3 * 2), segment(0xda), data);
  assert.deepEqual(joinStrips(strips, 300), expected);
});
