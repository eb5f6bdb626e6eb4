/** Puts a custom exposure in the place of AGC's request, within what the application has fixed. */

import { clamp, type Range } from "../../common/numbers.ts";
import { sensorGave } from "../agc/arrival.ts";
import { ExposureSettings, isExposureFrozen } from "../agc/settings.ts";
import { deliveredUs } from "../agc/split.ts";
import { activeChannels, type AlgorithmFrame, type Environment } from "../algorithm.ts";
import { relativeChange } from "../relative_change.ts";
import type { Controls } from "../controls.ts";
import type { AgcResult, ExposureSplit, FrameResults } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import type { AeResult, Exposure, FrameState } from "./types.ts";

const SETTLED_TOLERANCE = 0.03;

export function wholeGain({ analogueGain, digitalGain }: ExposureSplit): number {
  return analogueGain * Math.max(1, digitalGain);
}

export function decidesExposure(decision: AeResult | undefined): boolean {
  return (decision?.exposureUs ?? decision?.gain ?? decision?.hdr) !== undefined;
}

function within(value: number, { min, max }: Range): number {
  return clamp(value, min, max);
}

function narrowed(range: Range, fixed: number | undefined): Range {
  return fixed === undefined ? range : { min: within(fixed, range), max: within(fixed, range) };
}

export class CustomExposure {
  readonly #environment: Environment;
  /** AGC has a copy of its own, and gives the notices. */
  readonly #settings = new ExposureSettings(() => {});
  /** The latest request for each AGC channel, whoever made it. */
  readonly #asked = new Map<number, AgcResult>();

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  queueRequest(controls: Controls): void {
    this.#settings.update(controls);
  }

  limits(
    mode: CameraMode,
    channel: number,
  ): Pick<FrameState["limits"], "exposureUs" | "gain" | "frameDurationUs"> {
    const { time, gain } = this.#settings;
    const own = this.#settings.ofChannel(channel);
    const last = this.#asked.get(0);
    const { min, max } = mode.analogueGain;
    return {
      exposureUs: narrowed(
        this.#settings.exposureUs(mode),
        own.timeUs ?? (time.isManual ? time.value ?? last?.exposureUs : undefined),
      ),
      gain: narrowed(
        { min, max: max * this.#environment.shared.maxDigitalGain },
        own.gain ?? (gain.isManual ? gain.value ?? (last && wholeGain(last)) : undefined),
      ),
      frameDurationUs: this.#settings.frameDurationUs(mode),
    };
  }

  override(decision: AeResult | undefined, mode: CameraMode, results: FrameResults): void {
    if (decision) results.agc = this.#request(decision, mode, results.agc!);
    this.#asked.set(results.agc!.channel, results.agc!);
    if (decision?.iris === undefined) return;
    if (mode.iris) results.iris = Math.round(within(decision.iris, mode.iris));
    else this.#environment.onNotice("A plug-in's iris is ignored: this lens has no such control");
  }

  /** Says whether a frame had the exposure that is now wanted. It comes after `override`. */
  judge(decision: AeResult, { report, exposedWith, results, settled }: AlgorithmFrame): void {
    if (decidesExposure(decision)) {
      const wanted = this.#asked.get(exposedWith?.channel ?? 0);
      settled.exposure = !!exposedWith && !!wanted && sensorGave(report, exposedWith) &&
        relativeChange(deliveredUs(exposedWith), deliveredUs(wanted)) <= SETTLED_TOLERANCE;
    }
    settled.exposure &&= decision.converged ?? true;
    results.exposure = { ...results.exposure!, locked: settled.exposure };
  }

  #forChannel(decision: AeResult, { hdr }: AgcResult): Exposure {
    const own = Object.entries(decision.hdr ?? {}).find(([name]) => name === hdr?.channel)?.[1];
    const { shared, onNotice } = this.#environment;
    if (new Set(activeChannels(shared)).size === 1) return { ...decision, ...own };
    if (!decision.hdr && (decision.exposureUs ?? decision.gain) !== undefined) {
      const when = shared.hdr.mode === "Off"
        ? "while AeChannels has several channels take turns"
        : `in HDR ${shared.hdr.mode}, which needs ae.hdr`;
      onNotice(`A plug-in's exposure is ignored ${when}`);
    }
    return own ?? {};
  }

  #request(decision: AeResult, mode: CameraMode, builtIn: AgcResult): AgcResult {
    const { onNotice } = this.#environment;
    const own = this.#settings.ofChannel(builtIn.channel);
    const timeIsFixed = this.#settings.time.isManual || own.timeUs !== undefined;
    const gainIsFixed = this.#settings.gain.isManual || own.gain !== undefined;
    const limits = this.limits(mode, builtIn.channel);
    const wanted = this.#forChannel(decision, builtIn);
    if (timeIsFixed || gainIsFixed) {
      onNotice("A fixed exposure time or gain takes precedence over a plug-in's");
    }
    const frameDurationUs = narrowed(limits.frameDurationUs, decision.frameDurationUs);
    if (decision.frameDurationUs && decision.frameDurationUs !== frameDurationUs.min) {
      onNotice("A plug-in's frame length is limited by the frame rate or the sensor mode");
    }
    const longestUs = isExposureFrozen(mode)
      ? Infinity
      : frameDurationUs.max - mode.exposureMarginUs;
    const exposureUs = Math.min(
      within(wanted.exposureUs ?? builtIn.exposureUs, limits.exposureUs),
      Math.max(longestUs, mode.exposureUs.min),
    );
    const whole = within(wanted.gain ?? wholeGain(builtIn), limits.gain);
    const keepsSplit = wanted.gain === undefined && !gainIsFixed;
    const analogueGain = keepsSplit ? builtIn.analogueGain : within(whole, mode.analogueGain);
    return {
      ...builtIn,
      ...{ exposureUs, analogueGain, frameDurationUs },
      digitalGain: whole / analogueGain,
      totalUs: exposureUs * whole,
      timeIsManual: wanted.exposureUs === undefined ? builtIn.timeIsManual : timeIsFixed,
      gainIsManual: wanted.gain === undefined ? builtIn.gainIsManual : gainIsFixed,
    };
  }
}
