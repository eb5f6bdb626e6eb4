/** `hdr`: makes a still from several frames, and tone maps it. */

import type * as v from "valibot";
import {
  block,
  curve,
  defaulted,
  integer,
  list,
  number,
  required,
  share,
} from "../../../algorithms/schema.ts";
import type { OwnStage } from "../stage.ts";
import { toneMap } from "./tone_map.ts";

const LEVELS = 4096;

const TONE_POINT = block({
  q: share,
  width: share,
  target: share,
  max_up: number(0, 1000),
  max_down: number(0, 1000),
});

export const SETTINGS = block({
  num_frames: required(integer(1, 64), "How many frames are merged."),
  lp_filter_strength: defaulted(number(0.001, 100), 0.2, "A larger one blurs less far."),
  lp_filter_threshold: required(curve(LEVELS, 0, LEVELS), "By level, the step that is an edge."),
  global_tonemap_points: required(list(TONE_POINT, 0, 64), "What the tone curve moves, and where."),
  global_tonemap_strength: defaulted(number(0, 10), 1, "How much of the tone curve is used."),
  local_pos_strength: required(curve(LEVELS, 0, 100), "By level, the gain on bright detail."),
  local_neg_strength: required(curve(LEVELS, 0, 100), "By level, the gain on dark detail."),
  local_tonemap_strength: defaulted(number(0, 10), 1, "How much of those gains is used."),
  local_colour_scale: defaulted(number(0, 10), 1, "How much of the luma's gain colour follows."),
});

export function createStage(settings: v.InferOutput<typeof SETTINGS>): OwnStage {
  return {
    name: "hdr",
    merging: { frameCount: settings.num_frames, toneMap: (picture) => toneMap(picture, settings) },
  };
}
