import type { SceneReading } from "./meter.ts";
import type { FocusSpeed } from "./schema.ts";

export type Look = Pick<SceneReading, "contrast" | "colour">;

/** Tells continuous focus when the scene has changed and then kept still long enough to scan. */
export class SceneWatch {
  /** A change counts once it has lasted this long, since one odd frame may be noise. */
  readonly #framesToBelieve: number;
  #changedFrames = 0;
  #remembered?: readonly number[];
  /** Absent until something changes. */
  #quietFrames?: number;

  constructor(framesToBelieve: number) {
    this.#framesToBelieve = framesToBelieve;
  }

  get isWaiting(): boolean {
    return this.#quietFrames !== undefined;
  }

  /** Takes a scene as the one that is in focus; without one, whatever comes next is new. */
  remember(scene?: Look): void {
    this.#changedFrames = 0;
    this.#remembered = scene && [scene.contrast, ...scene.colour];
    this.#quietFrames = undefined;
  }

  callsForScan(scene: Look, { retrigger_ratio, retrigger_delay }: FocusSpeed): boolean {
    const now = [scene.contrast, ...scene.colour];
    const hasChanged =
      this.#remembered?.some((old, index) =>
        Math.min(old, now[index]) + 1 < retrigger_ratio * Math.max(old, now[index])
      ) ?? true;
    this.#changedFrames = hasChanged ? this.#changedFrames + 1 : 0;
    // While a scan is awaited, any change shows that the scene is not yet still.
    if (hasChanged && (this.isWaiting || this.#changedFrames >= this.#framesToBelieve)) {
      this.#remembered = now;
      this.#quietFrames = 0;
    }
    return this.#quietFrames !== undefined && ++this.#quietFrames >= retrigger_delay;
  }
}
