/** The library's `Camera`: one running camera, and the jobs that can be done with it. */

import { checkControls } from "../../algorithms/control_checks.ts";
import type { ControlRanges } from "../../algorithms/control_ranges.ts";
import type { Controls } from "../../algorithms/controls.ts";
import type { CameraOptions } from "../../camera/api.ts";
import type { CameraSession } from "../../camera/camera.ts";
import { checkRoi } from "../../camera/check_stream_options.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { Subscription } from "../../camera/frame_loop.ts";
import { openCamera } from "../../camera/open_camera.ts";
import type { Plugin, PluginHandle } from "../../camera/plugins/api.ts";
import { soloRig } from "../../camera/rig.ts";
import { checkOption, checkWhole } from "../../common/check_option.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { Rectangle } from "../../common/geometry.ts";
import type { AfRequest } from "../../isp/plugin_statistics/types.ts";
import type { CameraInfo } from "../../sources/source.ts";
import type { PostProcessor } from "../stages/post_processor.ts";
import { keepChange } from "../stills/live_changes.ts";
import type {
  Camera,
  FocusSample,
  Frame,
  RawRecordingOptions,
  Recording,
  SavedStill,
  StartOptions,
  StillOptions,
  TimelapseOptions,
  VideoOptions,
} from "./api.ts";
import { LibraryFrame } from "./frame.ts";
import { OPEN_KEYS, RECORDING_KEYS, START_KEYS } from "./option_keys.ts";
import { RunningRig } from "./running_rig.ts";
import type { LibraryStills } from "./save_still.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

export async function openLibraryCamera(
  options: CameraOptions,
  onNotice: NoticeHandler,
): Promise<Camera> {
  noteUnknownKeys("openCamera", options, OPEN_KEYS, onNotice);
  return new LibraryCamera(await openCamera({ ...options, onNotice }), onNotice);
}

export async function openMergedCamera(
  paths: readonly string[],
  options: Omit<CameraOptions, "camera">,
  onNotice: NoticeHandler,
): Promise<Camera> {
  const isNames = (given: unknown): boolean =>
    Array.isArray(given) && given.length > 0 && given.every((name) => typeof name === "string");
  checkOption("The files to merge", paths ?? null, isNames, "a list of one name or more");
  const { camera: _, sensorFile: _file, sensorHdr: _hdr, cameraTimeoutMs: _ms, ...known } =
    OPEN_KEYS;
  noteUnknownKeys("openMerged", options, known, onNotice);
  const { openMergedFiles } = await import("../burst/merged_files.ts");
  return new LibraryCamera(await openMergedFiles(paths, { ...options, onNotice }), onNotice);
}

class LibraryCamera implements Camera {
  readonly #session: CameraSession;
  readonly #running: RunningRig;
  readonly #onNotice: NoticeHandler;
  /** What was asked for while there was no stream, which the next one starts with. */
  #early: Pick<StartOptions, "controls" | "roi"> = {};
  /** Those with which each stream of a running timelapse starts. */
  #timelapseControls?: Controls;
  #isSynced = false;
  #postProcessor?: PostProcessor;
  #stills?: LibraryStills;

  constructor(session: CameraSession, onNotice: NoticeHandler) {
    this.#session = session;
    this.#running = new RunningRig(soloRig(session), onNotice);
    this.#onNotice = onNotice;
  }

  get info(): CameraInfo {
    return this.#session.info;
  }

  get controlRanges(): ControlRanges {
    return this.#session.controlRanges;
  }

  async start(options: StartOptions = {}): Promise<void> {
    noteUnknownKeys("start", options, START_KEYS, this.#onNotice);
    await this.#start(options);
  }

  setControls(controls: Controls): number {
    if (this.#timelapseControls) {
      keepChange(this.#timelapseControls, checkControls(controls, this.#onNotice));
    }
    if (this.#session.isConfigured) return this.#session.setControls(controls);
    this.#early.controls = { ...this.#early.controls, ...checkControls(controls, this.#onNotice) };
    // They become part of the request that the next stream starts with.
    return this.#session.latestRequestId + 1;
  }

  setRoi(roi?: Rectangle): void {
    if (this.#session.isConfigured) return this.#session.setRoi(roi);
    checkRoi(roi);
    this.#early.roi = roi;
  }

  setScene(name: string): Promise<void> {
    return this.#session.setScene(name);
  }

  async capture(options: { syncFrame?: number; burst?: number } = {}): Promise<Frame> {
    const { syncFrame, burst = 1 } = options;
    noteUnknownKeys("capture", options, { syncFrame, burst }, this.#onNotice);
    checkWhole("burst", burst, 1, 256);
    if (burst > 1 && this.#postProcessor?.mergesStills) {
      throw new CamtoolError("usage", "burst cannot go with an hdr stage, which takes its own");
    }
    checkWhole("syncFrame", syncFrame, 0, Number.MAX_SAFE_INTEGER);
    if (syncFrame !== undefined && !this.#isSynced) {
      throw new CamtoolError("usage", "syncFrame needs a camera that was started with sync");
    }
    const { present: [frame] } = await this.#running.capture(syncFrame);
    if (burst > 1) return await this.#mergeBurst(frame, burst);
    if (!this.#postProcessor?.mergesStills) return new LibraryFrame(frame, this.#onNotice);
    using feed = this.#running.subscribe();
    const { mergeStills } = await import("../stages/merged_stills.ts");
    const [merged] = await mergeStills([frame], feed, [this.#postProcessor], this.#onNotice);
    return new LibraryFrame(merged!, this.#onNotice);
  }

  async saveStill(name: string, options: StillOptions = {}): Promise<SavedStill> {
    const { LibraryStills } = await import("./save_still.ts");
    const subscribe = (): Subscription => this.#running.subscribe();
    this.#stills ??= new LibraryStills(this.#session, subscribe, this.#onNotice);
    return this.#stills.save(name, options, this.#postProcessor?.stages ?? []);
  }

  async *captureEach(entries: readonly Controls[]): AsyncGenerator<Frame> {
    const onNotice = this.#onNotice;
    checkOption("The list of settings", entries ?? null, Array.isArray, "a list");
    const checked = entries.map((entry) => checkControls(entry, onNotice));
    const { captureEach } = await import("../stills/capture_each.ts");
    for await (const frame of captureEach(() => this.#running.subscribe(), checked, onNotice)) {
      yield new LibraryFrame(frame, onNotice);
    }
  }

  async *timelapse(options: TimelapseOptions): AsyncGenerator<Frame> {
    const onNotice = this.#onNotice;
    const { checkTimelapseOptions, timelapseFrames } = await import("./timelapse.ts");
    checkTimelapseOptions(options ?? {}, onNotice);
    const controls = {
      ...this.#early.controls,
      ...checkControls(options.controls ?? {}, onNotice),
    };
    const own = { ...options, controls, roi: options.roi ?? this.#early.roi };
    this.#early = {};
    this.#session.usePictureHooks(undefined);
    const frames = this.#running.alone((rig, stop) => timelapseFrames(rig, own, stop, onNotice));
    // A new stream would undo what has been set meanwhile.
    this.#timelapseControls = controls;
    try {
      for await (const frame of frames) yield new LibraryFrame(frame, onNotice);
    } finally {
      this.#timelapseControls = undefined;
    }
  }

  record(name: string | null, options: VideoOptions = {}): Promise<Recording> {
    return this.#running.record(name, options);
  }

  async recordRaw(folder: string, options: RawRecordingOptions = {}): Promise<Recording> {
    const known = { ...START_KEYS, ...RECORDING_KEYS, compress: true };
    noteUnknownKeys("recordRaw", options, known, this.#onNotice);
    const [{ checkRecordingOptions, metadataLogOf }, { checkRecordingFolder, RecordingWriter }] =
      await Promise.all([import("./recording.ts"), import("../raw/recording_writer.ts")]);
    checkRecordingOptions(folder, options);
    if (this.#session.tuning) {
      throw new CamtoolError(
        "usage",
        "recordRaw starts the camera itself, as a replay needs every frame from the first. " +
          "Call it on a camera that has just been opened",
      );
    }
    checkRecordingFolder(folder);
    let started!: Awaited<ReturnType<RunningRig["beginRecording"]>>;
    const stream = { pictures: [], ...options };
    await this.#start(stream, async () => {
      if (!this.#session.tuning) {
        throw new CamtoolError("usage", "This camera gives finished pictures, not raw frames");
      }
      const { compress = false } = options;
      const writer = await RecordingWriter.open(
        folder,
        this.#session,
        compress,
        metadataLogOf(options),
      );
      const feed = this.#running.subscribe({ holdsBack: true });
      started = await this.#running.beginRecording(feed, [writer], options);
      started.begun.catch(() => {});
    });
    await started.begun;
    return started.recording;
  }

  async *frames(): AsyncGenerator<Frame> {
    for await (const { present: [frame] } of this.#running.sets()) {
      yield new LibraryFrame(frame, this.#onNotice);
    }
  }

  async *focusSamples(request: AfRequest = {}): AsyncGenerator<FocusSample> {
    yield* (await import("./focus_samples.ts")).focusSamples(this, request);
  }

  registerPlugin(plugin: string | Plugin): Promise<PluginHandle> {
    return this.#session.registerPlugin(plugin);
  }

  stop(): Promise<void> {
    return this.#running.stop();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await using _stills = this.#stills;
    await this.#running[Symbol.asyncDispose]();
  }

  async #mergeBurst(shot: CapturedFrame, frameCount: number): Promise<Frame> {
    using feed = this.#running.subscribe();
    const { mergeBursts } = await import("../burst/live_burst.ts");
    const wish = { frameCount, stages: this.#postProcessor?.stages };
    const [merged] = await mergeBursts([shot], feed, [wish], this.#onNotice);
    return new LibraryFrame(merged!, this.#onNotice);
  }

  async #start(given: StartOptions, prepare?: () => Promise<void>): Promise<void> {
    const onNotice = this.#onNotice;
    const { sync } = given;
    const syncing = sync && await import("./sync.ts");
    syncing?.checkSyncOptions(sync!, onNotice);
    const postProcessor = given.postProcess === undefined
      ? undefined
      : await (await import("./post_process.ts")).postProcessorOf(given, onNotice);
    const early = this.#early;
    const controls = { ...early.controls, ...given.controls };
    // A mistake in them leaves the present stream running.
    checkControls(controls, () => {});
    this.#early = {};
    this.#session.usePictureHooks(postProcessor);
    const stream = { ...given, controls, roi: given.roi ?? early.roi, startsQuickly: !sync };
    await this.#running.start(stream, async () => {
      using stack = new DisposableStack();
      stack.use(await syncing?.openSync(this.#session, sync!, onNotice));
      this.#isSynced = sync !== undefined;
      this.#postProcessor = postProcessor;
      // These came while the camera was being configured.
      const { controls, roi } = this.#early;
      this.#early = {};
      if (controls) this.#session.setControls(controls);
      if (roi) this.#session.setRoi(roi);
      await prepare?.();
      return stack.move();
    });
  }
}
