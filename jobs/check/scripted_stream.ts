/** Streams a mode under a script, and logs its frames. */

import type { SensorCodes } from "../../sources/sensors/timing.ts";
import type { FrameSource, SourceFrame, Stream, StreamRequest } from "../../sources/source.ts";
import { clamp } from "../../common/numbers.ts";
import { bufferInMemory, type FrameBuffer } from "../../formats/frame_buffer.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import { samplePicture } from "./picture.ts";
import { type LoggedFrame, StreamLog } from "./stream_log.ts";
import { Spoiled } from "./troubles.ts";

const BUFFER_MEMORY_BYTES = 48 * 2 ** 20;
const BUFFER_COUNT = { min: 3, max: 24 };

/** The camera under test. Every wait for it ends, by throwing, when `signal` fires. */
export class TestedCamera {
  #memory = new SharedArrayBuffer(0);
  #stream!: Stream;

  constructor(readonly source: FrameSource, readonly signal: AbortSignal) {}

  get stream(): Stream {
    return this.#stream;
  }

  async configure(request: StreamRequest): Promise<Stream> {
    await this.source.stop();
    this.signal.throwIfAborted();
    return this.#stream = await this.source.configure({ ...request, isScripted: true });
  }

  /** Buffers for the configured mode. They share their memory with those given before. */
  buffers(): FrameBuffer[] {
    const { frameBytes, format } = this.#stream;
    const fitting = Math.floor(BUFFER_MEMORY_BYTES / frameBytes);
    const count = clamp(fitting, BUFFER_COUNT.min, BUFFER_COUNT.max);
    if (this.#memory.byteLength < count * frameBytes) {
      this.#memory = new SharedArrayBuffer(Math.max(BUFFER_MEMORY_BYTES, count * frameBytes));
    }
    return Array.from(
      { length: count },
      (_, at) =>
        bufferInMemory(
          new Uint8Array(this.#memory, at * frameBytes, frameBytes),
          format.strideBytes,
        ),
    );
  }

  async nextFrame(): Promise<SourceFrame> {
    this.signal.throwIfAborted();
    const frame = await this.source.nextFrame();
    this.signal.throwIfAborted();
    return frame!;
  }
}

export class ScriptedStream {
  readonly log: StreamLog;
  readonly #camera: TestedCamera;
  readonly #spoiledFrames: number;
  #entryCount = 0;

  private constructor(camera: TestedCamera, first: SensorCodes, spoiledFrames: number) {
    this.log = new StreamLog(first);
    this.#camera = camera;
    this.#spoiledFrames = spoiledFrames;
  }

  /** Resolves with one frame in the log. The first `spoiledFrames` never enter it. */
  static async start(
    camera: TestedCamera,
    first: SensorCodes,
    spoiledFrames: number,
  ): Promise<ScriptedStream> {
    await camera.source.stop();
    await camera.source.scripted!.start(camera.buffers(), first);
    const stream = new ScriptedStream(camera, first, spoiledFrames);
    await stream.next();
    return stream;
  }

  async next(): Promise<LoggedFrame> {
    for (;;) {
      const frame = await this.#camera.nextFrame();
      const { position, writes, hasRestarted } = frame.script!;
      this.log.writes.push(...writes);
      const picture = position >= this.#spoiledFrames &&
        samplePicture(this.#camera.stream.format as RawFormat, frame.buffer.view());
      frame.release();
      if (hasRestarted) throw new Spoiled("irregular");
      if (!picture) continue;
      this.log.frames.push({ position, timeUs: Number(frame.timestampNs) / 1000, picture });
      return this.log.latest;
    }
  }

  /** Streams until the log holds this position or a later one. */
  async reach(position: number): Promise<void> {
    while (this.log.latest.position < position) await this.next();
  }

  /** Has the entries written and then the first codes again, and returns the position of that. */
  async play(entries: readonly SensorCodes[]): Promise<number> {
    this.#camera.source.scripted!.append([...entries, this.log.first]);
    this.#entryCount += entries.length + 1;
    for (;;) {
      await this.next();
      const last = this.log.writes.find(({ entryCount }) => entryCount === this.#entryCount);
      if (last) return last.position;
    }
  }
}
