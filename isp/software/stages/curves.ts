/** Evaluates piecewise straight curves, and makes look-up tables of them for the kernels. */

import type { Heap } from "../memory/heap.ts";
import type { Address } from "../kernels/link.ts";
import type { Curve } from "../../statistics.ts";

/** The curve's value at `x`. It is level beyond its ends. */
export function curveAt(curve: Curve, x: number): number {
  let low = 0;
  let high = curve.x.length - 1;
  if (x <= curve.x[low]) return curve.y[low];
  if (x >= curve.x[high]) return curve.y[high];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (curve.x[middle] <= x) low = middle;
    else high = middle;
  }
  const share = (x - curve.x[low]) / (curve.x[high] - curve.x[low]);
  return curve.y[low] + (curve.y[high] - curve.y[low]) * share;
}

export function isSameCurve(a: Curve, b: Curve | undefined): boolean {
  return a.x.length === b?.x.length && a.x.every((x, at) => x === b.x[at] && a.y[at] === b.y[at]);
}

/** A curve as a table of words in shared memory, which is filled again only when it changes. */
export class CurveTable {
  #words?: Uint16Array;
  #curve?: Curve;

  /** Entry `lastIndex` stands for 65535 on the curve's `x` axis, and `top` for 65535 on its `y`. */
  constructor(
    private readonly heap: Heap,
    private readonly lastIndex: number,
    private readonly top: number,
  ) {}

  hold(curve: Curve): Address {
    const words = this.#words ??= this.heap.array(Uint16Array, this.lastIndex + 1);
    if (isSameCurve(curve, this.#curve)) return words.byteOffset;
    this.#curve = { x: [...curve.x], y: [...curve.y] };
    const { top } = this;
    const xPerIndex = 65535 / this.lastIndex;
    let index = 0;
    for (let point = 0; point <= curve.x.length; point++) {
      const from = Math.max(point - 1, 0);
      const to = Math.min(point, curve.x.length - 1);
      const slope = (curve.y[to] - curve.y[from]) / (curve.x[to] - curve.x[from]) || 0;
      const end = point === curve.x.length ? words.length : curve.x[to] / xPerIndex;
      const step = slope * xPerIndex * top / 65535;
      const start = (curve.y[from] - slope * curve.x[from]) * top / 65535 + 0.5;
      for (; index < end && index < words.length; index++) {
        words[index] = Math.min(top, Math.max(0, start + step * index));
      }
    }
    return words.byteOffset;
  }
}
