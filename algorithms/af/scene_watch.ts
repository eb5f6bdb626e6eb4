import type { SceneReading } from "./meter.ts";
import type { FocusSpeed } from "./schema.ts";

/** Tells continuous focus when the scene has changed and then kept still long enough to scan. */
export class SceneWatch {
  #remembered?: readonly number[];
  /** Absent until something changes. */
  #quietFrames?: number;

  get isWaiting(): boolean {
    return this.#quietFrames !== undefined;
  }

  /** Takes a scene as the one that is in focus; without one, whatever comes next is new. */
  remember(scene?: SceneReading): void {
    this.#remembered = scene && [scene.contrast, ...scene.colour];
    this.#quietFrames = undefined;
  }

  callsForScan(scene: SceneReading, { retrigger_ratio, retrigger_delay }: FocusSpeed): boolean {
    const now = [scene.contrast, ...scene.colour];
    const hasChanged =
      this.#remembered?.some((old, index) =>
        Math.min(old, now[index]) + 1 < retrigger_ratio * Math.max(old, now[index])
      ) ?? true;
    if (hasChanged) {
      this.#remembered = now;
      this.#quietFrames = 0;
    }
    return this.#quietFrames !== undefined && ++this.#quietFrames >= retrigger_delay;
  }
}
