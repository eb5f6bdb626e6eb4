/** Decides when a stream has been silent for too long, and whether it may be started again. */

import { CamtoolError } from "../../common/errors.ts";
import { hasErrno, SystemError } from "../../ffi/errno.ts";
import type { CapturePlan } from "./camera_device.ts";
import { hasVanished } from "./failures.ts";

/** Silence may last this long plus three frames. Webcams take seconds to wake. */
const SILENCE_MS = { sensor: 1000, other: 4000 };
const MAX_RESTARTS = 2;
/** This many good frames earn the restarts back. */
const HEALTHY_FRAMES = 100;
/** A sensor that has failed a write gets this long to answer again. */
const ANSWER_WAIT = { attempts: 25, pauseMs: 20 };

export class Silence extends Error {}

export function isCurable(error: unknown): error is Silence | SystemError {
  return (error instanceof Silence || error instanceof SystemError) && !hasVanished(error);
}

/**
 * Whether a stream's failure may be a Pi 5's front end's: the sensor started and no frame came, or
 * the driver refused a config. After any other, a start without the front end could crash the kernel.
 */
export function mayBlameFrontEnd(failure: unknown): boolean {
  const { cause } = failure as Error;
  return cause instanceof Silence || hasErrno(cause, "EINVAL", "EPIPE");
}

export class RestartPolicy {
  readonly #plan: CapturePlan;
  #restarts = 0;
  #goodFrames = 0;

  constructor(plan: CapturePlan) {
    this.#plan = plan;
  }

  /** Throws a `Silence` if this one has lasted too long for frames of `frameMs`. */
  checkSilence(silenceMs: number, frameMs: number): void {
    const { exposure, timeoutMs } = this.#plan;
    const baseMs = timeoutMs ?? SILENCE_MS[exposure.setsFrameRate ? "sensor" : "other"];
    const limitMs = baseMs + 3 * frameMs;
    if (timeoutMs === 0 || silenceMs <= limitMs) return;
    throw new Silence(`no whole frame came for ${(limitMs / 1000).toFixed(1)} s`);
  }

  countGoodFrame(): void {
    if (++this.#goodFrames >= HEALTHY_FRAMES) this.#restarts = 0;
  }

  /** Uses up a restart because of `error`, or throws if none is left. */
  spendRestart(error: Error): void {
    this.#goodFrames = 0;
    if (this.#restarts++ < MAX_RESTARTS) return;
    if (!(error instanceof Silence)) throw error;
    const { model, sensor } = this.#plan;
    throw new CamtoolError(
      "timeout",
      `Camera ${model} timed out: ${error.message}, even after ${MAX_RESTARTS} restarts. ` +
        "Check its cable and power; dmesg may say more" +
        (sensor ? ". If it waits for a trigger, give --camera-timeout 0" : ""),
      { cause: error },
    );
  }

  /** Starting a sensor that does not answer crashes the kernel of a Pi 5, so it is asked first. */
  async waitForAnswer(trouble: string, isStopping: () => boolean): Promise<void> {
    const { model, sensor, image } = this.#plan;
    for (let attempt = 1; !isStopping() && sensor?.answers() === false; attempt++) {
      if (attempt === ANSWER_WAIT.attempts) {
        throw new CamtoolError(
          "timeout",
          `Camera ${model} has stopped answering (${trouble}). Switch off, and check its cable`,
        );
      }
      await image.system.poll([], ANSWER_WAIT.pauseMs);
    }
  }
}
