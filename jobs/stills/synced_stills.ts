/** Stills of a synchronised camera. They are picked by frame number, so all cameras pick alike. */

import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { HISTORY_FRAMES } from "./settling.ts";
import type { StillPlan } from "./stills.ts";

const USUAL_FPS = 30;
/** Leaves every frame something to be shortened by. */
const SHARE_OF_TOP_RATE = 0.95;

/** Sync needs one mode and one rate throughout, so there is no separate phase for metering. */
export async function configureForSyncedStills(
  camera: CameraSession,
  { stream }: StillPlan,
  fps: number | undefined,
): Promise<void> {
  await camera.configure({ ...stream, fps });
  if (fps !== undefined) return;
  const { frameDurationUs, exposureMarginUs } = camera.running.stream.mode;
  const exposedUs = (stream.controls?.ExposureTime ?? 0) + exposureMarginUs;
  const topFps = SHARE_OF_TOP_RATE * 1e6 / Math.max(frameDurationUs.min, exposedUs);
  const wholeFps = topFps >= 1 ? Math.floor(topFps) : topFps;
  await camera.configure({ ...stream, fps: Math.min(USUAL_FPS, wholeFps) });
}

/** The numbers of the frames to keep, counted from the agreed one. */
function* dueFrames({ durationUs, timelapseUs }: StillPlan, fps: number): Generator<number> {
  const framesIn = (timeUs: number): number => Math.round(timeUs * fps / 1e6);
  if (!timelapseUs) return yield framesIn(durationUs ?? 0);
  const intervalUs = Math.max(timelapseUs, 1e6 / fps);
  for (let slot = 0; !durationUs || slot * intervalUs < durationUs; slot++) {
    yield framesIn(slot * intervalUs);
  }
}

/** The camera is configured and has a sync session. Each frame is the caller's until the next. */
export async function* takeSyncedStills(
  camera: CameraSession,
  plan: StillPlan,
): AsyncGenerator<CapturedFrame> {
  const slots = dueFrames(plan, camera.running.fps!);
  let due = slots.next();
  const stop = (): void => void camera.stop().catch(() => {});
  using cleanUp = new DisposableStack();
  plan.stop.addEventListener("abort", stop);
  cleanUp.defer(() => plan.stop.removeEventListener("abort", stop));
  await camera.begin();
  plan.onStart?.();
  while (!due.done && !plan.stop.aborted) {
    using frame = await camera.nextFrame();
    if (!frame) return;
    plan.onFrame?.(frame);
    const { SyncReady: isReady, SyncFrame: number = -Infinity } = frame.metadata;
    let missed = 0;
    // A timelapse leaves a slot out, since a picture of another moment would match no other.
    for (; plan.timelapseUs && isReady && !due.done && due.value < number; missed++) {
      due = slots.next();
    }
    if (missed) plan.onNotice(`Left out ${missed} of the timelapse's frames, which were missed`);
    if (due.done) return;
    if (isReady && number >= due.value) {
      if (number > due.value) {
        plan.onNotice(`The agreed frame was missed: this picture is ${number - due.value} later`);
      }
      if (!frame.settled) plan.onNotice("Shooting although the picture had not settled");
      frame.remarks.noteKept(frame);
      yield frame;
      due = slots.next();
    } else if (plan.accumulates && due.value - number <= HISTORY_FRAMES) {
      (await frame.develop())[Symbol.dispose]();
    }
  }
}
