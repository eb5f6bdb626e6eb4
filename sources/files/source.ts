/** Stored frames as a camera. They come as fast as they are taken, and none is ever dropped. */

import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import type { CameraMode, SensorReport, SensorRequest } from "../../algorithms/sensor.ts";
import { encodingName, frameBytes } from "../../formats/raw_format.ts";
import { BufferPool } from "../buffer_pool.ts";
import type { CameraInfo, FrameSource, SourceFrame, Stream, StreamRequest } from "../source.ts";
import type { StoredFrames } from "./frames.ts";

/** Stands in for an exposure that the file does not give. It is never reported. */
const NOMINAL_EXPOSURE_US = 10_000;
const DEFAULT_FRAME_DURATION_US = 1e6 / 30;

export class StoredSource implements FrameSource {
  readonly info: CameraInfo;
  readonly waitsForConsumer = true;
  readonly #frames: StoredFrames;
  readonly #report: SensorReport;
  #spacingUs = DEFAULT_FRAME_DURATION_US;
  #pool?: BufferPool;
  #index = 0;

  constructor(frames: StoredFrames) {
    const { format, shot, recorded } = frames;
    const { width, height, order, bitDepth, packing } = format;
    const crop = recorded?.mode.crop ?? { x: 0, y: 0, width, height };
    const raw = { order, bitDepth, packing };
    this.#frames = frames;
    this.info = {
      model: frames.model ?? "unknown",
      id: frames.path,
      sensorSize: recorded?.mode.sensorSize ?? { width, height },
      modes: [{ width, height, format: encodingName(format), raw, crop }],
      hasLens: false,
      hasSensorHdr: false,
    };
    const exposureUs = shot?.exposureUs || NOMINAL_EXPOSURE_US;
    const frameDurationUs = Math.max(exposureUs, DEFAULT_FRAME_DURATION_US);
    this.#report = { exposureUs, analogueGain: shot?.analogueGain || 1, frameDurationUs };
    if (shot?.hdrChannel) this.#report.storedChannel = { hdrChannel: shot.hdrChannel };
  }

  configure({ hflip, vflip, frameDurationUs }: StreamRequest): Promise<Stream> {
    const { format, description, shot, recorded } = this.#frames;
    this.#spacingUs = frameDurationUs ?? DEFAULT_FRAME_DURATION_US;
    return Promise.resolve({
      format,
      frameBytes: frameBytes(format),
      mode: recorded ? { ...recorded.mode, hasLens: false } : this.#fixedMode(),
      knowsExposure: recorded?.knowsExposure ?? Boolean(shot?.exposureUs),
      remainingFlips: { hflip, vflip },
      description,
      shot,
    });
  }

  start(buffers: readonly FrameBuffer[], first: SensorRequest): Promise<void> {
    this.#pool = new BufferPool(buffers);
    this.#index = 0;
    this.queueRequest(first);
    return Promise.resolve();
  }

  /** The exposure cannot change, so each frame answers its channel's last request by digital gain. */
  queueRequest(request: SensorRequest): void {
    this.#report.requestId = request.id;
  }

  moveLens(): void {}

  async nextFrame(): Promise<SourceFrame | undefined> {
    const pool = this.#pool;
    const buffer = await pool?.take();
    if (!pool || !buffer) return undefined;
    for (let damaged = 0; this.#index < this.#frames.count; damaged++) {
      const index = this.#index++;
      const facts = await this.#frames.read(index, buffer.view());
      if (!facts) continue;
      const timestampNs = BigInt(Math.round(index * this.#spacingUs * 1000));
      const takenMs = this.#frames.shot?.takenAt?.getTime() ?? 0;
      return {
        buffer,
        bytesUsed: frameBytes(this.#frames.format),
        sequence: index,
        timestampNs,
        wallClockNs: BigInt(takenMs) * 1_000_000n + timestampNs,
        ...facts,
        report: { ...this.#report, ...facts.report, requestId: this.#report.requestId },
        trusted: true,
        lostBefore: damaged ? { disk: damaged } : {},
        release: () => pool.release(buffer),
      };
    }
    pool.release(buffer);
    return undefined;
  }

  stop(): Promise<void> {
    this.#pool?.stop();
    return Promise.resolve();
  }

  close(): Promise<void> {
    return this.stop();
  }

  #fixedMode(): CameraMode {
    const { width, height, bitDepth, order } = this.#frames.format;
    const only = (value: number): CameraMode["exposureUs"] => ({ min: value, max: value });
    return {
      width,
      height,
      sensorSize: { width, height },
      crop: { x: 0, y: 0, width, height },
      bitDepth,
      isMono: order === "MONO",
      sensitivity: 1,
      hflip: false,
      vflip: false,
      exposureUs: only(this.#report.exposureUs),
      analogueGain: only(this.#report.analogueGain),
      frameDurationUs: only(this.#report.frameDurationUs),
      exposureMarginUs: 0,
      hasLens: false,
    };
  }
}
