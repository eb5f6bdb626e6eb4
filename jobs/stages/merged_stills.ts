/**
 * The stills of an `hdr` stage: makes one precise picture of a shot and the frames that follow it, and
 * has the stage tone map that. Raw frames are aligned and merged as a burst. Those that cannot be, such
 * as a webcam's, are developed and averaged as they are.
 */

import type { CapturedFrame } from "../../camera/frame.ts";
import type { FrameFeed } from "../../camera/rig.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { convertImage } from "../../formats/convert_image.ts";
import type { Image, ImageLayout } from "../../formats/image.ts";
import { type BurstWish, mergeBursts } from "../burst/live_burst.ts";
import { obstacleToMerging } from "../burst/reference.ts";
import { nextWholeSet } from "../stills/whole_sets.ts";
import { imageOfPrecise, PictureMean, type PrecisePicture } from "./hdr/precise_picture.ts";
import { pictureToRead } from "./picture.ts";
import { drawOn, type PostProcessor, stageFrameOf } from "./post_processor.ts";
import type { OwnStage } from "./stage.ts";

/** Developing is slower than the sensor, so raw frames are copied first, up to this much. */
const MOST_WAITING_BYTES = 160 * 2 ** 20;

function imageAs(picture: PrecisePicture, layout: ImageLayout): Image {
  if (picture.layout.format === layout.format) return imageOfPrecise(picture);
  const rgb = imageOfPrecise({ ...picture, layout: { ...picture.layout, format: "rgb24" } });
  const { format, yuvEncoding } = layout;
  return format === "rgb24" ? rgb : convertImage(rgb, { ...picture.layout, format, yuvEncoding });
}

/** One camera's still. */
class StillMerge {
  readonly frameCount: number;
  takenCount = 0;
  /** Present where the raw frames can be merged. */
  readonly burst?: BurstWish;
  readonly #earlierStages: readonly OwnStage[];
  readonly #mean = new PictureMean();
  readonly #waiting: CapturedFrame[] = [];

  constructor(
    private readonly processor: PostProcessor,
    private shot: CapturedFrame,
    private readonly layout: ImageLayout,
  ) {
    if (shot.metadata.HdrMode) {
      throw new CamtoolError("usage", "The hdr stage cannot go with an HDR mode of the ISP");
    }
    const stageIndex = processor.stages.findIndex(({ merging }) => merging);
    const stages = this.#earlierStages = processor.stages.slice(0, stageIndex);
    const frameCount = this.frameCount = processor.stages[stageIndex].merging!.frameCount;
    if (frameCount > 1 && !obstacleToMerging(shot)) {
      // Lifted shadows need more than 8 bits, but a stage draws in the format that was asked for.
      const pictureFormat = stages.some(({ draw }) => draw) ? undefined : "rgb48";
      this.burst = { frameCount, stages, pictureFormat };
      this.takenCount = frameCount;
    } else this.take(shot);
  }

  get wantsMore(): boolean {
    return this.takenCount < this.frameCount;
  }

  get waitingBytes(): number {
    return this.#waiting.length * this.shot.source.bytesUsed;
  }

  take(frame: CapturedFrame | undefined): void {
    if (!frame || !this.wantsMore) return;
    this.#waiting.push(frame.copy());
    this.takenCount++;
  }

  /** Takes the merged frame of its burst in the place of the shot. */
  async takeBurst(merged: CapturedFrame): Promise<void> {
    this.shot = merged;
    using pictures = await merged.develop();
    this.#mean.add(pictureToRead(pictures.images[0]));
  }

  /** Adds the waiting frames to the mean, and gives that. */
  async gather(): Promise<PrecisePicture> {
    for (let frame; (frame = this.#waiting.shift());) {
      const developing = this.processor.developPlain(frame, frame.bytes);
      using pictures = await drawOn(developing, this.#earlierStages, stageFrameOf(frame));
      this.#mean.add(pictureToRead(pictures.images[0]));
    }
    return this.#mean.picture;
  }

  /** A copy of the shot's frame, whose main picture is the finished one. */
  async finish(picture: PrecisePicture): Promise<CapturedFrame> {
    const [merger, ...laterStages] = this.processor.stages.slice(this.#earlierStages.length);
    merger.merging!.toneMap(picture);
    const pictures = { images: [imageAs(picture, this.layout)], [Symbol.dispose](): void {} };
    return this.shot.copy(await drawOn(pictures, laterStages, stageFrameOf(this.shot)));
  }
}

/** Takes and gives a frame for each camera. That of a camera without an `hdr` stage is unchanged. */
export async function mergeStills(
  shots: readonly (CapturedFrame | undefined)[],
  feed: FrameFeed,
  processors: readonly (PostProcessor | undefined)[],
  onNotice: NoticeHandler,
): Promise<(CapturedFrame | undefined)[]> {
  const merges = shots.map((shot, at) =>
    shot && processors[at]?.mergesStills
      ? new StillMerge(processors[at], shot, feed.cameras[at].running.outputs[0])
      : undefined
  );
  const bursts = await mergeBursts(shots, feed, merges.map((merge) => merge?.burst), onNotice);
  for (const [at, merge] of merges.entries()) if (merge?.burst) await merge.takeBurst(bursts[at]!);
  const present = merges.filter((merge) => merge !== undefined);
  while (merges.some((merge, at) => merge?.wantsMore && !feed.failures[at])) {
    if (present.some(({ waitingBytes }) => waitingBytes * present.length > MOST_WAITING_BYTES)) {
      for (const merge of present) await merge.gather();
    }
    using set = await nextWholeSet(feed);
    if (!set) break;
    merges.forEach((merge, at) => merge?.take(set.frames[at]));
  }
  const merged = [...shots];
  for (const [at, merge] of merges.entries()) {
    if (!merge) continue;
    if (merge.wantsMore) {
      onNotice(`The hdr stage got only ${merge.takenCount} of its ${merge.frameCount} frames`);
    }
    merged[at] = await merge.finish(await merge.gather());
  }
  return merged;
}
