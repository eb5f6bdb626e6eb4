/** `--burst`, and the bursts of `--hdr night`. Merging is loaded only if one is asked for. */

import type { CameraSession } from "../../../camera/camera.ts";
import type { CapturedFrame } from "../../../camera/frame.ts";
import type { Rig } from "../../../camera/rig.ts";
import { postProcessorOf } from "../../capture/post_processing.ts";
import { usageError } from "../../options/option.ts";
import { notice } from "../../terminal/messages.ts";
import type { StillValues } from "./options.ts";

const NIGHT_FRAMES = 8;

type Shots = AsyncIterable<readonly (CapturedFrame | undefined)[]>;

/** How many frames go into each of this camera's pictures. */
export function burstLength(values: StillValues, camera: CameraSession): number {
  const { burst, hdr } = values;
  const isRaw = camera.info.modes.some(({ raw }) => raw);
  const hasHdrStage = postProcessorOf(camera)?.mergesStills;
  if (burst === undefined) {
    const keepsFirstFrame = values.immediate && values.shutter && values.gain;
    const isLive = camera.storedFrameCount === undefined;
    const isNight = hdr === "night" && !values.compat && isRaw && isLive && !hasHdrStage;
    return isNight && !keepsFirstFrame ? NIGHT_FRAMES : 1;
  }
  if (burst === 1) return 1;
  if (!isRaw) throw usageError("--burst needs raw frames, which a webcam does not give");
  if (hasHdrStage) {
    throw usageError("--burst cannot go with an hdr stage, which takes its own burst");
  }
  if (hdr === "multi-exp" || hdr === "unmerged") {
    throw usageError(`--burst cannot go with --hdr ${hdr}, whose exposures take turns`);
  }
  return burst;
}

/** The shots as they come, or each merged with the frames that follow it. */
export async function* burstShots(
  shots: Shots,
  rig: Rig,
  each: readonly StillValues[],
  stop: AbortSignal,
): Shots {
  const wishes = rig.cameras.map((camera, at) => ({
    frameCount: burstLength(each[at], camera),
    isOptional: each[at].burst === undefined,
    stages: postProcessorOf(camera)?.stages,
  }));
  if (wishes.every(({ frameCount }) => frameCount === 1)) return yield* shots;
  if (each.some(({ isp }) => isp === "hardware")) {
    notice(
      "The board's ISP measures a burst's frames, but the software ISP develops the merged one",
    );
  }
  const { mergeBursts } = await import("../../../jobs/burst/live_burst.ts");
  for await (const frames of shots) yield await mergeBursts(frames, rig, wishes, notice, stop);
}
