import type { Curve } from "../statistics.ts";
import type { LevelCurve } from "./types.ts";

export function asCurve(points: LevelCurve): Curve {
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y) };
}
