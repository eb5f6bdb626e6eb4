/**
 * A running camera that any number of viewers can look through. Each asks for the newest picture
 * when it is ready for one, so a slow viewer skips frames and holds up nobody.
 */

import { checkControls } from "../../algorithms/control_checks.ts";
import type { Controls } from "../../algorithms/controls.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { sleep } from "../../common/sleep.ts";
import { encodeJpeg } from "../../formats/jpeg/encode.ts";
import type { CameraSession } from "../../camera/camera.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { soloRig } from "../../camera/rig.ts";
import type { Metadata } from "../../camera/metadata.ts";
import { takeStills } from "../stills/stills.ts";
import { type Readings, readingsOf } from "./readings.ts";

export interface LivePicture {
  /** Counts the pictures made, from 1. */
  number: number;
  jpeg: Uint8Array;
  metadata: Metadata;
  readings?: Readings;
}

export interface LiveOptions {
  stream: SessionOptions;
  quality: number;
  /** Controls that need a running camera. */
  onStart(): void;
  stop: AbortSignal;
  onNotice: NoticeHandler;
}

/** Frames are developed for this long after a viewer last asked. */
const ATTENTION_MS = 2000;
const STORED_FRAME_MS = 33;
const MOST_UNSENT = 256;

export class LiveView {
  /** Every control that has been set, so that all viewers show the same. */
  readonly controls: Controls;
  readonly #camera: CameraSession;
  readonly #options: LiveOptions;
  readonly #waiting = new Set<() => void>();
  #newest?: LivePicture;
  #askedAtMs = -Infinity;
  #publishing?: Promise<void>;
  /** Work that needs the camera to itself, to be done between two frames. */
  #errand?: () => Promise<void>;
  #unsent: Controls[] = [];
  #failure?: unknown;

  constructor(camera: CameraSession, options: LiveOptions) {
    this.#camera = camera;
    this.#options = options;
    this.controls = { ...options.stream.controls };
  }

  async start(): Promise<void> {
    await this.#camera.start(this.#options.stream);
    this.#options.onStart();
  }

  /** Streams until it is stopped or the camera fails. A file starts again at its end. */
  async run(): Promise<void> {
    const { stop } = this.#options;
    stop.addEventListener("abort", () => void this.#camera.stop().catch(() => {}));
    while (!stop.aborted) {
      if (this.#failure) throw this.#failure;
      for (const controls of this.#unsent.splice(0)) this.#camera.setControls(controls);
      const frame = await this.#camera.nextFrame();
      if (frame) this.#offer(frame);
      if (this.#camera.storedFrameCount !== undefined) await sleep(STORED_FRAME_MS, stop);
      if (frame && !this.#errand) continue;
      await this.#publishing;
      if (this.#errand) await this.#errand();
      else if (!stop.aborted) await this.#camera.begin();
    }
    await this.#publishing;
  }

  /** The newest picture, once there is one after `seen`; undefined if `giveUp` fires first. */
  async pictureAfter(seen: number, giveUp: AbortSignal): Promise<LivePicture | undefined> {
    const isStale = performance.now() - this.#askedAtMs > ATTENTION_MS;
    this.#askedAtMs = performance.now();
    if (this.#newest && this.#newest.number !== seen && !isStale) return this.#newest;
    const { promise, resolve: wake } = Promise.withResolvers<void>();
    this.#waiting.add(wake);
    giveUp.addEventListener("abort", () => wake());
    if (!giveUp.aborted) await promise;
    this.#waiting.delete(wake);
    return giveUp.aborted ? undefined : this.#newest;
  }

  /** Throws a usage error for a control that does not exist or a value of the wrong kind. */
  setControls(controls: Controls): void {
    const checked = checkControls(controls, this.#options.onNotice);
    if (this.#unsent.length >= MOST_UNSENT) {
      throw new CamtoolError("unavailable", "The camera is busy");
    }
    this.#unsent.push(checked);
    Object.assign(this.controls, checked);
  }

  /** Takes one still at full size and the best preset, and then goes back to the live stream. */
  shoot<T>(save: (frame: CapturedFrame) => Promise<T>): Promise<T> {
    if (this.#errand) throw new CamtoolError("unavailable", "A picture is being taken already");
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    this.#errand = async (): Promise<void> => {
      await this.#takeStill(save).then(resolve, reject);
      if (!this.#options.stop.aborted) await this.#camera.start(this.#streamAsItIs());
      this.#errand = undefined;
    };
    return promise;
  }

  /** The algorithms keep their controls over a mode switch, so only the frame rate is sent again. */
  #streamAsItIs(): SessionOptions {
    const { FrameDurationLimits } = this.controls;
    return { ...this.#options.stream, controls: FrameDurationLimits && { FrameDurationLimits } };
  }

  async #takeStill<T>(save: (frame: CapturedFrame) => Promise<T>): Promise<T> {
    const { stream, stop, onNotice } = this.#options;
    const accumulates = (this.controls.HdrMode ?? "Off") !== "Off";
    const stills = takeStills(soloRig(this.#camera), [{
      stream: {
        ...stream,
        pictures: [{}],
        preset: "best",
        fps: 0,
        controls: {},
        keepsHistory: accumulates,
      },
      immediate: false,
      accumulates,
      focusesFirst: false,
      stop,
      onNotice,
    }]);
    for await (const { present: [frame] } of stills) return await save(frame);
    throw new CamtoolError("unavailable", "The camera has stopped");
  }

  #offer(frame: CapturedFrame): void {
    const isWatched = this.#waiting.size > 0 || performance.now() - this.#askedAtMs < ATTENTION_MS;
    if (!isWatched || this.#publishing) return frame[Symbol.dispose]();
    this.#publishing = this.#publish(frame)
      .catch((error) => void (this.#failure = error))
      .finally(() => this.#publishing = undefined);
  }

  async #publish(taken: CapturedFrame): Promise<void> {
    using frame = taken;
    using pictures = await frame.develop();
    const { quality, onNotice } = this.#options;
    this.#newest = {
      jpeg: await encodeJpeg(pictures.images[0], { quality, onNotice }),
      number: (this.#newest?.number ?? 0) + 1,
      metadata: frame.metadata,
      readings: readingsOf(frame.analysis),
    };
    for (const wake of this.#waiting) wake();
  }
}
