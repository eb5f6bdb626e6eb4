/** High dynamic range: chooses the AGC channels, and how their frames are merged and lifted. */

import * as v from "valibot";
import type { Curve } from "../../isp/statistics.ts";
import {
  type Algorithm,
  type AlgorithmFrame,
  defineAlgorithm,
  type Environment,
  type FrameMeasurements,
  hasMode,
} from "../algorithm.ts";
import { ZONE_GRID } from "../alsc/schema.ts";
import type { ControlRanges } from "../control_ranges.ts";
import type { Controls } from "../controls.ts";
import { toCurve } from "../curve.ts";
import type { FrameResults, HdrResult } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { tonemapOf } from "../blocks/tonemap.ts";
import { type HdrMode, hdrSchema } from "./schema.ts";
import { adaptiveToneCurve, spatialGains } from "./tone.ts";

const OFF: HdrResult = { mode: "Off" };

class Hdr implements Algorithm {
  readonly #modes: Record<string, HdrMode>;
  readonly #environment: Environment;
  /** What the frames now arriving were exposed for, which lags the mode that is chosen. */
  #arriving = OFF;
  #toneCurve?: Curve;
  #gains?: Float64Array;

  constructor(modes: Record<string, HdrMode>, environment: Environment) {
    this.#modes = { ...v.parse(hdrSchema, { Off: { cadence: [0] } }), ...modes };
    this.#environment = environment;
  }

  inherit(last: Algorithm): void {
    if (!(last instanceof Hdr)) return;
    this.#follow(last.#arriving);
    if (this.#arriving !== last.#arriving) return;
    if (this.#modes[this.#arriving.mode].tonemap_enable) this.#toneCurve ??= last.#toneCurve;
    this.#gains = last.#gains;
  }

  queueRequest({ HdrMode: mode }: Controls): void {
    const { shared, onNotice } = this.#environment;
    if (mode === undefined || !hasMode(this.#modes, "HdrMode", mode, onNotice)) return;
    const { cadence, channel_map: channelMap } = this.#modes[mode];
    const absent = cadence.find((channel) => channel >= shared.agcChannelCount);
    if (absent === undefined) shared.hdr = { mode, cadence, channelMap };
    else onNotice(`HdrMode ${mode} is ignored: it needs AGC channel ${absent}, which is missing`);
  }

  controlRanges(): ControlRanges {
    const { agcChannelCount } = this.#environment.shared;
    const choices = Object.keys(this.#modes)
      .filter((name) => this.#modes[name].cadence.every((channel) => channel < agcChannelCount));
    return { HdrMode: { choices, default: OFF.mode } };
  }

  configure(_: CameraMode, results: FrameResults): void {
    this.#labelRequest(results);
    this.#follow(results.agc?.hdr ?? OFF);
  }

  process(
    { exposedWith, results }: AlgorithmFrame,
    { statistics, histogram }: FrameMeasurements,
  ): void {
    this.#labelRequest(results);
    if (exposedWith) this.#follow(exposedWith.hdr ?? OFF);
    const { mode: name, channel } = this.#arriving;
    // A merged picture has the short frame's scale, so only that one says how to lift it.
    if (name === "MultiExposure" && channel !== "short") return;
    const mode = this.#modes[name];
    this.#gains = spatialGains(statistics.zones, mode);
    if (mode.tonemap_enable && mode.tonemap === undefined) {
      this.#toneCurve = adaptiveToneCurve(histogram, mode, this.#toneCurve);
    }
  }

  prepare({ exposedWith, report, results }: AlgorithmFrame): void {
    if (exposedWith) this.#follow(exposedWith.hdr ?? OFF);
    const { channel } = results.hdr = this.#arriving;
    const mode = this.#modes[this.#arriving.mode];
    this.#applyGains(results);
    if (this.#toneCurve) results.tonemap = tonemapOf(this.#toneCurve, mode);
    if (mode.stitch_enable && (channel === "short" || channel === "long")) {
      results.stitch = {
        channel,
        exposureUs: report.exposureUs * report.analogueGain,
        thresholdLo: mode.threshold_lo,
        diffPower: mode.diff_power,
        motionThreshold: mode.motion_threshold,
      };
    }
  }

  /** Marks AGC's request, so that the frame which answers it is known for what it is. */
  #labelRequest(results: FrameResults): void {
    const { mode } = this.#environment.shared.hdr;
    const { agc } = results;
    if (!agc || mode === "Off") return;
    const channel = Object.entries(this.#modes[mode].channel_map)
      .find(([, index]) => index === agc.channel)?.[0];
    results.agc = { ...agc, hdr: { mode, channel } };
  }

  #follow(asked: HdrResult): void {
    // A frame may have been asked for under a tuning with other modes.
    const arriving = Object.hasOwn(this.#modes, asked.mode) ? asked : OFF;
    const { tonemap_enable, tonemap } = this.#modes[arriving.mode];
    if (arriving.mode !== this.#arriving.mode) this.#toneCurve = this.#gains = undefined;
    if (tonemap_enable && tonemap !== undefined) this.#toneCurve ??= toCurve(tonemap);
    this.#arriving = arriving;
  }

  #applyGains(results: FrameResults): void {
    const gains = this.#gains;
    if (!gains) return;
    const { shading } = results;
    const lifted = (table?: ArrayLike<number>): Float64Array => {
      const product = gains.slice();
      if (table) { for (let cell = 0; cell < product.length; cell++) product[cell] *= table[cell]; }
      return product;
    };
    results.shading = {
      ...ZONE_GRID[this.#environment.target],
      r: lifted(shading?.r),
      g: lifted(shading?.g),
      b: lifted(shading?.b),
    };
  }
}

export const hdrAlgorithm = defineAlgorithm({
  name: "rpi.hdr",
  reads: ["agc", "shading"],
  writes: ["hdr", "tonemap", "stitch"],
  controls: ["HdrMode"],
  schema: () => hdrSchema,
  create: (modes, environment) => new Hdr(modes, environment),
});
