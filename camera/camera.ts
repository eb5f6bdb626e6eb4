/** A source, the algorithms and the ISP together, behind the library's `Camera`. */

import type { Controls } from "../algorithms/controls.ts";
import { CamtoolError, type NoticeHandler } from "../common/errors.ts";
import { clamp } from "../common/numbers.ts";
import type { RawFormat } from "../formats/raw_format.ts";
import type { AfRequest } from "../isp/plugin_statistics/types.ts";
import type { OutputSpec } from "../isp/isp.ts";
import { openSoftwareIsp } from "../isp/software/software_isp.ts";
import type { Camera, CameraOptions, FocusSample, StreamOptions } from "./api.ts";
import { checkStreamOptions } from "./check_stream_options.ts";
import { withStoredControls } from "./pipelines/choose_tuning.ts";
import { addDrops, type Drops } from "../sources/drops.ts";
import { CapturedFrame, type Pipeline } from "./frame.ts";
import { completeSize, frameOutput, orientationOf } from "./framing.ts";
import { type Metadata, sensorMetadata, shotOf } from "./metadata.ts";
import { selectMode } from "./mode_selection.ts";
import { type OpenedSource, openSource } from "../sources/open_source.ts";
import type { Plugin, PluginHandle } from "./plugins/api.ts";
import { Patience } from "./plugins/deadline.ts";
import { PluginHost } from "./plugins/host.ts";
import { Steering } from "./plugins/steering.ts";
import { type Overrides, RawPipeline } from "./pipelines/raw_pipeline.ts";
import type { SceneTuning } from "./scenes.ts";
import type { CameraInfo, FrameSource, SourceFrame, Stream } from "../sources/source.ts";
import { TunedController } from "./pipelines/tuned_controller.ts";

/** What camtool's own commands can ask beyond the library's options. */
export interface SessionOptions extends StreamOptions {
  /** False if frames are developed one at a time, with nothing kept from the one before. */
  keepsHistory?: boolean;
  /** How many frames' pictures may be held at once. */
  heldPictures?: number;
  /** False keeps a region at its own size. */
  zooms?: boolean;
  /** True where the raw frames are wanted, even if they are grey and the camera has colour too. */
  needsRaw?: boolean;
}

/** What camtool's own commands can ask beyond the library's options, on opening. */
export interface OpeningOptions extends CameraOptions {
  isFile?: boolean;
  /** Receives what plug-ins print, in place of `onNotice`. */
  onPluginLog?: NoticeHandler;
}

interface Running {
  stream: Stream;
  outputs: OutputSpec[];
  pipeline: Pipeline;
  /** The request that came before the first frame. */
  startControls: Controls;
  /** The fixed frame rate, within what the mode can do. */
  fps?: number;
  begin(): Promise<void>;
}

/** Past this, waiting for another frame costs more than using one that may be a little off. */
const LONGEST_SKIPPED_FRAME_US = 500_000;

export async function openCamera(
  options: OpeningOptions = {},
): Promise<CameraSession> {
  const onNotice = options.onNotice ?? ((): void => {});
  const camera = new CameraSession(await openSource({ ...options, onNotice }), options, onNotice);
  await camera.registerPlugins(options.plugins ?? []);
  return camera;
}

export class CameraSession implements Camera {
  readonly options: CameraOptions;
  /** Sees each frame before the algorithms do, and adds to its metadata. */
  annotate?: (frame: SourceFrame) => Partial<Metadata>;
  /** Its link to its own plug-ins. A group puts a link to the group's in its place. */
  steering: Steering;
  placeInGroup?: { camera: number; count: number };
  readonly #opened: OpenedSource;
  readonly #onNotice: NoticeHandler;
  readonly #overrides: Overrides = { gainFactor: 1 };
  #algorithms?: TunedController;
  #running?: Running;
  #isStreaming = false;
  #hasDelivered = false;
  #newControls: Controls[] = [];

  constructor(opened: OpenedSource, options: OpeningOptions, onNotice: NoticeHandler) {
    this.#opened = opened;
    this.options = options;
    this.#onNotice = onNotice;
    this.steering = new Steering(new PluginHost(onNotice, options.onPluginLog));
  }

  get info(): CameraInfo {
    return this.#opened.source.info;
  }

  get source(): FrameSource {
    return this.#opened.source;
  }

  /** How many frames a file or recording holds; undefined for a live camera. */
  get storedFrameCount(): number | undefined {
    return this.#opened.stored?.count;
  }

  get recordedFps(): number | undefined {
    return this.#opened.stored?.fps;
  }

  get waitsForConsumer(): boolean {
    return this.#opened.source.waitsForConsumer ?? false;
  }

  get tuning(): SceneTuning | undefined {
    return this.#algorithms?.tuning;
  }

  get isChangingScene(): boolean {
    return this.#algorithms?.isChanging ?? false;
  }

  get running(): Readonly<Running> {
    this.checkStarted();
    return this.#running!;
  }

  checkStarted(): void {
    if (!this.#running) throw new CamtoolError("usage", "The camera has not been started");
  }

  async start(options: SessionOptions = {}): Promise<void> {
    await this.configure(options);
    await this.begin();
  }

  /** Streams as configured. Slow preparations, such as an encoder's, go before this. */
  async begin(): Promise<void> {
    this.#hasDelivered = false;
    await this.running.begin();
    this.#isStreaming = true;
  }

  async configure(options: SessionOptions): Promise<void> {
    checkStreamOptions(options);
    await this.#closePipeline();
    const { source } = this.#opened;
    const { pictures = [{}], hflip = false, vflip = false, fps = 0, bufferCount = 6 } = options;
    const wish = options.mode ?? completeSize(pictures[0] ?? {}, source.info.sensorSize);
    const mode = selectMode(source.info.modes, wish, fps, options.needsRaw || !pictures.length);
    const frameDurationUs = fps ? 1e6 / fps : undefined;
    const stream = await source.configure({ mode, hflip, vflip, frameDurationUs });
    const { format, description } = stream;
    const view = {
      area: description.defaultCrop ?? { x: 0, y: 0, width: format.width, height: format.height },
      orientation: description.orientation ?? 1,
      ...stream.remainingFlips,
      roi: options.roi,
      zooms: options.zooms ?? true,
    };
    const outputs = pictures.map((picture) => frameOutput(picture, view));
    // Raw frames cannot be mirrored, so their files say how they are to be shown.
    const orientation = orientationOf(view);
    if ("pixelFormat" in format) {
      const { webcamPipeline } = await import("./pipelines/webcam_pipeline.ts");
      const pipeline = webcamPipeline(format, stream.frameBytes, bufferCount, outputs);
      const { exposureUs, analogueGain, frameDurationUs } = stream.mode;
      const nominal = { exposureUs: exposureUs.min, analogueGain: analogueGain.min };
      const begin = (): Promise<void> =>
        source.start(pipeline.buffers, { id: 0, ...nominal, frameDurationUs });
      this.#running = {
        stream,
        outputs,
        pipeline,
        startControls: {},
        fps: 1e6 / frameDurationUs.min,
        begin,
      };
      this.#noteUnusedByWebcam(options);
    } else {
      await this.#configureRaw(stream, format, outputs, { ...options, bufferCount, orientation });
    }
  }

  setControls(controls: Controls): number {
    if ("pixelFormat" in this.running.stream.format) {
      this.#noteUnusedByWebcam({ controls });
      return 0;
    }
    const { ExposureValue, ...others } = controls;
    // A file cannot be exposed less, so compensation acts on its gain and may take that below 1.
    if (this.#opened.stored && ExposureValue !== undefined) {
      this.#overrides.gainFactor = 2 ** ExposureValue;
    }
    if (controls.AnalogueGain !== undefined) this.#overrides.digitalGain = undefined;
    this.#newControls.push(controls);
    const passedOn = this.#opened.stored ? others : controls;
    const id = this.#algorithms!.controller.queueRequest(passedOn);
    this.steering.noteControls(passedOn);
    return id;
  }

  async setScene(name: string): Promise<void> {
    this.useTuning(await this.loadScene(name));
  }

  async loadScene(name: string): Promise<SceneTuning> {
    if (this.#algorithms) return await this.#algorithms.loadScene(name);
    throw new CamtoolError("usage", "Only a raw camera that has been started can change its scene");
  }

  /** It acts from the next frame that is analysed. */
  useTuning(tuning: SceneTuning): void {
    this.#algorithms!.queue(tuning);
  }

  async registerPlugin(plugin: string | Plugin): Promise<PluginHandle> {
    if (!this.info.modes.some(({ raw }) => raw)) {
      throw new CamtoolError("usage", "Plug-ins need raw frames, which a webcam does not give");
    }
    return await this.steering.host.register(plugin);
  }

  /** For a camera that has just been opened, which is closed again if one of them fails. */
  async registerPlugins(plugins: readonly (string | Plugin)[]): Promise<void> {
    try {
      for (const plugin of plugins) await this.registerPlugin(plugin);
    } catch (error) {
      await this[Symbol.asyncDispose]();
      throw error;
    }
  }

  async *focusSamples(request: AfRequest = {}): AsyncGenerator<FocusSample> {
    yield* (await import("./plugins/focus_stream.ts")).focusSamples(this, request);
  }

  /** The caller disposes of the frame. Undefined after `stop`, or at the end of a file. */
  async nextFrame(): Promise<CapturedFrame | undefined> {
    const frame = await this.nextSourceFrame();
    return frame && this.analyse(frame);
  }

  async nextSourceFrame(): Promise<SourceFrame | undefined> {
    this.checkStarted();
    const lostBefore: Drops = {};
    while (this.#isStreaming) {
      const frame = await this.#opened.source.nextFrame();
      if (!frame) break;
      addDrops(lostBefore, frame.lostBefore);
      if (frame.trusted || frame.report.frameDurationUs > LONGEST_SKIPPED_FRAME_US) {
        this.#hasDelivered = true;
        return { ...frame, lostBefore };
      }
      // A restart spoils a frame in the middle of the stream, and that one is missed.
      if (this.#hasDelivered) addDrops(lostBefore, { sensor: 1 });
      frame.release();
    }
  }

  /** The second half of `nextFrame`, which a group calls once it has matched its frames. */
  async analyse(frame: SourceFrame): Promise<CapturedFrame> {
    const { stream, outputs, pipeline } = this.running;
    const newTuning = this.#algorithms?.takeQueued();
    const controls = this.#newControls.splice(0);
    const notes = this.annotate?.(frame);
    const analysis = await pipeline.analyse(frame);
    const metadata = { ...sensorMetadata(frame, stream, outputs[0]?.crop), ...analysis.metadata };
    Object.assign(metadata, notes, this.tuning?.scene && { Scene: this.tuning.scene });
    const shot = shotOf(metadata, this.info, stream);
    return Object.assign(new CapturedFrame(frame, analysis, metadata, shot, controls), {
      newTuning,
    });
  }

  async *frames(): AsyncGenerator<CapturedFrame> {
    for (;;) {
      using frame = await this.nextFrame();
      if (!frame) return;
      yield frame;
    }
  }

  async stop(): Promise<void> {
    if (!this.#isStreaming) return;
    this.#isStreaming = false;
    await this.#opened.source.stop();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    try {
      await this.#closePipeline();
    } finally {
      await Promise.all([this.#opened.source.close(), this.steering.host.close()]);
    }
  }

  async #closePipeline(): Promise<void> {
    try {
      await this.stop();
    } finally {
      await this.#running?.pipeline.close();
      this.#running = undefined;
    }
  }

  async #configureRaw(
    stream: Stream,
    format: RawFormat,
    outputs: OutputSpec[],
    options: SessionOptions & { bufferCount: number; orientation: number },
  ): Promise<void> {
    const { source, stored } = this.#opened;
    const { description } = stream;
    const isFirstStart = !this.#algorithms;
    const { controller, tuning } = this.#algorithms ??= await TunedController.load({
      opened: this.#opened,
      stream,
      options: this.options,
      overrides: this.#overrides,
      pluginNames: () => this.steering.host.notes.map(({ name }) => name),
      onNotice: this.#onNotice,
    });
    const { steering } = this;
    await steering.host.start({ tuning, sensors: [this.info.model] });
    steering.patience = this.waitsForConsumer ? undefined : new Patience(options.bufferCount);
    const isp = await openSoftwareIsp({
      input: format,
      whiteLevel: description.whiteLevel,
      inputBufferCount: options.bufferCount,
      outputs,
      outputBufferCount: options.heldPictures ?? 4,
      preset: options.preset ?? "video",
      skip: new Set(options.skip),
      threads: options.threads ?? navigator.hardwareConcurrency,
      keepsHistory: options.keepsHistory ?? true,
    });
    const pipeline = new RawPipeline({
      ...{ source, format, controller, steering, isp },
      description: { ...description, orientation: options.orientation },
      overrides: this.#overrides,
      settlesOnFirstFrame: stored !== undefined,
    });
    const { min, max } = stream.mode.frameDurationUs;
    const fixedUs = options.fps && min < max && !stored ? 1e6 / options.fps : undefined;
    const denoises = controller.algorithm("denoise") ?? controller.algorithm("sdn");
    const controls: Controls = {
      FrameDurationLimits: [fixedUs ?? min, fixedUs ?? max],
      ...isFirstStart && denoises &&
        { NoiseReductionMode: options.preset === "best" ? "colour_high_quality" : "colour_fast" },
      ...options.controls,
    };
    const startControls = isFirstStart
      ? withStoredControls(controls, this.#opened, tuning)
      : controls;
    const fps = fixedUs
      ? 1e6 / clamp(fixedUs, min, max)
      : this.recordedFps ?? (options.fps || undefined);
    const begin = (): Promise<void> => source.start(pipeline.buffers, sensorRequest);
    this.#running = { stream, outputs, pipeline, startControls, fps, begin };
    this.setControls(startControls);
    this.#newControls = [];
    const { sensorRequest, lensCode, irisCode } = controller.configure(
      stream.mode,
      steering.decisions,
    );
    if (lensCode !== undefined) source.moveLens(lensCode);
    if (irisCode !== undefined) source.moveIris?.(irisCode);
  }

  #noteUnusedByWebcam({ controls = {}, skip }: StreamOptions): void {
    const { tuningFile, scene, blackLevel } = this.options;
    const unused = [
      ...Object.keys(controls),
      ...skip?.length ? ["the choice of ISP stages"] : [],
      ...(tuningFile ?? scene) === undefined ? [] : ["the tuning"],
      ...this.steering.host.notes.map(({ name }) => name),
      ...blackLevel === undefined ? [] : ["the black level"],
    ];
    if (!unused.length) return;
    this.#onNotice(
      `A webcam finishes its own pictures, so this has no effect: ${unused.join(", ")}`,
    );
  }
}
