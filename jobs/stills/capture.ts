/** One still from cameras that go on running. */

import type { Pictures } from "../../camera/api.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { CapturedSet, FrameFeed } from "../../camera/rig.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { HISTORY_FRAMES, noteUnsettled, SettlingWatch } from "./settling.ts";
import { nextWholeSet } from "./whole_sets.ts";

export interface ShotPlan {
  /** Under sync, the number of the frame to take. */
  syncFrame?: number;
  onNotice: NoticeHandler;
}

export function noMoreFrames({ cameras: [camera] }: FrameFeed): CamtoolError {
  const isFile = camera.storedFrameCount !== undefined;
  return new CamtoolError(
    "usage",
    isFile ? `${camera.info.id} has no more frames` : "The camera has been stopped",
  );
}

/** The pictures in ordinary memory, which stays the caller's. */
export async function developToKeep(frame: CapturedFrame): Promise<Pictures> {
  using pictures = await frame.develop();
  const images = pictures.images.map((image) => ({ ...image, data: image.data.slice() }));
  return { images, [Symbol.dispose](): void {} };
}

/** An HDR picture is made of several frames, so it cannot be developed later and alone. */
function needsHistory({ analysis, metadata }: CapturedFrame): boolean {
  return analysis.raw?.result.ispParams.stitch !== undefined || Boolean(metadata.HdrMode);
}

function beganAfter({ source }: CapturedFrame, timeNs: bigint | undefined): boolean {
  const exposureNs = BigInt(Math.round(source.report.exposureUs * 1000));
  return timeNs === undefined || source.timestampNs - exposureNs >= timeNs;
}

/** Whether this is the frame that the cameras of a rig agree on, or as near as is left. */
function isAgreed({ metadata }: CapturedFrame, { syncFrame = 0, onNotice }: ShotPlan): boolean {
  const { SyncReady: isReady, SyncFrame: number = -Infinity } = metadata;
  if (!isReady || number < syncFrame) return false;
  if (number > syncFrame) {
    onNotice(`Sync frame ${syncFrame} was missed: this picture is ${number - syncFrame} later`);
  }
  return true;
}

/** A copy of the first settled instant that begins after the call and shows every request so far. */
export async function captureSet(feed: FrameFeed, plan: ShotPlan): Promise<CapturedSet> {
  const { cameras } = feed;
  const requestIds = cameras.map(({ latestRequestId }) => latestRequestId);
  const watch = new SettlingWatch(cameras, requestIds, plan.onNotice);
  const calledNs = await Promise.all(
    cameras.map(({ source, waitsForConsumer }, at) =>
      waitsForConsumer || feed.failures[at] ? undefined : source.earliestNewStartNs?.()
    ),
  );
  const isFile = cameras[0].storedFrameCount !== undefined;
  for (let developedCount = 0;;) {
    using set = await nextWholeSet(feed);
    if (!set) throw noMoreFrames(feed);
    const accumulates = !isFile && set.present.some(needsHistory);
    const pictures = await Promise.all(
      set.frames.map((frame) => accumulates && frame ? developToKeep(frame) : undefined),
    );
    const isDue = plan.syncFrame !== undefined
      ? isAgreed(set.present[0], plan)
      : set.present[0].metadata.SyncReady !== false &&
        (!accumulates || developedCount++ >= HISTORY_FRAMES) &&
        set.frames.every((frame, at) => !frame || beganAfter(frame, calledNs[at])) &&
        watch.isReady(set);
    if (!isDue) continue;
    if (plan.syncFrame !== undefined) noteUnsettled(set.present, plan.onNotice);
    for (const frame of set.present) frame.remarks.noteKept(frame);
    return set.map((frame, camera) => frame.copy(pictures[camera]));
  }
}
