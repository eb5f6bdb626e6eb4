/** Merges each camera's shot with the frames that follow it. */

import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { FrameFeed } from "../../camera/rig.ts";
import type { StreamPlan } from "../../camera/stream_plan.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { ImageFormat } from "../../formats/image.ts";
import { frameBytes, unpackedFormat } from "../../formats/raw_format.ts";
import { unpackRaw } from "../../formats/raw_samples.ts";
import { type BurstLevels, BurstMerger } from "../../isp/burst/burst_merger.ts";
import { rawOf } from "../raw/frame_dng.ts";
import { drawOn, stageFrameOf } from "../stages/post_processor.ts";
import type { OwnStage } from "../stages/stage.ts";
import { nextWholeSet } from "../stills/whole_sets.ts";
import { holdSettings } from "./hold.ts";
import { mergedFrame } from "./merged_frame.ts";
import { exposureRatios, levelsOf, obstacleToMerging, remarkOnUse } from "./reference.ts";

/** What one camera's burst is to be. */
export interface BurstWish {
  /** With the shot. One frame is left as it is. */
  frameCount: number;
  /** True where the shot alone will do, if its kind of frame cannot be merged. */
  isOptional?: boolean;
  /** They draw on the merged picture. */
  stages?: readonly OwnStage[];
  pictureFormat?: ImageFormat;
}

class CameraBurst implements Disposable {
  /** Those that were too bright or too dark to merge count too, so that a burst always ends. */
  #takenCount = 1;
  #mergedCount = 1;
  readonly #levels: BurstLevels;
  readonly #plan: StreamPlan;
  readonly #merger: BurstMerger;

  constructor(
    camera: CameraSession,
    private readonly shot: CapturedFrame,
    private readonly wish: BurstWish,
  ) {
    this.#levels = levelsOf(shot);
    this.#plan = camera.running;
    const { format } = rawOf(shot);
    const expanded = format.packing === "comp1" ? unpackedFormat(format) : format;
    this.#merger = new BurstMerger(expanded, this.#plan.options.threads);
  }

  get wantsMore(): boolean {
    return this.#takenCount < this.wish.frameCount;
  }

  begin(): Promise<void> {
    this.#load(this.shot);
    return this.#merger.begin(this.#levels);
  }

  async take(frame: CapturedFrame | undefined): Promise<void> {
    if (!frame || !this.wantsMore) return;
    this.#takenCount++;
    this.#load(frame);
    const exposure = exposureRatios(this.shot.source.report, frame.source.report);
    if (await this.#merger.add(exposure) === undefined) this.#mergedCount++;
  }

  async finish(onNotice: NoticeHandler): Promise<CapturedFrame> {
    const { shot, wish: { frameCount, stages = [], pictureFormat } } = this;
    const merged = await this.#merger.finish();
    if (this.#mergedCount < frameCount) {
      const why = this.#mergedCount < this.#takenCount ? ", as the brightness changed" : "";
      onNotice(`The burst got only ${this.#mergedCount} of its ${frameCount} frames${why}`);
    }
    const remark = remarkOnUse(merged);
    if (remark) onNotice(remark);
    const frame = mergedFrame(shot, this.#plan, this.#levels, merged, pictureFormat);
    const { analysis } = frame;
    const { developCopy } = analysis;
    analysis.developCopy = (bytes) => drawOn(developCopy(bytes), stages, stageFrameOf(frame));
    analysis.develop = () => analysis.developCopy(frame.source.buffer.view());
    return frame;
  }

  [Symbol.dispose](): void {
    this.#merger[Symbol.dispose]();
  }

  #load(frame: CapturedFrame): void {
    const { format } = rawOf(frame);
    const { input } = this.#merger;
    if (format.packing !== "comp1") return input.set(frame.bytes.subarray(0, frameBytes(format)));
    unpackRaw(
      format,
      frame.bytes,
      new Uint16Array(input.buffer, input.byteOffset, input.length / 2),
    );
  }
}

/**
 * Takes and gives a frame for each camera. Merged frames can be kept. Frames that come faster than
 * they can be merged are lost in the camera as usual, and the burst lasts that much longer.
 */
export async function mergeBursts(
  shots: readonly (CapturedFrame | undefined)[],
  feed: FrameFeed,
  wishes: readonly (BurstWish | undefined)[],
  onNotice: NoticeHandler,
  stop?: AbortSignal,
): Promise<(CapturedFrame | undefined)[]> {
  using mergers = new DisposableStack();
  using holds = new DisposableStack();
  const bursts = shots.map((shot, at) => {
    const [camera, wish] = [feed.cameras[at], wishes[at]];
    if (!shot || !wish || wish.frameCount < 2) return undefined;
    const obstacle = wish.isOptional && obstacleToMerging(shot);
    if (obstacle) return void shot.remarks.sayOnce("burst", `There is no burst, as ${obstacle}`);
    const burst = mergers.use(new CameraBurst(camera, shot, wish));
    holds.use(holdSettings(camera, shot));
    return burst;
  });
  await Promise.all(bursts.map((burst) => burst?.begin()));
  while (bursts.some((burst, at) => burst?.wantsMore && !feed.failures[at])) {
    using set = await nextWholeSet(feed, stop);
    if (!set) break;
    await Promise.all(bursts.map((burst, at) => burst?.take(set.frames[at])));
  }
  holds.dispose();
  return await Promise.all(bursts.map((burst, at) => burst?.finish(onNotice) ?? shots[at]));
}
