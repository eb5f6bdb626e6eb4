/** Codes a camera's second, smaller picture beside its main one. Each frame is developed once. */

import type { CapturedFrame } from "../../camera/frame.ts";
import type { Metadata } from "../../camera/metadata.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { VideoEncoder } from "../../formats/video/track.ts";
import { addDrops, countDrops, describeCauses, type Drops } from "../../sources/drops.ts";
import type { DropCause } from "../../sources/source.ts";
import type { ClipOutcome, FrameWriter, OutputTime } from "../recorder/frame_writer.ts";
import type { WriteQueue } from "../recorder/write_queue.ts";
import type { VideoWriter } from "./stream_writers.ts";

interface SmallStream {
  writer: VideoWriter;
  /** True for a source that can wait for it. */
  waits: boolean;
  onFailure(error: unknown): void;
  onNotice: NoticeHandler;
}

/** To the recorder it is the main stream. The small one keeps its own account of its frames. */
export class TwoStreamWriter implements FrameWriter {
  readonly queue: WriteQueue;
  readonly framesAtOnce: number;
  readonly #smallDrops: Drops = {};
  #smallResumes = false;

  constructor(private readonly main: VideoWriter, private readonly small: SmallStream) {
    this.queue = main.queue;
    this.framesAtOnce = main.framesAtOnce;
    const { queue } = small.writer;
    queue.failed.addEventListener("abort", () => small.onFailure(queue.failed.reason));
    queue.onProgress = () => main.queue.noteProgress();
  }

  get frameCount(): number {
    return this.main.frameCount;
  }

  congestion(): DropCause | undefined {
    const { writer, waits } = this.small;
    const waitsForSmall = waits && !writer.queue.failed.aborted;
    return this.main.congestion() ?? (waitsForSmall ? writer.congestion() : undefined);
  }

  async write(frame: CapturedFrame, time: OutputTime): Promise<void> {
    const { writer } = this.small;
    const cause = writer.queue.failed.aborted ? "encoder" : writer.congestion();
    const resumes = time.resumes || this.#smallResumes;
    this.#smallResumes = resumes && cause !== undefined;
    if (cause) {
      addDrops(this.#smallDrops, { [cause]: 1 });
      return this.main.write(frame, time);
    }
    using shared = frame.share();
    const writing = this.main.write(shared, time);
    // Only its queue may hear of a failure, or of an encoder that is slow to start again.
    const taken = writer.write(shared, { ...time, resumes });
    writer.queue.add(taken, () => 0, () => Promise.resolve());
    await writing;
  }

  prepare(frame: CapturedFrame): Promise<void> | undefined {
    return this.main.prepare(frame);
  }

  pause(): void {
    this.main.pause();
    this.small.writer.pause();
  }

  withEncoder<T>(use: (encoder: VideoEncoder) => T | Promise<T>): Promise<T> {
    return this.main.withEncoder(use);
  }

  saveClip(name: string, trigger?: Metadata): Promise<ClipOutcome> | undefined {
    return this.main.saveClip(name, trigger);
  }

  unwritten(): Drops {
    return this.main.unwritten();
  }

  async finish(): Promise<void> {
    const { writer, onNotice } = this.small;
    const finishing = [this.main.finish(), writer.finish()];
    await Promise.allSettled(finishing);
    const drops = this.#smallDrops;
    addDrops(drops, writer.unwritten());
    if (countDrops(drops)) {
      onNotice(
        `The small stream lost ${countDrops(drops)} of its frames (${describeCauses(drops)})`,
      );
    }
    for (const one of finishing) await one;
  }
}
