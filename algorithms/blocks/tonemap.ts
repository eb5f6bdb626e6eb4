/** The ISP's tone mapping, which `rpi.tonemap` sets up for good and `rpi.hdr` for each frame. */

import type { Tonemap } from "../../isp/params.ts";
import type { Curve } from "../../isp/statistics.ts";
import { defineAlgorithm } from "../algorithm.ts";
import { toCurve } from "../curve.ts";
import { always } from "./fixed_blocks.ts";
import { block, defaulted, level, levelCurve, number, required } from "../schema.ts";

type Detail = Record<"detail_constant" | "detail_slope" | "iir_strength" | "strength", number>;

export function detailKeys(defaults: Omit<Detail, "detail_constant">) {
  const { detail_slope, iir_strength, strength } = defaults;
  return {
    detail_constant: defaulted(level, 0, "Differences up to this count as detail."),
    detail_slope: defaulted(
      number(0, 16),
      detail_slope,
      "How that limit grows with the level. While both are 0, the next two have no effect.",
    ),
    iir_strength: defaulted(number(0, 256), iir_strength, "How widely the local mean reaches."),
    strength: defaulted(number(0, 16), strength, "The gain on detail."),
  };
}

export function tonemapOf(curve: Curve, detail: Detail): Tonemap {
  return {
    curve,
    detailConstant: detail.detail_constant,
    detailSlope: detail.detail_slope,
    iirStrength: detail.iir_strength,
    strength: detail.strength,
  };
}

export const tonemapAlgorithm = defineAlgorithm({
  name: "rpi.tonemap",
  writes: ["tonemap"],
  schema: () =>
    block({
      tone_curve: required(levelCurve, "The curve for local mean brightness."),
      ...detailKeys({ detail_slope: 0.1, iir_strength: 1, strength: 1 }),
    }),
  create: ({ tone_curve, ...detail }) =>
    always({ tonemap: tonemapOf(toCurve(tone_curve), detail) }),
});
