/** Piecewise linear functions. */

import { clamp, lerp } from "../common/numbers.ts";
import type { Curve } from "../isp/statistics.ts";

const LEAST_STEP = 1e-6;

/** A tuning file's curve: x, y pairs, or one number for a constant. */
export function toCurve(flat: number | readonly number[]): Curve {
  if (typeof flat === "number") return { x: [0, 65535], y: [flat, flat] };
  return { x: column(flat, 0, 2), y: column(flat, 1, 2) };
}

export function column(flat: readonly number[], index: number, width: number): number[] {
  return flat.filter((_, at) => at % width === index);
}

/** A curve through the points, without any that is not to the right of the one before. */
export function curveThrough(points: Iterable<readonly [number, number]>): Curve {
  const x: number[] = [];
  const y: number[] = [];
  for (const point of points) {
    if (x.length > 0 && point[0] <= x[x.length - 1] + LEAST_STEP) continue;
    x.push(point[0]);
    y.push(point[1]);
  }
  return { x, y };
}

/** The value at `at`, with the end segments extended. */
export function evaluate({ x, y }: Curve, at: number): number {
  if (x.length === 1) return y[0];
  let low = 0;
  let high = x.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (at >= x[middle]) low = middle;
    else high = middle;
  }
  return lerp(y[low], y[high], (at - x[low]) / (x[high] - x[low]));
}

/** The value at `at`, held level beyond the ends. */
export function evaluateHeld(curve: Curve, at: number): number {
  return evaluate(curve, clamp(at, curve.x[0], curve.x[curve.x.length - 1]));
}

/** `outer(inner(x))` for a rising `inner`, with the breakpoints of both. */
export function compose(outer: Curve, inner: Curve): Curve {
  const points: [number, number][] = [];
  let next = 0;
  inner.x.forEach((x, index) => {
    const y = inner.y[index];
    for (; next < outer.x.length && outer.x[next] < y; next++) {
      const fromY = inner.y[index - 1];
      if (!(outer.x[next] > fromY)) continue;
      const fraction = (outer.x[next] - fromY) / (y - fromY);
      points.push([lerp(inner.x[index - 1], x, fraction), outer.y[next]]);
    }
    points.push([x, evaluate(outer, y)]);
  });
  return curveThrough(points);
}

/** x as a function of y, leaving out points whose y lies within the range already covered. */
export function invertCurve(curve: Curve): Curve {
  const x = [curve.y[0]];
  const y = [curve.x[0]];
  curve.y.forEach((value, index) => {
    if (value > x[x.length - 1] + LEAST_STEP) {
      x.push(value);
      y.push(curve.x[index]);
    } else if (value < x[0] - LEAST_STEP) {
      x.unshift(value);
      y.unshift(curve.x[index]);
    }
  });
  return { x, y };
}

/** The two entries either side of `at` and how far it lies between them; held at the ends. */
export function bracket<T>(
  entries: readonly T[],
  positionOf: (entry: T) => number,
  at: number,
): [below: T, above: T, fraction: number] {
  const index = entries.findIndex((entry) => positionOf(entry) > at);
  if (index <= 0) {
    const end = entries[index === 0 ? 0 : entries.length - 1];
    return [end, end, 0];
  }
  const [below, above] = [entries[index - 1], entries[index]];
  return [below, above, (at - positionOf(below)) / (positionOf(above) - positionOf(below))];
}
