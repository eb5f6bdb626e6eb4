/** One camera or a group, as the loops for stills and recording drive them. */

import type { CamtoolError } from "../common/errors.ts";
import type { CameraSession, SessionOptions } from "./camera.ts";
import type { CapturedFrame } from "./frame.ts";
import type { FrameSet } from "./group/api.ts";

export interface Rig extends AsyncDisposable {
  readonly cameras: readonly CameraSession[];
  readonly failures: readonly (CamtoolError | undefined)[];
  /** Takes each camera's options. */
  configure(options: readonly SessionOptions[]): Promise<void>;
  begin(): Promise<void>;
  /** The caller disposes of the set. Undefined after `stop`, or at the end of a file. */
  nextSet(): Promise<CapturedSet | undefined>;
  setScene(name: string): Promise<void>;
  stop(): Promise<void>;
}

export class CapturedSet implements FrameSet {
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
