// camtool still --camera sim:scene=lawn --plugin examples/white_point_awb.ts -o lawn.jpg
//
// Grey world takes a lawn for green light. This averages only the points whose colour grey could
// have under some light. The defaults fit the simulator; for another sensor, give its tuning
// { "example.awb": { "warmth": [-0.5, 0.9], "greenness": [0.5, 0.8] } }.

import type { Plugin, PointSums, Range, WhiteRegion } from "camtool";

interface Parameters {
  /** The span of grey's x and y, from the coolest light to the warmest. */
  warmth: Range;
  greenness: Range;
}

const LIGHT_COUNT = 7;
/** Fewer white points than this share of all points say nothing. */
const LEAST_SHARE = 0.005;

function span(block: Record<string, unknown>, key: string, usual: number[]): Range {
  const value = block[key] ?? usual;
  const isPair = Array.isArray(value) && value.length === 2 && value.every(Number.isFinite);
  if (isPair && value[0] < value[1]) return { min: value[0], max: value[1] };
  throw Object.assign(new Error("it must be two rising numbers"), { path: [key] });
}

/** Lights at even steps of warmth, each of which reaches to the middle of its neighbours. */
function lightsOf({ warmth, greenness }: Parameters): WhiteRegion[] {
  const step = (warmth.max - warmth.min) / (LIGHT_COUNT + 1);
  return Array.from({ length: LIGHT_COUNT }, (_, light) => {
    const x = { min: warmth.min + light * step, max: warmth.min + (light + 2) * step };
    const wider = { min: greenness.min - 0.1, max: greenness.max + 0.1 };
    return { xy: { x, y: greenness }, bigXy: { x, y: wider } };
  });
}

function heaviest(candidates: PointSums[]): PointSums {
  return candidates.reduce((best, sums) => sums.weight > best.weight ? sums : best);
}

export default {
  name: "example.awb",
  schema: (block) => ({
    warmth: span(block, "warmth", [-0.55, 1]),
    greenness: span(block, "greenness", [0.48, 0.78]),
  }),
  init: ({ parameters }) => ({
    // Dark points are noisy, and white things are usually bright.
    statistics: { awb: { lights: lightsOf(parameters), lumaWeights: [[0.02, 0], [0.3, 1]] } },
  }),
  run({ statistics }) {
    const { lights, pointCount } = statistics.awb!;
    const white = (["normal", "big"] as const)
      .map((range) => heaviest(lights.map((light) => light[range])))
      .find(({ count, weight }) => weight > 0 && count >= LEAST_SHARE * pointCount);
    // Saying nothing keeps the last gains, or the built-in ones until there have been some.
    if (!white) return { metadata: { WhiteShare: 0 } };
    return {
      awb: { gains: { r: white.g / white.r, gr: 1, gb: 1, b: white.g / white.b } },
      metadata: { WhiteShare: white.count / pointCount },
    };
  },
} satisfies Plugin<Parameters>;
