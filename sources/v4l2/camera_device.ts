/** What plain video nodes and sensors in a media graph have in common. */

import type {
  AppliedShift,
  FrameShift,
  SensorReport,
  SensorRequest,
} from "../../algorithms/sensor.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { Range, Rgb } from "../../common/numbers.ts";
import type { Device } from "../../ffi/device.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { Target } from "../../isp/statistics.ts";
import type { SensorDescription } from "../sensors/description.ts";
import type { SensorCodes, SensorTiming } from "../sensors/timing.ts";
import type { CameraInfo, SensorMode, Stream, StreamRequest } from "../source.ts";
import type { ControlInfo } from "./controls.ts";
import type { FrameTimer, TimingVerdict } from "./timing_check.ts";
import type { VideoNode } from "./video_node.ts";

export interface V4l2Camera {
  info: CameraInfo;
  /** Its media device and the video nodes that camtool uses. */
  devicePaths: string[];
  controls: ControlInfo[];
  /** Plain JSON for bug reports: versions, graph and formats. */
  details: object;
}

export interface OpenOptions {
  sensorHdr: boolean;
  sensorFile?: string;
  /** How long the camera may be silent; 0 is for ever. */
  timeoutMs?: number;
  onNotice: NoticeHandler;
}

/** A camera that has been found but not touched. */
export interface FoundCamera {
  model: string;
  id: string;
  isRawSensor: boolean;
  devicePaths: string[];
  /** Leaves the camera as it was, and never disturbs one that is in use. */
  describe(options: Omit<OpenOptions, "sensorFile">): V4l2Camera;
  open(options: OpenOptions): Promise<CameraDevice>;
}

/** A camera that this process has to itself. */
export interface CameraDevice extends Disposable {
  readonly info: CameraInfo;
  /** Present where the board has an ISP that can take its frames. */
  readonly ispTarget?: Target;
  configure(request: StreamRequest): CapturePlan;
  /** From the next `configure` on. */
  bypassFrontEnd?(): void;
  moveLens?(code: number): void;
  moveIris?(code: number): void;
  moveZoom?(code: number): void;
  notifyColourGains?(gains: Rgb): void;
}

/** A configured camera, ready to stream. */
export interface CapturePlan {
  model: string;
  stream: Stream;
  image: VideoNode;
  /** A buffer with fewer bytes holds no whole frame. */
  minFrameBytes: number;
  /** It must be streamed even where nobody reads its data. */
  embedded?: { node: VideoNode; isRead: boolean };
  /** Present where a Pi 5's frames pass through its front end. */
  frontEnd?: FrontEndPlan;
  /** True where the driver's own memory is uncached, and it takes a heap's instead. */
  prefersHeap?: boolean;
  /** The device that was subscribed to frame-start events, if one has them. */
  frameSync?: Device;
  /** True where timestamps mark the end of a frame's readout, and not its start. */
  stampsFrameEnd?: boolean;
  exposure: ExposureControl;
  /** Present where camtool controls the exposure. */
  sensor?: ConfiguredSensor;
  /** How long the camera may be silent, if the user has said; 0 is for ever. */
  timeoutMs?: number;
}

export interface FrontEndPlan {
  /** What it writes. */
  format: RawFormat;
  /** True where the stream has the sensor's own format instead. */
  isRepacked: boolean;
  config: Device;
  statistics?: Device;
}

/** A sensor in one mode: what is believed of it, and direct access to its controls. */
export interface ConfiguredSensor {
  /** Its delays are this mode's. */
  description: SensorDescription;
  timing: SensorTiming;
  /** What the driver itself says, with nothing corrected. */
  driver: { pixelRateHz: number; gainCodes: Range };
  writeBeforeStart(codes: SensorCodes): void;
  /** Writes all four controls at once, blanking first. */
  writeCodes(codes: SensorCodes): void;
  /** Whether it takes a write. Only a sensor that is streaming has power, and can be asked. */
  answers(): boolean;
}

/** What is needed to hold the frame lengths that were written against the timestamps. */
export interface FrameLengthControl {
  /** A length that is written during frame N is that of frame N + this. */
  delayFrames: number;
  /** Whether the driver reports success for a length that did not reach the sensor. */
  mayFailSilently: boolean;
  /** The time from a frame's start to its end. */
  readoutUs(sequence: number): number;
  /** The writes that were taken to lie in the frames of the keys lay in those of the values. */
  moveWrites(moves: ReadonlyMap<number, number>): void;
  /** The frames whose values depend on whether a write fell in this frame or in the next. */
  framesAtStake(sequence: number): number[];
  /** Makes the next write of the controls send the length, even if it is the same. */
  writeAgain(): void;
}

/** Exposes frames and knows what they had. Sequence numbers count from 0 at each `begin`. */
export interface ExposureControl {
  /** False where the device picks its own frame rate, and may change it. */
  readonly setsFrameRate: boolean;
  /** Absent where it is taken to be the sensor's own. */
  readonly frameTimer?: FrameTimer;
  /** Present where each frame's length is known from what was written. */
  readonly frameLength?: FrameLengthControl;
  /** Called before the stream starts. Returns how many frames to hide and to mistrust. */
  begin(first: SensorRequest, isModeSwitch: boolean): { hidden: number; mistrusted: number };
  queue(request: SensorRequest): void;
  /** Both are absent where the frame length cannot be set. */
  shift?(shift: FrameShift): void;
  shiftOf?(sequence: number): AppliedShift;
  onFrameStart(sequence: number): void;
  /** Sees each frame, with the time since the one before if that is known. */
  checkTiming?(sequence: number, intervalUs: number | undefined): TimingVerdict;
  /** Undefined where the driver does not tell. */
  frameDurationUs(sequence: number): number | undefined;
  reportOf(sequence: number, embeddedData: Uint8Array | undefined): SensorReport;
}

/** By format, then from small to large, as rpicam-apps lists them. */
export function sortModes(modes: SensorMode[]): SensorMode[] {
  const key = (mode: SensorMode): string => `${mode.format}:${mode.width}x${mode.height}`;
  return [...new Map(modes.map((mode) => [key(mode), mode])).values()].sort((a, b) =>
    compareText(a.format, b.format) || a.width * a.height - b.width * b.height
  );
}

/** The same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
