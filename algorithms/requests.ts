/** Follows the application's requests to the frames that they reach, through the sensor's delays. */

import { EXPOSURE_CONTROLS } from "./agc/agc.ts";
import { sensorGave } from "./agc/arrival.ts";
import type { Controls } from "./controls.ts";
import type { AgcResult } from "./results.ts";
import type { SensorReport, SensorRequest } from "./sensor.ts";
import { type ChannelLabel, hasLabel } from "./stored_channel.ts";

/** Far more frames than can be between a request and its answer. */
const CONTEXTS_KEPT = 256;
const SENSOR_CONTROLS = [...EXPOSURE_CONTROLS, "HdrMode"] as const;

/** What was decided for a frame before it was exposed. */
export interface FrameContext {
  agc: AgcResult;
  /** The latest of the application's requests that had been applied by then. */
  controlsId: number;
}

export class RequestTracker {
  #queued: Controls[] = [];
  #appliedId = 0;
  /** Applied requests that act through the sensor or the lens, and that no frame shows yet. */
  #travelling: { id: number; viaSensor: boolean; viaLens: boolean }[] = [];
  readonly #contexts = new Map<number, FrameContext>();
  #sensorRequestId = 0;

  queue(controls: Controls): number {
    return this.#appliedId + this.#queued.push(controls);
  }

  /** Hands over the queued requests, which then count as applied. */
  takeQueued(): Controls[] {
    const queued = this.#queued;
    this.#queued = [];
    for (const controls of queued) {
      const id = ++this.#appliedId;
      const viaSensor = SENSOR_CONTROLS.some((control) => control in controls);
      const viaLens = "LensPosition" in controls;
      if (viaSensor || viaLens) this.#travelling.push({ id, viaSensor, viaLens });
    }
    return queued;
  }

  askSensor(agc: AgcResult): SensorRequest {
    const id = ++this.#sensorRequestId;
    this.#contexts.set(id, { agc, controlsId: this.#appliedId });
    const { exposureUs, analogueGain, frameDurationUs } = agc;
    return { id, exposureUs, analogueGain, frameDurationUs };
  }

  /** The context of a frame: by its request's id, or else the latest request that it matches. */
  contextOf(report: SensorReport, mayGuess: boolean): FrameContext | undefined {
    const known = this.#contexts.get(report.requestId ?? 0);
    for (const id of this.#contexts.keys()) {
      if (this.#contexts.size <= CONTEXTS_KEPT) break;
      if (id !== report.requestId) this.#contexts.delete(id);
    }
    if (known || !mayGuess) return known;
    return [...this.#contexts.values()].findLast(({ agc }) => sensorGave(report, agc));
  }

  /**
   * The context of a stored frame: its channel's latest request, up to the one that it answers. If
   * that channel has asked for nothing yet, the frame is taken as it is.
   */
  contextIn(label: ChannelLabel, report: SensorReport): FrameContext {
    const { requestId = Infinity, exposureUs, analogueGain } = report;
    const all = [...this.#contexts];
    const own = all.findLast(([id, { agc }]) => id <= requestId && hasLabel(agc, label));
    const answered = this.#contexts.get(requestId) ?? all.at(-1)![1];
    const asItIs = { exposureUs, analogueGain, digitalGain: 1, totalUs: exposureUs * analogueGain };
    return { ...answered, agc: own?.[1].agc ?? { ...answered.agc, ...asItIs, ...label } };
  }

  /** The latest request that has reached a frame, along with all those before it. */
  reachedId(context: FrameContext | undefined, lensAtRest: boolean): number {
    const sensorId = context?.controlsId ?? 0;
    this.#travelling = this.#travelling.filter(({ id, viaSensor, viaLens }) =>
      (viaSensor && id > sensorId) || (viaLens && !lensAtRest)
    );
    return this.#travelling.length > 0 ? this.#travelling[0].id - 1 : this.#appliedId;
  }
}
