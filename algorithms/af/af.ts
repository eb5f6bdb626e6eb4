/**
 * Autofocus (AF) moves the lens until the chosen part of the picture is sharp. Positions are in
 * dioptres, one over the distance in metres, in which equal steps blur about equally.
 *
 * There are two kinds of evidence (meter.ts). Some sensors have phase detection pixels, which say from
 * a single frame which way the lens is off, and about how far. While they are confident, each frame
 * moves the lens by a share of that error (phase_loop.ts). Contrast says only how sharp a frame is, so
 * without phase the lens must scan: coarse steps until contrast has passed its peak, fine steps back
 * across it, and then to the top of a parabola through the best three samples (scan.ts).
 *
 * This file decides who has the lens. In manual mode it is the application. In auto mode a trigger
 * starts one search. In continuous mode phase is followed all the time, and a scan starts whenever the
 * scene has changed and then kept still (scene_watch.ts). `--compat` and the replay of an older
 * recording change some details (rules.ts).
 */

import type { Rectangle } from "../../common/geometry.ts";
import { clamp } from "../../common/numbers.ts";
import {
  type Algorithm,
  type AlgorithmFrame,
  defineAlgorithm,
  type Environment,
  type FrameMeasurements,
} from "../algorithm.ts";
import { type ControlRanges, fixedRanges, MAX_AF_WINDOWS } from "../control_ranges.ts";
import type { Controls } from "../controls.ts";
import type { AfStatus, FrameResults } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { LensDrive } from "./lens_drive.ts";
import {
  FocusMeter,
  NO_PHASE,
  overlapArea,
  type PhaseReading,
  type SceneReading,
} from "./meter.ts";
import { PhaseLoop, SignRun } from "./phase_loop.ts";
import { type FocusRules, focusRulesOf } from "./rules.ts";
import { type Scan, scanForFocus, type ScanResult, type ScanStop } from "./scan.ts";
import { SceneWatch } from "./scene_watch.ts";
import {
  type AfParameters,
  afSchema,
  type FocusRange,
  type FocusSpeed,
  resolveRanges,
} from "./schema.ts";
import { SteadyState } from "./steady_state.ts";

/** Contrast follows exposure, so a scan waits for that to settle, but no longer than this. */
const MOST_FRAMES_FOR_EXPOSURE = 30;
/** A tuning may turn squelch off, but phase is never exactly zero. */
const LEAST_SQUELCH = 0.05;

type Activity =
  | { kind: "idle" }
  | { kind: "triggered" }
  | { kind: "phase"; loop: PhaseLoop }
  | { kind: "scan due"; framesWaited: number }
  | { kind: "scan"; scan: Scan; framesToWait: number };

class Af implements Algorithm {
  readonly #parameters: AfParameters;
  readonly #environment: Environment;
  readonly #lens: LensDrive;
  readonly #rules: FocusRules;
  readonly #watch: SceneWatch;
  readonly #steadyState = new SteadyState();
  /** libcamera counts through scans and weak frames too, where a `PhaseLoop` counts only its own. */
  readonly #signOfEveryFrame = new SignRun();
  #mode: NonNullable<Controls["AfMode"]> = "manual";
  #range: FocusRange;
  #speed: FocusSpeed;
  #windows: readonly Rectangle[] = [];
  #metering: NonNullable<Controls["AfMetering"]> = "windows";
  /** Absent until a mode with a lens has started. */
  #meter?: FocusMeter;
  #activity: Activity = { kind: "idle" };
  #outcome: AfStatus["state"] = "idle";
  #isPaused = false;
  #framesToSkip = 0;
  /** libcamera moves the lens once for each `LensPosition`, on top of once for the frame. */
  #extraMoves = 0;
  #scene: SceneReading = { contrast: 0, colour: [0, 0, 0], looksInfrared: false };
  #exposureIsSettled = false;
  /** The lens rests only because the phase has just changed its sign, as after an overshoot. */
  #isHeldBack = false;

  constructor(parameters: AfParameters, environment: Environment) {
    this.#parameters = parameters;
    this.#environment = environment;
    this.#rules = focusRulesOf(environment);
    this.#watch = new SceneWatch(this.#rules.method === "checked" ? 2 : 1);
    this.#range = parameters.ranges.normal;
    this.#speed = parameters.speeds.normal;
    this.#lens = new LensDrive(parameters.map, this.#range.default);
  }

  get lensMap(): readonly number[] {
    return this.#parameters.map;
  }

  get #isScanning(): boolean {
    return this.#activity.kind === "scan" || this.#activity.kind === "scan due";
  }

  get followsFocus(): boolean {
    return this.#mode === "continuous" && !this.#isPaused;
  }

  /** The lens stays where it is, until continuous focus has searched again. */
  inherit(last: Algorithm): void {
    if (!(last instanceof Af)) return;
    const { limits } = this.#lens;
    this.#lens.goal = clamp(last.#lens.position, limits.min, limits.max);
    this.#lens.advance(Infinity);
    this.#isPaused = last.#isPaused;
    if (this.#isPaused || this.#mode === "auto") this.#stop(last.#outcome);
    if (last.#outcome === "scanning") this.#trigger();
  }

  queueRequest(controls: Controls, cameraMode: CameraMode): void {
    const { AfMode, AfRange, AfSpeed, AfWindows, AfTrigger, AfPause, LensPosition } = controls;
    const { ranges, speeds } = this.#parameters;
    if (AfRange) this.#range = resolveRanges(ranges)[AfRange];
    if (AfSpeed) this.#speed = { ...speeds.normal, ...speeds[AfSpeed] };
    this.#windows = AfWindows ?? this.#windows;
    this.#metering = controls.AfMetering ?? this.#metering;
    if ((AfWindows || controls.AfMetering) && this.#meter) this.#aimMeter(cameraMode);
    if (AfWindows?.length && this.#metering === "auto") {
      this.#environment.onNotice('AfWindows have no effect until AfMetering is "windows"');
    }
    if (AfMode && AfMode !== this.#mode) {
      this.#mode = AfMode;
      this.#isPaused = false;
      if (AfMode === "continuous") this.#trigger();
      else if (AfMode === "manual" || !this.#isScanning) this.#stop();
    }
    if (AfTrigger && this.#isIn("auto", "AfTrigger")) {
      if (AfTrigger === "cancel") this.#stop();
      else if (this.#activity.kind === "idle") this.#trigger();
    }
    if (AfPause && this.#isIn("continuous", "AfPause")) this.#pause(AfPause);
    if (LensPosition !== undefined && this.#isIn("manual", "LensPosition")) {
      this.#placeLens(LensPosition === "default" ? ranges.normal.default : LensPosition);
    }
  }

  controlRanges(): ControlRanges {
    const { min, max } = this.#lens.limits;
    const resting = clamp(this.#parameters.ranges.normal.default, min, max);
    return {
      ...fixedRanges("AfMode", "AfRange", "AfSpeed", "AfMetering", "AfTrigger", "AfPause"),
      AfWindows: { min: 0, max: MAX_AF_WINDOWS },
      LensPosition: { min, max, default: resting },
    };
  }

  #isIn(mode: Controls["AfMode"], control: keyof Controls): boolean {
    if (this.#mode === mode) return true;
    this.#environment.onNotice(`${control} is ignored unless AfMode is ${mode}`);
    return false;
  }

  #placeLens(dioptres: number): void {
    const lens = this.#lens;
    lens.goal = clamp(dioptres, lens.limits.min, lens.limits.max);
    if (this.#rules.method === "libcamera") this.#extraMoves++;
    if (lens.goal === dioptres) return;
    this.#environment.onNotice(`LensPosition ${dioptres} is limited to ${lens.goal} by the lens`);
  }

  #pause(how: NonNullable<Controls["AfPause"]>): void {
    const wasPaused = this.#isPaused;
    this.#isPaused = how !== "resume";
    if (how === "resume") {
      if (wasPaused && !this.#isScanning) this.#trigger();
    } else if (how === "immediate" || !this.#isScanning) {
      this.#stop(this.#outcome === "scanning" ? "idle" : this.#outcome);
    }
  }

  #trigger(): void {
    this.#activity = { kind: "triggered" };
    this.#outcome = "scanning";
  }

  #stop(outcome: AfStatus["state"] = "idle"): void {
    this.#activity = { kind: "idle" };
    this.#outcome = outcome;
    this.#lens.goal = this.#lens.position;
  }

  #aimMeter(mode: CameraMode): void {
    const windows = this.#metering === "windows" ? this.#windows : [];
    this.#meter = new FocusMeter(this.#parameters, mode, windows, this.#rules);
    if (windows.some((window) => overlapArea(window, mode.crop) === 0)) {
      this.#environment.onNotice("AfWindows that lie outside the picture are ignored");
    }
  }

  configure(mode: CameraMode, results: FrameResults): void {
    if (!mode.hasLens) return void (this.#meter = undefined);
    this.#aimMeter(mode);
    this.#framesToSkip = this.#parameters.skip_frames;
    if (this.#isScanning) this.#activity = { kind: "scan due", framesWaited: 0 };
    // No picture is being taken, so the lens may jump.
    if (!this.#lens.hasArrived) this.#lens.advance(Infinity);
    this.#extraMoves = 0;
    results.af = this.#result();
  }

  resumeFrom({ af }: FrameResults): void {
    this.#lens.goal = af!.positionDioptres;
    this.#lens.advance(Infinity);
    if (this.#mode === "continuous" && !this.#isPaused) this.#trigger();
    else this.#stop();
  }

  process(frame: AlgorithmFrame, { statistics }: FrameMeasurements): void {
    this.#scene = this.#meter?.readScene(statistics) ?? this.#scene;
    this.#exposureIsSettled = frame.settled.exposure;
  }

  prepare({ report, results, settled }: AlgorithmFrame): void {
    if (!this.#meter) return;
    this.#isHeldBack = false;
    if (this.#framesToSkip > 0) this.#framesToSkip--;
    else if (this.#mode !== "manual" || this.#rules.method === "libcamera") {
      const phase = this.#scene.looksInfrared ? undefined : report.phase;
      this.#search(phase ? this.#meter.readPhase(phase) : NO_PHASE, report.phase !== undefined);
    }
    this.#lens.advance(this.#speed.max_slew * (1 + this.#extraMoves));
    this.#extraMoves = 0;
    results.af = this.#result();
    const isAboutToScan = this.#mode === "continuous" && !this.#isPaused && this.#watch.isWaiting;
    settled.focus = results.af.state !== "scanning" && results.af.lensAtRest &&
      !isAboutToScan && !this.#isHeldBack;
  }

  #search(reading: PhaseReading, sensorHasPhase: boolean): void {
    this.#signOfEveryFrame.add(reading.phase);
    if (this.#activity.kind === "triggered") this.#begin(sensorHasPhase);
    const activity = this.#activity;
    if (activity.kind === "phase") this.#followPhase(activity.loop, reading);
    else if (activity.kind === "scan") this.#continueScan(activity, reading);
    else if (activity.kind === "idle") this.#watchScene();
    if (this.#activity.kind === "scan due") this.#startScanOnceExposed(this.#activity);
  }

  get #usesPhase(): boolean {
    const { pdaf_gain, dropout_frames, pdaf_frames } = this.#speed;
    return pdaf_gain !== 0 && dropout_frames > 0 &&
      (this.#mode === "continuous" || pdaf_frames > 0);
  }

  #begin(sensorHasPhase: boolean): void {
    this.#watch.remember();
    this.#activity = this.#usesPhase && (sensorHasPhase || this.#environment.compat)
      ? { kind: "phase", loop: new PhaseLoop(this.#speed) }
      : { kind: "scan due", framesWaited: 0 };
  }

  #followPhase(loop: PhaseLoop, reading: PhaseReading): void {
    const [lens, speed, { min, max }] = [this.#lens, this.#speed, this.#range];
    const epsilon = this.#parameters.conf_epsilon;
    const isContinuous = this.#mode === "continuous";
    if (reading.confidence < Math.max(1, epsilon)) {
      if (++loop.weakFrames < speed.dropout_frames) return;
      if (isContinuous) this.#watchScene();
      else this.#activity = { kind: "scan due", framesWaited: 0 };
      return;
    }
    loop.weakFrames = 0;
    this.#watch.remember(this.#scene);
    loop.sign.add(reading.phase);
    const { method } = this.#rules;
    const { isSteady } = method === "libcamera" ? this.#signOfEveryFrame : loop.sign;
    const step = !isContinuous
      ? loop.triggeredStep(reading, speed, this.#environment.compat)
      : isSteady
      ? loop.continuousStep(reading, speed, epsilon)
      : 0;
    lens.goal = clamp(lens.position + clamp(step, -speed.max_slew, speed.max_slew), min, max);
    const wanted = reading.phase * speed.pdaf_gain;
    const isBlocked = wanted < 0 ? lens.position <= min : lens.position >= max;
    const isLenient = !isContinuous || this.#outcome === "focused";
    const squelch = Math.max(speed.pdaf_squelch, LEAST_SQUELCH);
    const tolerance = squelch * (isLenient ? 1.5 : 0.5);
    this.#isHeldBack = isContinuous && step === 0 && Math.abs(wanted) > squelch / 2 && !isBlocked;
    // libcamera calls any step within the slew limit focused, even with dioptres still to go.
    const nearEnough = this.#environment.compat ? speed.max_slew : tolerance;
    const error = isContinuous && method === "libcamera" ? step : wanted;
    const state = Math.abs(error) <= nearEnough ? "focused" : isBlocked ? "failed" : "scanning";
    if (!isContinuous || method === "single") this.#outcome = state;
    else if (method === "checked") {
      const verdict = { state, error, tolerance, certainError: speed.max_slew } as const;
      this.#outcome = this.#steadyState.next(this.#outcome, verdict);
    } else if (isSteady) this.#outcome = state;
    if (isContinuous || !loop.isFinished) return;
    this.#activity = this.#outcome === "scanning"
      ? { kind: "scan due", framesWaited: 0 }
      : { kind: "idle" };
  }

  #watchScene(): void {
    if (this.#mode !== "continuous" || this.#isPaused) return;
    if (this.#watch.callsForScan(this.#scene, this.#speed)) {
      this.#activity = { kind: "scan due", framesWaited: 0 };
    }
  }

  #startScanOnceExposed(due: { framesWaited: number }): void {
    this.#outcome = "scanning";
    const mayWait = !this.#environment.compat && due.framesWaited++ < MOST_FRAMES_FOR_EXPOSURE;
    if (mayWait && !this.#exposureIsSettled) return;
    const scan = scanForFocus({
      range: this.#range,
      speed: this.#speed,
      isContinuous: this.#mode === "continuous",
      position: this.#lens.position,
      leastConfidence: this.#parameters.conf_thresh,
      method: this.#rules.method,
    });
    this.#lens.goal = (scan.next().value as ScanStop).position;
    this.#activity = { kind: "scan", scan, framesToWait: this.#speed.step_frames };
  }

  #continueScan(activity: Activity & { kind: "scan" }, reading: PhaseReading): void {
    if (!this.#lens.hasArrived || activity.framesToWait-- > 0) return;
    const { position } = this.#lens;
    const next = activity.scan.next({ ...reading, ...this.#scene, position });
    if (!next.done) {
      this.#lens.goal = next.value.position;
      activity.framesToWait = next.value.waits ? this.#speed.step_frames : 0;
    } else this.#endScan(next.value);
  }

  #endScan({ isFocused, look }: ScanResult): void {
    this.#stop(isFocused ? "focused" : "failed");
    this.#watch.remember(look);
    // libcamera waits for phase even where the tuning gives it no gain.
    const triesPhase = this.#rules.method === "libcamera"
      ? this.#speed.dropout_frames > 0
      : this.#usesPhase;
    if (this.#mode === "continuous" && !this.#isPaused && triesPhase) {
      this.#activity = { kind: "phase", loop: new PhaseLoop(this.#speed) };
    }
  }

  #result(): AfStatus {
    const lens = this.#lens;
    const isBusy = this.#mode === "auto" && this.#activity.kind !== "idle";
    return {
      state: isBusy ? "scanning" : this.#outcome,
      pauseState: !this.#isPaused ? "running" : this.#isScanning ? "pausing" : "paused",
      positionDioptres: lens.position,
      lensCode: lens.code,
      lensAtRest: lens.isAtRest,
    };
  }
}

export const afAlgorithm = defineAlgorithm({
  name: "rpi.af",
  reads: ["exposure"],
  writes: ["af"],
  controls: [
    "AfMode",
    "AfRange",
    "AfSpeed",
    "AfMetering",
    "AfWindows",
    "AfTrigger",
    "AfPause",
    "LensPosition",
  ],
  schema: () => afSchema,
  create: (parameters, environment) => new Af(parameters, environment),
});
