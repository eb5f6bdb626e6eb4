import type { FrameResult } from "../algorithms/controller.ts";
import type { Controls } from "../algorithms/controls.ts";
import { CamtoolError } from "../common/errors.ts";
import type { Image } from "../formats/image.ts";
import { undoOrientation } from "../formats/orientation.ts";
import type { RawFormat } from "../formats/raw_format.ts";
import type { RawDescription, ShotInfo } from "../formats/shot.ts";
import type { Statistics, StatisticsRequest } from "../isp/statistics.ts";
import type { Frame, Pictures } from "./api.ts";
import type { Metadata } from "./metadata.ts";
import type { SceneTuning } from "./scenes.ts";
import type { SourceFrame } from "../sources/source.ts";

/** What a pipeline has made of a frame so far. */
export interface Analysis {
  metadata: Partial<Metadata>;
  settled: FrameResult["settled"];
  develop(): Promise<Pictures>;
  /** Absent for a webcam. */
  raw?: {
    format: RawFormat;
    measuredAs: StatisticsRequest;
    statistics: Statistics;
    result: FrameResult;
    describe(): RawDescription;
  };
}

/** What stands between a source and its pictures: the algorithms and the ISP, or a conversion. */
export interface Pipeline {
  readonly buffers: readonly Uint8Array[];
  analyse(frame: SourceFrame): Promise<Analysis>;
  close(): Promise<void>;
}

const THUMBNAIL_SIDE = 256;

export class CapturedFrame implements Frame {
  readonly source: SourceFrame;
  readonly analysis: Analysis;
  readonly metadata: Metadata;
  readonly shot: ShotInfo;
  /** The requests that were queued since the frame before. */
  readonly controls: Controls[];
  /** Set on the first frame after a change of tuning. */
  newTuning?: SceneTuning;
  #released = false;
  #developing?: Promise<unknown>;

  constructor(
    source: SourceFrame,
    analysis: Analysis,
    metadata: Metadata,
    shot: ShotInfo,
    controls: Controls[],
  ) {
    this.source = source;
    this.analysis = analysis;
    this.metadata = metadata;
    this.shot = shot;
    this.controls = controls;
  }

  get settled(): boolean {
    return Object.values(this.analysis.settled).every(Boolean);
  }

  get lostBefore(): SourceFrame["lostBefore"] {
    return this.source.lostBefore;
  }

  /** The frame as the driver delivered it. */
  get bytes(): Uint8Array {
    this.#checkHeld();
    return this.source.buffer.subarray(0, this.source.bytesUsed);
  }

  develop(): Promise<Pictures> {
    this.#checkHeld();
    const pictures = this.analysis.develop();
    this.#developing = pictures.catch(() => {});
    return pictures;
  }

  async toDng(options: { preview?: Image; compress?: boolean } = {}): Promise<Uint8Array[]> {
    const { raw } = this.analysis;
    const { preview, compress } = options;
    if (!raw) {
      throw new CamtoolError("usage", "This camera gives finished pictures, not raw frames");
    }
    const [{ encodeDng }, { shrinkImage }] = await Promise.all([
      import("../formats/dng/write.ts"),
      import("../formats/thumbnail.ts"),
    ]);
    const description = raw.describe();
    let thumbnail: Image | undefined;
    if (preview) {
      const scale = Math.min(1, THUMBNAIL_SIDE / Math.max(preview.width, preview.height));
      const [width, height] = [preview.width, preview.height].map((side) =>
        Math.ceil(side * scale)
      );
      // Readers turn the thumbnail as they turn the raw frame, so it is stored as that is.
      const small = shrinkImage(preview, { width, height }, "rgb24");
      thumbnail = undoOrientation(small, description.orientation ?? 1);
    }
    const { bytes: data, shot } = this;
    return encodeDng({ format: raw.format, data, description, shot, thumbnail, compress });
  }

  [Symbol.dispose](): void {
    if (this.#released) return;
    this.#released = true;
    // The ISP may still be reading the buffer.
    if (this.#developing) this.#developing.then(() => this.source.release());
    else this.source.release();
  }

  #checkHeld(): void {
    if (this.#released) throw new CamtoolError("usage", "This frame's buffer has been given back");
  }
}
