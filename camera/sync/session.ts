/** Keeps a camera in step with others, and writes how it stands into each frame's metadata. */

import { hostname } from "node:os";
import { LOCK_STATES, type SyncStatus } from "../../algorithms/sync/frame.ts";
import { type SyncSettings, syncSettingsOf } from "../../algorithms/sync/settings.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { monotonicNs, wallClockOffsetNs } from "../../ffi/libc.ts";
import type { CameraSession } from "../camera.ts";
import type { Metadata } from "../metadata.ts";
import type { SourceFrame } from "../../sources/source.ts";
import { ClientRole } from "./client_role.ts";
import { limitNotices } from "./notice_limit.ts";
import type { Role, RoleSetup } from "./role.ts";
import type { RosterEntry } from "./roster.ts";
import { ServerRole } from "./server_role.ts";
import { addressOfInterface } from "./socket.ts";
import { microseconds, syncFrameOf } from "./sync_frame.ts";

export interface SyncOptions {
  role: "server" | "client";
  /** Those that are given replace the tuning's. */
  settings?: Partial<SyncSettings>;
  /** A name or an address. By default the routing table decides. */
  networkInterface?: string;
  /** 0 turns the status channel off. */
  statusPort?: number;
  /** 0 is for ever. */
  timeoutUs?: number;
  /** For a server: how many clients must be locked before the countdown begins. */
  awaitedClients?: number;
  /** For a client: the only address to follow, and what the server's table calls this camera. */
  serverAddress?: string;
  name?: string;
  onNotice: NoticeHandler;
}

const DEFAULT_TIMEOUT_US = 60e6;
/** At a low frame rate, a minute may hold no message at all. */
const LEAST_PERIODS_WAITED = 4;
/** Far enough that rigs on neighbouring ports do not hear each other's reports. */
const STATUS_PORT_STEP = 1000;

/** The fixed duration of the camera's frames. */
function nominalDurationUs(camera: CameraSession): number {
  const { fps, stream: { mode: { frameDurationUs: { min, max } }, format } } = camera.running;
  const refuse = (why: string): never => {
    throw new CamtoolError("usage", `Cannot synchronise ${camera.info.model}: ${why}`);
  };
  if (camera.storedFrameCount !== undefined || camera.waitsForConsumer) {
    refuse("its frames do not come in real time");
  }
  if ("pixelFormat" in format || min >= max) refuse("the length of its frames cannot be set");
  return fps ? 1e6 / fps : refuse("it needs a fixed --framerate");
}

export class SyncSession implements Disposable {
  /** Of the latest frame. */
  status: SyncStatus = { state: "searching", isReady: false };
  /** How many packets were ignored, by reason. */
  readonly ignored: ReadonlyMap<string, number>;
  readonly settings: SyncSettings;
  readonly #camera: CameraSession;
  readonly #role: Role;
  readonly #hooks: Disposable;

  private constructor(
    camera: CameraSession,
    role: Role,
    settings: SyncSettings,
    ignored: ReadonlyMap<string, number>,
  ) {
    this.#camera = camera;
    this.#role = role;
    this.settings = settings;
    this.ignored = ignored;
    this.#hooks = camera.addFrameHooks({ beforeFrame: (frame) => this.#onFrame(frame) });
  }

  /** The camera must be configured. The session lasts for one stream. */
  static async open(camera: CameraSession, options: SyncOptions): Promise<SyncSession> {
    const { networkInterface, awaitedClients = 0, serverAddress, name = hostname() } = options;
    const nominalUs = nominalDurationUs(camera);
    const given = Object.entries(options.settings ?? {}).filter(([, value]) => value !== undefined);
    const settings = { ...syncSettingsOf(camera.tuning!.tuning), ...Object.fromEntries(given) };
    const step = settings.port + STATUS_PORT_STEP > 65_535 ? -STATUS_PORT_STEP : STATUS_PORT_STEP;
    const ignored = new Map<string, number>();
    const setup: RoleSetup = {
      settings,
      nominalUs,
      statusPort: options.statusPort ?? settings.port + step,
      interfaceAddress: networkInterface && addressOfInterface(networkInterface),
      timeoutUs: options.timeoutUs ??
        Math.max(
          DEFAULT_TIMEOUT_US,
          Math.round(LEAST_PERIODS_WAITED * settings.sync_period * nominalUs),
        ),
      compat: camera.options.compat ?? false,
      wallClockUs: () =>
        microseconds(camera.source.wallClockNs?.() ?? wallClockOffsetNs() + monotonicNs()),
      onIgnored: (reason) => ignored.set(reason, (ignored.get(reason) ?? 0) + 1),
      onNotice: limitNotices(options.onNotice),
    };
    if (setup.statusPort === settings.port) {
      throw new CamtoolError("usage", "--status-port must differ from the port for sync messages");
    }
    const isAtTopRate = nominalUs < 1.001 * camera.running.stream.mode.frameDurationUs.min;
    if (options.role === "client" && isAtTopRate) {
      options.onNotice("At its top rate this camera cannot catch up. Use a lower --framerate");
    }
    const role = options.role === "server"
      ? await ServerRole.open(setup, awaitedClients)
      : await ClientRole.open(setup, { name, serverAddress });
    return new SyncSession(camera, role, settings, ignored);
  }

  /** Those that have reported, if this is a server. */
  get clients(): RosterEntry[] {
    return this.#role.clients ?? [];
  }

  [Symbol.dispose](): void {
    this.#hooks[Symbol.dispose]();
    this.#role[Symbol.dispose]();
  }

  #onFrame(frame: SourceFrame): Partial<Metadata> {
    const { mode } = this.#camera.running.stream;
    const { status, shift } = this.#role.onFrame(syncFrameOf(frame, mode, frame.wallClockNs));
    if (shift) this.#camera.source.shiftFrames!(shift);
    const { isReady, state, timerUs, frameNumber, errorUs } = this.status = status;
    // Adding 0 turns -0 into 0.
    return {
      SyncReady: isReady,
      SyncState: LOCK_STATES.indexOf(state),
      ...timerUs !== undefined && { SyncTimer: Math.round(timerUs) + 0, SyncFrame: frameNumber },
      ...errorUs !== undefined && { SyncError: Math.round(errorUs) + 0 },
    };
  }
}
