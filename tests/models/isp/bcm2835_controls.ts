// The twelve controls of bcm2835-isp. They outlive the program that set them.

import { Struct } from "../../../ffi/struct.ts";
import { importMemory } from "../dma.ts";
import { refuse, userMemory } from "../kernel.ts";
import { ioctl } from "../uapi.ts";
import { curveTable } from "./develop.ts";
import { shortsOf, viewOf } from "./raw_memory.ts";

export const ID = {
  ...{ RED: 0x0098090e, BLUE: 0x0098090f, GAIN: 0x009f0905, MATRIX: 0x009819e1 },
  ...{ SHADING: 0x009819e2, BLACK: 0x009819e3, GREENS: 0x009819e4, GAMMA: 0x009819e5 },
  ...{ DENOISE: 0x009819e6, SHARPEN: 0x009819e7, DEFECTS: 0x009819e8, COLOUR_DENOISE: 0x009819e9 },
};

const words = (...values) => new Uint8Array(Int32Array.from(values).buffer);
const enabledShorts = (...values) => new Uint8Array(Uint16Array.of(1, 0, ...values).buffer);
const knots = (of) => Array.from({ length: 33 }, (_, at) => Math.min(65535, of(2048 * at)));

/** What another program has left, chosen to spoil a picture. It also gives each array's size. */
const LEFTOVERS = {
  [ID.RED]: 3100,
  [ID.BLUE]: 700,
  [ID.GAIN]: 2500,
  [ID.MATRIX]: words(1, ...[0, 1, 0, 0, 0, 1, 1, 0, 0].flatMap((n) => [n, 1]), 0, 0, 0),
  [ID.SHADING]: words(1, 256, 2, 2, 2, 0, 0, 1, 7),
  [ID.BLACK]: enabledShorts(9000, 500, 7000, 0),
  [ID.GREENS]: words(1, 5000, 500, 1000),
  [ID.GAMMA]: enabledShorts(...knots((x) => x), ...knots((x) => 3 * x)),
  [ID.DENOISE]: words(1, 500, 50, 1, 1, 1),
  [ID.SHARPEN]: words(1, 1, 10, 8, 1, 8, 1),
  [ID.DEFECTS]: words(1, 2),
  [ID.COLOUR_DENOISE]: words(1, 1),
};
const LEFTOVER_GRID = {
  ...{ gains: Float32Array.of(3, 1, 1, 1, 3, 1, 1, 1, 3, 2, 2, 2), columns: 2, rows: 2 },
  ...{ x0: 0, y0: 0, stepX: 1 / 16384, stepY: 1 / 16384 },
};

/** Where each control has the denominators of its fractions. */
const DENOMINATORS = {
  [ID.MATRIX]: [8, 16, 24, 32, 40, 48, 56, 64, 72],
  [ID.GREENS]: [12],
  [ID.DENOISE]: [12, 20],
  [ID.SHARPEN]: [8, 16, 24],
};

const ENTRY = new Struct("struct v4l2_ext_control", 20, {
  id: [0, "u32"],
  size: [4, "u32"],
  value: [12, "i32"],
  payload: [12, "pointer"],
});
const LIST = { which: [0, "u32"], count: [4, "u32"], controls: [24, "pointer"] };
const S_EXT_CTRLS = ioctl(0xc0205648, LIST);
const S_CTRL = ioctl(0xc008561c, { id: [0, "u32"], value: [4, "i32"] });
const QUERY_EXT_CTRL = ioctl(0xc0e85667, {
  id: [0, "u32"],
  type: [4, "u32"],
  elements: [80, "u32"],
});

const isEnabled = (bytes) => viewOf(bytes).getUint32(0, true) !== 0;
const isArray = (id) => typeof LEFTOVERS[id] !== "number";

/** The firmware's checks are not published. These refuse what it could not use. */
function isUsable(id, bytes) {
  const view = viewOf(bytes), xs = shortsOf(bytes).subarray(2, 35);
  if (id === ID.GAMMA) return xs.every((x, at) => at === 0 || x > xs[at - 1]);
  if (id === ID.DEFECTS) return view.getUint32(4, true) <= 2;
  if (id === ID.COLOUR_DENOISE) return view.getUint32(4, true) <= 1;
  return (DENOMINATORS[id] ?? []).every((at) => view.getUint32(at, true) !== 0);
}

/** The model takes only the layout that libcamera uses: corners, as u4.10. */
function readGrid(bytes, table) {
  const [, cell, columns, stride, rows, , transform, isCorners, format] = new Uint32Array(
    bytes.buffer,
  );
  const isGood = [16, 32, 64, 128, 256].includes(cell) && columns >= 2 && columns <= 64 &&
    rows >= 2 && rows <= 49 && stride >= columns && 8 * stride * rows <= table.length;
  if (!isGood || transform || isCorners !== 1 || format !== 7) refuse("EIO");
  const shorts = shortsOf(table), gains = new Float32Array(3 * columns * rows);
  for (let corner = 0, plane = stride * rows; corner < columns * rows; corner++) {
    const at = Math.floor(corner / columns) * stride + corner % columns;
    gains[3 * corner] = shorts[at] / 1024;
    gains[3 * corner + 1] = (shorts[at + plane] + shorts[at + 2 * plane]) / 2048;
    gains[3 * corner + 2] = shorts[at + 3 * plane] / 1024;
  }
  return { gains, columns, rows, x0: 0, y0: 0, stepX: 1 / cell, stepY: 1 / cell };
}

export class IspControls {
  /** By id: an integer, or bytes. */
  values = {};
  /** The ids whose values are another program's. */
  leftOver = new Set();
  grid;

  constructor(kernel, node, isFresh) {
    this.kernel = kernel;
    for (const id of Object.values(ID)) {
      const initial = isArray(id) ? new Uint8Array(LEFTOVERS[id].length) : 1000;
      this.values[id] = isFresh ? initial : LEFTOVERS[id];
      if (!isFresh) this.leftOver.add(id);
    }
    if (!isFresh) this.grid = LEFTOVER_GRID;
    node.on(QUERY_EXT_CTRL, ({ id }) => {
      const value = this.values[id] ?? refuse("EINVAL");
      return { type: isArray(id) ? 0x100 : 1, elements: value.length ?? 1 };
    });
    node.on(
      S_CTRL,
      (entry) => isArray(entry.id) ? refuse("EINVAL") : this.#set(...this.#read(entry)),
    );
    node.on(S_EXT_CTRLS, ({ which, count, controls }) => {
      const entries = ENTRY.readAll(userMemory(controls, count * ENTRY.sizeBytes), count);
      if (which && entries.some(({ id }) => (id & 0xfff0000) !== which)) refuse("EINVAL");
      for (const [id, value] of entries.map((entry) => this.#read(entry))) this.#set(id, value);
    });
  }

  #read({ id, size, value, payload }) {
    const { length } = this.values[id] ?? refuse("EINVAL");
    if (!isArray(id)) return [id, Math.max(1, Math.min(65535, value))];
    return [id, size < length ? refuse("EFAULT") : userMemory(payload, length).slice()];
  }

  /** The table is read now, so a later change needs the control set again. */
  #set(id, value) {
    if (id === ID.SHADING) {
      // The driver needs a buffer even to turn the shading off.
      const table = importMemory(this.kernel, viewOf(value).getInt32(20, true), "EINVAL");
      this.grid = isEnabled(value) ? readGrid(value, table.bytes) : undefined;
    } else if (isArray(id) && isEnabled(value) && !isUsable(id, value)) refuse("EIO");
    this.values = { ...this.values, [id]: value };
    this.leftOver.delete(id);
  }
}

/**
 * The settings that `develop` takes, without and with white balance. Unlike a Pi 5, this ISP
 * stretches what is above black to the full scale.
 */
export function colourOf(values, shading, isMono) {
  const [matrix, levels, gamma] = [ID.MATRIX, ID.BLACK, ID.GAMMA]
    .map((id) => isEnabled(values[id]) ? values[id] : undefined);
  const black = levels ? [...shortsOf(levels).subarray(2, 5)] : [0, 0, 0];
  const stretch = black.map((level) => 65535 / Math.max(1, 65535 - level));
  const balance = isMono ? [1000, 1000, 1000] : [values[ID.RED], 1000, values[ID.BLUE]];
  const terms = matrix && new Int32Array(matrix.buffer, 4);
  const factorAt = (_, at) => at < 9 ? terms[2 * at] / terms[2 * at + 1] : terms[9 + at];
  const curve = gamma && shortsOf(gamma);
  return [{ black, gains: stretch, shading }, {
    ...{ black, shading },
    gains: stretch.map((gain, colour) => gain * balance[colour] * values[ID.GAIN] / 1e6),
    matrices: matrix ? [new Float64Array(12).map(factorAt)] : [],
    gamma: curve && curveTable(curve.subarray(2, 35), curve.subarray(35, 68)),
  }];
}
