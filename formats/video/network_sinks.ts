/** `tcp://` and `udp://` outputs. */

import { createSocket } from "node:dgram";
import { withDeadline } from "../../common/deadline.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { outputError } from "../writing.ts";
import { concatenate } from "../bytes.ts";
import { TRANSPORT_PACKET_BYTES } from "./mpegts.ts";
import { asOutput, type ByteSink, writeJoined } from "./sinks.ts";
import type { Container } from "./track.ts";

export interface NetworkOptions {
  /** Waits for one TCP client in place of connecting. */
  listen: boolean;
  container: Container;
  stop: AbortSignal;
  onNotice: NoticeHandler;
}

interface Address {
  hostname: string;
  port: number;
}

const CLIENT_DEADLINE_MINUTES = 60;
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
      CLIENT_DEADLINE_MINUTES * 60_000,
      () => new Error(`no client connected in ${CLIENT_DEADLINE_MINUTES} minutes`),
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

function openUdp(url: string, { hostname, port }: Address, container: Container): ByteSink {
  const socket = createSocket(hostname.includes(":") ? "udp6" : "udp4");
  const step = container === "mpegts" ? TRANSPORT_DATAGRAM_BYTES : MAX_DATAGRAM_BYTES;
  const send = async (bytes: Uint8Array): Promise<void> => {
    for (let at = 0; at < bytes.length; at += step) {
      await new Promise<void>((resolve, reject) =>
        socket.send(
          bytes.subarray(at, at + step),
          port,
          hostname,
          (error) => error ? reject(error) : resolve(),
        )
      );
    }
  };
  return {
    isFile: false,
    write: (parts) => asOutput(url, send(concatenate(parts))),
    close: () => new Promise((resolve) => socket.close(resolve)),
  };
}

/** Undefined if it is stopped while it waits for a client. */
export async function openNetworkSink(
  url: string,
  options: NetworkOptions,
): Promise<ByteSink | undefined> {
  const match = /^(tcp|udp):\/\/(?:\[([\da-f:]+)\]|([\w.-]+)):(\d{1,5})\/?(\?listen(?:=1)?)?$/i
    .exec(url);
  if (!match || Number(match[4]) > 65_535) {
    throw new CamtoolError("usage", `The output ${url} is not tcp://HOST:PORT or udp://HOST:PORT`);
  }
  const address = { hostname: match[2] ?? match[3], port: Number(match[4]) };
  const listen = options.listen || match[5] !== undefined;
  if (match[1].toLowerCase() === "tcp") return await openTcp(url, address, { ...options, listen });
  if (listen) throw new CamtoolError("usage", "Only a tcp:// output can listen");
  return openUdp(url, address, options.container);
}
