/**
 * Scenes are shapes painted one over another. The sensor's height is 1, its middle is the origin
 * and y points down, so a scene looks the same at any resolution.
 */

import { linearFromSrgb } from "../../../common/colour_chart.ts";
import type { Vector3 } from "../../../common/matrix3.ts";

export type ValueAtPoint = (x: number, y: number) => number;

export interface ShapeGeometry {
  /** Left, top, right and bottom of a box round the shape. */
  bounds: readonly [number, number, number, number];
  /** The distance to the edge, negative inside. */
  distance: ValueAtPoint;
}

/** Colours are linear sRGB reflectances; a source of light is above 1. */
export interface Paint {
  colour: Vector3;
  /** Fades to a second colour where `amount` is 1. */
  fade?: { colour: Vector3; amount: ValueAtPoint };
  /** The width of a soft edge, as of a shadow. */
  softness?: number;
  opacity?: number;
}

export type Shape = ShapeGeometry & Paint;

/** The linear colour of `0xRRGGBB`, times a brightness. */
export function hex(code: number, brightness = 1): Vector3 {
  const [r, g, b] = linearFromSrgb([code >> 16, (code >> 8) & 255, code & 255]);
  return [r * brightness, g * brightness, b * brightness];
}

export function length(x: number, y: number): number {
  // Math.hypot is several times slower.
  return Math.sqrt(x * x + y * y);
}

export function box(left: number, top: number, right: number, bottom: number): ShapeGeometry {
  return {
    bounds: [left, top, right, bottom],
    distance: (x, y) => Math.max(left - x, x - right, top - y, y - bottom),
  };
}

/** Wider than any sensor. */
export function band(top: number, bottom: number): ShapeGeometry {
  return box(-200, top, 200, bottom);
}

export function ellipse(
  centreX: number,
  centreY: number,
  across: number,
  down = across,
): ShapeGeometry {
  const least = Math.min(across, down);
  return {
    bounds: [centreX - across, centreY - down, centreX + across, centreY + down],
    distance: (x, y) => (length((x - centreX) / across, (y - centreY) / down) - 1) * least,
  };
}

/** A line with round ends. */
export function stroke(
  x0: number,
  y0: number,
  x1: number,
  y1: number,
  radius: number,
): ShapeGeometry {
  const [dx, dy] = [x1 - x0, y1 - y0];
  return {
    bounds: [
      Math.min(x0, x1) - radius,
      Math.min(y0, y1) - radius,
      Math.max(x0, x1) + radius,
      Math.max(y0, y1) + radius,
    ],
    distance(x: number, y: number): number {
      const along = ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy);
      const onLine = Math.min(1, Math.max(0, along));
      return length(x - x0 - onLine * dx, y - y0 - onLine * dy) - radius;
    },
  };
}

/** The part of an outline where a second distance is negative too. */
export function cut(geometry: ShapeGeometry, distance: ValueAtPoint): ShapeGeometry {
  const whole = geometry.distance;
  return { bounds: geometry.bounds, distance: (x, y) => Math.max(whole(x, y), distance(x, y)) };
}

export function shadow(geometry: ShapeGeometry, softness: number, opacity: number): Shape {
  return { ...geometry, colour: [0, 0, 0], softness, opacity };
}

/** A smooth wave from -1 to 1 with a period of 1, much cheaper than a sine. */
export function wave(turns: number): number {
  const phase = turns - Math.floor(turns) - 0.5;
  return 16 * phase * (Math.abs(phase) - 0.5);
}
