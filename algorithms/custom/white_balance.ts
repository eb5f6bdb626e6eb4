/** Runs straight after AWB, so that the matrix, the shading and the statistics see custom gains. */

import { lerp, UNIT_GAINS } from "../../common/numbers.ts";
import type { Algorithm, AlgorithmFrame, Environment } from "../algorithm.ts";
import { relativeChange } from "../relative_change.ts";
import { STAND_IN_TEMPERATURE_K } from "../awb/awb.ts";
import type { Locus } from "../awb/locus.ts";
import type { AwbStatus, FrameResults } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import type { AwbResult, ChannelGains } from "./types.ts";

const DEFAULT_SMOOTHING = 0.5;
const SETTLED_TOLERANCE = 0.02;

export function channelGains(balance: AwbStatus | undefined): ChannelGains {
  const { gains: { r, g, b } = UNIT_GAINS, greenRatio = 1 } = balance ?? {};
  const gb = 2 * g / (1 + greenRatio);
  return { r, gr: gb * greenRatio, gb, b };
}

export class CustomWhiteBalance implements Algorithm {
  /** What AWB itself chose last. */
  builtIn?: AwbStatus;
  decision?: AwbResult;
  readonly #environment: Environment;
  #locus?: Locus;
  /** Set while a decision is in force. */
  #applied?: AwbStatus;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  retune(locus: Locus | undefined): void {
    this.#locus = locus;
    this.queueRequest();
  }

  /** AWB has just put its own balance back where the statistics take it from. */
  queueRequest(): void {
    const { shared } = this.#environment;
    if (this.#applied && !shared.awb?.isManual) shared.awb = this.#applied;
  }

  configure(mode: CameraMode, results: FrameResults): void {
    this.#apply(mode, results);
  }

  prepare({ mode, results }: AlgorithmFrame): void {
    this.#apply(mode, results);
  }

  /** Says whether a frame had the balance that is now wanted. */
  judge({ results: { awb }, settled }: AlgorithmFrame): void {
    const { decision } = this;
    if (!decision || awb?.isManual) return;
    const goal = this.#goal(decision);
    const [had, wanted] = [awb, goal].map(channelGains);
    const changes = [
      ...(["r", "gr", "b"] as const).map((site) => relativeChange(had[site], wanted[site])),
      relativeChange(awb?.temperatureK ?? 0, goal.temperatureK),
    ];
    // A smoothing of 1 holds the temperature for good.
    if (decision.smoothing === 1) changes.pop();
    settled.colour = (settled.colour || decision.gains !== undefined) &&
      (decision.converged ?? true) &&
      Math.max(...changes) <= SETTLED_TOLERANCE;
  }

  #apply(mode: CameraMode, results: FrameResults): void {
    const { shared, onNotice } = this.#environment;
    const { decision } = this;
    const lastK = this.#applied?.temperatureK;
    this.builtIn = results.awb;
    this.#applied = undefined;
    if (decision && (mode.isMono || results.awb?.isManual)) {
      const why = mode.isMono ? "this camera is monochrome" : "the colour gains are fixed";
      onNotice(`A plug-in's white balance is ignored: ${why}`);
    } else if (decision) {
      const goal = this.#goal(decision);
      const keptShare = decision.smoothing ?? DEFAULT_SMOOTHING;
      const temperatureK = lerp(goal.temperatureK, lastK ?? goal.temperatureK, keptShare);
      results.awb = this.#applied = { ...goal, temperatureK };
    }
    shared.awb = results.awb;
  }

  #goal({ gains: sites, temperatureK: givenK }: AwbResult): AwbStatus {
    const { builtIn } = this;
    const green = sites ? (sites.gr + sites.gb) / 2 : 1;
    const gains = sites ? { r: sites.r / green, g: 1, b: sites.b / green } : builtIn?.gains;
    const knownK = givenK ??
      (sites
        ? this.#locus?.temperatureOf(gains!)
        : builtIn?.knowsTemperature
        ? builtIn.temperatureK
        : undefined);
    return {
      gains: gains ?? UNIT_GAINS,
      greenRatio: sites && sites.gr !== sites.gb ? sites.gr / sites.gb : undefined,
      temperatureK: knownK ?? STAND_IN_TEMPERATURE_K,
      knowsTemperature: knownK !== undefined,
      isManual: false,
    };
  }
}
