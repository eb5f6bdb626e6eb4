/**
 * Runs a list of stages on one camera's pictures.
 *
 * Stages work in two steps. Inspecting happens as a frame is taken, whether or not anyone wants its
 * pictures, so a frame that is due is developed at once, and its pictures are kept for whoever asks.
 * Drawing happens whenever a frame is developed, in the ISP's output buffer. The ISP writes the whole
 * of that buffer for each frame and never reads it, so nothing that is drawn reaches a later frame.
 */

import type { Pictures } from "../../camera/api.ts";
import type { FrameParts } from "../../camera/frame.ts";
import { completeSize } from "../../camera/framing.ts";
import type { Metadata } from "../../camera/metadata.ts";
import type { PictureHooks } from "../../camera/picture_hooks.ts";
import type { Analysis } from "../../camera/pipelines/pipeline.ts";
import type { PluginValue } from "../../camera/plugins/api.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";
import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { convertImage } from "../../formats/convert_image.ts";
import type { StageFrame, StagePicture } from "./api.ts";
import { pictureToEdit, pictureToRead } from "./picture.ts";
import type { OwnStage } from "./stage.ts";

/** The small picture, which rpicam-apps calls lores. */
export interface LoresWish {
  width?: number;
  height?: number;
  /** True to crop it to its own shape. Otherwise it shows what the main picture does, stretched. */
  keepsShape?: boolean;
}

/** The pictures of the frame in a consumer's hand, and of the one after it. */
const PICTURES_HELD_FOR_INSPECTING = 2;
const DEFAULT_HELD_PICTURES = 4;

async function asStage<T>({ name }: OwnStage, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw new CamtoolError("usage", `The stage ${name} has failed: ${reasonOf(cause)}`, { cause });
  }
}

export function stageFrameOf({ metadata, analysis: { settled } }: FrameParts): StageFrame {
  return { metadata, settled: settled.exposure && settled.colour };
}

/** A picture that a stage failed to finish is given back, since it may lack a mask or a stamp. */
export async function drawOn(
  developing: Pictures | Promise<Pictures>,
  stages: readonly OwnStage[],
  frame: StageFrame,
): Promise<Pictures> {
  const pictures = await developing;
  if (!stages.some(({ draw }) => draw)) return pictures;
  try {
    using picture = pictureToEdit(pictures.images[0]);
    for (const stage of stages) await asStage(stage, () => stage.draw?.(picture, frame));
  } catch (error) {
    pictures[Symbol.dispose]();
    throw error;
  }
  return pictures;
}

export class PostProcessor implements PictureHooks {
  readonly mergesStills: boolean;
  readonly #inspectors: readonly OwnStage[];
  readonly #published = new Map<OwnStage, Record<string, PluginValue>>();
  /** All the handles on a frame, and its copies, have the same metadata. */
  readonly #plainDevelopers = new WeakMap<Metadata, Analysis["developCopy"]>();
  #frameCount = 0;
  /** True where the second picture is made only for the stages to inspect. */
  #ownsLores = false;

  constructor(
    readonly stages: readonly OwnStage[],
    private readonly lores: LoresWish | undefined,
    private readonly onNotice: NoticeHandler,
  ) {
    this.#inspectors = stages.filter(({ inspect }) => inspect);
    const mergerCount = stages.filter(({ merging }) => merging).length;
    if (mergerCount > 1) throw new CamtoolError("usage", "There can be only one hdr stage");
    this.mergesStills = mergerCount > 0;
  }

  beforeStream(options: SessionOptions): SessionOptions {
    const { pictures = [{}], heldPictures = DEFAULT_HELD_PICTURES } = options;
    this.#frameCount = 0;
    this.#ownsLores = this.lores !== undefined && pictures.length === 1;
    for (const stage of this.stages) stage.start?.({ onNotice: this.onNotice });
    const { width, height, keepsShape } = this.lores ?? {};
    return {
      ...options,
      ...this.#ownsLores && {
        // A Pi's ISP gives both pictures one YUV encoding.
        pictures: [pictures[0], { width, height, yuvEncoding: pictures[0].yuvEncoding }],
        sharesCrop: !keepsShape,
        mayEnlargeSecond: true,
      },
      ...this.#inspectors.length && { heldPictures: heldPictures + PICTURES_HELD_FOR_INSPECTING },
      ...this.mergesStills && { developsCopies: true },
    };
  }

  async afterAnalysis(parts: FrameParts): Promise<Analysis> {
    const { analysis, metadata } = parts;
    const frame = stageFrameOf(parts);
    let early = await this.#inspect(analysis, frame);
    this.#publish(metadata);
    for (const stage of this.stages) stage.noteFrame?.(metadata);
    if (this.mergesStills) this.#plainDevelopers.set(metadata, analysis.developCopy);
    const options = { isMainOnly: this.#ownsLores };
    const takeEarly = (): Pictures | undefined => {
      const pictures = early;
      early = undefined;
      return pictures;
    };
    return {
      ...analysis,
      develop: () => drawOn(takeEarly() ?? analysis.develop(options), this.stages, frame),
      developCopy: (bytes) => drawOn(analysis.developCopy(bytes), this.stages, frame),
      release(): void {
        takeEarly()?.[Symbol.dispose]();
        analysis.release?.();
      },
    };
  }

  /** Develops a copy of a frame's bytes, with nothing drawn on it. It is for merging stills. */
  developPlain({ metadata }: FrameParts, bytes: Uint8Array): Promise<Pictures> {
    return this.#plainDevelopers.get(metadata)!(bytes);
  }

  /** Gives the frame's pictures, if they had to be made. */
  async #inspect(analysis: Analysis, frame: StageFrame): Promise<Pictures | undefined> {
    const number = this.#frameCount++;
    const due = this.#inspectors.filter(({ framePeriod = 1 }) => number % framePeriod === 0);
    // The ISP merges each HDR frame with the one before, so none may be developed out of turn.
    const keepsOrder = this.#inspectors.length > 0 && analysis.raw?.result.ispParams.stitch;
    if (due.length === 0 && !keepsOrder) return undefined;
    using unclaimed = new DisposableStack();
    const pictures = unclaimed.use(await analysis.develop());
    const picture = this.#pictureToInspect(pictures);
    for (const stage of due) {
      const results = await asStage(stage, () => stage.inspect!(picture, frame));
      if (results) this.#published.set(stage, results);
      this.#publish(frame.metadata);
    }
    unclaimed.move();
    return pictures;
  }

  #pictureToInspect({ images }: Pictures): StagePicture {
    const image = images.at(-1)!;
    const size = this.#ownsLores ? completeSize(this.lores!, image) : image;
    if (size.width === image.width && size.height === image.height) return pictureToRead(image);
    return pictureToRead(convertImage(image, { ...image, ...size }));
  }

  /** Of stages with one name, such as detectors for several regions, any that says true counts. */
  #publish(metadata: Metadata): void {
    const merged: Record<string, PluginValue> = {};
    for (const [{ name }, results] of this.#published) {
      for (const [key, value] of Object.entries(results)) {
        if (merged[`${name}.${key}`] !== true) merged[`${name}.${key}`] = value;
      }
    }
    Object.assign(metadata, merged);
  }
}
