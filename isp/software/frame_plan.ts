/**
 * Turns one frame's parameters into a plan that the threads can follow without deciding anything.
 *
 * The algorithms speak of gains, curves and noise on the 16-bit scale, and kernels want small
 * integers and tables. Planning first drops the stages that the preset, the user or the sensor
 * rules out. It then asks temporal denoise whether there is a past to average with, since a frame
 * without one needs stronger spatial denoise. Next it settles the overall gain and the headroom
 * above white, on which the later stages' thresholds depend. Last, each stage converts its own
 * parameters and fills its tables in shared memory. The plan is plain numbers and addresses, so it
 * is cheap to send.
 */

import { IDENTITY } from "../../common/matrix3.ts";
import { clamp, type Rgb, UNIT_GAINS } from "../../common/numbers.ts";
import type { ChannelLevels } from "../../formats/shot.ts";
import { curveAt, CurveTable } from "./stages/curves.ts";
import type { Heap } from "./memory/heap.ts";
import type { IspConfiguration, Stage } from "../isp.ts";
import type { Address } from "./kernels/link.ts";
import { LINEAR_WHITE } from "./kernels/layout.ts";
import { LevelsPlanner } from "./stages/levels.ts";
import type { IspParams } from "../params.ts";
import { PRESET_TRAITS, type PresetTraits } from "./presets.ts";
import { ABERRATION_NODES, planAberration } from "./stages/aberration.ts";
import { type ColourPlan, ColourPlanner, STRAIGHT } from "./stages/colour.ts";
import {
  type ColourDenoisePlan,
  planColourDenoise,
  textureKeepingFactors,
} from "./stages/colour_denoise.ts";
import { type DefectsPlan, type GreensPlan, planGreens } from "./stages/defects.ts";
import type { DemosaicMethod } from "./stages/demosaic.ts";
import {
  type GainsPlan,
  GainsPlanner,
  greyShading,
  leastOf,
  liftFor,
  siteShares,
} from "./stages/gains.ts";
import type { Extent, KeptFrames } from "./memory/kept_frames.ts";
import type { NodeGrid } from "./stages/node_grid.ts";
import { noiseOrigin } from "./stages/noise.ts";
import { planSharpen, type SharpenPlan } from "./stages/sharpen.ts";
import { planSpatial, type SpatialPlan } from "./stages/spatial.ts";
import { type StitchPlan, StitchPlanner } from "./stages/stitch.ts";
import { motionLimitsFor, type TemporalPlan, TemporalPlanner } from "./stages/temporal.ts";
import { planTonemap, TONE_TABLE_TOP, type TonemapPlan } from "./stages/tonemap.ts";
import type { UnpackPlan } from "./stages/unpack.ts";

/** One frame's parameters in the kernels' own units. A stage that is absent is off. */
export interface FramePlan {
  unpack: UnpackPlan;
  /** Green's black level among the raw values, from which the stages before the gains judge light. */
  black: number;
  /** The raw value at which the denoisers take the light to be zero. */
  noiseOrigin: number;
  defects?: DefectsPlan;
  greens?: GreensPlan;
  temporal?: TemporalPlan;
  spatial?: SpatialPlan;
  stitch?: StitchPlan;
  gains: GainsPlan;
  /**
   * Whether the gains read their rows from planes apart. It holds for a whole stream, or what
   * unpacking wrote beside one frame's rows would be seen by a later frame on the same thread.
   */
  keepsRaw: boolean;
  aberration?: NodeGrid;
  demosaic: DemosaicMethod;
  colourDenoise?: ColourDenoisePlan;
  tonemap?: TonemapPlan;
  colour: ColourPlan;
  sharpen?: SharpenPlan;
  images: Address[];
}

const NO_BLACK: ChannelLevels = [0, 0, 0, 0];
const MID_GREY = 0.18 * 65535;
/** About how much of the noise is left after spatial denoise. */
const NOISE_LEFT = 0.4;
/** How many deviations of noise a spatial denoise profile usually stands for. */
const USUAL_DEVIATIONS = 3;
const NEEDS_COLOUR: readonly Stage[] = ["geq", "cac", "demosaic"];
const NEEDS_DEMOSAIC: readonly Stage[] = ["cdn", "ccm"];
const NEEDS_HISTORY: readonly Stage[] = ["tdn", "stitch"];

function mapRgb(each: (colour: keyof Rgb) => number): Rgb {
  return { r: each("r"), g: each("g"), b: each("b") };
}

function stagesLeftOut({ input, preset, skip, keepsHistory }: IspConfiguration): Set<Stage> {
  const isMono = input.order === "MONO";
  return new Set([
    ...skip,
    ...PRESET_TRAITS[preset].without,
    ...isMono ? NEEDS_COLOUR : [],
    ...isMono || skip.has("demosaic") ? NEEDS_DEMOSAIC : [],
    ...keepsHistory ? [] : NEEDS_HISTORY,
  ]);
}

/** The parameters without those of stages that are left out, or that would change nothing. */
function inForce(params: IspParams, leftOut: ReadonlySet<Stage>, isMono: boolean): IspParams {
  const when = <T>(stage: Stage, value: T, isActive: unknown = true): T | undefined =>
    isActive && !leftOut.has(stage) ? value : undefined;
  const { shading, spatialDenoise, colourDenoise, sharpening } = params;
  return {
    ...params,
    decompand: when("decompand", params.decompand),
    blackLevels: when("black_level", params.blackLevels) ?? NO_BLACK,
    defectStrength: when("dpc", params.defectStrength),
    greenEqualisation: when("geq", params.greenEqualisation),
    spatialDenoise: when("sdn", spatialDenoise, spatialDenoise?.strength),
    stitch: when("stitch", params.stitch),
    shading: when("shading", shading && isMono ? greyShading(shading) : shading),
    colourGains: when("gains", params.colourGains, !isMono) ?? UNIT_GAINS,
    greenRatio: when("gains", params.greenRatio, !isMono),
    digitalGain: when("gains", params.digitalGain) ?? 1,
    chromaticAberration: when("cac", params.chromaticAberration),
    colourDenoise: when("cdn", colourDenoise, colourDenoise?.strength),
    tonemap: when("tonemap", params.tonemap),
    ccm: when("ccm", params.ccm),
    gamma: when("gamma", params.gamma),
    sharpening: when("sharpen", sharpening, sharpening?.strength),
  };
}

/** The deviation of the noise that sharpening meets at mid grey, in 8-bit levels. */
function displayNoise(
  { noise, spatialDenoise, gamma = STRAIGHT }: IspParams,
  gain: number,
): number {
  const profile = noise ?? spatialDenoise?.withoutTemporal ?? spatialDenoise;
  if (!profile) return 0;
  const deviation = gain * (profile.constant + profile.slope * Math.sqrt(MID_GREY / gain)) /
    (noise ? 1 : USUAL_DEVIATIONS);
  const slope = (curveAt(gamma, 1.5 * MID_GREY) - curveAt(gamma, 0.5 * MID_GREY)) / MID_GREY;
  return deviation * slope / 257 * (1 - (1 - NOISE_LEFT) * (spatialDenoise?.strength ?? 0));
}

/** Tunings weaken colour denoise as a past builds up, but what moves has none. */
function colourDenoiseInMotion(
  { colourDenoise, withoutHistory }: IspParams,
  temporal: TemporalPlan | undefined,
): ColourDenoisePlan["inMotion"] {
  const factor = (withoutHistory?.colourDenoise?.threshold ?? 0) / (colourDenoise?.threshold ?? 0);
  return temporal?.past && temporal.limits && factor > 1 ? { temporal, factor } : undefined;
}

/** The planners of the stages that keep rows for later frames. */
export interface HistoryPlanners {
  temporal: TemporalPlanner;
  stitch: StitchPlanner;
}

export function historyPlanners(frames: KeptFrames): HistoryPlanners {
  return { temporal: new TemporalPlanner(frames), stitch: new StitchPlanner(frames) };
}

/** One frame to develop. */
export interface FrameRequest {
  frame: Address;
  params: IspParams;
  /** Where each output's picture goes. */
  images: Address[];
  extent: Extent;
  /** True if it is to be developed without the history, and to leave no trace there. */
  isAside: boolean;
}

/** Decides which stages run on each frame, and fills their tables. */
export class FramePlanner {
  readonly #traits: PresetTraits;
  readonly #leftOut: ReadonlySet<Stage>;
  readonly #levels: LevelsPlanner;
  readonly #gains: GainsPlanner;
  readonly #shiftNodes: Float32Array;
  readonly #toneTable: CurveTable;
  readonly #colour: ColourPlanner;

  constructor(
    heap: Heap,
    private readonly configuration: IspConfiguration,
    private readonly history: HistoryPlanners,
  ) {
    this.#traits = PRESET_TRAITS[configuration.preset];
    this.#leftOut = stagesLeftOut(configuration);
    this.#levels = new LevelsPlanner(heap, configuration);
    this.#gains = new GainsPlanner(heap);
    this.#shiftNodes = heap.array(Float32Array, ABERRATION_NODES);
    this.#toneTable = new CurveTable(heap, LINEAR_WHITE, TONE_TABLE_TOP);
    this.#colour = new ColourPlanner(heap);
  }

  plan({ frame, params: given, images, extent, isAside }: FrameRequest): FramePlan {
    const { input, outputs } = this.configuration;
    const { isThorough, colourDenoisePasses } = this.#traits;
    const temporalDenoise = this.#leftOut.has("tdn") ? undefined : given.temporalDenoise;
    const history = isAside ? undefined : this.history;
    const limits = temporalDenoise && given.findsFaintMotion
      ? motionLimitsFor(temporalDenoise, given.noise)
      : undefined;
    const temporal = history?.temporal.plan(temporalDenoise, extent, given.stitch?.channel, limits);
    const suited = temporal?.past ? given : { ...given, ...given.withoutHistory };
    const params = inForce(suited, this.#leftOut, input.order === "MONO");
    const { shading, colourGains, gamma } = params;
    const levels = this.#levels.plan(params.blackLevels, params.decompand);
    const stitch = history?.stitch.plan(params, extent, levels);
    const { digitalGain } = stitch ?? params;

    // Until the matrix, linear white stands for `headroom` times the picture's white.
    const shifts = mapRgb((colour) =>
      clamp(Math.round(params.saturationShifts?.[colour] ?? 0), 0, 2)
    );
    const headroom = 2 ** Math.max(shifts.r, shifts.g, shifts.b);
    const weakest = mapRgb((colour) =>
      colourGains[colour] * (shading ? leastOf(shading[colour]) : 1)
    );
    weakest.g *= Math.min(...siteShares(params.greenRatio));
    const gain = digitalGain * Math.max(liftFor(colourGains), liftFor(weakest));
    // Without a gamma curve the values are for measuring, and stay proportional to light.
    const keepsHue = Boolean(params.rollsOffHighlights && gamma);
    const hasColour = !this.#leftOut.has("demosaic");
    const gains = this.#gains.plan({
      ...levels,
      shading,
      gains: colourGains,
      greenRatio: params.greenRatio,
      overall: gain / headroom,
      ceilings: mapRgb((colour) => Math.min(digitalGain, 1) * 2 ** shifts[colour] / headroom),
      // A tuning with saturation shifts has asked for its colours to pass white.
      sensorLimit: keepsHue && hasColour && headroom === 1
        ? gain * Math.min(weakest.r, weakest.g, weakest.b)
        : undefined,
    });
    const matrix = (params.ccm ?? IDENTITY).map((entry) => entry * headroom);
    const keepsTexture = isThorough && params.keepsTexture;
    const method = keepsTexture ? "wide patches" : isThorough ? "patches" : "neighbours";
    const isExact = isThorough || !gamma || outputs.some(({ format }) => format === "rgb48");
    return {
      unpack: { frame, decompandTable: levels.decompandTable },
      black: gains.sites[1].black,
      noiseOrigin: noiseOrigin(gains.sites[1].black, params.noise),
      defects: params.defectStrength ? { isStrong: params.defectStrength >= 2 } : undefined,
      greens: params.greenEqualisation && planGreens(params.greenEqualisation),
      temporal,
      spatial: params.spatialDenoise && planSpatial(params.spatialDenoise, method, temporal),
      stitch,
      gains,
      keepsRaw: params.rollsOffHighlights ?? false,
      aberration: params.chromaticAberration &&
        planAberration(params.chromaticAberration, this.#shiftNodes),
      demosaic: this.#leftOut.has("demosaic") ? "none" : this.#traits.demosaic,
      colourDenoise: params.colourDenoise && {
        ...planColourDenoise(
          params.colourDenoise,
          gain / headroom / 4,
          colourDenoisePasses,
          keepsTexture ? textureKeepingFactors(params.spatialDenoise?.strength) : undefined,
        ),
        inMotion: colourDenoiseInMotion(given, temporal),
      },
      tonemap: params.tonemap &&
        planTonemap(params.tonemap, this.#toneTable, gain, headroom, keepsHue),
      colour: this.#colour.plan(matrix, gamma ?? STRAIGHT, isExact, keepsHue),
      sharpen: params.sharpening &&
        planSharpen(params.sharpening, displayNoise(params, gain), isThorough),
      images,
    };
  }
}
