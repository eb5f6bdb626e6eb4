// A second opinion on a config's tiles, which shares no code with the ISP's. It goes tile by tile,
// and takes the crops from the request, where the ISP's own checker infers them from the bytes.

import { fieldsOf } from "./support.ts";

/** Bytes a pixel and the alignment in pixels, by the first letters of the format. */
const FORMATS = [
  [/^YU12/, 1, 32],
  [/^NV/, 1, 16],
  [/^(YUYV|UYVY)/, 2, 8],
  [/3$/, 3, 16],
  [/6$/, 6, 8],
  [/^X/, 4, 4],
];
const { floor, ceil, min, max } = Math;

function must(condition, rule) {
  if (!condition) throw new Error(`Broken: ${rule}`);
}

function scalersOf({ u16, u32 }, { branch, crop, width, height }, axis) {
  const sides = [[crop.width, width], [crop.height, height]];
  const middles = sides.map(([L, O]) =>
    branch === 1 && 2 * O < L ? min(max(2 * O, ceil(L / 8)), floor(L / 2)) : L
  );
  const [L, O] = sides[axis], S = middles[axis];
  const d = sides.some(([L], i) => middles[i] !== L) ? floor(4096 * L / S) : 0;
  const s = sides.some(([, O], i) => middles[i] !== O) ? floor(4096 * (S - 1) / (O - 1)) : 0;
  must(d === (u32(116) & 0x1000 << branch ? u16(5916 + 8 * branch + 2 * axis) : 0), "d");
  must(s === (u32(116) & 0x8000 << branch ? u16(5932 + 196 * branch + 2 * axis) : 0), "s");
  must(d === 0 || d === 4096 || d >= 8192 && d <= 32768, "range of d");
  must(s === 0 || s >= 256, "range of s");
  return { c: axis ? crop.y : crop.x, L, S, O, d, s };
}

/** Throws if a rule is broken. */
export function judgeTiles(bytes, { input, outputs }) {
  const config = fieldsOf(bytes), { u16, u32 } = config;
  const count = u32(16716), enables = u32(112), isCompressed = input.fourcc.startsWith("PC1");
  must(count >= 1 && count <= 64, "count");
  const starts = Array.from({ length: count }, (_, index) => 6476 + 160 * index);
  const columns = starts.filter((at) => bytes[at] & 4).length, rows = count / columns;
  must(Number.isInteger(rows), "grid");
  const alignments = [(enables & 0x8100 ? [8, 16] : [2, 8])[Number(isCompressed)], 2];
  const pieces = outputs.map(() => []);

  starts.forEach((at, index) => {
    const place = [index % columns, floor(index / columns)];
    const edges = (place[0] === 0) + 2 * (place[0] === columns - 1) + 4 * (place[1] === 0) +
      8 * (place[1] === rows - 1);
    must(bytes[at] === edges, "edges");
    const t0 = [u16(at + 12), u16(at + 14)], t1 = [t0[0] + u16(at + 16), t0[1] + u16(at + 18)];
    const address = t0[1] * input.strideBytes + t0[0] * (isCompressed ? 1 : 2);
    must([4, 20, 24, 28, 32].every((offset) => u32(at + offset) === address), "input address");
    const N = [input.width, input.height], M = [640, 3072];
    for (const axis of [0, 1]) {
      const leader = starts[axis ? place[1] * columns : place[0]];
      must([12, 16].every((o) => u16(at + o + 2 * axis) === u16(leader + o + 2 * axis)), "grid");
      const length = t1[axis] - t0[axis], A = alignments[axis];
      must(length >= 16 && length <= M[axis] && t1[axis] <= N[axis], "size");
      must(t0[axis] % A === 0 && (t1[axis] % A === 0 || t1[axis] === N[axis]), "input alignment");
      const offset = t0[axis] * floor(2 ** 23 / N[axis]);
      must(u32(at + 36 + 4 * axis) === (enables & 0x40000 ? offset : 0), "shading offset");
      must(u32(at + 44 + 4 * axis) === (enables & 0x100000 ? offset : 0), "aberration offset");
    }

    outputs.forEach((output, number) => {
      const pair = (offset) => u16(at + offset + 2 * output.branch);
      if (pair(132) === 0 || pair(136) === 0) {
        const isDropped = pair(52) === t1[0] - t0[0] && pair(60) === t1[1] - t0[1];
        return must(isDropped && pair(132) + pair(136) + pair(56) + pair(64) === 0, "idle");
      }
      const [, pixelBytes, alignment] = FORMATS.find(([pattern]) => pattern.test(output.fourcc));
      const is420 = pixelBytes === 1, x = pair(124), y = pair(128);
      must(x % alignment === 0, "output alignment");
      must(
        u32(at + 140 + 4 * output.branch) === y * output.strideBytes + x * pixelBytes,
        "address",
      );
      const chroma = (floor(y / 2) * output.strideBytes + x) / (output.fourcc === "YU12" ? 2 : 1);
      must(u32(at + 148 + 4 * output.branch) === (is420 ? chroma : 0), "chroma address");
      pieces[number].push([0, 1].map((axis) => {
        const { c, L, S, O, d, s } = scalersOf(config, output, axis);
        const length = pair(132 + 4 * axis);
        const o0 = axis ? (output.vflip ? O - 1 - y : y) : (output.hflip ? O - x - length : x);
        const o1 = o0 + length;
        const r0 = !s ? o0 : place[axis] === 0 ? 0 : floor(o0 * s / 4096) - 2;
        const r1 = !s ? o1 : min(S, floor((o1 - 1) * s / 4096) + 6);
        const k0 = d ? floor(r0 * d / 4096) : r0, k1 = d ? min(L, ceil(r1 * d / 4096)) : r1;
        must(o0 >= 0 && o1 <= O, "inside the picture");
        must(!(axis && is420) || o0 % 2 === 0 && o1 % 2 === 0, "even rows");
        must(t0[axis] <= c + k0 - 16 || t0[axis] === 0 && c + k0 >= 0, "context before");
        must(t1[axis] >= c + k1 + 16 || t1[axis] === N[axis] && c + k1 <= N[axis], "context after");
        must(min(k1 - k0, r1 - r0, length) >= 16 || axis === 0 && o1 === O, "least");
        must(max(r1 - r0, length) <= M[axis], "most");
        must(pair(52 + 8 * axis) === c + k0 - t0[axis], "dropped before");
        must(pair(56 + 8 * axis) === t1[axis] - c - k1, "dropped after");
        must(pair(92 + 4 * axis) === r1 - r0, "resampler's length");
        for (const plane of [0, 4, 8]) {
          const phase = d && 4096 - (r0 * d % 4096 + 4096) % 4096;
          must(pair(68 + 12 * axis + plane) === phase, "downscaler's phase");
          must(pair(100 + 12 * axis + plane) === 256 * floor(o0 * s % 4096 / 256), "phase");
        }
        return [o0, o1];
      }));
    });
  });

  // Pieces that lie inside the picture, never overlap and add up to its area cover it.
  outputs.forEach(({ width, height }, number) => {
    let area = 0;
    pieces[number].forEach((piece, index) => {
      area += (piece[0][1] - piece[0][0]) * (piece[1][1] - piece[1][0]);
      const meets = (other) =>
        piece.every(([from, to], i) => from < other[i][1] && other[i][0] < to);
      must(!pieces[number].slice(0, index).some(meets), "overlap");
    });
    must(area === width * height, "cover");
  });
}
