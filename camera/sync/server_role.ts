/** A server on the network: sends its timing to the group, and answers its clients' reports. */

import type { SyncFrame, SyncStatus } from "../../algorithms/sync/frame.ts";
import { encodeMessage, type TimingMessage } from "../../algorithms/sync/message.ts";
import { SyncServer } from "../../algorithms/sync/server.ts";
import type { Sender } from "../../algorithms/sync/server_choice.ts";
import { CamtoolError, reasonOf } from "../../common/errors.ts";
import type { Role, RoleSetup } from "./role.ts";
import { MOST_REPORTS_A_SECOND, Roster, type RosterEntry } from "./roster.ts";
import { ANY_ADDRESS, listeningAddress, UdpSocket } from "./socket.ts";
import { decodeReport, encodeAnswer } from "./status_packets.ts";

export class ServerRole implements Role {
  readonly #setup: RoleSetup;
  readonly #server: SyncServer;
  readonly #roster: Roster;
  readonly #timing: UdpSocket;
  readonly #status?: UdpSocket;
  /** 0 once they have all been locked together. */
  #awaitedClients: number;
  #firstSequence?: number;
  #latest?: TimingMessage;

  private constructor(setup: RoleSetup, clients: number, timing: UdpSocket, status?: UdpSocket) {
    const { sync_period: periodFrames, ready_frame: readyFrame } = setup.settings;
    this.#setup = setup;
    this.#server = new SyncServer({ ...setup, periodFrames, readyFrame });
    this.#roster = new Roster(setup.onNotice);
    this.#awaitedClients = clients;
    this.#timing = timing;
    this.#status = status;
    if (status) {
      status.mostPacketsASecond = MOST_REPORTS_A_SECOND.inAll;
      status.onPacket = (packet, sender) => this.#answer(packet, sender);
    }
    if (readyFrame <= periodFrames) {
      setup.onNotice("The ready frame comes before the next message, so clients may start late");
    }
  }

  /** The countdown to the agreed frame begins once `clients` are locked. */
  static async open(setup: RoleSetup, clients: number): Promise<ServerRole> {
    const { settings: { group }, interfaceAddress, statusPort, onNotice } = setup;
    const isLocal = listeningAddress(group) !== ANY_ADDRESS;
    const address = interfaceAddress ?? (isLocal ? "127.0.0.1" : ANY_ADDRESS);
    using opened = new DisposableStack();
    const timing = opened.use(await UdpSocket.open(address, 0));
    timing.sendToMany(interfaceAddress);
    let status: UdpSocket | undefined;
    try {
      if (statusPort) status = await UdpSocket.open(address, statusPort);
    } catch (error) {
      const message = `${reasonOf(error)}. Is another server running? --status-port picks another`;
      if (clients) throw new CamtoolError("unavailable", message);
      onNotice(`Clients cannot report. ${message}`);
    }
    opened.move();
    return new ServerRole(setup, clients, timing, status);
  }

  get clients(): RosterEntry[] {
    return this.#roster.entries;
  }

  onFrame(frame: SyncFrame): { status: SyncStatus } {
    const { settings: { group, port }, onNotice } = this.#setup;
    if (this.#awaitedClients) this.#countClients(frame.sequence);
    const { status, message, isDue } = this.#server.onFrame(frame, this.#awaitedClients > 0);
    this.#latest = message;
    if (isDue) {
      this.#timing.send(encodeMessage(message), { address: group, port }, () => {
        onNotice(`Cannot send to ${group}. Check the network, or name one with --sync-interface`);
      });
    }
    return { status };
  }

  [Symbol.dispose](): void {
    this.#timing[Symbol.dispose]();
    this.#status?.[Symbol.dispose]();
  }

  #countClients(sequence: number): void {
    const { timeoutUs, nominalUs } = this.#setup;
    const locked = this.#roster.lockedCount(performance.now());
    const waitedUs = (sequence - (this.#firstSequence ??= sequence)) * nominalUs;
    if (locked >= this.#awaitedClients) this.#awaitedClients = 0;
    else if (timeoutUs && waitedUs > timeoutUs) {
      throw new CamtoolError(
        "timeout",
        `Only ${locked} of ${this.#awaitedClients} clients locked in ${timeoutUs / 1e6} s. ` +
          "rpicam clients cannot be counted; --sync-timeout waits longer",
      );
    }
  }

  #answer(packet: Uint8Array, sender: Sender): void {
    const { wallClockUs, onIgnored } = this.#setup;
    const report = decodeReport(packet);
    if (!report) return onIgnored("malformed report");
    if (!this.#roster.admit(report, sender.address, performance.now())) {
      return onIgnored("too many reports");
    }
    if (!this.#latest) return;
    const answer = encodeAnswer({
      token: report.token,
      timingPort: this.#timing.port,
      wallClockUs: wallClockUs(),
      timing: this.#latest,
    });
    this.#status!.send(answer, sender);
  }
}
