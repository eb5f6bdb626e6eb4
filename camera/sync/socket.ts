/** UDP for sync. `node:dgram` shares a port and chooses an interface without an unstable flag. */

import { createSocket, type Socket } from "node:dgram";
import { networkInterfaces } from "node:os";
import type { Sender } from "../../algorithms/sync/server_choice.ts";
import { CamtoolError, reasonOf } from "../../common/errors.ts";

export const ANY_ADDRESS = "0.0.0.0";
/** Past this, a packet is dropped as the network might have, and not kept in memory. */
const MOST_UNSENT_PACKETS = 256;
const TURN_MS = 100;

interface Receiver {
  recvStart(): void;
  recvStop(): void;
}

/** `node:dgram` has no public way to stop reading. Without this one, a flood only costs more. */
function receiverOf(socket: Socket): Receiver | undefined {
  const states = socket as unknown as Record<symbol, { handle?: Partial<Receiver> } | undefined>;
  return Object.getOwnPropertySymbols(socket).map((key) => states[key]?.handle)
    .find((handle): handle is Receiver => !!handle?.recvStart && !!handle.recvStop);
}

export function isMulticast(address: string): boolean {
  return /^(22[4-9]|23\d)\./.test(address);
}

/** A rig that stays on this machine is not opened to the network. */
export function listeningAddress(group: string): string {
  return group.startsWith("127.") ? group : ANY_ADDRESS;
}

/** The IPv4 address of an interface that is given by its name or by that address. */
export function addressOfInterface(wanted: string): string {
  const known = Object.entries(networkInterfaces()).flatMap(([name, entries = []]) =>
    entries.filter(({ family }) => family === "IPv4").map(({ address }) => ({ name, address }))
  );
  const found = known.find(({ name, address }) => wanted === name || wanted === address);
  if (found) return found.address;
  const choices = known.map(({ name, address }) => `${name} (${address})`).join(", ") || "none";
  throw new CamtoolError("usage", `No IPv4 interface is called ${wanted}. There are: ${choices}`);
}

export class UdpSocket implements Disposable {
  onPacket: (packet: Uint8Array, sender: Sender) => void = () => {};
  /** The kernel drops what is left unread, so that a flood does not take the frames' time. */
  mostPacketsASecond = 500;
  readonly #socket: Socket;
  #turn = { startMs: -Infinity, packets: 0 };
  #resumeTimer?: ReturnType<typeof setTimeout>;
  #unsentPackets = 0;

  private constructor(socket: Socket) {
    this.#socket = socket;
    socket.on("message", (packet, { address, port }) => {
      this.#ration();
      this.onPacket(packet, { address, port });
    });
    // A refusal that comes back for one packet says nothing about the next.
    socket.on("error", () => {});
  }

  /** Port 0 is any free one. A shared port can be bound by several cameras on one machine. */
  static open(address: string, port: number, isShared = false): Promise<UdpSocket> {
    const socket = createSocket({ type: "udp4", reuseAddr: isShared });
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        socket.close();
        const reason = /EADDRINUSE/.test(error.message) ? "it is in use" : reasonOf(error);
        reject(new CamtoolError("unavailable", `Cannot listen on UDP port ${port}: ${reason}`));
      };
      socket.once("error", fail);
      socket.bind(port, address, () => {
        socket.off("error", fail);
        resolve(new UdpSocket(socket));
      });
    });
  }

  get port(): number {
    return this.#socket.address().port;
  }

  join(group: string, interfaceAddress?: string): void {
    try {
      this.#socket.addMembership(group, interfaceAddress);
    } catch (cause) {
      const message = `Cannot join the group ${group}: no network leads to it. ` +
        "Name one with --sync-interface";
      throw new CamtoolError("unavailable", message, { cause });
    }
  }

  /** Lets packets go to a group or a broadcast address, by the given interface or the route's. */
  sendToMany(interfaceAddress?: string): void {
    this.#socket.setBroadcast(true);
    if (interfaceAddress) this.#socket.setMulticastInterface(interfaceAddress);
  }

  send(packet: Uint8Array, { address, port }: Sender, onFailure?: () => void): void {
    if (port === 0 || this.#unsentPackets >= MOST_UNSENT_PACKETS) return;
    this.#unsentPackets++;
    this.#socket.send(packet, port, address, (error) => {
      this.#unsentPackets--;
      if (error) onFailure?.();
    });
  }

  [Symbol.dispose](): void {
    this.onPacket = () => {};
    clearTimeout(this.#resumeTimer);
    this.#socket.close();
  }

  #ration(): void {
    const nowMs = performance.now();
    if (nowMs - this.#turn.startMs >= TURN_MS) this.#turn = { startMs: nowMs, packets: 0 };
    if (++this.#turn.packets < this.mostPacketsASecond * TURN_MS / 1000) return;
    const receiver = receiverOf(this.#socket);
    receiver?.recvStop();
    clearTimeout(this.#resumeTimer);
    this.#resumeTimer = setTimeout(
      () => receiver?.recvStart(),
      this.#turn.startMs + TURN_MS - nowMs,
    );
  }
}
