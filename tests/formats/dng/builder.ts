// Makes DNGs the slow and plain way, from the specifications, sharing no code with camtool.

import { deflateSync } from "node:zlib";
import { seeded } from "../pictures.ts";

const TYPES = {
  byte: [1, "Uint8", 1],
  ascii: [2, "Uint8", 1],
  short: [3, "Uint16", 2],
  long: [4, "Uint32", 4],
  rational: [5, "Uint32", 4],
  undefined: [7, "Uint8", 1],
  sshort: [8, "Int16", 2],
  slong: [9, "Int32", 4],
  srational: [10, "Int32", 4],
  float: [11, "Float32", 4],
  double: [12, "Float64", 8],
};

export const fractions = (
  values,
  type = "srational",
) => [type, values.flatMap((value) => [Math.round(value * 1e6), 1e6])];
export const text = (value) => ["ascii", [...new TextEncoder().encode(`${value}\0`)]];

/** Noise over a ramp, with the extremes side by side now and then. */
export function testSamples(width, height, bits) {
  const random = seeded(width + bits);
  const top = 2 ** bits;
  const extremes = [0, top / 2, top / 2, 0, 0, top - 1, top - 1];
  return Uint16Array.from(
    { length: width * height },
    (_, at) => extremes[at % 97] ?? (at * 3 + random(2 ** (at % 11))) % top,
  );
}

const binary = (value, bits) => bits ? value.toString(2).padStart(bits, "0") : "";
const bytesOfBits = (bits, padding) =>
  (bits.padEnd(Math.ceil(bits.length / 8) * 8, padding).match(/.{8}/g) ?? []).map((byte) =>
    parseInt(byte, 2)
  );

export function losslessJpeg(
  samples,
  { columns, components = 1, bits, predictor = 1, restartRows = 0, shift = 0, longDifferences },
) {
  const rowLength = columns * components;
  const rows = samples.length / rowLength;
  const word = (value) => [value >> 8, value & 255];
  const segment = (marker, body) => [255, marker, ...word(body.length + 2), ...body];
  const ids = [...Array(components).keys()];
  // Codes of up to 16 bits, given to the sizes in another order for each component.
  const lengths = [2, 2, 3, 3, 4, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 15, 16];
  let next = 0;
  const codes = lengths.map((length, at) =>
    binary(next = at ? (next + 1) << (length - lengths[at - 1]) : 0, length)
  );
  const counts = [...Array(16).keys()].map((at) =>
    lengths.filter((length) => length === at + 1).length
  );
  const sizes = ids.map((id) => lengths.map((_, at) => (at + 3 * id) % 17));
  const out = [
    255,
    0xd8,
    ...ids.flatMap((id) => segment(0xc4, [id, ...counts, ...sizes[id]])),
    ...segment(0xc3, [
      bits,
      ...word(rows),
      ...word(columns),
      components,
      ...ids.flatMap((id) => [id, 0x11, 0]),
    ]),
    ...restartRows ? segment(0xdd, word(restartRows * columns)) : [],
    ...segment(0xda, [components, ...ids.flatMap((id) => [id, id << 4]), predictor, 0, shift]),
  ];
  const interval = (restartRows || rows) * rowLength;
  for (let start = 0; start < samples.length; start += interval) {
    if (start) out.push(255, 0xd0 + (start / interval - 1) % 8);
    let coded = "";
    for (let at = start; at < Math.min(start + interval, samples.length); at++) {
      const [x, a, b, c] = [0, components, rowLength, rowLength + components].map((back) =>
        samples[at - back] >> shift
      );
      let guess =
        [a, b, c, a + b - c, a + ((b - c) >> 1), b + ((a - c) >> 1), (a + b) >> 1][predictor - 1];
      if (at % rowLength < components) guess = b;
      if (at - start < rowLength) guess = at - start < components ? 2 ** (bits - shift - 1) : a;
      const difference = (x - guess) << 16 >> 16;
      const size = difference ? Math.abs(difference).toString(2).length : 0;
      coded += codes[sizes[at % components].indexOf(size)];
      if (size < 16 || longDifferences) {
        coded += binary(difference < 0 ? difference + 2 ** size - 1 : difference, size);
      }
    }
    for (const byte of bytesOfBits(coded, "1")) out.push(...byte === 255 ? [255, 0] : [byte]);
  }
  return [...out, 255, 0xd9];
}

function encodeBlock(rows, { bits, bigEndian, jpeg, deflate }) {
  if (jpeg) {
    const columns = rows[0].length * (jpeg.widen ?? 1) / (jpeg.components ?? 1);
    return losslessJpeg(rows.flat(), { bits, columns, ...jpeg });
  }
  const distance = { 2: 1, 34892: 2, 34893: 4 }[deflate];
  const bytes = rows.flatMap((row) => {
    if (distance) row = row.map((value, x) => (value - (row[x - distance] ?? 0)) & (2 ** bits - 1));
    if (bits === 16 && !bigEndian) return row.flatMap((value) => [value & 255, value >> 8]);
    return bytesOfBits(row.map((value) => binary(value, bits)).join(""), "0");
  });
  return deflate ? [...deflateSync(Uint8Array.from(bytes))] : bytes;
}

/** `raw` and `main` add, replace or (with undefined) remove tags, as `{ number: [type, values] }`. */
export function buildDng(options = {}) {
  const { width = 60, height = 44, bits = 12, bigEndian = false, tile, stripRows = height } =
    options;
  const { samples = testSamples(width, height, bits) } = options;
  const file = [...bigEndian ? [77, 77, 0, 42] : [73, 73, 42, 0], 0, 0, 0, 0];
  const append = (bytes) => {
    if (file.length % 2) file.push(0);
    for (const byte of bytes) file.push(byte);
    return file.length - bytes.length;
  };
  const encode = (type, values) => {
    const [, name, size] = TYPES[type];
    const view = new DataView(new ArrayBuffer(size * values.length));
    values.forEach((value, at) => view[`set${name}`](at * size, value, !bigEndian));
    return [...new Uint8Array(view.buffer)];
  };
  const directory = (tags, next = 0) => {
    const entries = Object.entries(tags).filter(([, value]) => value).map(
      ([tag, [type, values]]) => {
        const data = encode(type, values);
        const count = values.length / (type.endsWith("rational") ? 2 : 1);
        const value = data.length > 4
          ? encode("long", [append(data)])
          : [...data, 0, 0, 0].slice(0, 4);
        return [
          ...encode("short", [Number(tag), TYPES[type][0]]),
          ...encode("long", [count]),
          ...value,
        ];
      },
    );
    return append([
      ...encode("short", [entries.length]),
      ...entries.flat(),
      ...encode("long", [next]),
    ]);
  };

  const [blockWidth, blockHeight] = tile ?? [width, stripRows];
  const blocks = [];
  for (let top = 0; top < height; top += blockHeight) {
    for (let left = 0; left < width; left += blockWidth) {
      const rows = Array.from(
        { length: tile ? blockHeight : Math.min(blockHeight, height - top) },
        (_, y) =>
          Array.from(
            { length: blockWidth },
            (_, x) => left + x < width ? samples[(top + y) * width + left + x] ?? 0 : 0,
          ),
      );
      blocks.push(encodeBlock(rows, { ...options, bits }));
    }
  }
  const offsets = ["long", blocks.map(append)];
  const lengths = ["long", blocks.map((block) => block.length)];
  const raw = {
    254: ["long", [0]],
    256: ["short", [width]],
    257: ["long", [height]],
    258: ["short", [bits]],
    259: ["short", [options.jpeg ? 7 : options.deflate ? 8 : 1]],
    262: ["short", [32803]],
    277: ["short", [1]],
    317: options.deflate && ["short", [options.deflate]],
    33421: ["short", [2, 2]],
    33422: ["byte", [0, 1, 1, 2]],
    ...tile
      ? { 322: ["long", [blockWidth]], 323: ["long", [blockHeight]], 324: offsets, 325: lengths }
      : { 273: offsets, 278: ["long", [stripRows]], 279: lengths },
    ...options.raw,
  };
  const main = {
    271: text("Maker"),
    272: text("Model"),
    50706: ["byte", [1, 4, 0, 0]],
    ...options.main,
  };
  if (options.exif) main[34665] = ["long", [directory(options.exif)]];
  const preview = options.inSubIfd && {
    254: ["long", [1]],
    256: ["short", [1]],
    257: ["short", [1]],
    258: ["short", [8, 8, 8]],
    259: ["short", [1]],
    262: ["short", [2]],
    273: ["long", [append([1, 2, 3])]],
    277: ["short", [3]],
    279: ["long", [3]],
    330: ["long", [directory(raw)]],
  };
  file.splice(4, 4, ...encode("long", [directory({ ...preview || raw, ...main })]));
  return Uint8Array.from(file);
}

/** An opcode list of 2x2-point maps whose points are the frame's corners, as Android's are. */
export function cornerGainMaps(width, height, cornersBySite) {
  const view = new DataView(new ArrayBuffer(4 + 20 + 108 * 4));
  let at = 0;
  const put = (kind, size, values) =>
    values.forEach((value) => view[`set${kind}`]((at += size) - size, value));
  put("Uint32", 4, [5, 99, 0x01030000, 1, 4, 0]);
  cornersBySite.forEach((corners, site) => {
    put("Uint32", 4, [9, 0x01030000, 1, 92, site >> 1, site & 1, height, width, 0, 1, 2, 2, 2, 2]);
    put("Float64", 8, [1, 1, 0, 0]);
    put("Uint32", 4, [1]);
    put("Float32", 4, corners);
  });
  return ["undefined", [...new Uint8Array(view.buffer)]];
}
