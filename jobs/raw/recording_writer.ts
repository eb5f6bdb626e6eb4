/** Writes a recording. A frame is listed only once its DNG is whole and on the disk. */

import { join } from "node:path";
import { CamtoolError } from "../../common/errors.ts";
import { VERSION } from "../../common/version.ts";
import { writeFileAtomically } from "../../formats/atomic_file.ts";
import { outputError } from "../../formats/writing.ts";
import { totalBytes, utf8 } from "../../formats/bytes.ts";
import { encodingName, type RawFormat } from "../../formats/raw_format.ts";
import { asOutput, type ByteSink, openLocalSink } from "../../formats/video/sinks.ts";
import { ALGORITHMS_REVISION } from "../../algorithms/revision.ts";
import type { CameraSession } from "../../camera/camera.ts";
import type { Drops } from "../../sources/drops.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { toJson } from "../../camera/metadata.ts";
import type { FrameLog } from "../recorder/frame_log.ts";
import type { FrameWriter, OutputTime } from "../recorder/frame_writer.ts";
import { MAX_BACKLOG_BYTES, WriteQueue } from "../recorder/write_queue.ts";
import type { SceneTuning } from "../../camera/scenes.ts";
import type { DropCause } from "../../sources/source.ts";
import {
  dngName,
  type FrameFacts,
  type FrameLine,
  FRAMES_FILE,
  HEADER_FILE,
  type RecordedTuning,
  RECORDING_VERSION,
  type RecordingHeader,
  UNSAVED_FILE,
} from "../../sources/recording/layout.ts";
import { dngOf } from "./frame_dng.ts";
import { outcomeOf } from "./outcome.ts";

/** Hides the time that a sync takes. With more, later frames would fill a disk ahead of earlier. */
const PARALLEL_WRITES = 4;

/** Refuses a folder that holds anything, since two recordings in one would spoil both. */
export function checkRecordingFolder(folder: string): void {
  try {
    if ([...Deno.readDirSync(folder)].length === 0) return;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return;
    throw outputError(folder, error);
  }
  throw new CamtoolError("output", `${folder} is not empty. Give a new folder for each recording`);
}

function jsonLine(value: unknown): Uint8Array[] {
  return [utf8(`${toJson(value)}\n`)];
}

/** JSON would write a typed array as an object, with a key for each entry. */
function withLists(value: unknown): unknown {
  if (ArrayBuffer.isView(value)) return Array.from(value as Float64Array);
  if (Array.isArray(value)) return value.map(withLists);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withLists(item)]));
}

function recorded({ origin, text, scene }: SceneTuning): RecordedTuning {
  return { origin, text, scene };
}

function factsOf({ source, controls, analysis }: CapturedFrame): FrameFacts {
  const { newTuning } = analysis;
  const { sequence, timestampNs, wallClockNs, report: { phase, ...report } } = source;
  const cells = phase && { ...phase, phase: [...phase.phase], confidence: [...phase.confidence] };
  const [tuning, group] = [newTuning && recorded(newTuning), analysis.raw!.result.guidance];
  return { sequence, timestampNs, wallClockNs, ...report, phase: cells, controls, tuning, group };
}

function headerOf(camera: CameraSession): RecordingHeader {
  const { stream, startControls, quickControls } = camera.running;
  const { compat = false, fastConvergence = false, blackLevel } = camera.options;
  const fromFile = camera.storedFrameCount === undefined ? undefined : true;
  const plugins = camera.plugins.host.notes;
  const format = encodingName(stream.format as RawFormat);
  return {
    version: RECORDING_VERSION,
    software: `camtool ${VERSION}`,
    algorithms: ALGORITHMS_REVISION,
    sensor: { model: camera.info.model, id: camera.info.id },
    mode: { format, knowsExposure: stream.knowsExposure, ...stream.mode },
    steps: stream.steps,
    options: { compat, fastConvergence, blackLevel, fromFile },
    controls: startControls,
    quickControls,
    tuning: recorded(camera.tuning!),
    group: camera.hooks.placeInGroup,
    plugins: plugins.length ? plugins : undefined,
  };
}

export class RecordingWriter implements FrameWriter {
  readonly queue = new WriteQueue();
  frameCount = 0;
  readonly #folder: string;
  readonly #compress: boolean;
  readonly #log: FrameLog;
  readonly #lists: { frames: ByteSink; unsaved: ByteSink };
  #begunFrames = 0;
  #unwrittenBytes = 0;
  /** Each settles when one of the latest frames has been listed. */
  readonly #turns: Promise<void>[] = Array(PARALLEL_WRITES).fill(Promise.resolve());
  /** DNGs that are on the disk, or on their way, and not yet listed. */
  readonly #unlisted = new Map<string, Promise<void>>();

  private constructor(
    folder: string,
    compress: boolean,
    log: FrameLog,
    frames: ByteSink,
    unsaved: ByteSink,
  ) {
    this.#folder = folder;
    this.#compress = compress;
    this.#log = log;
    this.#lists = { frames, unsaved };
  }

  static async open(
    folder: string,
    camera: CameraSession,
    compress: boolean,
    log: FrameLog,
  ): Promise<RecordingWriter> {
    await asOutput(folder, Deno.mkdir(folder, { recursive: true }));
    await writeFileAtomically(join(folder, HEADER_FILE), [
      utf8(`${toJson(headerOf(camera), 2)}\n`),
    ]);
    const frames = await openLocalSink(join(folder, FRAMES_FILE));
    const unsaved = await openLocalSink(join(folder, UNSAVED_FILE));
    return new RecordingWriter(folder, compress, log, frames, unsaved);
  }

  congestion(): DropCause | undefined {
    return this.#unwrittenBytes + this.queue.backlogBytes > MAX_BACKLOG_BYTES ? "disk" : undefined;
  }

  async write(frame: CapturedFrame, time: OutputTime): Promise<void> {
    const file = dngName(this.#begunFrames++);
    const path = join(this.#folder, file);
    const dng = await dngOf(frame, { compress: this.#compress });
    const sizeBytes = totalBytes(dng);
    const { metadata } = frame;
    const { statistics, areFromHardware } = frame.analysis.raw!;
    const line: FrameLine = { file, ...factsOf(frame), ...outcomeOf(frame) };
    if (areFromHardware) line.statistics = withLists(statistics);
    this.#unwrittenBytes += sizeBytes;
    const listed = Promise.withResolvers<void>();
    const saved = this.#turns.shift()!.then(() => {
      const saving = writeFileAtomically(path, dng);
      this.#unlisted.set(path, saving);
      return saving.finally(() => this.#unwrittenBytes -= sizeBytes);
    });
    this.#turns.push(listed.promise);
    this.queue.add(saved, () => 0, async () => {
      await this.#lists.frames.write(jsonLine(line));
      this.#unlisted.delete(path);
      this.frameCount++;
      listed.resolve();
      await this.#log.write(metadata, time.timestampUs);
    });
  }

  skip(frame: CapturedFrame): void {
    const statistics = withLists(frame.analysis.raw!.statistics);
    const line = jsonLine({ ...factsOf(frame), ...outcomeOf(frame), statistics });
    this.queue.add(Promise.resolve(line), totalBytes, (line) => this.#lists.unsaved.write(line));
  }

  unwritten(): Drops {
    return { disk: this.#begunFrames - this.frameCount };
  }

  async finish(): Promise<void> {
    try {
      await this.queue.drain();
    } finally {
      // After a failure, so that the folder holds just what its list says.
      for (const [path, saved] of this.#unlisted) {
        await saved.then(() => Deno.remove(path), () => {});
      }
      await Promise.all([
        this.#lists.frames.close(),
        this.#lists.unsaved.close(),
        this.#log.close(),
      ]);
    }
  }
}
