/** Decides which frames become stills: once settled, after a wait, on a timer or on a trigger. */

import type { Controls } from "../../algorithms/controls.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { CapturedSet, Rig } from "../../camera/rig.ts";
import { HISTORY_FRAMES, SettlingWatch } from "./settling.ts";
import { nextWholeSet } from "./whole_sets.ts";

export interface StillPlan {
  stream: SessionOptions;
  /** Another mode or rate to meter in. By default the camera meters in the capture mode. */
  metering?: Pick<SessionOptions, "mode" | "fps" | "bufferCount">;
  /** The wait before a single shot, or the length of a series. 0 is for ever. */
  durationUs?: number;
  timelapseUs?: number;
  /** When a timelapse begins; at once by default. */
  firstShotUs?: number;
  /** Returns true once for each shot that was asked for. */
  takeTrigger?: () => boolean;
  /** Shoots the first frame, settled or not. */
  immediate: boolean;
  /** Develops every frame, so that temporal denoise and HDR have a history to draw on. */
  accumulates: boolean;
  focusesFirst: boolean;
  /** Controls that need a running camera, sent after each start. */
  onStart?: () => void;
  onFrame?: (frame: CapturedFrame) => void;
  stop: AbortSignal;
  onNotice: NoticeHandler;
}

/** Exposures longer than this are metered on short frames and then taken once. */
const LONG_EXPOSURE_US = 250_000;

function isLongExposure(controls: Controls = {}): boolean {
  return (controls.ExposureTime ?? 0) > LONG_EXPOSURE_US;
}

function needsMetering({ stream: { controls = {} }, focusesFirst }: StillPlan): boolean {
  return controls.AnalogueGain === undefined || controls.ColourGains === undefined || focusesFirst;
}

/** The stream to run between shots, if it is not the one that they are taken in. */
function meteringStream(plan: StillPlan): SessionOptions | undefined {
  const { stream, metering, immediate } = plan;
  const isLong = isLongExposure(stream.controls);
  const isSingle = !plan.timelapseUs && !plan.takeTrigger && plan.durationUs === undefined;
  const isDirect = immediate || (isLong && isSingle && !needsMetering(plan));
  if (isDirect || !(metering || isLong)) return undefined;
  const controls: Controls = { ...stream.controls };
  if (isLong) {
    Object.assign(controls, { ExposureTimeMode: "auto", AnalogueGainMode: "auto" });
    delete controls.ExposureTime;
    delete controls.AnalogueGain;
  }
  const { mode = stream.mode, fps, bufferCount = stream.bufferCount } = metering ?? {};
  return { ...stream, mode, fps, bufferCount, controls, keepsHistory: false };
}

class StillTaker {
  readonly #rig: Rig;
  readonly #plans: readonly StillPlan[];
  /** The first camera's, which says when to shoot. */
  readonly #plan: StillPlan;
  readonly #metering?: SessionOptions[];
  #set?: CapturedSet;
  #originNs?: bigint;
  #developedFrames = 0;

  constructor(rig: Rig, plans: readonly StillPlan[]) {
    this.#rig = rig;
    this.#plans = plans;
    [this.#plan] = plans;
    if (rig.cameras[0].storedFrameCount !== undefined || !meteringStream(this.#plan)) return;
    this.#metering = plans.map((plan) => meteringStream(plan) ?? plan.stream);
  }

  get #elapsedUs(): number {
    return Number(this.#set!.timestampNs - this.#originNs!) / 1000;
  }

  async *shots(): AsyncGenerator<CapturedSet> {
    const { durationUs, timelapseUs, takeTrigger, immediate, stop } = this.#plan;
    await this.#start(this.#metering ?? this.#plans.map(({ stream }) => stream));
    if (!await this.#advance()) {
      if (stop.aborted) return;
      const [{ info }] = this.#rig.cameras;
      throw new CamtoolError("input", `${info.id} holds no frame that can be read`);
    }
    if (immediate) return yield this.#set!;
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
    await this.#rig.configure(streams);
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
    next.frames.forEach((frame, camera) => frame && this.#plans[camera].onFrame?.(frame));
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
    await this.#settle(focusRequests);
    if (this.#metering && !stop.aborted) {
      await this.#start(this.#plans.map(({ stream }, at) => {
        // The lens stays where metering left it.
        const focus: Controls = cameras[at].info.hasLens ? { AfMode: "manual" } : {};
        return { ...stream, controls: { ...stream.controls, ...focus } };
      }));
      await this.#advance();
    }
    while (accumulates && this.#developedFrames <= HISTORY_FRAMES && await this.#advance());
    if (!stop.aborted) yield this.#set!;
  }

  async #settle(requestIds: readonly number[]): Promise<void> {
    if (!this.#metering && isLongExposure(this.#plan.stream.controls)) return;
    const watch = new SettlingWatch(this.#rig.cameras, requestIds, this.#plan.onNotice);
    while (!watch.isReady(this.#set!) && await this.#advance());
  }
}

/** Takes a plan for each camera. Each set is the caller's until it asks for the next. */
export async function* takeStills(
  rig: Rig,
  plans: readonly StillPlan[],
): AsyncGenerator<CapturedSet> {
  const taker = new StillTaker(rig, plans);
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
