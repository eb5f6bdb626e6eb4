/** What the server's and the client's network sides have in common. */

import type { FrameShift } from "../../algorithms/sensor.ts";
import type { SyncFrame, SyncStatus } from "../../algorithms/sync/frame.ts";
import type { SyncSettings } from "../../algorithms/sync/settings.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { RosterEntry } from "./roster.ts";

export interface RoleSetup {
  settings: SyncSettings;
  /** 0 turns the status channel off. */
  statusPort: number;
  interfaceAddress?: string;
  /** How long to go without a lock, or without the clients; 0 is for ever. */
  timeoutUs: number;
  /** The frame duration that was asked for. */
  nominalUs: number;
  compat: boolean;
  wallClockUs(): number;
  onIgnored(reason: string): void;
  onNotice: NoticeHandler;
}

export interface Role extends Disposable {
  readonly clients?: RosterEntry[];
  /** Throws a `timeout` error once it has waited too long. */
  onFrame(frame: SyncFrame): { status: SyncStatus; shift?: FrameShift };
}
