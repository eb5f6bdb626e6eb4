import type { CameraSession } from "../../../camera/camera.ts";
import { developAhead, FRAMES_HELD_AHEAD } from "../../../jobs/stills/develop_ahead.ts";
import { countDrops } from "../../../sources/drops.ts";
import type { CapturedFrame } from "../../../camera/frame.ts";
import { FrameLog, saveMetadata } from "../../../jobs/recorder/frame_log.ts";
import { CamtoolError } from "../../../common/errors.ts";
import { describeSize } from "../../../common/geometry.ts";
import { checkWritable } from "../../../formats/atomic_file.ts";
import { hasCounter, numberedName } from "../../../formats/file_name.ts";
import type { Image } from "../../../formats/image.ts";
import { type ByteSink, openLocalSink } from "../../../formats/video/sinks.ts";
import { cameraOptionsOf, openChosenCamera, streamOptions } from "../../capture/camera_options.ts";
import type { DevelopValues } from "./options.ts";
import { INTERRUPTED_STATUS, KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { checkApart, inputsOf, protectInputs } from "../../options/output_checks.ts";
import { PictureFiles } from "../../capture/picture_files.ts";
import { clearStatus, notice, plural, showError, showProgress } from "../../terminal/messages.ts";

const STREAMABLE_ENCODINGS = ["yuv420", "rgb", "rgb48"];

/** The output of one run: a picture, numbered pictures, or all frames in one headerless file. */
class DevelopOutput {
  savedCount = 0;
  readonly #values: DevelopValues;
  readonly #output: string;
  readonly #files: PictureFiles;
  readonly #inputCount: number;
  readonly #checkNotInput: (path: string) => void;
  readonly #log: FrameLog;
  readonly #said = new Set<string>();
  #counter: number;
  #stream?: { sink: ByteSink; size: string };

  constructor(values: DevelopValues, output: string, inputs: string[]) {
    this.#values = values;
    this.#output = output;
    this.#files = new PictureFiles(values);
    this.#inputCount = values.merge ? 1 : inputs.length;
    this.#checkNotInput = protectInputs([...inputs, ...inputsOf(values)]);
    this.#counter = values.framestart ?? 0;
    const { metadata: metadataPath, "metadata-format": metadataFormat = "json" } = values;
    this.#log = new FrameLog({
      metadataPath: metadataPath && numberedName(metadataPath, 0),
      metadataFormat,
    });
    checkApart([...this.#files.pathsFor(output), metadataPath]);
    if (this.#inputCount > 1) this.#checkTakesMany(`There are ${inputs.length} inputs`);
    for (const path of [output, metadataPath]) {
      if (path) this.#check(numberedName(path, this.#counter));
    }
  }

  async develop(input: string, index: number, stop: AbortSignal): Promise<void> {
    // An input that fails still takes a number, so that the others keep theirs.
    const first = this.#counter++;
    const onNotice = (message: string): void => this.#sayOnce(message);
    await using camera = await openChosenCamera({ ...this.#values, camera: input }, {
      isFile: true,
      onNotice,
    });
    const total = camera.storedFrameCount!;
    if (total > 1) this.#checkTakesMany(`${input} holds ${total} frames`);
    await this.#start(camera, total);
    let [done, readCount] = [0, 0];
    this.#counter = first + total;
    for await (const { frame, image } of developAhead(camera)) {
      done += countDrops(frame.lostBefore);
      await this.#save(frame, image, first + done++, total > 1 || this.#inputCount > 1);
      readCount++;
      if (total > 1) showProgress(input, done, total);
      else if (this.#inputCount > 1) showProgress(input, index + 1, this.#inputCount);
      if (stop.aborted) return;
    }
    if (readCount === total) return;
    throw new CamtoolError(
      "input",
      `${total - readCount} of the ${total} frames of ${input} could not be read`,
    );
  }

  async merge(inputs: string[], stop: AbortSignal): Promise<void> {
    const { openMergedFiles } = await import("../../../jobs/burst/merged_files.ts");
    const options = { ...cameraOptionsOf(this.#values), onNotice: notice };
    await using camera = await openMergedFiles(inputs, options, {
      threads: this.#values.threads,
      stop,
      onProgress: (done, total) => showProgress("Merging", done, total),
    }).catch((error) => {
      if (error === stop.reason) return undefined;
      throw error;
    });
    if (!camera) return;
    await this.#start(camera, 1);
    for await (const { frame, image } of developAhead(camera)) {
      await this.#save(frame, image, this.#counter, false);
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.#stream?.sink.close(), this.#log.close()]);
  }

  #start(camera: CameraSession, frameCount: number): Promise<void> {
    return camera.start({
      ...streamOptions(this.#values, camera, "best"),
      pictures: [this.#files.wish],
      zooms: false,
      bufferCount: Math.min(frameCount, FRAMES_HELD_AHEAD),
      heldPictures: Math.min(frameCount, FRAMES_HELD_AHEAD),
      keepsHistory: frameCount > 1,
    });
  }

  async #save(
    frame: CapturedFrame,
    image: Image,
    count: number,
    isOneOfMany: boolean,
  ): Promise<void> {
    const path = numberedName(this.#output, count);
    if (isOneOfMany && !hasCounter(this.#output)) await this.#append(frame, image, path);
    else {
      for (const name of this.#files.pathsFor(path)) this.#check(name);
      await this.#files.write(frame, image, path);
    }
    this.savedCount++;
    const { metadata, "metadata-format": format } = this.#values;
    if (!metadata) return;
    if (isOneOfMany && !hasCounter(metadata)) return await this.#log.write(frame.metadata, 0);
    const metadataPath = numberedName(metadata, count);
    this.#checkNotInput(metadataPath);
    await saveMetadata(metadataPath, frame.metadata, format);
  }

  async #append(frame: CapturedFrame, image: Image, path: string): Promise<void> {
    const size = describeSize(image);
    this.#stream ??= { sink: await openLocalSink(path), size };
    if (size !== this.#stream.size) {
      throw usageError(
        `A ${size} picture cannot follow ${this.#stream.size} ones in one file. Give --width and --height`,
      );
    }
    await this.#stream.sink.write(await this.#files.encode(image, frame));
  }

  #checkTakesMany(reason: string): void {
    if (hasCounter(this.#output)) return;
    if (STREAMABLE_ENCODINGS.includes(this.#files.encoding) && !this.#values.raw) return;
    throw usageError(
      `${reason}, so -o needs a counter, as in out%04d.jpg, or -e yuv420 for one stream`,
    );
  }

  #check(path: string): void {
    this.#checkNotInput(path);
    checkWritable(path);
  }

  #sayOnce(message: string): void {
    if (!this.#said.has(message)) notice(message);
    this.#said.add(message);
  }
}

export async function run(values: DevelopValues, inputs: string[]): Promise<void> {
  const { output } = values;
  if (!output) throw usageError("Say where the picture goes with -o, as in -o photo.jpg");
  if (![output, values.metadata ?? ""].some(hasCounter)) {
    noteUnused(values, ["framestart"], "the name has no counter");
  }
  if (!values.metadata) noteUnused(values, ["metadata-format"], "there is no --metadata");
  const { stop } = new KeysAndSignals({});
  const outputs = new DevelopOutput(values, output, inputs);
  let failedCount = 0;
  try {
    if (values.merge) await outputs.merge(inputs, stop);
    for (const [index, input] of values.merge ? [] : inputs.entries()) {
      if (stop.aborted) break;
      await outputs.develop(input, index, stop).catch((error) => {
        // One bad file does not hold up the rest of a batch.
        if (inputs.length === 1 || !(error instanceof CamtoolError) || error.kind !== "input") {
          throw error;
        }
        showError(error.message);
        failedCount++;
      });
    }
  } finally {
    await outputs.close();
  }
  clearStatus();
  if (outputs.savedCount) notice(`Saved ${plural(outputs.savedCount, "picture")} to ${output}`);
  if (failedCount) {
    throw new CamtoolError("input", `${failedCount} of ${inputs.length} inputs could not be read`);
  }
  if (stop.aborted) Deno.exitCode = INTERRUPTED_STATUS;
}
