/** Decides which frames become stills: once settled, after a wait, on a timer or on a trigger. */

import type { Controls } from "../../algorithms/controls.ts";
import { CamtoolError } from "../../common/errors.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { isNearlyExposed } from "../../camera/exposure_remarks.ts";
import { fixesExposure, LONG_EXPOSURE_US } from "../../camera/quick_start.ts";
import type { CapturedSet, Rig } from "../../camera/rig.ts";
import { DayToNight, runsDayToNight } from "./day_to_night.ts";
import { keepChangesOf, withRegionOf } from "./live_changes.ts";
import { HISTORY_FRAMES, noteUnsettled, SettlingWatch } from "./settling.ts";
import { isLongExposure, meteringStreamOf, type StillPlan } from "./still_plan.ts";
import { nextWholeSet } from "./whole_sets.ts";

export type { StillPlan };

/** Short frames can misjudge a very dark scene, so a long exposure may be taken again. */
const RETAKE = { beyondStops: 0.7, mostTimes: 2 };

function isOrNeedsLong({ source, analysis }: CapturedFrame): boolean {
  const neededUs = analysis.raw?.result.sensorRequest.exposureUs ?? 0;
  return Math.max(source.report.exposureUs, neededUs) > LONG_EXPOSURE_US;
}

function needsMetering({ stream: { controls = {} }, focusesFirst }: StillPlan): boolean {
  return !fixesExposure(controls) || controls.ColourGains === undefined || focusesFirst;
}

function keepsFirstFrame({ immediate, takeTrigger, stream }: StillPlan): boolean {
  return immediate && !takeTrigger && fixesExposure(stream.controls);
}

/** The stream that shots are taken in. `isMetered` is true where another has run before it. */
function captureStream(plan: StillPlan, isMetered: boolean): SessionOptions {
  const { stream } = plan;
  const hasOneFrame = keepsFirstFrame(plan) || isLongExposure(stream.controls);
  return {
    ...stream,
    startsQuickly: !isMetered && !hasOneFrame,
    balancesFirstFrame: hasOneFrame,
  };
}

function metersApart(plan: StillPlan): boolean {
  const { stream, metering } = plan;
  const isLong = isLongExposure(stream.controls);
  const isSingle = !plan.timelapseUs && !plan.takeTrigger && plan.durationUs === undefined;
  const isDirect = keepsFirstFrame(plan) || (isLong && isSingle && !needsMetering(plan));
  return !isDirect && (metering !== undefined || isLong);
}

class StillTaker {
  readonly #rig: Rig;
  readonly #plans: readonly StillPlan[];
  /** The first camera's, which says when to shoot. */
  readonly #plan: StillPlan;
  readonly #metersApart: boolean;
  #set?: CapturedSet;
  #originNs?: bigint;
  #developedFrames = 0;

  constructor(rig: Rig, plans: readonly StillPlan[]) {
    this.#rig = rig;
    this.#plans = plans;
    [this.#plan] = plans;
    this.#metersApart = rig.cameras[0].storedFrameCount === undefined && metersApart(this.#plan);
  }

  /** The streams to run between shots, if they are not those that they are taken in. */
  get #metering(): SessionOptions[] | undefined {
    if (!this.#metersApart) return undefined;
    return this.#plans.map((plan) => meteringStreamOf(plan, this.#plans.length > 1));
  }

  get #elapsedUs(): number {
    return Number(this.#set!.timestampNs - this.#originNs!) / 1000;
  }

  async *shots(): AsyncGenerator<CapturedSet> {
    const { durationUs, timelapseUs, takeTrigger, immediate, stop } = this.#plan;
    const isStored = this.#rig.cameras[0].storedFrameCount !== undefined;
    await this.#start(
      this.#metering ??
        this.#plans.map((plan) => isStored ? plan.stream : captureStream(plan, false)),
    );
    if (!await this.#advance()) {
      if (stop.aborted) return;
      const [{ info }] = this.#rig.cameras;
      throw new CamtoolError("input", `${info.id} holds no frame that can be read`);
    }
    if (immediate) {
      while (takeTrigger && !takeTrigger()) if (!await this.#advance()) return;
      return yield* this.#shoot();
    }
    const isOver = (): boolean => durationUs !== 0 && this.#elapsedUs >= (durationUs ?? 0);
    if (!timelapseUs && !takeTrigger) {
      while (!isOver() && await this.#advance());
      return yield* this.#shoot();
    }
    let dueUs = this.#plan.firstShotUs ?? 0;
    do {
      if (!(takeTrigger ? takeTrigger() : this.#elapsedUs >= dueUs)) continue;
      yield* this.#shoot();
      if (timelapseUs) dueUs = this.#nextSlot(dueUs, timelapseUs);
      if (this.#metering && !stop.aborted) await this.#start(this.#metering);
    } while (await this.#advance() && !isOver());
  }

  release(): void {
    this.#set?.[Symbol.dispose]();
  }

  /** Slots are counted from the start, so a slow shot never shifts those after it. */
  #nextSlot(dueUs: number, intervalUs: number): number {
    const missed = Math.max(0, Math.floor((this.#elapsedUs - dueUs) / intervalUs));
    if (missed && dueUs > 0) {
      this.#plan.onNotice(`Shots take longer than the timelapse interval: ${missed} left out`);
    }
    return dueUs + (missed + 1) * intervalUs;
  }

  async #start(streams: readonly SessionOptions[]): Promise<void> {
    const { cameras } = this.#rig;
    await this.#rig.configure(
      streams.map((own, at) => this.#set ? withRegionOf(cameras[at], own) : own),
    );
    await this.#rig.begin();
    this.#developedFrames = 0;
    for (const plan of this.#plans) plan.onStart?.();
  }

  /** Holds on to the last frame where there is no next one, as at the end of a file. */
  async #advance(): Promise<boolean> {
    const next = await nextWholeSet(this.#rig, this.#plan.stop);
    if (!next) return false;
    if (this.#plan.accumulates && this.#set && this.#developedFrames++ > 0) {
      for (const frame of this.#set.present) (await frame.develop())[Symbol.dispose]();
    }
    this.release();
    this.#set = next;
    next.frames.forEach((frame, camera) => {
      if (!frame) return;
      if (this.#metersApart) keepChangesOf(frame, this.#plans[camera].stream);
      this.#plans[camera].onFrame?.(frame);
    });
    this.#originNs ??= next.timestampNs;
    return true;
  }

  async *#shoot(): AsyncGenerator<CapturedSet> {
    const { accumulates, focusesFirst, stop } = this.#plan;
    const { cameras } = this.#rig;
    const focusRequests = cameras.map((camera) =>
      focusesFirst && camera.info.hasLens
        ? camera.setControls({ AfMode: "auto", AfTrigger: "start" })
        : 0
    );
    let watch = await this.#settle(focusRequests);
    if (this.#metersApart && !stop.aborted) watch = await this.#switchToCapture() ?? watch;
    const { exposureUs } = this.#set!.present[0].source.report;
    if (accumulates && exposureUs > LONG_EXPOSURE_US && this.#metersApart) {
      this.#set!.present[0].remarks.sayOnce(
        "history",
        `Each picture takes ${HISTORY_FRAMES + 2} long exposures, to merge them`,
      );
    }
    while (accumulates && this.#developedFrames <= HISTORY_FRAMES && await this.#advance());
    if (stop.aborted) return;
    const { present } = this.#set!;
    noteUnsettled(present, this.#plan.onNotice, watch?.givenUpOn);
    for (const frame of present) frame.remarks.noteKept(frame);
    yield this.#set!;
  }

  /** Gives the watch, if there was anything to wait for. */
  async #settle(requestIds: readonly number[] = []): Promise<SettlingWatch | undefined> {
    const { stream, immediate, onNotice } = this.#plan;
    const isLong = isLongExposure(stream.controls);
    if (!this.#metersApart && (isLong || keepsFirstFrame(this.#plan))) return undefined;
    const { cameras } = this.#rig;
    const ids = cameras.map((_, at) => requestIds[at] ?? 0);
    // A long exposure's colour is taken from that frame itself.
    const notAwaited = [...immediate ? ["focus"] : [], ...isLong ? ["colour"] : []];
    const watch = new SettlingWatch(cameras, ids, onNotice, notAwaited);
    // Quick frames are good to meter on, but are not what was asked for.
    while (!this.#metersApart && this.#set!.present[0].isQuick && await this.#advance());
    while (!watch.isReady(this.#set!) && await this.#advance());
    return watch;
  }

  /**
   * Goes to the first well exposed frame of the capture stream. Gives the watch, if it took one.
   * A new stream has its exposure from the first frame, where a running one needs three more. So a
   * long exposure is corrected by starting again.
   */
  async #switchToCapture(): Promise<SettlingWatch | undefined> {
    const { stream, stop, onNotice } = this.#plan;
    const streams = this.#plans.map((plan, at) => {
      // The lens stays where metering left it.
      const focus: Controls = this.#rig.cameras[at].info.hasLens ? { AfMode: "manual" } : {};
      return { ...captureStream(plan, true), controls: { ...plan.stream.controls, ...focus } };
    });
    for (let retakes = 0; !stop.aborted; retakes++) {
      await this.#start(streams);
      if (!await this.#advance()) return undefined;
      // A limit only allows a long exposure, and by day there is none.
      const isLong = isLongExposure(stream.controls) &&
        (Boolean(stream.controls?.ExposureTime) || this.#set!.present.some(isOrNeedsLong));
      const stops = isLong ? RETAKE.beyondStops : undefined;
      if (this.#set!.present.every((frame) => isNearlyExposed(frame, stops))) return undefined;
      const takesTurns = this.#set!.present.some(({ metadata }) => metadata.HdrChannel);
      if (!isLong) return await this.#settle();
      if (retakes === RETAKE.mostTimes || takesTurns) return undefined;
      onNotice("The long exposure was not as metered, so it is taken again");
    }
  }
}

/** Takes a plan for each camera. Each set is the caller's until it asks for the next. */
export async function* takeStills(
  rig: Rig,
  plans: readonly StillPlan[],
): AsyncGenerator<CapturedSet> {
  const taker = runsDayToNight(rig, plans[0])
    ? new DayToNight(rig, plans[0])
    : new StillTaker(rig, plans);
  const [{ stop: stopped }] = plans;
  const stop = (): void => void rig.stop().catch(() => {});
  stopped.addEventListener("abort", stop);
  try {
    yield* taker.shots();
  } finally {
    stopped.removeEventListener("abort", stop);
    taker.release();
  }
}
