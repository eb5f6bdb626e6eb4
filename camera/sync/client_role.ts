/** A client on the network: listens to the group, reports to the server, and keeps the deadline. */

import { SyncClient } from "../../algorithms/sync/client.ts";
import type { SyncFrame } from "../../algorithms/sync/frame.ts";
import { decodeMessage, type TimingMessage } from "../../algorithms/sync/message.ts";
import type { Screening, Sender } from "../../algorithms/sync/server_choice.ts";
import { CamtoolError } from "../../common/errors.ts";
import { Reporter } from "./reporter.ts";
import type { Role, RoleSetup } from "./role.ts";
import { ANY_ADDRESS, isMulticast, listeningAddress, UdpSocket } from "./socket.ts";

export interface ClientIdentity {
  name: string;
  /** The only address to follow. */
  serverAddress?: string;
}

export class ClientRole implements Role {
  readonly #setup: RoleSetup;
  readonly #serverAddress?: string;
  readonly #client: SyncClient;
  readonly #sockets = new DisposableStack();
  #reporter?: Reporter;
  /** Undefined until the camera streams; what comes before that is discarded. */
  #frameTimeUs?: number;
  /** The first frame, or the last that had a lock. */
  #hopefulSequence?: number;

  private constructor(setup: RoleSetup, serverAddress?: string) {
    this.#setup = setup;
    this.#serverAddress = serverAddress;
    this.#client = new SyncClient({ ...setup, leastUs: setup.settings.min_adjustment });
  }

  static async open(setup: RoleSetup, identity: ClientIdentity): Promise<ClientRole> {
    const role = new ClientRole(setup, identity.serverAddress);
    try {
      await role.#listen(identity.name);
      return role;
    } catch (error) {
      role[Symbol.dispose]();
      throw error;
    }
  }

  onFrame(frame: SyncFrame): ReturnType<Role["onFrame"]> {
    this.#frameTimeUs = frame.wallClockUs;
    const step = this.#client.onFrame(frame);
    const { state, isReady } = step.status;
    const { timeoutUs, nominalUs } = this.#setup;
    if (isReady || state === "locked") this.#hopefulSequence = frame.sequence;
    const waitedUs = (frame.sequence - (this.#hopefulSequence ??= frame.sequence)) * nominalUs;
    if (timeoutUs && waitedUs > timeoutUs) {
      const message = `No sync after ${timeoutUs / 1e6} s (--sync-timeout). ${this.#whyNot(state)}`;
      throw new CamtoolError("timeout", message);
    }
    this.#reporter?.offer(step.status, this.#serverAddress);
    return step;
  }

  [Symbol.dispose](): void {
    this.#sockets.dispose();
  }

  async #listen(name: string): Promise<void> {
    const { settings: { group, port }, interfaceAddress, statusPort } = this.#setup;
    const address = listeningAddress(group);
    const timing = this.#sockets.use(await UdpSocket.open(address, port, true));
    if (isMulticast(group)) timing.join(group, interfaceAddress);
    timing.onPacket = (packet, sender) => this.#receive(packet, sender);
    if (!statusPort) return;
    const from = address === ANY_ADDRESS ? interfaceAddress ?? address : address;
    const status = this.#sockets.use(await UdpSocket.open(from, 0));
    this.#reporter = new Reporter(status, this.#setup, name, ({ timing, timingPort }, address) => {
      this.#hear(timing, { address, port: timingPort }, true);
    });
  }

  #receive(packet: Uint8Array, sender: Sender): void {
    const { onIgnored } = this.#setup;
    if (this.#frameTimeUs === undefined) return;
    if (sender.address !== (this.#serverAddress ?? sender.address)) {
      return onIgnored("other sender");
    }
    const message = decodeMessage(packet);
    if (!message) return onIgnored("wrong size");
    const screening = this.#hear(message, sender, false);
    const isUsed = screening === "follow" || screening === "fresh" || screening === "known";
    if (!isUsed) onIgnored(screening);
    // A server that cannot be followed should still see this client, and the state of its clock.
    const isUnfit = screening === "other clock" || screening === "other frame rate";
    if (isUsed || (isUnfit && !this.#client.servers.followed)) {
      this.#reporter?.noteMessageFrom(sender.address);
    }
  }

  #hear(message: TimingMessage, sender: Sender, isAnswer: boolean): Screening {
    return this.#client.hear(message, { sender, wallClockUs: this.#frameTimeUs!, isAnswer });
  }

  #whyNot(state: string): string {
    const { obstacle, followed } = this.#client.servers;
    const { group, port } = this.#setup.settings;
    if (state === "adjusting") return "This camera cannot keep up with the server's frames";
    if (obstacle) return obstacle;
    if (followed) return `The server at ${followed.address} went silent`;
    const from = this.#serverAddress ? ` from ${this.#serverAddress}` : "";
    return `No server was heard${from} on ${group}:${port}`;
  }
}
