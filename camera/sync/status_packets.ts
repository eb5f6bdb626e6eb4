/**
 * The status channel's packets: a client's report, and a camtool server's answer. An answer is
 * never longer than the report that caused it. docs/sync.md gives the layouts.
 */

import { LOCK_STATES, type LockState } from "../../algorithms/sync/frame.ts";
import type { TimingMessage } from "../../algorithms/sync/message.ts";
import { utf8, viewOf } from "../../formats/bytes.ts";

/** What a round trip shows of a client's wall clock. It is right to within half the trip. */
export interface ClockCheck {
  aheadUs: number;
  roundTripUs: number;
}

export interface Report {
  /** Comes back in the answer. */
  token: number;
  /** Picked at random for one run of a client. */
  clientId: number;
  state: LockState;
  errorUs?: number;
  clock?: ClockCheck;
  /** Empty until the client has been answered once, which keeps its first reports short. */
  name: string;
}

export interface Answer {
  token: number;
  /** The port from which the server sends to the group, which tells one run from the next. */
  timingPort: number;
  wallClockUs: number;
  timing: TimingMessage;
}

const MAX_NAME_BYTES = 64;
const HEAD_BYTES = 40;
/** `ctR1` and `ctA1`. */
const MAGIC = { report: 0x31527463, answer: 0x31417463 };

export function encodeReport(report: Report): Uint8Array {
  const name = utf8(report.name).subarray(0, MAX_NAME_BYTES);
  const packet = new Uint8Array(HEAD_BYTES + name.length);
  const view = viewOf(packet);
  view.setUint32(0, MAGIC.report, true);
  view.setUint16(4, report.token, true);
  view.setUint32(8, report.clientId, true);
  view.setUint32(12, LOCK_STATES.indexOf(report.state), true);
  view.setFloat64(16, report.errorUs ?? NaN, true);
  view.setFloat64(24, report.clock?.aheadUs ?? NaN, true);
  view.setFloat64(32, report.clock?.roundTripUs ?? NaN, true);
  packet.set(name, HEAD_BYTES);
  return packet;
}

export function decodeReport(packet: Uint8Array): Report | undefined {
  if (packet.length < HEAD_BYTES || packet.length > HEAD_BYTES + MAX_NAME_BYTES) return undefined;
  const view = viewOf(packet);
  const state = LOCK_STATES[view.getUint32(12, true)];
  if (view.getUint32(0, true) !== MAGIC.report || !state) return undefined;
  const [errorUs, aheadUs, roundTripUs] = [16, 24, 32].map((at) => view.getFloat64(at, true));
  const isTime = (us: number): boolean => Math.abs(us) <= Number.MAX_SAFE_INTEGER;
  return {
    token: view.getUint16(4, true),
    clientId: view.getUint32(8, true),
    state,
    errorUs: isTime(errorUs) ? errorUs : undefined,
    clock: isTime(aheadUs) && isTime(roundTripUs) && roundTripUs >= 0
      ? { aheadUs, roundTripUs }
      : undefined,
    // Controls, line breaks and marks that reorder text could forge rows of the server's table.
    name: new TextDecoder().decode(packet.subarray(HEAD_BYTES)).replace(
      /[\p{C}\p{Zl}\p{Zp}]/gu,
      "?",
    ),
  };
}

export function encodeAnswer({ token, timingPort, wallClockUs, timing }: Answer): Uint8Array {
  const packet = new Uint8Array(HEAD_BYTES);
  const view = viewOf(packet);
  view.setUint32(0, MAGIC.answer, true);
  view.setUint16(4, token, true);
  view.setUint16(6, timingPort, true);
  [wallClockUs, timing.frameDurationUs, timing.frameTimeUs, timing.readyTimeUs]
    .forEach((us, index) => view.setFloat64(8 + 8 * index, us, true));
  return packet;
}

export function decodeAnswer(packet: Uint8Array): Answer | undefined {
  const view = viewOf(packet);
  if (packet.length !== HEAD_BYTES || view.getUint32(0, true) !== MAGIC.answer) return undefined;
  const times = [8, 16, 24, 32].map((at) => view.getFloat64(at, true));
  if (!times.every(Number.isFinite)) return undefined;
  const [wallClockUs, frameDurationUs, frameTimeUs, readyTimeUs] = times;
  return {
    token: view.getUint16(4, true),
    timingPort: view.getUint16(6, true),
    wallClockUs,
    timing: { frameDurationUs, frameTimeUs, readyTimeUs },
  };
}
