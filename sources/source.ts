/** The one interface behind which a V4L2 device, the simulator and files deliver frames. */

import type { FrameBuffer } from "../formats/frame_buffer.ts";
import type {
  AppliedShift,
  CameraMode,
  FrameShift,
  SensorReport,
  SensorRequest,
} from "../algorithms/sensor.ts";
import type { Rectangle, Size } from "../common/geometry.ts";
import type { Rgb } from "../common/numbers.ts";
import type { RawEncoding, RawFormat } from "../formats/raw_format.ts";
import type { RawDescription, ShotInfo } from "../formats/shot.ts";
import type { BoardEncoder } from "../formats/video/board_encoder.ts";
import type { WebcamFormat } from "../formats/webcam/format.ts";
import type { LoadedTuning } from "../tuning/load/loaded_tuning.ts";
import type { BoardIsp, FrontEndMeasurement, HardwareStreamRequest } from "./hardware.ts";
import type { ScriptedSensor, ScriptProgress } from "./script.ts";
import type { SensorSteps } from "./sensors/steps.ts";

/** A size and format that a camera offers. */
export interface SensorMode extends Size {
  /** libcamera's name for the format, such as `SRGGB10_CSI2P` or `YUYV`. */
  format: string;
  /** Absent for a webcam's finished pictures. The order is the one without flips. */
  raw?: RawEncoding;
  /** Whether the mode, listed as packed, may also be asked for unpacked. */
  canUnpack?: boolean;
  /** The part of the active area that the mode shows. */
  crop: Rectangle;
  /** The top frame rate, where the driver tells. */
  maxFps?: number;
}

/** A camera, before it is configured. */
export interface CameraInfo {
  /** The sensor's name, such as `imx708_wide`, which also names its tuning file. */
  model: string;
  /** Says which device this is, and stays the same from one boot to the next. */
  id: string;
  /** The active area. */
  sensorSize: Size;
  /** What it can deliver. */
  modes: SensorMode[];
  /** Whether the lens can be focused. */
  hasLens: boolean;
  /** Whether the sensor can merge exposures itself. */
  hasSensorHdr: boolean;
  /** For a sensor that is mounted on its side: the clockwise turn that its pictures are given. */
  uprightRotation?: 90 | 270;
}

export interface StreamRequest {
  mode: SensorMode;
  /** Mirroring of the upright picture; the source allows for how the sensor is mounted. */
  hflip: boolean;
  vflip: boolean;
  /** The wanted frame time, for devices that are paced by the driver and not by blanking. */
  frameDurationUs?: number;
  /** Only for a source that has a `boardIsp`. It rejects if that cannot take this mode. */
  hardware?: HardwareStreamRequest;
  /** For a stream that `scripted` will start, which the believed gain law must not hinder. */
  isScripted?: boolean;
}

/** What a configured source will deliver. */
export interface Stream {
  format: RawFormat | WebcamFormat;
  /** The most bytes that a frame takes. */
  frameBytes: number;
  mode: CameraMode;
  /** False where nothing says how frames are exposed, so that reports hold nominal values. */
  knowsExposure: boolean;
  /** How the sensor rounds what it is asked for, where that is known. */
  steps?: SensorSteps;
  /** The mirroring that the source could not do, and leaves to the ISP. */
  remainingFlips: { hflip: boolean; vflip: boolean };
  /** What the sensor table or the file says of the samples. */
  description: RawDescription;
  /** What a file says of how it was taken. */
  shot?: ShotInfo;
}

/** Where a frame was lost. */
export type DropCause = "sensor" | "driver" | "processing" | "encoder" | "disk";

export interface SourceFrame {
  /** The buffer that holds the frame: the very object that was given to `start`. */
  buffer: FrameBuffer;
  bytesUsed: number;
  /** The sensor's count, which also counts frames that were lost or hidden. */
  sequence: number;
  /** Frame times so far in which a stalled camera made no frames. `sequence` leaves them out. */
  idleFrames?: number;
  /** The start of readout, on the monotonic clock and on the wall clock. */
  timestampNs: bigint;
  wallClockNs: bigint;
  report: SensorReport;
  /** Present where the source can shift its frames. */
  shift?: AppliedShift;
  /** False for first frames that this sensor is known to expose wrongly. */
  trusted: boolean;
  /** Frames lost since the one delivered before, by cause. */
  lostBefore: Partial<Record<DropCause, number>>;
  /** In a Pi 5's stream for its hardware ISP. */
  measured?: FrontEndMeasurement;
  /** In a scripted stream, whose `report` is only nominal. */
  script?: ScriptProgress;
  /** Lets the source fill the buffer again. */
  release(): void;
}

export interface FrameSource {
  readonly info: CameraInfo;
  /** True where frames are made on demand, so that a slow consumer loses none. */
  readonly waitsForConsumer?: boolean;
  /** Present where the board has an ISP that camtool can drive, and that can take this camera's frames. */
  readonly boardIsp?: BoardIsp;
  /** Present where a sensor's controls may be written directly. */
  readonly scripted?: ScriptedSensor;
  /** May be called again after `stop`, to switch modes. */
  configure(request: StreamRequest): Promise<Stream>;
  /** The H.264 encoder of the camera's board, if it has one. */
  findBoardEncoder?(): Promise<BoardEncoder | undefined>;
  /**
   * Stops, and keeps later streams out of a Pi 5's front end. False if that cannot help: the last
   * stream did not pass through it, or failed for a reason that lies with the sensor.
   */
  bypassFrontEnd?(): Promise<boolean>;
  /** A calibrated tuning that comes with the source, for use where the user has none. */
  builtInTuning?(): Promise<LoadedTuning | undefined>;
  /** `buffers` lie in shared memory. `first` exposes the frames until a later request acts. */
  start(buffers: readonly FrameBuffer[], first: SensorRequest): Promise<void>;
  /** Exposes the earliest frame that the sensor's delays allow. */
  queueRequest(request: SensorRequest): void;
  /** Moves the frames in time, until the stream stops. */
  shiftFrames?(shift: FrameShift): void;
  /**
   * A frame whose timestamp, less its exposure, is later than this began after the call. It
   * means nothing where frames are made on demand.
   */
  earliestNewStartNs?(): Promise<bigint>;
  /** For a stopped camera: waits until a time by the clock of its frames, and gives the time then. */
  restUntil?(timeNs: bigint, stop: AbortSignal): Promise<bigint>;
  /** The time now, for a source whose wall clock is not the system's. */
  wallClockNs?(): bigint;
  /** Drives the lens to a driver code at once. */
  moveLens(code: number): void;
  /** Sets the iris to a driver code, where the mode has a range for it. */
  moveIris?(code: number): void;
  /** The same for the zoom. */
  moveZoom?(code: number): void;
  /** Tells the white balance to sensors that use it for their own processing. */
  notifyColourGains?(gains: Rgb): void;
  /**
   * The oldest frame that is waiting. A camera whose buffers are all waiting gives up the oldest,
   * so these are recent even after a pause. Undefined at the end of a file or once `stop` is called.
   * A camera that stays silent past its deadline, or vanishes, rejects with a `timeout` error.
   */
  nextFrame(): Promise<SourceFrame | undefined>;
  /** Returns promptly, even in the middle of a long exposure. */
  stop(): Promise<void>;
  close(): Promise<void>;
}
