/** Decides when the frames of a camera, or of a group, are fit to be kept as a still. */

import { AF_STATES } from "../../algorithms/metadata.ts";
import type { CameraSession } from "../../camera/camera.ts";
import { isNearlyBalanced, isNearlyExposed } from "../../camera/exposure_remarks.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { LONG_EXPOSURE_US } from "../../camera/quick_start.ts";
import type { CapturedSet } from "../../camera/rig.ts";
import type { NoticeHandler } from "../../common/errors.ts";

/** Settling is given up once both have passed. A focus scan takes the longest. */
const SETTLING_LIMIT = { frames: 60, timeUs: 2e6, focusFrames: 250 };
/** On slow frames, exposure and colour are given up sooner. */
const SLOW_SETTLING_LIMIT = { frames: 15, timeUs: 10e6 };
const AF_FAILED = AF_STATES.indexOf("failed");

/** How many frames temporal denoise and HDR get to draw on. */
export const HISTORY_FRAMES = 8;

/** What is visibly short of where it will end. */
function amissIn(frame: CapturedFrame): string[] {
  return [
    ...isNearlyExposed(frame) ? [] : ["exposure"],
    ...isNearlyBalanced(frame) ? [] : ["colour"],
    ...frame.analysis.settled.focus ? [] : ["focus"],
  ];
}

/** For the frames of a still. `alreadySaid` names what a `SettlingWatch` has given up on. */
export function noteUnsettled(
  frames: readonly CapturedFrame[],
  onNotice: NoticeHandler,
  alreadySaid = new Set<string>(),
): void {
  const subject = [...new Set(frames.flatMap(amissIn)).difference(alreadySaid)].join(" and ");
  if (subject) onNotice(`Shooting although ${subject} had not settled`);
}

/** For a frame that a program has chosen, and saves. */
export function noteSaved(frame: CapturedFrame): void {
  frame.remarks.noteKept(frame);
  const subject = amissIn(frame).join(" and ");
  if (!subject) return;
  frame.remarks.sayOnce("unsettled", `A frame is saved although its ${subject} had not settled`);
}

export class SettlingWatch {
  /** What it has said that it waits for no longer. */
  givenUpOn?: Set<string>;
  #frames = 0;
  #firstNs?: bigint;

  /** `requestIds` are, by camera, the requests that the frames must show. */
  constructor(
    private readonly cameras: readonly CameraSession[],
    private readonly requestIds: readonly number[],
    private readonly onNotice: NoticeHandler,
    private readonly notAwaited: readonly string[] = [],
  ) {}

  /** Takes each instant in turn. True once it has settled, or has been waited for long enough. */
  isReady(set: CapturedSet): boolean {
    const waitedUs = Number(set.timestampNs - (this.#firstNs ??= set.timestampNs)) / 1000;
    const moving = new Set(
      set.present.flatMap((frame) =>
        frame.source.report.frameDurationUs > LONG_EXPOSURE_US ? amissIn(frame) : frame.unsettled
      ),
    );
    for (const name of this.notAwaited) moving.delete(name);
    const isUpToDate = this.#isUpToDate(set);
    if (moving.size > 0 || !set.isWhole || !set.isInStep || !isUpToDate) {
      const limit = moving.has("focus") ? SETTLING_LIMIT.focusFrames : SETTLING_LIMIT.frames;
      const isOverdue = this.#frames >= limit && waitedUs >= SETTLING_LIMIT.timeUs ||
        isUpToDate && !moving.has("focus") && this.#frames >= SLOW_SETTLING_LIMIT.frames &&
          waitedUs >= SLOW_SETTLING_LIMIT.timeUs;
      this.#frames++;
      if (!isOverdue) return false;
      this.givenUpOn = moving;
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
