/** Starts synchronisation from the options, and shows how it stands. */

import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { StillPlan } from "../../jobs/stills/stills.ts";
import { isClockOff, type RosterEntry } from "../../camera/sync/roster.ts";
import { SyncSession } from "../../camera/sync/session.ts";
import { configureForSyncedStills, takeSyncedStills } from "../../jobs/stills/synced_stills.ts";
import type { OptionValues } from "../options/option.ts";
import type { SYNC } from "../options/shared/sync.ts";
import { clearStatus, notice, plural, showStatus, warn } from "../terminal/messages.ts";

type SyncValues = OptionValues<typeof SYNC>;

/** The live table must fit a terminal, or it could not be drawn over. */
const MOST_LIVE_ROWS = 16;
const NAME_WIDTH = 18;
/** A server that waits for its clients keeps announcing a start an hour away. */
const LONGEST_COUNTDOWN_US = 3000e6;

function clientTable(clients: readonly RosterEntry[]): string[] {
  const row = (name: string, address: string, error: string, ...rest: string[]): string =>
    [
      name.padEnd(NAME_WIDTH),
      address.padEnd(15),
      error.padStart(9),
      ...rest.map((cell) => cell.padEnd(10)),
    ]
      .join("  ").trimEnd();
  const rows = clients.map(({ name, address, errorUs, state, heardAtMs, clock }) =>
    row(
      [...name].slice(0, NAME_WIDTH).join(""),
      address,
      errorUs === undefined ? "" : `${Math.round(errorUs)} µs`,
      state,
      `${((performance.now() - heardAtMs) / 1000).toFixed(1)} s ago`,
      isClockOff(clock) ? "clock!" : "",
    )
  );
  return rows.length ? [row("Client", "Address", "Error", "Lock", "Last heard"), ...rows] : [];
}

export class SyncRun implements Disposable {
  readonly #session: SyncSession;
  readonly #values: SyncValues;
  #wasReady = false;

  private constructor(session: SyncSession, values: SyncValues) {
    this.#session = session;
    this.#values = values;
  }

  /** The camera must be configured, and `--sync` given. */
  static async open(values: SyncValues, camera: CameraSession): Promise<SyncRun> {
    const session = await SyncSession.open(camera, {
      role: values.sync!,
      settings: {
        group: values.group,
        port: values.port,
        sync_period: values["sync-period"],
        ready_frame: values["ready-frame"],
        min_adjustment: values["min-adjustment"],
      },
      networkInterface: values["sync-interface"],
      statusPort: values["status-port"],
      timeoutUs: values["sync-timeout"],
      awaitedClients: values["sync-clients"],
      serverAddress: values["sync-from"],
      name: values["sync-name"],
      onNotice: notice,
    });
    const { group, port } = session.settings;
    const fps = Number(camera.running.fps!.toFixed(3));
    notice(`Sync ${values.sync} on ${group}:${port} at ${fps} fps`);
    return new SyncRun(session, values);
  }

  /** Redraws the status, under a line about the output if there is one. */
  show(headline?: string): void {
    const { isReady } = this.#session.status;
    if (isReady && !this.#wasReady) notice("Sync is ready");
    this.#wasReady = isReady;
    // Those that need attention come first.
    const isWell = ({ state }: RosterEntry): number => Number(state === "locked");
    const clients = this.#session.clients.sort((a, b) => isWell(a) - isWell(b));
    const hidden = clients.splice(MOST_LIVE_ROWS).length;
    const lines = [
      headline,
      this.#summary(),
      ...clientTable(clients),
      hidden && `and ${hidden} more`,
    ];
    showStatus(lines.filter(Boolean).join("\n"));
  }

  /** Closes the sockets and gives the closing account. */
  [Symbol.dispose](): void {
    const { ignored, clients } = this.#session;
    this.#session[Symbol.dispose]();
    clearStatus();
    for (const line of clientTable(clients)) notice(line);
    if (this.#values.sync === "client" && this.#wasReady) notice(this.#summary());
    const count = ignored.values().reduce((sum, some) => sum + some, 0);
    const reasons = [...ignored].map(([reason, some]) => `${reason} ${some}`).join(", ");
    if (count) warn(`${plural(count, "sync packet")} ignored (${reasons})`);
  }

  #summary(): string {
    const { state, errorUs, timerUs, isReady } = this.#session.status;
    const parts: string[] = [];
    if (this.#values.sync === "client") {
      parts.push(errorUs === undefined ? state : `${state}, error ${Math.round(errorUs)} µs`);
    } else if (timerUs === undefined) {
      parts.push(`waiting for ${plural(this.#values["sync-clients"]!, "locked client")}`);
    }
    if (!isReady && timerUs !== undefined && timerUs > 0) {
      parts.push(
        timerUs < LONGEST_COUNTDOWN_US
          ? `start in ${(timerUs / 1e6).toFixed(1)} s`
          : "waiting to start",
      );
    }
    const role = `Sync ${this.#values.sync}`;
    return parts.length ? `${role}: ${parts.join(", ")}` : role;
  }
}

export async function* syncedStills(
  values: SyncValues & { framerate?: number },
  camera: CameraSession,
  plan: StillPlan,
): AsyncGenerator<CapturedFrame> {
  await configureForSyncedStills(camera, plan, values.framerate);
  using sync = await SyncRun.open(values, camera);
  const onFrame = (frame: CapturedFrame): void => {
    plan.onFrame?.(frame);
    sync.show();
  };
  yield* takeSyncedStills(camera, { ...plan, onFrame });
}
