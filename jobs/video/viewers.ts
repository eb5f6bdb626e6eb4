/**
 * Serves a stream to TCP clients that come and go. Each gets a container of its own, from the next
 * keyframe. The frames that wait for slow viewers are the same ones, so they take memory only once.
 */

import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { withDeadline } from "../../common/deadline.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { concatenate } from "../../formats/bytes.ts";
import { muxerMaker, statesEncoderOnce } from "../../formats/video/containers.ts";
import { parseSocketAddress } from "../../formats/video/network_sinks.ts";
import type { Container, Muxer, VideoTrack } from "../../formats/video/track.ts";
import { outputError } from "../../formats/writing.ts";
import { bytesOf, type LoggedPacket, type PacketOutput } from "../recorder/packet_output.ts";

export const MOST_VIEWERS = 16;
/** A viewer is dropped when more than this waits for it, beyond what the network has taken. */
const MOST_BEHIND = { us: 10e6, bytes: 32 * 2 ** 20 };
/** How long viewers have to take the last frames. */
const PARTING_MS = 2000;

class Viewer {
  readonly name: string;
  readonly #waiting: LoggedPacket[] = [];
  #waitingBytes = 0;
  #sending?: Promise<void>;
  hasBegun = false;

  constructor(readonly socket: Socket, private readonly muxer: Muxer) {
    this.name = `${socket.remoteAddress}:${socket.remotePort}`;
  }

  get isTooSlow(): boolean {
    const [oldest, newest] = [this.#waiting[0], this.#waiting.at(-1)!];
    return this.#waiting.length > 2 &&
      (newest.timestampUs - oldest.timestampUs > MOST_BEHIND.us ||
        this.#waitingBytes > MOST_BEHIND.bytes);
  }

  send(packet: LoggedPacket): void {
    this.hasBegun ||= packet.isKey;
    if (!this.hasBegun) return;
    this.#waiting.push(packet);
    this.#waitingBytes += bytesOf(packet);
    this.#sending ??= this.#sendWaiting();
  }

  async end(): Promise<void> {
    const ending = Promise.resolve(this.#sending).then(() => this.socket.destroy());
    await withDeadline(ending, PARTING_MS, () => new Error("late")).catch(() => this.drop());
  }

  /** A reset, so that the kernel does not go on holding what was not read. */
  drop(): void {
    this.#waiting.length = 0;
    if (!this.socket.destroyed) this.socket.resetAndDestroy();
  }

  async #sendWaiting(): Promise<void> {
    do {
      const packets = this.#waiting.slice(0, this.#batchLength());
      const bytes = concatenate(packets.flatMap((packet) => this.muxer.frame(packet)));
      await new Promise((resolve) => this.socket.write(bytes, resolve));
      for (const sent of this.#waiting.splice(0, packets.length)) {
        this.#waitingBytes -= bytesOf(sent);
      }
    } while (this.#waiting.length && !this.socket.destroyed);
    this.#sending = undefined;
  }

  /** Small frames go together, so that a viewer can catch up although the process is busy. */
  #batchLength(): number {
    let bytes = 0;
    const length = this.#waiting.findIndex((packet) => (bytes += bytesOf(packet)) > 256 * 1024);
    return length < 0 ? this.#waiting.length : Math.max(1, length);
  }
}

export class Viewers implements PacketOutput {
  frameCount = 0;
  readonly #viewers = new Set<Viewer>();
  readonly #server: Server;
  #hasSaidFull = false;

  private constructor(
    private readonly container: Container,
    private readonly track: VideoTrack,
    private readonly onNotice: NoticeHandler,
  ) {
    // A viewer that has nothing to say may close its own half.
    const options = { allowHalfOpen: true, noDelay: true };
    this.#server = createServer(options, (socket) => this.#admit(socket));
  }

  static async open(
    name: string,
    container: Container,
    track: VideoTrack,
    onNotice: NoticeHandler,
  ): Promise<Viewers> {
    const { url, address: { hostname: host, port } } = parseSocketAddress(name, true, onNotice);
    const viewers = new Viewers(container, track, onNotice);
    const server = viewers.#server;
    await new Promise<void>((resolve, reject) => {
      server.on("error", (error) => reject(outputError(url, error)));
      server.listen({ host, port }, resolve);
    });
    onNotice(`Listening for viewers on ${host}:${(server.address() as AddressInfo).port}`);
    return viewers;
  }

  write(packet: LoggedPacket): Promise<void> {
    const needsNewHeader = packet.changesEncoder && statesEncoderOnce(this.container);
    for (const viewer of this.#viewers) {
      if (needsNewHeader && viewer.hasBegun) this.#drop(viewer, "the encoder has changed");
      else viewer.send(packet);
      if (viewer.isTooSlow) this.#drop(viewer, "it was too slow");
    }
    this.frameCount++;
    return Promise.resolve();
  }

  async close(): Promise<void> {
    this.#server.close();
    const viewers = [...this.#viewers];
    this.#viewers.clear();
    await Promise.all(viewers.map((viewer) => viewer.end()));
  }

  #admit(socket: Socket): void {
    // Any failure closes the socket, which is all that matters here.
    socket.on("error", () => {});
    if (this.#viewers.size >= MOST_VIEWERS) {
      if (!this.#hasSaidFull) this.onNotice(`Turning viewers away: there can be ${MOST_VIEWERS}`);
      this.#hasSaidFull = true;
      return void socket.destroy();
    }
    this.#hasSaidFull = false;
    const viewer = new Viewer(socket, muxerMaker(this.container, this.track)(false));
    this.#viewers.add(viewer);
    this.onNotice(`Viewer ${viewer.name} has joined`);
    socket.on("close", () => {
      if (this.#viewers.delete(viewer)) this.onNotice(`Viewer ${viewer.name} has left`);
    });
    // What it sends is thrown away. Left unread, that would cost it the end of the stream.
    socket.resume();
  }

  #drop(viewer: Viewer, reason: string): void {
    this.#viewers.delete(viewer);
    viewer.drop();
    this.onNotice(`Viewer ${viewer.name} was dropped: ${reason}`);
  }
}
