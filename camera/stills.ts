/** Decides which frames become stills: once settled, after a wait, on a timer or on a trigger. */

import type { Controls } from "../algorithms/controls.ts";
import { CamtoolError, type NoticeHandler } from "../common/errors.ts";
import type { CameraSession, SessionOptions } from "./camera.ts";
import type { CapturedFrame } from "./frame.ts";

export interface StillPlan {
  stream: SessionOptions;
  /** Another mode or rate to meter in. By default the camera meters in the capture mode. */
  metering?: Pick<SessionOptions, "mode" | "fps" | "bufferCount">;
  /** The wait before a single shot, or the length of a series. 0 is for ever. */
  durationUs?: number;
  timelapseUs?: number;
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
/** Settling is given up once both have passed. A focus scan takes the longest. */
const PATIENCE = { frames: 60, timeUs: 2e6, focusFrames: 250 };
const HISTORY_FRAMES = 8;
const AF_FAILED = 3;

function isLongExposure(controls: Controls = {}): boolean {
  return (controls.ExposureTime ?? 0) > LONG_EXPOSURE_US;
}

function needsMetering({ stream: { controls = {} }, focusesFirst }: StillPlan): boolean {
  return controls.AnalogueGain === undefined || controls.ColourGains === undefined || focusesFirst;
}

class StillTaker {
  readonly #camera: CameraSession;
  readonly #plan: StillPlan;
  /** The stream to run between shots, if it is not the one that they are taken in. */
  readonly #metering?: SessionOptions;
  #frame?: CapturedFrame;
  #originNs?: bigint;
  #developedFrames = 0;

  constructor(camera: CameraSession, plan: StillPlan) {
    this.#camera = camera;
    this.#plan = plan;
    const { stream, metering, immediate } = plan;
    const isLong = isLongExposure(stream.controls);
    const isSingle = !plan.timelapseUs && !plan.takeTrigger && plan.durationUs === undefined;
    const isDirect = immediate || camera.storedFrameCount !== undefined ||
      (isLong && isSingle && !needsMetering(plan));
    if (isDirect || !(metering || isLong)) return;
    const controls: Controls = { ...stream.controls };
    if (isLong) {
      Object.assign(controls, { ExposureTimeMode: "auto", AnalogueGainMode: "auto" });
      delete controls.ExposureTime;
      delete controls.AnalogueGain;
    }
    const { mode = stream.mode, fps, bufferCount = stream.bufferCount } = metering ?? {};
    this.#metering = { ...stream, mode, fps, bufferCount, controls, keepsHistory: false };
  }

  get #elapsedUs(): number {
    return Number(this.#frame!.metadata.SensorTimestamp - this.#originNs!) / 1000;
  }

  async *shots(): AsyncGenerator<CapturedFrame> {
    const { durationUs, timelapseUs, takeTrigger, immediate, stop } = this.#plan;
    await this.#start(this.#metering ?? this.#plan.stream);
    if (!await this.#advance()) {
      if (stop.aborted) return;
      throw new CamtoolError("input", `${this.#camera.info.id} holds no frame that can be read`);
    }
    if (immediate) return yield this.#frame!;
    const isOver = (): boolean => durationUs !== 0 && this.#elapsedUs >= (durationUs ?? 0);
    if (!timelapseUs && !takeTrigger) {
      while (!isOver() && await this.#advance());
      return yield* this.#shoot();
    }
    let dueUs = 0;
    do {
      if (!(takeTrigger ? takeTrigger() : this.#elapsedUs >= dueUs)) continue;
      yield* this.#shoot();
      if (timelapseUs) dueUs = this.#nextSlot(dueUs, timelapseUs);
      if (this.#metering && !stop.aborted) await this.#start(this.#metering);
    } while (await this.#advance() && !isOver());
  }

  release(): void {
    this.#frame?.[Symbol.dispose]();
  }

  /** Slots are counted from the start, so a slow shot never shifts those after it. */
  #nextSlot(dueUs: number, intervalUs: number): number {
    const missed = Math.max(0, Math.floor((this.#elapsedUs - dueUs) / intervalUs));
    if (missed && dueUs > 0) {
      this.#plan.onNotice(`Shots take longer than the timelapse interval: ${missed} left out`);
    }
    return dueUs + (missed + 1) * intervalUs;
  }

  async #start(stream: SessionOptions): Promise<void> {
    await this.#camera.start(stream);
    this.#developedFrames = 0;
    this.#plan.onStart?.();
  }

  /** Holds on to the last frame where there is no next one, as at the end of a file. */
  async #advance(): Promise<boolean> {
    const next = this.#plan.stop.aborted ? undefined : await this.#camera.nextFrame();
    if (!next) return false;
    if (this.#plan.accumulates && this.#frame && this.#developedFrames++ > 0) {
      (await this.#frame.develop())[Symbol.dispose]();
    }
    this.release();
    this.#frame = next;
    this.#plan.onFrame?.(next);
    this.#originNs ??= next.metadata.SensorTimestamp;
    return true;
  }

  async *#shoot(): AsyncGenerator<CapturedFrame> {
    const { stream, accumulates, focusesFirst, stop } = this.#plan;
    const focusRequest = focusesFirst && this.#camera.info.hasLens
      ? this.#camera.setControls({ AfMode: "auto", AfTrigger: "start" })
      : 0;
    await this.#settle(focusRequest);
    if (this.#metering && !stop.aborted) {
      // The lens stays where metering left it.
      const focus: Controls = this.#camera.info.hasLens ? { AfMode: "manual" } : {};
      await this.#start({ ...stream, controls: { ...stream.controls, ...focus } });
      await this.#advance();
    }
    while (accumulates && this.#developedFrames <= HISTORY_FRAMES && await this.#advance());
    if (!stop.aborted) yield this.#frame!;
  }

  async #settle(requestId: number): Promise<void> {
    const startUs = this.#elapsedUs;
    if (!this.#metering && isLongExposure(this.#plan.stream.controls)) return;
    for (let frames = 0;; frames++) {
      const { settled, metadata, analysis } = this.#frame!;
      if (settled && (metadata.RequestId ?? requestId) >= requestId) break;
      const patience = analysis.settled.focus ? PATIENCE.frames : PATIENCE.focusFrames;
      if (frames >= patience && this.#elapsedUs - startUs >= PATIENCE.timeUs) {
        const moving = Object.entries(analysis.settled).filter(([, done]) => !done);
        this.#plan.onNotice(
          `Shooting although ${moving.map(([name]) => name).join(" and ")} had not settled`,
        );
        break;
      }
      if (!await this.#advance()) break;
    }
    if (this.#frame!.metadata.AfState === AF_FAILED) {
      this.#plan.onNotice("Autofocus found no focus");
    }
  }
}

/** Each frame is the caller's until it asks for the next. */
export async function* takeStills(
  camera: CameraSession,
  plan: StillPlan,
): AsyncGenerator<CapturedFrame> {
  const taker = new StillTaker(camera, plan);
  const stop = (): void => void camera.stop().catch(() => {});
  plan.stop.addEventListener("abort", stop);
  try {
    yield* taker.shots();
  } finally {
    plan.stop.removeEventListener("abort", stop);
    taker.release();
  }
}
