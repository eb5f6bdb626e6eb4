/** A client's end of the status channel: reports its lock, and times the server's answers. */

import { randomInt } from "node:crypto";
import type { SyncStatus } from "../../algorithms/sync/frame.ts";
import type { Sender } from "../../algorithms/sync/server_choice.ts";
import type { RoleSetup } from "./role.ts";
import type { UdpSocket } from "./socket.ts";
import { type Answer, type ClockCheck, decodeAnswer, encodeReport } from "./status_packets.ts";

const INTERVAL_MS = { waiting: 250, running: 1000 };
/** A server that has not answered for this long may be gone, or may never have been camtool. */
const TRUST_MS = 10_000;
/** The quickest of the last few round trips says the most about the clocks. */
const KEPT_TRIPS = 16;

export class Reporter {
  readonly #socket: UdpSocket;
  readonly #setup: RoleSetup;
  readonly #name: string;
  readonly #clientId = randomInt(2 ** 32);
  #unanswered: { token: number; address: string; sentUs: number }[] = [];
  #checks: ClockCheck[] = [];
  #sentAtMs = -Infinity;
  #answered?: { address: string; atMs: number };
  /** A sender that may be asked once, for the one message that came from it. */
  #invitedBy?: string;

  constructor(
    socket: UdpSocket,
    setup: RoleSetup,
    name: string,
    onAnswer: (answer: Answer, address: string) => void,
  ) {
    this.#socket = socket;
    this.#setup = setup;
    this.#name = name;
    socket.onPacket = (packet, sender) => {
      const answer = this.#take(packet, sender);
      if (answer) onAnswer(answer, sender.address);
      else setup.onIgnored("unasked answer");
    };
  }

  /** A forged message thus draws one packet of its own size to the address that it names. */
  noteMessageFrom(address: string): void {
    this.#invitedBy = address;
  }

  /** Reports if it is time to. `tiedAddress` is asked whether or not it has been heard. */
  offer({ state, errorUs, isReady }: SyncStatus, tiedAddress?: string): void {
    const nowMs = performance.now();
    if (nowMs - this.#sentAtMs < INTERVAL_MS[isReady ? "running" : "waiting"]) return;
    if (this.#answered && nowMs - this.#answered.atMs > TRUST_MS) this.#answered = undefined;
    const address = tiedAddress ?? this.#invitedBy ?? this.#answered?.address;
    if (!address) return;
    this.#invitedBy = undefined;
    this.#sentAtMs = nowMs;
    const isKnown = address === this.#answered?.address;
    const [clock] = isKnown ? this.#checks.toSorted((a, b) => a.roundTripUs - b.roundTripUs) : [];
    const token = randomInt(2 ** 16);
    const name = isKnown ? this.#name : "";
    const packet = encodeReport({ token, clientId: this.#clientId, state, errorUs, clock, name });
    const trip = { token, address, sentUs: this.#setup.wallClockUs() };
    this.#unanswered = [...this.#unanswered, trip].slice(-KEPT_TRIPS);
    this.#socket.send(packet, { address, port: this.#setup.statusPort });
  }

  #take(packet: Uint8Array, { address }: Sender): Answer | undefined {
    const nowUs = this.#setup.wallClockUs();
    const answer = decodeAnswer(packet);
    const trip = this.#unanswered.find((one) => one.token === answer?.token);
    if (!answer || trip?.address !== address) return undefined;
    this.#unanswered = this.#unanswered.filter((other) => other !== trip);
    if (address !== this.#answered?.address) this.#checks = [];
    this.#answered = { address, atMs: performance.now() };
    const roundTripUs = nowUs - trip.sentUs;
    const aheadUs = trip.sentUs + roundTripUs / 2 - answer.wallClockUs;
    if (roundTripUs >= 0) {
      this.#checks = [...this.#checks, { aheadUs, roundTripUs }].slice(-KEPT_TRIPS);
    }
    return answer;
  }
}
