/**
 * One camera: its source, the pipeline that it is handed, and the frames that pass between them.
 * Frames are fetched only on demand here. `FrameLoop` makes the demand when nobody else does.
 */

import type { ControlRanges } from "../algorithms/control_ranges.ts";
import type { Controls } from "../algorithms/controls.ts";
import { CamtoolError } from "../common/errors.ts";
import type { Rectangle } from "../common/geometry.ts";
import type { OutputSpec } from "../isp/isp.ts";
import { addDrops, type Drops } from "../sources/drops.ts";
import type { OpenedSource } from "../sources/open_source.ts";
import type { CameraInfo, FrameSource, SourceFrame } from "../sources/source.ts";
import type { CameraOptions } from "./api.ts";
import { checkRoi, checkStreamOptions } from "./check_stream_options.ts";
import { ExposureRemarks } from "./exposure_remarks.ts";
import { CapturedFrame } from "./frame.ts";
import type { CameraHooks, FrameHooks } from "./hooks.ts";
import type { HardwareStreamRequest } from "../sources/hardware.ts";
import type { IspChoice } from "./isps/choice.ts";
import { HardwareSetupFailure } from "./isps/setup_failure.ts";
import { sensorMetadata, shotOf } from "./metadata.ts";
import type { PictureHooks } from "./picture_hooks.ts";
import type { PipelineContext } from "./pipelines/context.ts";
import type { Pipeline, PipelineChooser, StreamStart } from "./pipelines/pipeline.ts";
import type { TunedController } from "./pipelines/tuned_controller.ts";
import type { Plugin, PluginHandle } from "./plugins/api.ts";
import type { PluginLink } from "./plugins/link.ts";
import { QuickStart } from "./quick_start.ts";
import { withWindowsAsRead } from "./rotation.ts";
import type { SceneTuning } from "./scenes.ts";
import { outputsShowing, planStream, type SessionOptions, type StreamPlan } from "./stream_plan.ts";

export interface Running extends StreamPlan, StreamStart {
  pipeline: Pipeline;
  /** With the crops that the next frame will have. */
  outputs: readonly OutputSpec[];
}

/** Past this, waiting for another frame costs more than using one that may be a little off. */
const LONGEST_SKIPPED_FRAME_US = 500_000;

export class CameraSession implements AsyncDisposable {
  readonly options: CameraOptions;
  readonly hooks: CameraHooks;
  readonly plugins: PluginLink;
  /** The id of the latest request. */
  latestRequestId = 0;
  /** That of the present stream, if it began with one. */
  quickStart?: QuickStart;
  readonly #opened: OpenedSource;
  readonly #pipelineFor: PipelineChooser;
  readonly #ispChoice: IspChoice;
  readonly #frameHooks = new Set<FrameHooks>();
  readonly #remarks: ExposureRemarks;
  #algorithms?: TunedController;
  #running?: Running;
  #pictureHooks: { present?: PictureHooks; next?: PictureHooks } = {};
  #isStreaming = false;
  #hasDelivered = false;
  /** Keeps `Sequence` rising when a stream has to be started again in software. */
  #sequence = { offset: 0, next: 0 };
  #newControls: Controls[] = [];

  constructor(context: PipelineContext, pipelineFor: PipelineChooser) {
    const { opened, options, hooks, plugins } = context;
    this.#ispChoice = context.ispChoice;
    this.#opened = opened;
    this.#pipelineFor = pipelineFor;
    this.options = options;
    this.hooks = hooks;
    this.plugins = plugins;
    this.#remarks = new ExposureRemarks(context.onNotice);
  }

  get info(): CameraInfo {
    return this.source.info;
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
    return this.source.waitsForConsumer ?? false;
  }

  get tuning(): SceneTuning | undefined {
    return this.#algorithms?.tuning;
  }

  get controlRanges(): ControlRanges {
    return this.#running?.pipeline.algorithms?.controller.controlRanges() ?? {};
  }

  get isChangingScene(): boolean {
    return this.#algorithms?.isChanging ?? false;
  }

  get isConfigured(): boolean {
    return this.#running !== undefined;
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

  /** They hold for the streams that are configured from now on. */
  usePictureHooks(hooks: PictureHooks | undefined): void {
    this.#pictureHooks.next = hooks;
  }

  async configure(asked: SessionOptions): Promise<void> {
    checkStreamOptions(asked);
    const pictureHooks = this.#pictureHooks.next;
    const options = pictureHooks?.beforeStream(asked) ?? asked;
    const choice = this.#ispChoice;
    const hardware = choice.requestFor(options);
    await this.#closeStream();
    this.#pictureHooks.present = pictureHooks;
    this.quickStart = undefined;
    try {
      await this.#openStream(options, hardware);
      if (hardware) choice.noteUse(options);
    } catch (error) {
      if (!(error instanceof HardwareSetupFailure)) throw error;
      if (error.isFault) choice.noteFailure(options, error.message);
      else choice.decline(options, error.message);
      await this.#openStream(options);
    }
    this.#newControls = [];
  }

  /** Streams as configured. Slow preparations, such as an encoder's, go before this. */
  async begin(): Promise<void> {
    const { buffers, firstRequest } = this.running;
    this.#hasDelivered = false;
    this.#sequence = { offset: 0, next: 0 };
    this.#isStreaming = true;
    try {
      await this.source.start(buffers, firstRequest).catch((error) => this.#recoverFrom(error));
    } catch (error) {
      this.#isStreaming = false;
      throw error;
    }
  }

  setControls(given: Controls): number {
    const controls = this.#asRead(given, this.running);
    if (QuickStart.isOverriddenBy(controls)) this.quickStart?.slowDown();
    this.latestRequestId = this.running.pipeline.setControls(controls);
    this.#newControls.push(structuredClone(controls));
    return this.latestRequestId;
  }

  /** It acts from the next frame that is analysed. The pictures keep their sizes. */
  setRoi(roi: Rectangle | undefined): void {
    checkRoi(roi);
    const view = { ...this.running.view, roi };
    const options = { ...this.running.options, roi };
    this.#running = { ...this.running, options, view, outputs: outputsShowing(this.running, roi) };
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
    return await this.plugins.host.register(plugin);
  }

  /** They are called until the result is disposed of. */
  addFrameHooks(hooks: FrameHooks): Disposable {
    this.#frameHooks.add(hooks);
    return { [Symbol.dispose]: () => void this.#frameHooks.delete(hooks) };
  }

  /** The caller disposes of the frame. Undefined after `stop`, or at the end of a file. */
  async nextFrame(): Promise<CapturedFrame | undefined> {
    const frame = await this.nextSourceFrame();
    const analysed = frame && await this.analyse(frame);
    if (!analysed || !this.#ispChoice.doubtsFrontEnd) return analysed;
    analysed[Symbol.dispose]();
    const next = await this.nextSourceFrame();
    if (!next) return undefined;
    for (const drops of [frame.lostBefore, { driver: 1 }]) addDrops(next.lostBefore, drops);
    return this.analyse(next);
  }

  async nextSourceFrame(): Promise<SourceFrame | undefined> {
    this.checkStarted();
    const lostBefore: Drops = {};
    if (this.#isStreaming && this.#ispChoice.doubtsFrontEnd) await this.#leaveDoubtedFrontEnd();
    while (this.#isStreaming) {
      let frame: SourceFrame | undefined;
      try {
        frame = await this.source.nextFrame();
      } catch (error) {
        await this.#recoverFrom(error);
        continue;
      }
      if (!frame) break;
      const sequence = frame.sequence + this.#sequence.offset;
      this.#sequence.next = sequence + 1;
      addDrops(lostBefore, frame.lostBefore);
      if (frame.trusted || frame.report.frameDurationUs > LONGEST_SKIPPED_FRAME_US) {
        this.#hasDelivered = true;
        return { ...frame, sequence, lostBefore };
      }
      // A restart spoils a frame in the middle of the stream, and that one is missed.
      if (this.#hasDelivered) addDrops(lostBefore, { sensor: 1 });
      frame.release();
    }
  }

  /** The second half of `nextFrame`, which a group calls once it has matched its frames. */
  async analyse(source: SourceFrame): Promise<CapturedFrame> {
    const hooks = [...this.#frameHooks];
    const notes = hooks.map((one) => one.beforeFrame?.(source));
    const { stream, outputs, pipeline, sensorTurn } = this.running;
    const controls = this.#newControls.splice(0);
    const analysis = await pipeline.analyse(source, outputs);
    if (analysis.storedControls) controls.push(analysis.storedControls);
    for (const one of hooks) one.afterFrame?.(analysis.raw?.result.sensorRequest.id ?? 0);
    const metadata = {
      ...sensorMetadata(source, stream, outputs[0]?.crop, sensorTurn),
      ...analysis.metadata,
    };
    Object.assign(metadata, ...notes, this.tuning?.scene && { Scene: this.tuning.scene });
    const shot = shotOf(metadata, this.info, stream);
    const isQuick = this.quickStart?.isQuick(analysis) ?? false;
    if (this.quickStart?.isReady && !this.hooks.placeInGroup) this.quickStart.slowDown();
    const parts = { source, analysis, metadata, shot, controls, isQuick, remarks: this.#remarks };
    try {
      parts.analysis = await this.#pictureHooks.present?.afterAnalysis(parts) ?? analysis;
    } catch (error) {
      CapturedFrame.of(parts)[Symbol.dispose]();
      throw error;
    }
    for (const one of hooks) parts.analysis = one.afterAnalysis?.(parts) ?? parts.analysis;
    const frame = CapturedFrame.of(parts);
    for (const one of hooks) one.onFrame?.(frame);
    return frame;
  }

  async stop(): Promise<void> {
    if (!this.#isStreaming) return;
    this.#isStreaming = false;
    await this.source.stop();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    try {
      await this.#closeStream();
    } finally {
      await Promise.all([this.source.close(), this.plugins.host.close()]);
    }
  }

  /** False for a file, and for a camera that may follow a trigger. */
  get #setsOwnPace(): boolean {
    return this.storedFrameCount === undefined &&
      this.options.cameraTimeoutMs === undefined;
  }

  #asRead(controls: Controls, { options, sensorTurn }: StreamPlan): Controls {
    if (options.hasWindowsAsRead) return controls;
    return withWindowsAsRead(controls, this.info.sensorSize, sensorTurn);
  }

  async #openStream(options: SessionOptions, hardware?: HardwareStreamRequest): Promise<void> {
    const plan = await planStream(this.source, options, hardware);
    if (options.startsQuickly && this.#setsOwnPace) {
      const isInGroup = Boolean(this.hooks.placeInGroup);
      this.quickStart = QuickStart.of(plan, isInGroup, (next) => this.setControls(next));
      plan.quickControls = this.quickStart?.controls;
    }
    const pipeline = await this.#pipelineFor(plan.stream);
    const controls = options.controls && this.#asRead(options.controls, plan);
    try {
      const start = await pipeline.openStream({ ...plan, options: { ...plan.options, controls } });
      this.#running = { ...plan, ...start, pipeline };
    } catch (error) {
      await pipeline.closeStream();
      throw error;
    }
    this.#algorithms = pipeline.algorithms ?? this.#algorithms;
    this.latestRequestId = this.#running.startRequestId;
  }

  /**
   * A Pi 5's frames pass through its ISP's front end, so a stream that fails there may still run
   * without it. Any other failure is thrown again.
   */
  async #recoverFrom(failure: unknown): Promise<void> {
    if (!(failure instanceof CamtoolError) || !await this.source.bypassFrontEnd?.()) throw failure;
    this.#ispChoice.noteFrontEndFailure(this.running.options, failure);
    await this.#restartInSoftware();
  }

  /** Statistics that disagree with their frame may mean that the front end spoils the frames. */
  async #leaveDoubtedFrontEnd(): Promise<void> {
    this.#ispChoice.doubtsFrontEnd = false;
    await this.source.bypassFrontEnd!();
    await this.#restartInSoftware();
  }

  async #restartInSoftware(): Promise<void> {
    const { options, pipeline, view, outputs } = this.running;
    await pipeline.closeStream();
    // The algorithms have kept their controls, all but the frame rate.
    const { FrameDurationLimits } = options.controls ?? {};
    await this.#openStream({
      ...options,
      controls: FrameDurationLimits && { FrameDurationLimits },
      startsQuickly: false,
    });
    const { buffers, firstRequest } = this.#running = { ...this.running, view, outputs };
    this.#sequence.offset = this.#hasDelivered ? this.#sequence.next : 0;
    if (this.#isStreaming) await this.source.start(buffers, firstRequest);
  }

  async #closeStream(): Promise<void> {
    try {
      await this.stop();
    } finally {
      await this.#running?.pipeline.closeStream();
      this.#running = undefined;
    }
  }
}
