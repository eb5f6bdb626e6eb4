/** A frame that the algorithms have seen, and the hold that its consumers have on its buffer. */

import type { Controls } from "../algorithms/controls.ts";
import { CamtoolError } from "../common/errors.ts";
import { bufferInMemory } from "../formats/frame_buffer.ts";
import type { ShotInfo } from "../formats/shot.ts";
import type { Drops } from "../sources/drops.ts";
import type { SourceFrame } from "../sources/source.ts";
import type { Pictures } from "./api.ts";
import type { ExposureRemarks } from "./exposure_remarks.ts";
import type { Metadata } from "./metadata.ts";
import type { Analysis } from "./pipelines/pipeline.ts";

export interface FrameParts {
  source: SourceFrame;
  analysis: Analysis;
  metadata: Metadata;
  shot: ShotInfo;
  /** The requests that were queued since the frame before. */
  controls: Controls[];
  /** True for the frames on which a slow stream settles, before it has what was asked for. */
  isQuick: boolean;
  /** Its camera's. */
  remarks: ExposureRemarks;
}

/** Gives something back once all who hold it have let go. */
class Holders {
  #count = 0;

  constructor(private readonly onLast: () => void) {}

  get isHeld(): boolean {
    return this.#count > 0;
  }

  /** Returns what lets go. Calling that again does nothing. */
  add(): () => void {
    let isHolding = true;
    this.#count++;
    return () => {
      if (!isHolding) return;
      isHolding = false;
      if (--this.#count === 0) this.onLast();
    };
  }
}

/** What all the handles on one frame have in common. */
interface Shared {
  parts: FrameParts;
  buffer: Holders;
  /** Set once the frame has more than one consumer, who then all get the same pictures. */
  isShared: boolean;
  pictures?: { ready: Promise<Pictures>; holders: Holders; letGo(): void };
}

export class CapturedFrame implements Disposable, FrameParts {
  readonly source: SourceFrame;
  readonly analysis: Analysis;
  readonly metadata: Metadata;
  readonly shot: ShotInfo;
  readonly controls: Controls[];
  readonly isQuick: boolean;
  readonly remarks: ExposureRemarks;
  /** The frames that this handle's consumer has missed since its last. */
  lostBefore: Drops;
  readonly #shared: Shared;
  #letGo?: () => void;

  private constructor(shared: Shared) {
    const { source, analysis, metadata, shot, controls, isQuick, remarks } = shared.parts;
    this.source = source;
    this.analysis = analysis;
    this.metadata = metadata;
    this.shot = shot;
    this.controls = controls;
    this.isQuick = isQuick;
    this.remarks = remarks;
    this.lostBefore = source.lostBefore;
    this.#shared = shared;
    this.#letGo = shared.buffer.add();
  }

  static of(parts: FrameParts): CapturedFrame {
    const buffer = new Holders(() => {
      shared.pictures?.letGo();
      parts.analysis.release?.();
      parts.source.release();
    });
    const shared: Shared = { parts, buffer, isShared: false };
    return new CapturedFrame(shared);
  }

  get settled(): boolean {
    return Object.values(this.analysis.settled).every(Boolean);
  }

  /** The names of what has yet to settle. */
  get unsettled(): string[] {
    return Object.entries(this.analysis.settled).flatMap(([name, isDone]) => isDone ? [] : name);
  }

  /** Whether any consumer, or the ISP, still has the frame's buffer. */
  get isBufferHeld(): boolean {
    return this.#shared.buffer.isHeld;
  }

  /** The frame as the driver delivered it. */
  get bytes(): Uint8Array {
    this.#checkHeld();
    return this.source.buffer.view().subarray(0, this.source.bytesUsed);
  }

  /** Another handle on the frame, which keeps it until that too is disposed of. */
  hold(): CapturedFrame {
    this.#checkHeld();
    return new CapturedFrame(this.#shared);
  }

  /** As `hold`, for one of several consumers. */
  share(): CapturedFrame {
    this.#shared.isShared = true;
    return this.hold();
  }

  /**
   * The frame in memory of its own, which can be kept without holding up the camera. `pictures` are
   * given where they had to be made in the stream's order.
   */
  copy(pictures?: Pictures): CapturedFrame {
    const bytes = this.bytes.slice();
    const buffer = bufferInMemory(bytes, this.source.buffer.strideBytes);
    const { developCopy } = this.analysis;
    const develop = (): Promise<Pictures> =>
      pictures ? Promise.resolve(pictures) : developCopy(bytes);
    return CapturedFrame.of({
      ...this.#shared.parts,
      source: { ...this.source, buffer, lostBefore: this.lostBefore, release(): void {} },
      analysis: { ...this.analysis, develop, release: undefined },
    });
  }

  develop(): Promise<Pictures> {
    this.#checkHeld();
    const shared = this.#shared;
    if (!shared.isShared) return this.#runIsp();
    // Developing it twice would put it twice into the history of temporal denoise.
    const { ready, holders } = shared.pictures ??= this.#sharedPictures();
    const letGo = holders.add();
    return ready.then(({ images }) => ({ images, [Symbol.dispose]: letGo }));
  }

  [Symbol.dispose](): void {
    this.#letGo?.();
    this.#letGo = undefined;
  }

  /** The ISP holds the buffer too, for as long as it reads it. */
  #runIsp(): Promise<Pictures> {
    const pictures = this.analysis.develop();
    const letGo = this.#shared.buffer.add();
    pictures.then(letGo, letGo);
    return pictures;
  }

  #sharedPictures(): NonNullable<Shared["pictures"]> {
    const ready = this.#runIsp();
    const holders = new Holders(() => ready.then((made) => made[Symbol.dispose](), () => {}));
    return { ready, holders, letGo: holders.add() };
  }

  #checkHeld(): void {
    if (this.#letGo) return;
    throw new CamtoolError(
      "usage",
      "This frame's buffer has been given back. A frame from capture() can be kept",
    );
  }
}
