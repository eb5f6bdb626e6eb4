/**
 * Saves stills, at the sensor mode's full size, from cameras that are busy with video.
 *
 * A still costs the stream only a copy of one raw frame. A second, software ISP develops the copy
 * with that frame's own parameters, in a thread that gives way to the video. So it works whichever
 * ISP makes the video, and the video's pictures and history are untouched.
 */

import { extname } from "node:path";
import type { CameraSession } from "../../camera/camera.ts";
import { isTooDarkForColour } from "../../camera/exposure_remarks.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { frameOutput } from "../../camera/framing.ts";
import { ispConfigurationOf } from "../../camera/isps/software_stream_isp.ts";
import type { Metadata } from "../../camera/metadata.ts";
import { SLOW_FRAME_US } from "../../camera/quick_start.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { Size } from "../../common/geometry.ts";
import { checkWritable, writeFileAtomically } from "../../formats/atomic_file.ts";
import { prepareDatedPath, remarkOnDay } from "../../formats/dated_name.ts";
import { nameForCamera } from "../../formats/file_name.ts";
import type { Image } from "../../formats/image.ts";
import { encodingForName, imageFormatFor, type PictureEncoding } from "../../formats/picture.ts";
import type { IspConfiguration } from "../../isp/isp.ts";
import { rawShotOf } from "../raw/frame_dng.ts";
import { drawOn, stageFrameOf } from "../stages/post_processor.ts";
import type { OwnStage } from "../stages/stage.ts";
import { developToKeep } from "../stills/capture.ts";
import { dngPathFor, type PictureFileOptions } from "../stills/picture_file.ts";
import type { FrameWatch } from "./frame_watch.ts";
import { StillThread } from "./still_thread.ts";

/** A further still waits for room, and then takes a later frame. */
export const MOST_STILLS_IN_HAND = 4;
/** Only in a stream's first frames does a still wait for exposure and colour to settle. */
const START_UP_FRAMES = 45;

export interface StillOrder {
  /** It may hold a counter, the date, and `%c` for a camera's number. */
  name: string;
  /** Adds a DNG beside the picture. */
  raw?: boolean;
  file?: Omit<PictureFileOptions, "onNotice">;
  /** A camera's post-processing, which is drawn on its still too. */
  stagesOf(camera: number): readonly OwnStage[];
  /** Throws for a file that must not be replaced. */
  checkPath?(path: string): void;
  /** Hears that the frames have been taken, long before they are saved. */
  onTaken?(): void;
}

export interface StillOutcome extends Size {
  files: string[];
  metadata: Metadata;
}

interface TakenStill {
  frame: CapturedFrame;
  camera: number;
  configuration: IspConfiguration;
}

/** Undefined for a DNG. */
function encodingOf(name: string): PictureEncoding | undefined {
  const encoding = encodingForName(name);
  if (encoding || /^\.dng$/i.test(extname(name))) return encoding;
  throw new CamtoolError(
    "usage",
    `Cannot tell how to save "${name}". End its name in .jpg, .png, .bmp, .dng, .rgb, .rgb48 or .yuv`,
  );
}

function isFit(frame: CapturedFrame, requestId: number): boolean {
  const { analysis: { settled }, metadata: { Sequence, RequestId = Infinity }, source } = frame;
  const hasStarted = (settled.exposure && settled.colour) || isTooDarkForColour(frame) ||
    Sequence >= START_UP_FRAMES ||
    source.report.frameDurationUs > SLOW_FRAME_US;
  return hasStarted && !frame.isQuick && RequestId >= requestId;
}

function configurationFor({ running }: CameraSession, encoding: PictureEncoding): IspConfiguration {
  return {
    ...ispConfigurationOf(running),
    outputs: [frameOutput({ format: imageFormatFor(encoding) }, running.view)],
    ...{ inputBufferCount: 1, outputBufferCount: 1, keepsHistory: false, usesCallingThread: true },
    preset: "best",
  };
}

export class StillSaver implements AsyncDisposable {
  readonly #thread = new StillThread();
  readonly #inHand = new Set<Promise<unknown>>();
  #lastSaved: Promise<unknown> = Promise.resolve();
  #count = 0;

  constructor(
    private readonly cameras: readonly CameraSession[],
    private readonly onNotice: NoticeHandler,
  ) {}

  /** Takes each camera's next frame that shows all controls so far. */
  async save(order: StillOrder, frames: Pick<FrameWatch, "next">): Promise<StillOutcome[]> {
    const encoding = encodingOf(order.name);
    if (this.cameras.length > 1 && nameForCamera(order.name, 0) === order.name) {
      throw new CamtoolError("usage", "Put %c in the name, for each camera's number");
    }
    const remark = this.#count === 0 && remarkOnDay(order.name);
    if (remark) this.onNotice(remark);
    while (this.#inHand.size >= MOST_STILLS_IN_HAND) await Promise.race(this.#inHand);
    const saving = this.#takeAndSave(order, encoding, frames);
    const done: Promise<unknown> = saving.catch(() => {}).then(() => this.#inHand.delete(done));
    this.#inHand.add(done);
    return saving;
  }

  /** Finishes the stills whose frames have been taken. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.#lastSaved;
    this.#thread[Symbol.dispose]();
  }

  async #takeAndSave(
    order: StillOrder,
    encoding: PictureEncoding | undefined,
    frames: Pick<FrameWatch, "next">,
  ): Promise<StillOutcome[]> {
    const requestIds = this.cameras.map(({ latestRequestId }) => latestRequestId);
    const taken = await frames.next({
      isDue: (frame, { camera }) => isFit(frame, requestIds[camera]),
      take: (frame, camera): TakenStill => {
        if (encoding && frame.analysis.raw?.params.stitch) {
          throw new CamtoolError("usage", "This HDR merges frames, so a still can only be a .dng");
        }
        const configuration = configurationFor(this.cameras[camera], encoding ?? "jpg");
        return { frame: frame.copy(), camera, configuration };
      },
    });
    const paths = taken.map(({ frame, camera }) => {
      const path = prepareDatedPath(
        nameForCamera(order.name, camera),
        this.#count,
        frame.metadata.FrameWallClock,
      );
      const own = order.raw && encoding ? [path, dngPathFor(path)] : [path];
      if (order.raw || !encoding) rawShotOf(frame);
      for (const path of own) {
        order.checkPath?.(path);
        checkWritable(path);
      }
      return own;
    });
    this.#count++;
    order.onTaken?.();
    return Promise.all(taken.map((still, at) => {
      const saving = this.#lastSaved.then(() => this.#write(still, paths[at], encoding, order));
      this.#lastSaved = saving.catch(() => {});
      return saving;
    }));
  }

  async #write(
    still: TakenStill,
    files: string[],
    encoding: PictureEncoding | undefined,
    order: StillOrder,
  ): Promise<StillOutcome> {
    const { frame } = still;
    let image: Image | undefined;
    if (encoding) {
      image = await this.#develop(still, order.stagesOf(still.camera));
      const file = await this.#thread.run("encode", image, frame.shot, encoding, order.file ?? {});
      for (const message of file.notices) this.onNotice(message);
      await writeFileAtomically(files[0], file.parts);
    }
    if (order.raw || !encoding) {
      const parts = await this.#thread.run("dng", rawShotOf(frame), image);
      await writeFileAtomically(files.at(-1)!, parts);
    }
    const { width, height } = image ?? still.configuration.input;
    return { files, width, height, metadata: frame.metadata };
  }

  async #develop(
    { frame, configuration }: TakenStill,
    stages: readonly OwnStage[],
  ): Promise<Image> {
    const { raw } = frame.analysis;
    // A webcam's pictures are finished already.
    if (!raw) return (await developToKeep(frame)).images[0];
    const image = await this.#thread.run("develop", configuration, frame.bytes, raw.params);
    await drawOn({ images: [image], [Symbol.dispose](): void {} }, stages, stageFrameOf(frame));
    return image;
  }
}
