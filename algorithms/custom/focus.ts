/** Lends the lens to a custom algorithm, unless the application has placed it by hand. */

import { clamp, type Range } from "../../common/numbers.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { LensDrive } from "../af/lens_drive.ts";
import type { Algorithm } from "../algorithm.ts";
import type { Controls } from "../controls.ts";
import type { AfStatus, FrameResults } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import type { AfResult } from "./types.ts";

/** Whether a decision takes over the focus, and not just the zoom. */
export function decidesFocus(decision: AfResult | undefined): boolean {
  if (!decision) return false;
  return decision.zoom === undefined || (decision.lensPosition ?? decision.state) !== undefined;
}

export class CustomFocus {
  /** The latest result, whoever made it. */
  latest?: AfStatus;
  #map!: readonly number[];
  #builtIn?: Algorithm;
  readonly #onNotice: NoticeHandler;
  /** Set while a custom algorithm has the lens. */
  #lens?: LensDrive;
  #isManual = false;

  constructor(onNotice: NoticeHandler) {
    this.#onNotice = onNotice;
  }

  retune(map: readonly number[], builtIn: Algorithm | undefined): void {
    if (this.#lens && map !== this.#map) this.#lens = new LensDrive(map, this.#lens.position);
    this.#map = map;
    this.#builtIn = builtIn;
  }

  get limits(): Range {
    return new LensDrive(this.#map, 0).limits;
  }

  /** Comes before the built-in algorithm hears of the same controls. */
  queueRequest({ AfMode, LensPosition }: Controls): void {
    if (AfMode) this.#isManual = AfMode === "manual";
    else if (LensPosition !== undefined) this.#isManual = true;
    if (this.#isManual) this.#handBack();
  }

  override(decision: AfResult | undefined, mode: CameraMode, results: FrameResults): void {
    const obstacle = !mode.hasLens
      ? "this camera has no focus motor"
      : this.#isManual && "focus is manual";
    if (decidesFocus(decision) && obstacle) {
      this.#onNotice(`A plug-in's focus is ignored: ${obstacle}`);
    }
    const { lensPosition, state } = obstacle ? {} : decision ?? {};
    const wasLent = this.#lens !== undefined;
    if (lensPosition !== undefined) results.af = this.#move(lensPosition);
    else if (wasLent) {
      // The built-in algorithm made this frame's result before it knew where the lens is.
      results.af &&= { ...this.latest!, state: results.af.state, lensAtRest: false };
      this.#handBack();
    }
    if (state && results.af) results.af = { ...results.af, state };
    this.latest = results.af;
    if (decision?.zoom === undefined) return;
    if (mode.zoom) results.zoom = Math.round(clamp(decision.zoom, mode.zoom.min, mode.zoom.max));
    else this.#onNotice("A plug-in's zoom is ignored: this lens has no such control");
  }

  #move(dioptres: number): AfStatus {
    const lens = this.#lens ??= new LensDrive(this.#map, this.latest?.positionDioptres ?? dioptres);
    lens.goal = clamp(dioptres, lens.limits.min, lens.limits.max);
    lens.advance(Infinity);
    return {
      state: "idle",
      pauseState: "running",
      positionDioptres: lens.position,
      lensCode: lens.code,
      lensAtRest: lens.isAtRest,
    };
  }

  #handBack(): void {
    if (this.#lens) this.#builtIn?.resumeFrom?.({ af: this.latest });
    this.#lens = undefined;
  }
}
