/** One camera or a group, as the loops for stills and recording drive them. */

import type { CamtoolError } from "../common/errors.ts";
import type { CameraSession } from "./camera.ts";
import type { CapturedFrame } from "./frame.ts";
import type { SessionOptions } from "./stream_plan.ts";

/** Where a job gets its frames: from cameras that it has to itself, or from a `FrameLoop`. */
export interface FrameFeed {
  readonly cameras: readonly CameraSession[];
  /** By camera, what ended its stream while the others went on. */
  readonly failures: readonly (CamtoolError | undefined)[];
  begin(): Promise<void>;
  /** The caller disposes of the set. Undefined after `stop`, or at the end of a file. */
  nextSet(): Promise<CapturedSet | undefined>;
  stop(): Promise<void>;
}

export interface Rig extends FrameFeed, AsyncDisposable {
  /** Takes each camera's options. */
  configure(options: readonly SessionOptions[]): Promise<void>;
  setScene(name: string): Promise<void>;
}

/** The frames of one instant, by camera. */
export class CapturedSet implements Disposable {
  readonly frames: readonly (CapturedFrame | undefined)[];
  readonly timestampNs: bigint;
  /** The frames that are there. */
  readonly present: readonly CapturedFrame[];
  /** Whether every camera that has not failed has a frame here. */
  isWhole = true;
  /** False while the cameras' frames are still being moved together. */
  isInStep = true;
  /** True for frames that came after their instant had been given without them. */
  isLate = false;

  constructor(frames: readonly (CapturedFrame | undefined)[], timestampNs: bigint) {
    this.frames = frames;
    this.timestampNs = timestampNs;
    this.present = frames.filter((frame) => frame !== undefined);
  }

  get spreadUs(): number {
    const offsetsNs = this.present
      .map(({ metadata }) => Number(metadata.SensorTimestamp - this.timestampNs));
    return (Math.max(...offsetsNs) - Math.min(...offsetsNs)) / 1000;
  }

  get shortestExposureUs(): number {
    return Math.min(...this.present.map(({ metadata }) => metadata.ExposureTime ?? 0));
  }

  get settled(): boolean {
    return this.isWhole && this.isInStep && this.present.every((frame) => frame.settled);
  }

  /** The same instant, with other handles on its frames or with copies of them. */
  map(each: (frame: CapturedFrame, camera: number) => CapturedFrame): CapturedSet {
    const { isWhole, isInStep, isLate } = this;
    const frames = this.frames.map((frame, camera) => frame && each(frame, camera));
    return Object.assign(new CapturedSet(frames, this.timestampNs), { isWhole, isInStep, isLate });
  }

  [Symbol.dispose](): void {
    for (const frame of this.present) frame[Symbol.dispose]();
  }
}

/** A camera on its own. Its failure is thrown, since nothing is left to go on. */
export function soloRig(camera: CameraSession): Rig {
  return {
    cameras: [camera],
    failures: [undefined],
    configure: ([options]) => camera.configure(options),
    begin: () => camera.begin(),
    async nextSet(): Promise<CapturedSet | undefined> {
      const frame = await camera.nextFrame();
      return frame && new CapturedSet([frame], frame.metadata.SensorTimestamp);
    },
    setScene: (name) => camera.setScene(name),
    stop: () => camera.stop(),
    [Symbol.asyncDispose]: () => camera[Symbol.asyncDispose](),
  };
}
