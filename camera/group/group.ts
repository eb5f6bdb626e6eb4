/** Several cameras in step, with their algorithms joined. */

import { checkControls } from "../../algorithms/control_checks.ts";
import { withoutRepeats } from "../../algorithms/controller.ts";
import type { Controls } from "../../algorithms/controls.ts";
import { GroupController } from "../../algorithms/group/group_controller.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { CameraSession } from "../camera.ts";
import type { SessionOptions } from "../stream_plan.ts";
import type { Plugin, PluginHandle } from "../plugins/api.ts";
import type { CameraInfo } from "../../sources/source.ts";
import { Aligner } from "./aligner.ts";
import type { CameraGroupOptions } from "../api.ts";
import { GroupExchange } from "./exchange.ts";
import { atOneRate, checkOneRate, refuseOwnRate } from "./frame_rate.ts";
import { Matcher } from "./matcher.ts";
import { forCamera, membersOf, openMembers } from "./members.ts";
import { GroupPlugins } from "./plugins.ts";
import { QuickStart } from "../quick_start.ts";
import { CapturedSet, type Rig } from "../rig.ts";

/** What camtool's own commands can ask beyond the library's options. */
export interface GroupSessionOptions extends CameraGroupOptions {
  /** Waits for a slow camera, and for all to be in step, at the cost of the frames meanwhile. */
  isPatient?: boolean;
  /** Hears of a camera that has failed, in place of `onNotice`. */
  onLoss?: NoticeHandler;
  onPluginLog?: NoticeHandler;
}

/** Frames this close are in step. Those that are not by that instant never will be. */
const IN_STEP = { spreadUs: 1000, instants: 20 };
/** Aligning takes about five frames, so exposures this long may begin this share of theirs apart. */
const LONG_EXPOSURE = { leastUs: 0.99e6, share: 0.1 }; // 1 s, less rounding to whole lines

interface Run {
  matcher: Matcher;
  controller: GroupController;
  instants: number;
}

function ignore(): void {}

function allowedSpreadUs({ shortestExposureUs }: CapturedSet): number {
  const { leastUs, share } = LONG_EXPOSURE;
  return shortestExposureUs >= leastUs ? share * shortestExposureUs : IN_STEP.spreadUs;
}

export async function openCameraGroup(options: GroupSessionOptions): Promise<GroupSession> {
  const { separate = [], plugins = [], onNotice = ignore } = options;
  if (!Array.isArray(separate) || separate.some((one) => one !== "exposure" && one !== "colour")) {
    throw new CamtoolError("usage", 'separate is a list, of "exposure", "colour" or both');
  }
  await using stack = new AsyncDisposableStack();
  const models = (): string[] => cameras.map(({ info }) => info.model);
  const count = membersOf(options).length;
  const exchange = new GroupExchange(
    new GroupPlugins(count, models, onNotice, options.onPluginLog),
  );
  const cameras = await openMembers(options, (at) => exchange.hooksOf(at), stack);
  const group = new GroupSession(cameras, exchange, options);
  for (const plugin of plugins) await group.registerPlugin(plugin);
  stack.move();
  return group;
}

export class GroupSession implements Rig {
  readonly cameras: readonly CameraSession[];
  failures: (CamtoolError | undefined)[];
  readonly #options: GroupSessionOptions;
  readonly #onNotice: NoticeHandler;
  readonly #exchange: GroupExchange;
  #run?: Run;

  constructor(cameras: CameraSession[], exchange: GroupExchange, options: GroupSessionOptions) {
    this.cameras = cameras;
    this.failures = cameras.map(() => undefined);
    this.#options = options;
    this.#onNotice = withoutRepeats(options.onNotice ?? ignore);
    this.#exchange = exchange;
  }

  get info(): CameraInfo[] {
    return this.cameras.map(({ info }) => info);
  }

  get #models(): string[] {
    return this.info.map(({ model }) => model);
  }

  async configure(options: readonly SessionOptions[]): Promise<void> {
    const each = atOneRate(this.cameras, options, this.#onNotice);
    await this.stop();
    const shareOfThreads = Math.ceil(navigator.hardwareConcurrency / this.cameras.length);
    for (const [at, { threads = shareOfThreads, ...own }] of each.entries()) {
      await forCamera(at, this.cameras[at].configure({ ...own, threads }));
    }
    checkOneRate(this.cameras);
    // Cameras with other controls may differ in having anything to settle, but must share one rate.
    const quickCount = this.cameras.filter(({ quickStart }) => quickStart).length;
    if (quickCount === 0 || quickCount === this.cameras.length) return;
    await this.configure(options.map((own) => ({ ...own, startsQuickly: false })));
  }

  async begin(): Promise<void> {
    const { cameras } = this;
    const { separate = [], isPatient = false, onLoss = this.#options.onNotice } = this.#options;
    const [{ waitsForConsumer: isUnpaced }] = cameras;
    let aligner: Aligner | undefined;
    const failures = this.failures = cameras.map((): CamtoolError | undefined => undefined);
    await Promise.all(cameras.map((camera, at) => forCamera(at, camera.begin())));
    const matcher = new Matcher({
      feeds: cameras.map((camera, at) => () => forCamera(at, camera.nextSourceFrame())),
      isUnpaced,
      isPatient,
      onArrival(camera, frame): void {
        // The end of a quick start changes the frames' length, and so all that an aligner knows.
        const isSlowing = cameras.some(({ quickStart }, at) =>
          quickStart?.isSlowing && !failures[at]
        );
        if (isUnpaced || isSlowing) return void (aligner = undefined);
        if (!aligner) {
          aligner = new Aligner(cameras);
          failures.forEach((failure, at) => failure && aligner!.onFailure(at));
        }
        aligner.onFrame(camera, frame);
      },
      onFailure(camera, error): void {
        failures[camera] = error;
        aligner?.onFailure(camera);
        if (!failures.every(Boolean)) onLoss?.(`${error.message}. The others go on without it`);
      },
    });
    const controller = new GroupController({
      models: this.#models,
      sharesExposure: !separate.includes("exposure"),
      sharesColour: !separate.includes("colour"),
      onNotice: this.#onNotice,
    });
    this.#run = { matcher, controller, instants: 0 };
  }

  setControls(controls: Controls | readonly Controls[]): number {
    const { cameras } = this;
    const each: Controls[] = Array.isArray(controls) ? controls : cameras.map(() => controls);
    if (each.length !== cameras.length) {
      const message = `There are ${each.length} sets of controls for ${cameras.length} cameras`;
      throw new CamtoolError("usage", message);
    }
    // All or none, so that the cameras' requests keep the same ids.
    for (const own of each) refuseOwnRate(checkControls(own, ignore));
    if (each.some(QuickStart.isOverriddenBy)) this.#slowDown();
    return Math.max(...cameras.map((camera, at) => camera.setControls(each[at])));
  }

  async setScene(name: string): Promise<void> {
    const loading = this.cameras.map((camera, at) => forCamera(at, camera.loadScene(name)));
    (await Promise.all(loading)).forEach((tuning, at) => this.cameras[at].useTuning(tuning));
  }

  registerPlugin(plugin: string | Plugin): Promise<PluginHandle> {
    return this.#exchange.plugins.register(plugin);
  }

  async nextSet(): Promise<CapturedSet | undefined> {
    const run = this.#run;
    if (!run) return void this.cameras[0].checkStarted();
    for (;;) {
      const set = await this.#nextOf(run);
      if (!set || set.isInStep || !this.#options.isPatient) return set;
      if (set.shortestExposureUs >= LONG_EXPOSURE.leastUs) {
        this.#onNotice("The cameras started apart, and need a few exposures to come into step");
      }
      set[Symbol.dispose]();
    }
  }

  async stop(): Promise<void> {
    this.#run?.matcher.close();
    this.#run = undefined;
    await Promise.all(this.cameras.map((camera) => camera.stop()));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await using stack = new AsyncDisposableStack();
    for (const camera of this.cameras) stack.use(camera);
    await this.stop();
  }

  async #nextOf(run: Run): Promise<CapturedSet | undefined> {
    const instant = await run.matcher.next();
    if (!instant && this.failures.every(Boolean)) throw this.failures[0];
    if (!instant) return undefined;
    const frames = await this.#exchange.analyse(this.cameras, instant, run.controller);
    const set = new CapturedSet(frames, instant.timestampNs);
    set.isLate = instant.isLate;
    set.isWhole = !set.isLate && set.frames.every((frame, at) => frame || this.failures[at]);
    set.isInStep = run.instants++ >= IN_STEP.instants || set.spreadUs <= allowedSpreadUs(set);
    if (set.present.some(({ isQuick }) => isQuick)) {
      const isReady = set.isInStep &&
        this.cameras.every(({ quickStart }, at) => quickStart?.isReady || this.failures[at]);
      if (isReady) this.#slowDown();
    }
    return set;
  }

  #slowDown(): void {
    for (const { quickStart } of this.cameras) quickStart?.slowDown();
  }
}
