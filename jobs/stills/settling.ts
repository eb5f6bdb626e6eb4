/** Decides when the frames of a camera, or of a group, are fit to be kept as a still. */

import { AF_STATES } from "../../algorithms/metadata.ts";
import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedSet } from "../../camera/rig.ts";
import type { NoticeHandler } from "../../common/errors.ts";

/** Settling is given up once both have passed. A focus scan takes the longest. */
const SETTLING_LIMIT = { frames: 60, timeUs: 2e6, focusFrames: 250 };
const AF_FAILED = AF_STATES.indexOf("failed");

/** How many frames temporal denoise and HDR get to draw on. */
export const HISTORY_FRAMES = 8;

export class SettlingWatch {
  #frames = 0;
  #firstNs?: bigint;

  /** `requestIds` are, by camera, the requests that the frames must show. */
  constructor(
    private readonly cameras: readonly CameraSession[],
    private readonly requestIds: readonly number[],
    private readonly onNotice: NoticeHandler,
  ) {}

  /** Takes each instant in turn. True once it has settled, or has been waited for long enough. */
  isReady(set: CapturedSet): boolean {
    const waitedUs = Number(set.timestampNs - (this.#firstNs ??= set.timestampNs)) / 1000;
    if (!set.settled || !this.#isUpToDate(set)) {
      const moving = new Set(
        set.present.flatMap(({ analysis }) =>
          Object.entries(analysis.settled).flatMap(([name, done]) => done ? [] : name)
        ),
      );
      const limit = moving.has("focus") ? SETTLING_LIMIT.focusFrames : SETTLING_LIMIT.frames;
      if (this.#frames++ < limit || waitedUs < SETTLING_LIMIT.timeUs) return false;
      const subject = [...moving].join(" and ") || "the last change of settings";
      this.onNotice(`Shooting although ${subject} had not settled`);
    }
    if (set.present.some(({ metadata }) => metadata.AfState === AF_FAILED)) {
      this.onNotice("Autofocus found no focus");
    }
    return true;
  }

  /** Whether the frames show each camera's request, and its latest scene. */
  #isUpToDate({ frames }: CapturedSet): boolean {
    return frames.every((frame, at) =>
      !frame || (frame.metadata.RequestId ?? Infinity) >= this.requestIds[at] &&
        !this.cameras[at].isChangingScene
    );
  }
}
