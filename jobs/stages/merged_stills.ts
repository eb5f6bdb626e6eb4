/**
 * The stills of an `hdr` stage: gathers the frames that follow a shot into one precise picture, and
 * has the stage tone map that. The stages before it draw on each frame, and those after on the result.
 */

import type { CapturedFrame } from "../../camera/frame.ts";
import type { FrameFeed } from "../../camera/rig.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { nextWholeSet } from "../stills/whole_sets.ts";
import { imageOfPrecise, PictureMean, type PrecisePicture } from "./hdr/precise_picture.ts";
import { pictureToRead } from "./picture.ts";
import { drawOn, type PostProcessor, stageFrameOf } from "./post_processor.ts";

/** Developing is slower than the sensor, so raw frames are copied first, up to this much. */
const MOST_WAITING_BYTES = 160 * 2 ** 20;

/** One camera's still. */
class StillMerge {
  readonly frameCount: number;
  takenCount = 0;
  readonly #stageIndex: number;
  readonly #mean = new PictureMean();
  readonly #waiting: CapturedFrame[] = [];

  constructor(private readonly processor: PostProcessor, private readonly shot: CapturedFrame) {
    if (shot.metadata.HdrMode) {
      throw new CamtoolError("usage", "The hdr stage cannot go with an HDR mode of the ISP");
    }
    this.#stageIndex = processor.stages.findIndex(({ merging }) => merging);
    this.frameCount = processor.stages[this.#stageIndex].merging!.frameCount;
    this.take(shot);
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

  /** Adds the waiting frames to the mean, and gives that. */
  async gather(): Promise<PrecisePicture> {
    const earlierStages = this.processor.stages.slice(0, this.#stageIndex);
    for (let frame; (frame = this.#waiting.shift());) {
      const developing = this.processor.developPlain(frame, frame.bytes);
      using pictures = await drawOn(developing, earlierStages, stageFrameOf(frame));
      this.#mean.add(pictureToRead(pictures.images[0]));
    }
    return this.#mean.picture;
  }

  /** A copy of the shot's frame, whose main picture is the finished one. */
  async finish(picture: PrecisePicture): Promise<CapturedFrame> {
    const [merger, ...laterStages] = this.processor.stages.slice(this.#stageIndex);
    merger.merging!.toneMap(picture);
    const pictures = { images: [imageOfPrecise(picture)], [Symbol.dispose](): void {} };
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
    shot && processors[at]?.mergesStills ? new StillMerge(processors[at], shot) : undefined
  );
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
