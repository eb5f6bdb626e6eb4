/** A recording that a library program starts and stops, run by the commands' own recorder. */

import type { FrameFeed } from "../../camera/rig.ts";
import { checkChoice, checkOption, checkPositive, checkWhole } from "../../common/check_option.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { checkWritable } from "../../formats/atomic_file.ts";
import { hasDate } from "../../formats/dated_name.ts";
import { hasCounter, nameForCamera } from "../../formats/file_name.ts";
import { isNetworkAddress, shownName } from "../../formats/video/addresses.ts";
import { resolvePipeName } from "../../formats/video/pipes.ts";
import { addDrops, countDrops, describeCauses, type Drops } from "../../sources/drops.ts";
import { changeBitRate, changeQuality } from "../control/encoder_changes.ts";
import { FrameLog } from "../recorder/frame_log.ts";
import type { FrameWriter } from "../recorder/frame_writer.ts";
import { openTarget } from "../recorder/open_output.ts";
import { recordFrames } from "../recorder/recorder.ts";
import { openVideoWriter, soundContainerOf, trackOf } from "../video/open_video.ts";
import { checkOutputUse, isForViewers } from "../video/check_output.ts";
import { checkSoundOptions, type SoundOptions } from "../video/sound_options.ts";
import { videoFormatFor, writtenContainer } from "../video/video_format.ts";
import type {
  Recording,
  RecordingOptions,
  RecordingResult,
  SavedClip,
  VideoOptions,
} from "./api.ts";
import { branchesOf, checkBranchOptions } from "./branches.ts";
import { SOUND_KEYS, VIDEO_KEYS } from "./option_keys.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

const ENCODER_KEYS = ["bitsPerSecond", "keyframeInterval", "encoder", "encoderOptions"] as const;

export function checkRecordingOptions(name: string, options: RecordingOptions): void {
  const isName = (text: string): boolean => typeof text === "string" && text !== "";
  checkOption("The recording's name", name ?? null, isName, "a string");
  checkOption("metadataPath", options.metadataPath, isName, "a string");
  checkPositive("durationMs", options.durationMs);
  checkWhole("frames", options.frames, 1, Number.MAX_SAFE_INTEGER);
  if (options.metadataPath === name) {
    throw new CamtoolError(
      "usage",
      `The frames and their metadata cannot both go to ${shownName(name)}`,
    );
  }
}

export function metadataLogOf({ metadataPath }: RecordingOptions, camera = 0): FrameLog {
  const path = metadataPath && nameForCamera(metadataPath, camera);
  if (path) checkWritable(path);
  return new FrameLog({ metadataPath: path, metadataFormat: "jsonl" });
}

function checkVideoOptions(given: string | null, options: VideoOptions, cameraCount: number): void {
  checkBranchOptions(given, options);
  const { copies = [], clips, metadataPath } = options;
  const name = given === null ? copies[0] ?? "the clips" : given;
  checkRecordingOptions(name, options);
  checkChoice("picture", options.picture, [0, 1]);
  checkChoice("codec", options.codec, ["h264", "mjpeg", "yuv420"]);
  for (const key of ["container", "encoder"] as const) {
    checkOption(key, options[key], (name) => typeof name === "string", "a name");
  }
  const areSettings = (given: object): boolean =>
    typeof given === "object" && given !== null &&
    Object.keys(given).every((key) => /^[a-z][\w:-]*$/i.test(key));
  checkOption("encoderOptions", options.encoderOptions, areSettings, "values by option name");
  checkChoice("profile", options.profile, ["baseline", "main", "high"]);
  checkWhole("bitsPerSecond", options.bitsPerSecond, 1000, 2 ** 31 - 1);
  checkWhole("keyframeInterval", options.keyframeInterval, 1, 2 ** 31 - 1);
  checkWhole("quality", options.quality, 1, 100);
  checkPositive("segmentMs", options.segmentMs);
  if (options.segmentMs && !hasCounter(nameForCamera(name, 0)) && !hasDate(name)) {
    throw new CamtoolError(
      "usage",
      "Segments need a counter or the date in the name, as in clip%03d.mp4",
    );
  }
  for (
    const pattern of cameraCount > 1
      ? [given ?? undefined, metadataPath, clips?.motionName, ...copies]
      : []
  ) {
    if (pattern === undefined || nameForCamera(pattern, 0) !== nameForCamera(pattern, 1)) continue;
    throw new CamtoolError(
      "usage",
      `${shownName(pattern)} needs %c in it, for each camera's number`,
    );
  }
}

function soundOf(
  { sound }: VideoOptions,
  container: string,
  onNotice: NoticeHandler,
): SoundOptions | undefined {
  const isValid = (given: unknown): boolean => ["boolean", "object"].includes(typeof given);
  checkOption("sound", sound, isValid, "true, false or the sound's options");
  if (!sound) return undefined;
  const options = sound === true ? {} : sound;
  noteUnknownKeys("record's sound", options, SOUND_KEYS, onNotice);
  checkSoundOptions(options, container);
  return options;
}

/** A writer for each camera. `stop` ends a wait for a network client. */
export async function openVideoWriters(
  cameras: FrameFeed["cameras"],
  given: string | null,
  options: VideoOptions,
  { stop, onNotice }: { stop: AbortSignal; onNotice: NoticeHandler },
): Promise<FrameWriter[]> {
  noteUnknownKeys("record", options, VIDEO_KEYS, onNotice);
  checkVideoOptions(given, options, cameras.length);
  const name = given ?? "";
  const format = await videoFormatFor(name, {
    ...options,
    encoderOptionNames: Object.keys(options.encoderOptions ?? {}),
  });
  const { codec } = format;
  const hasTarget = given !== null && !isForViewers(name, options.keepListening);
  const branches = await branchesOf(name, format, options, cameras.length, { stop, onNotice });
  const sound = soundOf(options, soundContainerOf(format, hasTarget, branches[0]), onNotice);
  const { bitsPerSecond, keyframeInterval, profile, quality, segmentMs, picture, listen = false } =
    options;
  checkOutputUse(name, format, { hasSeveralFiles: Boolean(segmentMs), listen });
  const encoderOptions = Object.entries(options.encoderOptions ?? {})
    .map(([key, value]) => [key, `${value}`] as const);
  const unused = [
    ...codec === "h264" || format.ffmpeg?.encoder ? [] : ENCODER_KEYS,
    ...codec === "h264" ? [] : ["profile" as const],
    ...codec === "mjpeg" ? [] : ["quality" as const],
    ...isNetworkAddress(name) ? [] : ["listen" as const],
  ].filter((key) => options[key] !== undefined);
  const made = `${format.ffmpeg?.encoder?.codec ?? codec} in ${shownName(name)}`;
  if (unused.length) onNotice(`${unused.join(", ")} has no effect on ${made}`);
  const writers: FrameWriter[] = [];
  try {
    for (const [at, camera] of cameras.entries()) {
      const [track, log] = [trackOf(camera, codec, 0, picture), metadataLogOf(options, at)];
      const target = await openTarget(
        hasTarget ? resolvePipeName(nameForCamera(name, at)) : undefined,
        {
          listen,
          container: writtenContainer(format),
          stop,
          onNotice,
        },
      );
      const output = { target, log, segmentUs: segmentMs && 1000 * segmentMs };
      const encoder = {
        bitsPerSecond,
        keyframeInterval,
        profile,
        quality,
        encoder: options.encoder,
        encoderOptions,
      };
      const plan = {
        camera,
        format,
        track,
        encoder,
        output,
        sound,
        picture,
        onNotice,
        branches: branches[at],
      };
      writers.push(
        await openVideoWriter(plan).catch(async (error) => {
          if (typeof target === "object") await target.close().catch(() => {});
          throw error;
        }),
      );
    }
  } catch (error) {
    await Promise.allSettled(writers.map((writer) => writer.finish()));
    throw error;
  }
  return writers;
}

export class LibraryRecording implements Recording {
  readonly finished: Promise<RecordingResult>;
  /** Settles once a frame has been taken, or the recording has ended without one. */
  readonly begun: Promise<RecordingResult | void>;
  readonly #stop = new AbortController();
  #isPaused = false;

  constructor(
    feed: FrameFeed,
    private readonly writers: readonly FrameWriter[],
    { durationMs, frames: frameLimit }: RecordingOptions,
    onNotice: NoticeHandler,
  ) {
    const dropped: Drops = {};
    const firstWrite = Promise.withResolvers<void>();
    this.finished = recordFrames(feed, writers, {
      durationUs: durationMs && 1000 * durationMs,
      frameLimit,
      endsInSilence: feed.cameras[0].options.cameraTimeoutMs !== undefined,
      stop: this.#stop.signal,
      isPaused: () => this.#isPaused,
      onDrop: (drops) => addDrops(dropped, drops),
      onWrite: firstWrite.resolve,
    }).then(({ failure }) => {
      const count = countDrops(dropped);
      if (count) onNotice(`The recording lost ${count} of its frames (${describeCauses(dropped)})`);
      if (failure) throw failure;
      return { frames: writers.reduce((sum, { frameCount }) => sum + frameCount, 0), dropped };
    });
    this.begun = Promise.race([firstWrite.promise, this.finished]);
    // A program that awaits neither `finished` nor `stop` must still hear of a failure.
    firstWrite.promise.then(() => this.finished).catch((failure) => {
      if (!this.#stop.signal.aborted) onNotice(`The recording has failed: ${failure.message}`);
    });
  }

  pause(): void {
    this.#isPaused = true;
  }

  resume(): void {
    this.#isPaused = false;
  }

  async setBitRate(bitsPerSecond: number): Promise<number> {
    checkPositive("bitsPerSecond", bitsPerSecond ?? null);
    return (await Promise.all(this.writers.map((one) => changeBitRate(one, bitsPerSecond))))[0];
  }

  async setQuality(quality: number): Promise<void> {
    checkWhole("quality", quality ?? null, 1, 100);
    await Promise.all(this.writers.map((writer) => changeQuality(writer, quality)));
  }

  async saveClip(name: string): Promise<SavedClip> {
    const refuse = (problem: string): never => {
      throw new CamtoolError("usage", problem);
    };
    checkOption(
      "The clip's name",
      name ?? null,
      (text) => typeof text === "string" && text !== "",
      "a string",
    );
    if (this.#isPaused) refuse("The recording is paused, so there is nothing to clip");
    if (this.writers.length > 1 && nameForCamera(name, 0) === name) {
      refuse(`${name} needs %c in it, for each camera's number`);
    }
    const clips = await Promise.all(
      this.writers.map((writer, at) =>
        writer.saveClip?.(nameForCamera(name, at)) ?? refuse("saveClip needs record's option clips")
      ),
    );
    const sum = (key: "frames" | "dropped"): number =>
      clips.reduce((all, clip) => all + clip[key], 0);
    const dropped = sum("dropped") ? { disk: sum("dropped") } : {};
    return { files: clips.map(({ file }) => file), frames: sum("frames"), dropped };
  }

  stop(): Promise<RecordingResult> {
    this.#stop.abort();
    return this.finished;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }
}
