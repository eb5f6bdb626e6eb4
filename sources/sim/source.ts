/**
 * The simulator as a camera. It keeps in step with its consumer: a request made from frame N is
 * always written as frame N + 1 starts, so a run repeats exactly unless frames are dropped.
 */

import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import { setImmediate } from "node:timers/promises";
import type { FrameShift, SensorRequest } from "../../algorithms/sensor.ts";
import { roundUp } from "../../common/numbers.ts";
import { sleep } from "../../common/sleep.ts";
import { outputError } from "../../formats/writing.ts";
import { frameBytes, rowBytes, shiftOrder } from "../../formats/raw_format.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import { BufferPool } from "../buffer_pool.ts";
import { DelayedControls, type Settings } from "../delayed_controls.ts";
import type { ScriptedSensor } from "../script.ts";
import { stepsOf } from "../sensors/steps.ts";
import { codesFor, exposureOf, limitsOf, type SensorTiming } from "../sensors/timing.ts";
import type { CameraInfo, FrameSource, SourceFrame, Stream, StreamRequest } from "../source.ts";
import { wallClockAtNs } from "./clock.ts";
import { Imager, SIM_BLACK_LEVEL } from "./imager.ts";
import { interruptDelayUs } from "./jitter.ts";
import { FocusLens } from "./focus_lens.ts";
import { parseSimOptions, type SimOptions } from "./options.ts";
import { Random } from "./random.ts";
import { ScriptedRegisters } from "./scripted_registers.ts";
import { LINE_TIME_US, SIM_DELAYS, simBeliefs, simInfo, simTiming } from "./sensor.ts";
import { checkNotRead } from "../../common/input_files.ts";
import { checkWritable } from "../../formats/atomic_file.ts";

interface Run {
  pool: BufferPool;
  controls: DelayedControls;
  /** Where present, these expose the frames in place of `controls`. */
  registers?: ScriptedRegisters;
  sequence: number;
  /** This process's clock when the simulator's own read zero. */
  epochUs: number;
}

export class SimSource implements FrameSource {
  readonly info: CameraInfo;
  readonly waitsForConsumer: boolean;
  readonly scripted: ScriptedSensor = {
    beliefs: () => Promise.resolve(simBeliefs(this.#setup!.timing)),
    start: (buffers, codes) =>
      this.#start(buffers, { requestId: 0, codes }, new ScriptedRegisters(codes)),
    append: (entries) => this.#run?.registers?.script.append(entries),
  };
  readonly #options: SimOptions;
  readonly #lens?: FocusLens;
  #setup?: { key: string; imager: Imager; timing: SensorTiming; frameBytes: number };
  #run?: Run;
  #frame = 0;
  /** When the next frame starts, by the simulator's own clock. */
  #timeUs = 0;
  /** The first stream's epoch, from which schedules count their seconds. */
  #firstEpochUs?: number;
  /** When the latest frame had been read out. */
  #readUs = 0;
  #hasWrittenTruth = false;

  /** `settings` is the text after `sim:`. */
  constructor(settings: string) {
    const options = parseSimOptions(settings);
    this.info = simInfo(options);
    this.waitsForConsumer = !options.paced;
    this.#options = options;
    this.#lens = options.lens ? new FocusLens() : undefined;
    if (options.truth) checkWritable(options.truth);
  }

  configure({ mode, hflip, vflip }: StreamRequest): Promise<Stream> {
    const { width, height, crop } = mode;
    const raw = mode.raw!;
    const { sensorSize, hasLens } = this.info;
    const format = {
      ...raw,
      order: shiftOrder(raw.order, Number(hflip), Number(vflip)),
      width,
      height,
      strideBytes: roundUp(rowBytes(raw, width), 32),
    };
    const timing = simTiming(mode);
    const readout = { format, sensorSize, crop, hflip, vflip };
    // Drawing the scene is slow, and a timelapse asks for the same mode again for each picture.
    const key = JSON.stringify(readout);
    const imager = this.#setup?.key === key
      ? this.#setup.imager
      : new Imager(this.#options, readout);
    this.#setup = { key, imager, timing, frameBytes: frameBytes(format) };
    const black = SIM_BLACK_LEVEL;
    return Promise.resolve({
      format,
      frameBytes: frameBytes(format),
      mode: {
        ...{ width, height, sensorSize, crop, hflip, vflip, hasLens },
        ...limitsOf(timing),
        bitDepth: raw.bitDepth,
        isMono: raw.order === "MONO",
        sensitivity: 1,
      },
      knowsExposure: true,
      steps: stepsOf(timing),
      remainingFlips: { hflip: false, vflip: false },
      description: { blackLevels: [black, black, black, black] },
    });
  }

  async builtInTuning(): Promise<LoadedTuning | undefined> {
    return (await import("./tuning.ts")).simulatorTuning(this.#options);
  }

  start(buffers: readonly FrameBuffer[], first: SensorRequest): Promise<void> {
    return this.#start(buffers, this.#settingsFor(first));
  }

  #start(
    buffers: readonly FrameBuffer[],
    settings: Settings,
    registers?: ScriptedRegisters,
  ): Promise<void> {
    const { imager, timing } = this.#setup!;
    imager.prepare(this.#frame);
    // Unpaced time has nothing to do with the real clock, and goes on from one stream to the next.
    const keptEpochUs = this.#options.paced ? undefined : this.#firstEpochUs;
    const epochUs = keptEpochUs ?? performance.now() * 1000 - this.#timeUs + this.#options.phase;
    this.#firstEpochUs ??= epochUs;
    this.#run = {
      pool: new BufferPool(buffers),
      controls: new DelayedControls(SIM_DELAYS, settings),
      registers,
      sequence: 0,
      epochUs,
    };
    this.#timeUs += exposureOf(timing, settings.codes).exposureUs;
    return Promise.resolve();
  }

  queueRequest(request: SensorRequest): void {
    this.#run?.controls.queue(this.#settingsFor(request));
  }

  shiftFrames(shift: FrameShift): void {
    this.#run?.controls.shift(shift, this.#setup!.timing);
  }

  earliestNewStartNs(): Promise<bigint> {
    return Promise.resolve(BigInt(Math.round(performance.now() * 1e6)));
  }

  async restUntil(timeNs: bigint, stop: AbortSignal): Promise<bigint> {
    const untilUs = Number(timeNs) / 1000;
    if (this.#options.paced) {
      await sleep(untilUs / 1000 - performance.now(), stop);
      return BigInt(Math.round(performance.now() * 1e6));
    }
    const epochUs = this.#firstEpochUs ?? 0;
    this.#timeUs = Math.max(this.#timeUs, untilUs - epochUs);
    return BigInt(Math.round((epochUs + this.#timeUs) * 1000));
  }

  wallClockNs(): bigint {
    return wallClockAtNs(performance.now() * 1000 + this.#options.clock.at(this.#frame));
  }

  moveLens(code: number): void {
    this.#lens?.moveTo(code);
  }

  async nextFrame(): Promise<SourceFrame | undefined> {
    // Frames that are always ready would leave no turn for signals, timers or requests.
    if (!this.#options.paced) await setImmediate();
    const run = this.#run;
    const buffer = await run?.pool.take();
    if (!run || !buffer) return undefined;
    const { imager, timing, frameBytes } = this.#setup!;
    for (let dropped = 0;; dropped++) {
      const sequence = run.sequence++;
      run.controls.onFrameStart(sequence);
      const { requestId, codes: requested } = run.controls.settingsOf(sequence);
      const codes = run.registers?.startFrame(sequence, run.epochUs + this.#timeUs) ?? requested;
      const exposure = exposureOf(timing, codes);
      const shot = { frame: this.#frame++, timeUs: this.#timeUs, lineTimeUs: LINE_TIME_US };
      this.#readUs = this.#timeUs + timing.height * LINE_TIME_US;
      this.#timeUs += exposure.frameDurationUs / (1 + this.#options.ppm / 1e6);
      this.#lens?.advance(exposure.frameDurationUs);

      const startUs = run.epochUs + shot.timeUs;
      if (this.#options.truth) {
        this.#writeTruth(`{"sequence": ${sequence}, "startNs": ${wallClockAtNs(startUs)}}\n`);
      }
      const lateUs = performance.now() * 1000 - startUs - timing.height * LINE_TIME_US;
      // A real driver could have kept only as many frames as there were buffers to put them in.
      const keptUs = (run.pool.freeCount + 1) * exposure.frameDurationUs;
      if (this.#options.paced && lateUs > keptUs) continue;
      const phase = imager.expose(
        {
          ...shot,
          ...exposure,
          elapsedUs: startUs - this.#firstEpochUs!,
          lensDioptres: this.#lens?.dioptres,
        },
        buffer.view(),
      );
      if (this.#options.paced) {
        const readUs = startUs + timing.height * LINE_TIME_US;
        await sleep(readUs / 1000 - performance.now(), run.pool.stopped);
      }
      if (run.pool.stopped.aborted) return undefined;
      const { jitter, seed, clock } = this.#options;
      const stampedUs = startUs + interruptDelayUs(jitter, new Random(seed, 5, shot.frame));
      return {
        buffer,
        bytesUsed: frameBytes,
        sequence,
        timestampNs: BigInt(Math.round(stampedUs * 1000)),
        wallClockNs: wallClockAtNs(stampedUs + clock.at(shot.frame)),
        report: { ...exposure, requestId, phase },
        shift: run.controls.shiftOf(sequence),
        ...run.registers && { script: run.registers.takeProgress() },
        trusted: true,
        lostBefore: dropped ? { processing: dropped } : {},
        release: () => run.pool.release(buffer),
      };
    }
  }

  stop(): Promise<void> {
    // The frame that had begun is cut short.
    if (this.#run && !this.#options.paced) this.#timeUs = this.#readUs;
    this.#run?.pool.stop();
    this.#run = undefined;
    return Promise.resolve();
  }

  close(): Promise<void> {
    return this.stop();
  }

  /** The file is first touched with the first frame, when every input is known. */
  #writeTruth(text: string): void {
    const append = this.#hasWrittenTruth;
    this.#hasWrittenTruth = true;
    const path = this.#options.truth;
    if (path && !append) checkNotRead(path);
    try {
      if (path) Deno.writeTextFileSync(path, text, { append });
    } catch (error) {
      throw outputError(path, error);
    }
  }

  #settingsFor(request: SensorRequest): Settings {
    return { requestId: request.id, codes: codesFor(this.#setup!.timing, request) };
  }
}
