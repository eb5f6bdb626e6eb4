/**
 * Makes changes between two frames of running cameras, and finds the first frame that shows each.
 *
 * Changes take turns, one to a frame, so that none is overwritten before any frame has had it. The
 * ISP obeys on that very frame. The sensor obeys some frames later: the algorithms make a numbered
 * request of it from each frame, and each frame says which request it answers.
 */

import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { FrameFeed } from "../../camera/rig.ts";
import { CamtoolError } from "../../common/errors.ts";

/** Far more than a sensor's delays, or a lens's longest journey. */
const MOST_FRAMES_AWAITED = 300;

export interface FrameWait<T> {
  /** Is called for each camera just before a frame is analysed. */
  change?(camera: CameraSession, at: number): void;
  /** `sensorHasIt` is true once the sensor has obeyed all that was asked of it with the change. */
  isDue?(frame: CapturedFrame, facts: { camera: number; sensorHasIt: boolean }): boolean;
  /** The frame is there only during the call. */
  take(frame: CapturedFrame, at: number): T;
}

interface Turn {
  wait: FrameWait<unknown>;
  /** By camera. A camera has none until its first frame after the change. */
  progress: ({ sensorRequestId?: number; frames: number; taken?: [unknown] } | undefined)[];
  outcome: PromiseWithResolvers<unknown[]>;
}

export class FrameWatch implements Disposable {
  /** Each camera's newest frame, whose buffer may have been given back. */
  readonly latest: (CapturedFrame | undefined)[] = [];
  readonly #rig: Pick<FrameFeed, "cameras" | "failures">;
  readonly #hooks = new DisposableStack();
  readonly #turns = new Set<Turn>();
  readonly #endedQuickStarts = new WeakSet<object>();

  constructor(rig: Pick<FrameFeed, "cameras" | "failures">) {
    this.#rig = rig;
    for (const [at, camera] of rig.cameras.entries()) {
      this.#hooks.use(camera.addFrameHooks({
        beforeFrame: () => this.#beginTurn(at),
        afterFrame: (sensorRequestId) => {
          for (const { progress: { [at]: own } } of this.#turns) {
            if (own) own.sensorRequestId ??= sensorRequestId;
          }
        },
        onFrame: (frame) => this.#see(frame, at),
      }));
    }
  }

  /** Gives what `take` made of each camera's frame, leaving out any camera that has failed. */
  next<T>(wait: FrameWait<T>): Promise<T[]> {
    if (this.#hooks.disposed) return Promise.reject(stoppedError());
    const turn: Turn = { wait, progress: [], outcome: Promise.withResolvers() };
    this.#turns.add(turn);
    return turn.outcome.promise as Promise<T[]>;
  }

  [Symbol.dispose](): void {
    this.#hooks.dispose();
    for (const turn of this.#turns) this.#fail(turn, stoppedError());
  }

  #beginTurn(at: number): void {
    // A quick start's frames do not have what was asked for, so changes wait for its end.
    const { quickStart } = this.#rig.cameras[at];
    if (quickStart && !this.#endedQuickStarts.has(quickStart)) return;
    for (const turn of this.#turns) {
      if (turn.progress[at]) continue;
      turn.progress[at] = { frames: 0 };
      if (!turn.wait.change) continue;
      try {
        return turn.wait.change(this.#rig.cameras[at], at);
      } catch (error) {
        this.#fail(turn, error);
      }
    }
  }

  #see(frame: CapturedFrame, at: number): void {
    this.latest[at] = frame;
    const { quickStart } = this.#rig.cameras[at];
    if (quickStart && !frame.isQuick) this.#endedQuickStarts.add(quickStart);
    for (const turn of this.#turns) {
      try {
        this.#advance(turn, frame, at);
      } catch (error) {
        this.#fail(turn, error);
      }
    }
  }

  #advance(turn: Turn, frame: CapturedFrame, at: number): void {
    const { wait, progress, outcome } = turn;
    const own = progress[at];
    if (own && !own.taken) {
      const sensorHasIt = (frame.source.report.requestId ?? Infinity) >= own.sensorRequestId!;
      if (wait.isDue?.(frame, { camera: at, sensorHasIt }) ?? true) {
        own.taken = [wait.take(frame, at)];
      } else if (++own.frames >= MOST_FRAMES_AWAITED) {
        throw new CamtoolError("timeout", `None of ${own.frames} frames has shown the change`);
      }
    }
    if (!this.#rig.cameras.every((_, at) => progress[at]?.taken || this.#rig.failures[at])) return;
    this.#turns.delete(turn);
    outcome.resolve(progress.flatMap((one) => one?.taken ?? []));
  }

  #fail(turn: Turn, error: unknown): void {
    this.#turns.delete(turn);
    turn.outcome.reject(error);
  }
}

function stoppedError(): CamtoolError {
  return new CamtoolError("usage", "The camera stopped before that could be done");
}
