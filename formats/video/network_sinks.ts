/** `tcp://` and `udp://` outputs. */

import { createSocket } from "node:dgram";
import { withDeadline } from "../../common/deadline.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { outputError } from "../writing.ts";
import { concatenate } from "../bytes.ts";
import { TRANSPORT_PACKET_BYTES } from "./mpegts.ts";
import { asOutput, type ByteSink, writeJoined } from "./sinks.ts";
import { shownName } from "./addresses.ts";
import { EXTENSION_BY_FORMAT } from "./containers.ts";
import { FIRST_READER_DEADLINE_MINUTES } from "./pipes.ts";

export interface NetworkOptions {
  /** Waits for one TCP client in place of connecting. */
  listen: boolean;
  /** What the bytes are, by ffmpeg's name for it. */
  container: string;
  stop: AbortSignal;
  onNotice: NoticeHandler;
}

interface Address {
  hostname: string;
  port: number;
}

/** What may follow the `?` of an address, as ffmpeg spells it. */
const KEYS = { tcp: ["listen", "format"], udp: ["pkt_size", "ttl", "broadcast", "format"] };
/** These tune ffmpeg's own buffers and waits, and change nothing that a receiver gets. */
// deno-fmt-ignore
const UNUSED_KEYS = [
  "buffer_size", "send_buffer_size", "recv_buffer_size", "fifo_size", "overrun_nonfatal", "reuse",
  "connect", "timeout", "listen_timeout", "pkt_size", "tcp_nodelay", "bitrate", "burst_bits",
];
const MAX_DATAGRAM_BYTES = 65_507;
/** As many whole transport packets as fit an Ethernet frame. */
const TRANSPORT_DATAGRAM_BYTES = 7 * TRANSPORT_PACKET_BYTES;

async function acceptClient(
  address: Address,
  options: NetworkOptions,
): Promise<Deno.TcpConn | undefined> {
  const listener = Deno.listen(address);
  const stopped = Promise.withResolvers<undefined>();
  const stop = (): void => stopped.resolve(undefined);
  options.stop.addEventListener("abort", stop);
  if (options.stop.aborted) stop();
  options.onNotice(`Waiting for a client on ${address.hostname}:${listener.addr.port}`);
  try {
    return await withDeadline(
      Promise.race([listener.accept(), stopped.promise]),
      FIRST_READER_DEADLINE_MINUTES * 60_000,
      () => new Error(`no client connected in ${FIRST_READER_DEADLINE_MINUTES} minutes`),
    );
  } finally {
    options.stop.removeEventListener("abort", stop);
    listener.close();
  }
}

async function openTcp(
  url: string,
  address: Address,
  options: NetworkOptions,
): Promise<ByteSink | undefined> {
  const connection = options.listen
    ? await acceptClient(address, options).catch((error) => Promise.reject(outputError(url, error)))
    : await asOutput(url, Deno.connect(address));
  if (!connection) return undefined;
  connection.setNoDelay(true);
  const explain = (error: unknown): never => {
    const { BrokenPipe, ConnectionReset } = Deno.errors;
    const hasLeft = error instanceof BrokenPipe || error instanceof ConnectionReset;
    throw hasLeft ? new Error("the other end closed the connection") : error;
  };
  return {
    isFile: false,
    write: (parts) => asOutput(url, writeJoined(connection, parts).catch(explain)),
    close: () => Promise.resolve(connection.close()),
  };
}

function openUdp(
  url: string,
  { hostname, port }: Address,
  settings: URLSearchParams,
  container: string,
): ByteSink {
  const unitBytes = container === "mpegts" ? TRANSPORT_PACKET_BYTES : 1;
  const mostBytes = wholeSetting(settings, "pkt_size", unitBytes, MAX_DATAGRAM_BYTES) ??
    (container === "mpegts" ? TRANSPORT_DATAGRAM_BYTES : MAX_DATAGRAM_BYTES);
  const step = mostBytes - mostBytes % unitBytes;
  const hops = wholeSetting(settings, "ttl", 1, 255);
  const broadcasts = wholeSetting(settings, "broadcast", 0, 1) === 1;
  const socket = createSocket(hostname.includes(":") ? "udp6" : "udp4");
  socket.once("listening", () => {
    if (hops) socket.setMulticastTTL(hops);
    if (broadcasts) socket.setBroadcast(true);
  });
  // ffmpeg's stream comes in pieces of any length, but no datagram may end inside a packet.
  let rest = new Uint8Array();
  const send = async (bytes: Uint8Array): Promise<void> => {
    const end = bytes.length - bytes.length % unitBytes;
    rest = bytes.slice(end);
    for (let at = 0; at < end; at += step) {
      await new Promise<void>((resolve, reject) =>
        socket.send(
          bytes.subarray(at, Math.min(at + step, end)),
          port,
          hostname,
          (error) => error ? reject(error) : resolve(),
        )
      );
    }
  };
  return {
    isFile: false,
    write: (parts) => asOutput(url, send(concatenate([rest, ...parts]))),
    close: () => new Promise((resolve) => socket.close(resolve)),
  };
}

function wholeSetting(
  settings: URLSearchParams,
  key: string,
  least: number,
  most: number,
): number | undefined {
  if (!settings.has(key)) return undefined;
  const value = Number(settings.get(key) || 1);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new CamtoolError("usage", `The address's ${key} must be from ${least} to ${most}`);
}

function checkKeys(scheme: "tcp" | "udp", keys: string[], onNotice: NoticeHandler): void {
  const others = keys.filter((key) => !KEYS[scheme].includes(key));
  const unknown = others.find((key) => !UNUSED_KEYS.includes(key));
  if (unknown === "listen") throw new CamtoolError("usage", "Only a tcp:// output can listen");
  if (unknown !== undefined) {
    throw new CamtoolError(
      "usage",
      `A ${scheme}:// address has no setting '${unknown}'. It takes ${KEYS[scheme].join(", ")}`,
    );
  }
  if (others.length) onNotice(`Ignoring ${others.join(", ")} in the address: it is for ffmpeg`);
}

export function parseSocketAddress(
  given: string,
  listens: boolean,
  onNotice: NoticeHandler,
): { url: string; scheme: "tcp" | "udp"; address: Address; settings: URLSearchParams } {
  const match = /^((tcp|udp):\/\/(?:\[([\da-f:]+)\]|([\w.-]+)):(\d{1,5}))\/?(\?.*)?$/i.exec(given);
  if (!match || Number(match[5]) > 65_535) {
    throw new CamtoolError(
      "usage",
      `The output ${shownName(given)} is not tcp://HOST:PORT or udp://HOST:PORT. ` +
        "Video can also go to an rtmp://, rtmps://, rtsp:// or srt:// server",
    );
  }
  const [url, scheme] = [match[1], match[2].toLowerCase() as "tcp" | "udp"];
  const address = { hostname: match[3] ?? match[4], port: Number(match[5]) };
  const settings = new URLSearchParams(match[6]);
  checkKeys(scheme, [...settings.keys(), ...listens ? ["listen"] : []], onNotice);
  if (!settings.getAll("format").every((format) => EXTENSION_BY_FORMAT.has(format))) {
    const formats = [...EXTENSION_BY_FORMAT.keys()].join(", ");
    throw new CamtoolError("usage", `The address's format must be one of ${formats}`);
  }
  return { url, scheme, address, settings };
}

/** Undefined if it is stopped while it waits for a client. */
export async function openNetworkSink(
  given: string,
  options: NetworkOptions,
): Promise<ByteSink | undefined> {
  const { url, scheme, address, settings } = parseSocketAddress(
    given,
    options.listen,
    options.onNotice,
  );
  if (scheme === "udp") return openUdp(url, address, settings, options.container);
  const listen = options.listen || Boolean(wholeSetting(settings, "listen", 0, 2));
  return await openTcp(url, address, { ...options, listen });
}
