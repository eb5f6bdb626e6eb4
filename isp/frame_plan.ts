import { IDENTITY } from "../common/matrix3.ts";
import { clamp, type Rgb } from "../common/numbers.ts";
import type { ChannelLevels } from "../formats/shot.ts";
import type { Heap } from "./heap.ts";
import type { IspConfiguration, Stage } from "./isp.ts";
import type { Address } from "./kernels.ts";
import { type Levels, LevelsPlanner } from "./levels.ts";
import type { IspParams } from "./params.ts";
import { type ColourPlan, ColourPlanner, STRAIGHT } from "./stages/colour.ts";
import type { DemosaicMethod } from "./stages/demosaic.ts";
import { type GainsPlan, GainsPlanner, leastOf, liftFor, UNIT_GAINS } from "./stages/gains.ts";
import type { UnpackPlan } from "./stages/unpack.ts";

/** One frame's parameters in the kernels' own units. A stage that is absent is off. */
export interface FramePlan {
  unpack: UnpackPlan;
  gains: GainsPlan;
  demosaic: DemosaicMethod;
  colour: ColourPlan;
  images: Address[];
}

const NO_BLACK: ChannelLevels = [0, 0, 0, 0];

function mapRgb(each: (colour: keyof Rgb) => number): Rgb {
  return { r: each("r"), g: each("g"), b: each("b") };
}

/** Decides which stages run on each frame, and fills their tables. */
export class FramePlanner {
  readonly #levels: LevelsPlanner;
  readonly #gains: GainsPlanner;
  readonly #colour: ColourPlanner;

  constructor(heap: Heap, private readonly configuration: IspConfiguration) {
    this.#levels = new LevelsPlanner(heap, configuration);
    this.#gains = new GainsPlanner(heap);
    this.#colour = new ColourPlanner(heap);
  }

  plan(frame: Address, params: IspParams, images: Address[]): FramePlan {
    const { input, preset, outputs } = this.configuration;
    const isColour = input.order !== "MONO" && this.#runs("demosaic");
    const blackLevels = this.#runs("black_level") ? params.blackLevels : NO_BLACK;
    const levels = this.#levels.plan(blackLevels, this.#given("decompand", params.decompand));
    const shifts = mapRgb((colour) =>
      clamp(Math.round(params.saturationShifts?.[colour] ?? 0), 0, 2)
    );
    const headroom = 2 ** Math.max(shifts.r, shifts.g, shifts.b);
    const matrix = (isColour && this.#given("ccm", params.ccm)) || IDENTITY;
    const gamma = this.#given("gamma", params.gamma);
    const isExact = preset === "best" || !gamma || outputs.some(({ format }) => format === "rgb48");
    return {
      unpack: { frame, decompandTable: levels.decompandTable },
      gains: this.#planGains(params, levels, shifts, headroom),
      demosaic: isColour ? "bilinear" : "none",
      colour: this.#colour.plan(
        matrix.map((entry) => entry * headroom),
        gamma ?? STRAIGHT,
        isExact,
      ),
      images,
    };
  }

  /** Linear white stands for `headroom` times the picture's white until the matrix. */
  #planGains(params: IspParams, levels: Levels, shifts: Rgb, headroom: number): GainsPlan {
    const isMono = this.configuration.input.order === "MONO";
    const given = this.#given("shading", params.shading);
    const shading = given && isMono ? { ...given, r: given.g, b: given.g } : given;
    const balance = (!isMono && this.#given("gains", params.colourGains)) || UNIT_GAINS;
    const digitalGain = this.#given("gains", params.digitalGain) ?? 1;
    const weakest = mapRgb((colour) => balance[colour] * (shading ? leastOf(shading[colour]) : 1));
    return this.#gains.plan({
      ...levels,
      shading,
      gains: balance,
      overall: digitalGain * Math.max(liftFor(balance), liftFor(weakest)) / headroom,
      ceilings: mapRgb((colour) => Math.min(digitalGain, 1) * 2 ** shifts[colour] / headroom),
    });
  }

  #runs(stage: Stage): boolean {
    return !this.configuration.skip.has(stage);
  }

  #given<T>(stage: Stage, value: T | undefined): T | undefined {
    return this.#runs(stage) ? value : undefined;
  }
}
