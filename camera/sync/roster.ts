/** The clients that have reported to a server. Its size and its rate of work are bounded. */

import type { NoticeHandler } from "../../common/errors.ts";
import type { ClockCheck, Report } from "./status_packets.ts";

export interface RosterEntry extends Omit<Report, "token"> {
  address: string;
  heardAtMs: number;
}

export const MAX_CLIENTS = 256;
/** A full rig sends 4 reports a second from each client. */
export const MOST_REPORTS_A_SECOND = { inAll: 1280, fromOneAddress: 256 };
/** A client that has been silent for this long is not counted, and may lose its place. */
const STALE_MS = 3000;
/** A clock that is provably further off than this is worth a warning. */
const CLOCK_TOLERANCE_US = 100;

export function isClockOff(clock: ClockCheck | undefined): clock is ClockCheck {
  return !!clock && Math.abs(clock.aheadUs) - clock.roundTripUs / 2 > CLOCK_TOLERANCE_US;
}

export class Roster {
  readonly #entries = new Map<string, RosterEntry>();
  readonly #onNotice: NoticeHandler;
  #second = { startMs: -Infinity, count: 0, byAddress: new Map<string, number>() };

  constructor(onNotice: NoticeHandler) {
    this.#onNotice = onNotice;
  }

  get entries(): RosterEntry[] {
    return [...this.#entries.values()];
  }

  lockedCount(nowMs: number): number {
    return this.entries
      .filter(({ state, heardAtMs }) => state === "locked" && nowMs - heardAtMs < STALE_MS).length;
  }

  /** False if the report is one too many, and should get no answer. */
  admit(report: Report, address: string, nowMs: number): boolean {
    if (!this.#isWithinRate(address, nowMs)) return false;
    if (!report.name) return true;
    const key = `${address} ${report.clientId}`;
    const before = this.#entries.get(key);
    if (!before && !this.#makeRoom(report.name, address, nowMs)) return false;
    this.#entries.set(key, { ...report, address, heardAtMs: nowMs });
    const who = `Client ${report.name} (${address})`;
    const hasLock = (state?: string): boolean => state === "locked" || state === "holding";
    if (hasLock(report.state) !== hasLock(before?.state)) {
      this.#onNotice(`${who} ${hasLock(report.state) ? "is locked" : "has lost lock"}`);
    }
    if (isClockOff(report.clock) && !isClockOff(before?.clock)) {
      const { aheadUs, roundTripUs } = report.clock;
      const [gap, doubt] = [Math.abs(aheadUs), roundTripUs / 2].map((us) => (us / 1000).toFixed(2));
      this.#onNotice(
        `${who} has a wall clock ${gap} ± ${doubt} ms ${aheadUs > 0 ? "ahead" : "behind"}, ` +
          "which puts its frames as far out. Set the clocks by chrony or PTP",
      );
    }
    return true;
  }

  #isWithinRate(address: string, nowMs: number): boolean {
    if (nowMs - this.#second.startMs >= 1000) {
      this.#second = { startMs: nowMs, count: 0, byAddress: new Map() };
    }
    const second = this.#second;
    const count = second.byAddress.get(address) ?? 0;
    const { inAll, fromOneAddress } = MOST_REPORTS_A_SECOND;
    if (second.count >= inAll || count >= fromOneAddress) return false;
    second.count++;
    second.byAddress.set(address, count + 1);
    return true;
  }

  /** A client that was started again takes over its old row. */
  #makeRoom(name: string, address: string, nowMs: number): boolean {
    const isFull = this.#entries.size >= MAX_CLIENTS;
    for (const [key, entry] of this.#entries) {
      const isSame = entry.name === name && entry.address === address;
      if (nowMs - entry.heardAtMs >= STALE_MS && (isFull || isSame)) {
        return this.#entries.delete(key);
      }
    }
    return !isFull;
  }
}
