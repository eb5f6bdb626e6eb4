/** Runs a take through the same session, pipeline and algorithms as a camera's frames. */

import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import type { FrameResult } from "../../algorithms/controller.ts";
import type { Controls } from "../../algorithms/controls.ts";
import type { CameraMode } from "../../algorithms/sensor.ts";
import { takesTurns } from "../../algorithms/stored_channel.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { parseTuning } from "../../tuning/load/load.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import type { CameraSession } from "../../camera/camera.ts";
import { cameraOn, type OpeningOptions } from "../../camera/open_camera.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";
import { chooseTuning } from "../../camera/pipelines/choose_tuning.ts";
import { PluginHost } from "../../camera/plugins/host.ts";
import { PluginLink } from "../../camera/plugins/link.ts";
import { FRAMES_FILE, HEADER_FILE } from "../../sources/recording/layout.ts";
import { StoredSource } from "../../sources/files/source.ts";
import { withoutChanged } from "./changed_controls.ts";
import { openDngTake } from "./dng_take.ts";
import { groupFindings, sceneFinding } from "./history.ts";
import { pluginChanges } from "./plugin_changes.ts";
import { openRecordedTake } from "./recorded_take.ts";
import type { ReplayedFrame, ReplayRemark, ReplayRun } from "./run.ts";
import { ReplaySource } from "./source.ts";
import type { Take, TakeFrame } from "./take.ts";
import { ReplayAssessment } from "./verdict.ts";

/** What is left out stays as it was recorded. */
export interface ReplayOptions extends
  Pick<
    OpeningOptions,
    "tuningFile" | "compat" | "fastConvergence" | "blackLevel" | "plugins" | "onPluginLog"
  > {
  onNotice: NoticeHandler;
  /** Hears of each part of the input that is damaged or absent. */
  onMissing: NoticeHandler;
}

const MOST_SCENES_TOLD = 20;

function openTake(input: string, onMissing: NoticeHandler): Promise<Take> {
  const isRecording = [HEADER_FILE, FRAMES_FILE].some((name) => existsSync(join(input, name)));
  if (isRecording) return openRecordedTake(input, onMissing);
  return openDngTake(input, existsSync(input) && statSync(input).isDirectory(), onMissing);
}

export class Replay implements ReplayRun {
  readonly camera: CameraSession;
  readonly tuning: LoadedTuning;
  readonly mode: CameraMode;
  readonly count: number;
  /** The controls that held from the first frame when it was live. */
  readonly recordedControls: Controls;
  readonly #take: Take;
  readonly #source: ReplaySource;
  readonly #given: ReplayOptions;
  readonly #sceneChanges: ReplayRemark[] = [];
  #changes: Controls = {};
  #verdict!: ReplayAssessment;

  private constructor(
    take: Take,
    source: ReplaySource,
    camera: CameraSession,
    tuning: LoadedTuning,
    given: ReplayOptions,
  ) {
    this.#given = given;
    this.camera = camera;
    this.tuning = tuning;
    this.mode = source.stream.mode;
    this.count = take.count;
    this.recordedControls = take.stored.recorded?.controls ?? {};
    this.#take = take;
    this.#source = source;
  }

  /** `input` is a recording, a folder of DNGs or one DNG. */
  static async open(input: string, given: ReplayOptions): Promise<Replay> {
    const { tuningFile, onNotice } = given;
    const take = await openTake(input, given.onMissing);
    const { stored, steps } = take;
    const before = { compat: false, fastConvergence: false, ...take.options };
    const { compat = before.compat, fastConvergence = before.fastConvergence } = given;
    const { fromFile = false } = before;
    const { blackLevel: black = before.blackLevel } = given;

    const files = new StoredSource(stored);
    const plain = await files.configure({ mode: files.info.modes[0], hflip: false, vflip: false });
    const stream = { ...plain, mode: take.mode ?? plain.mode, steps };
    const description = { ...stream.description };
    if (black !== undefined) description.blackLevels = [black, black, black, black];
    const opened = { source: files, stored };
    await using unclaimed = new AsyncDisposableStack();
    const host = unclaimed.adopt(
      new PluginHost(onNotice, given.onPluginLog),
      (host) => host.close(),
    );
    for (const plugin of given.plugins ?? []) await host.register(plugin);
    const names = host.notes.map(({ name }) => name);
    const tuning = await chooseTuning(
      opened,
      { ...stream, description },
      tuningFile,
      onNotice,
      names,
    );
    await host.registerNamedIn(tuning);
    const changes = pluginChanges(take.plugins ?? [], host.notes);
    if (take.options) changes.forEach((change) => onNotice(change));

    // The first file's own exposure and gain say nothing of the others.
    const source = new ReplaySource(files.info, { ...stream, shot: undefined }, fromFile);
    source.isRescaled = tuningFile !== undefined || compat !== before.compat ||
      fastConvergence !== before.fastConvergence || black !== before.blackLevel ||
      changes.length > 0;
    // Plug-ins saw the whole group, and what they answered is not kept.
    source.isRescaled ||= Boolean(take.group && take.plugins?.length);
    if (tuningFile === undefined) Object.assign(tuning, { scene: take.scene });
    const options = { compat, fastConvergence, blackLevel: black, onNotice };
    // The session treats a file in a way of its own, and must do so again.
    const asFile = fromFile ? { ...stored, recorded: undefined } : undefined;
    const hooks = {
      ...source.hooks,
      plugins: new PluginLink(host),
      recordedRevision: take.revision,
    };
    const camera = cameraOn({ source, tuning, stored: asFile }, options, hooks);
    unclaimed.move();
    return new Replay(take, source, camera, tuning, given);
  }

  /** The `controls` are the changes to the recorded ones. */
  async start(options: SessionOptions): Promise<void> {
    const changes = this.#changes = options.controls ?? {};
    this.#source.isRescaled ||= Object.keys(changes).length > 0;
    const controls = { ...withoutChanged(this.recordedControls, changes), ...changes };
    const recordedQuickControls = withoutChanged(this.#take.quickControls ?? {}, changes);
    await this.camera.start({
      ...options,
      controls,
      recordedQuickControls,
      hasWindowsAsRead: true,
      bufferCount: 1,
      heldPictures: 1,
    });
    const { controller } = this.camera.running.pipeline.algorithms!;
    this.#source.requestAnsweredBy = (report) => controller.requestAnsweredBy(report);
    this.#verdict = new ReplayAssessment({
      isRescaled: this.#source.isRescaled,
      isRecording: this.#take.options !== undefined,
      canExpose: this.#source.canExpose,
      hasLens: this.mode.hasLens,
    });
  }

  async *frames(): AsyncGenerator<ReplayedFrame> {
    const source = this.#source;
    let previous: FrameResult | undefined;
    const isHdr = takesTurns(this.#changes.HdrMode ?? "Off");
    for await (const entry of this.#take.entries(source.isRescaled, isHdr)) {
      for (const controls of entry.controls) {
        this.camera.setControls(withoutChanged(controls, this.#changes));
      }
      await this.#followScene(entry);
      source.cue(entry);
      using captured = (await this.camera.nextFrame())!;
      const { result } = captured.analysis.raw!;
      const { sequence, file } = entry;
      const doubts = this.#verdict.judge(entry, captured, source.doubts);
      if (file !== undefined) {
        const { report } = captured.source;
        const { rescaledBy } = source;
        yield { sequence, file, report, rescaledBy, doubts, result, previous, captured };
      }
      previous = result;
    }
  }

  findings(): ReplayRemark[] {
    const group = groupFindings(this.#take, this.#source.isRescaled);
    return [...this.#verdict.findings(), ...group, ...this.#sceneChanges];
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.camera[Symbol.asyncDispose]();
  }

  async #followScene({ tuning: recorded, sequence }: TakeFrame): Promise<void> {
    if (!recorded) return;
    const { tuningFile, onNotice } = this.#given;
    if (this.#sceneChanges.length < MOST_SCENES_TOLD) {
      this.#sceneChanges.push(
        sceneFinding(recorded.scene ?? "", sequence, tuningFile === undefined),
      );
    }
    if (tuningFile !== undefined) return;
    const origin = `the one recorded at frame ${sequence}`;
    const names = this.camera.plugins.host.notes.map(({ name }) => name);
    const tuning = await parseTuning(recorded.text, origin, onNotice, names);
    this.camera.useTuning({ ...recorded, tuning, origin, isBuiltIn: false });
  }
}
