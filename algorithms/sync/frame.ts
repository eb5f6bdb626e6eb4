/** What a sync server or client learns of each frame, and what it says of it. */

import type { AppliedShift } from "../sensor.ts";

export interface SyncFrame {
  sequence: number;
  /** The start of readout in microseconds since the Unix epoch, with the driver's jitter. */
  wallClockUs: number;
  /** What the sensor is set to, in its whole lines and without any shift. */
  durationUs: number;
  shift: AppliedShift;
  /** By how much one frame like this could be shortened. */
  roomUs: number;
}

/** In the order of their numbers in the metadata. `holding` is a lock kept through silence. */
export const LOCK_STATES = ["searching", "adjusting", "locked", "holding"] as const;
export type LockState = typeof LOCK_STATES[number];

export interface SyncStatus {
  state: LockState;
  /** True from the agreed frame on. */
  isReady: boolean;
  /** The time left until the agreed frame. A client knows the rest once it has heard a server. */
  timerUs?: number;
  /** Frames since the agreed one, which gives a moment the same number on every camera. */
  frameNumber?: number;
  /** How much later than the server's this frame began. */
  errorUs?: number;
}

/** A camera's frames as a line through time. */
export interface Beat {
  timeUs: number;
  periodUs: number;
}
