/** `Camera.saveStill`. */

import type { CameraSession } from "../../camera/camera.ts";
import type { FrameFeed } from "../../camera/rig.ts";
import { checkOption, checkWhole } from "../../common/check_option.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { parseExifTags } from "../../formats/picture.ts";
import type { FrameWait } from "../control/frame_watch.ts";
import { StillSaver } from "../control/still_saver.ts";
import type { OwnStage } from "../stages/stage.ts";
import { noMoreFrames } from "../stills/capture.ts";
import type { SavedStill, StillOptions } from "./api.ts";
import { withToJson } from "./frame.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

export class LibraryStills implements AsyncDisposable {
  readonly #saver: StillSaver;

  constructor(
    camera: CameraSession,
    private readonly subscribe: () => FrameFeed & Disposable,
    private readonly onNotice: NoticeHandler,
  ) {
    this.#saver = new StillSaver([camera], onNotice);
  }

  async save(
    name: string,
    options: StillOptions,
    stages: readonly OwnStage[],
  ): Promise<SavedStill> {
    const { raw, quality, exif = [] } = options;
    checkOption("The file's name", name ?? null, (given) => typeof given === "string", "a string");
    checkWhole("quality", quality, 1, 100);
    checkOption("exif", exif, Array.isArray, "a list of tags");
    noteUnknownKeys("saveStill", options, { raw, quality, exif }, this.onNotice);
    const file = { quality, exifTags: parseExifTags(exif, this.onNotice) };
    const order = { name, raw, file, stagesOf: () => stages };
    const [saved] = await this.#saver.save(order, { next: (wait) => this.#next(wait) });
    return { ...saved, metadata: withToJson(saved.metadata) };
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#saver[Symbol.asyncDispose]();
  }

  async #next<T>({ isDue, take }: FrameWait<T>): Promise<T[]> {
    using feed = this.subscribe();
    for (;;) {
      using set = await feed.nextSet();
      if (!set) throw noMoreFrames(feed);
      const [frame] = set.present;
      if (isDue!(frame, { camera: 0, sensorHasIt: true })) return [take(frame, 0)];
    }
  }
}
