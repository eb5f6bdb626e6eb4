// The other end of the wire, written from the documented bytes and sharing no code with camtool.

import { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";

export const SENSOR = "sim:width=64,height=48";

/** A socket on loopback that keeps what it receives. */
export async function openPeer(address = "127.0.0.1") {
  const socket = createSocket("udp4");
  await new Promise((resolve) => socket.bind(0, address, resolve));
  const received = [];
  socket.on("message", (bytes) => received.push(bytes));
  return {
    port: socket.address().port,
    received,
    send: (bytes, port) => new Promise((resolve) => socket.send(bytes, port, "127.0.0.1", resolve)),
    [Symbol.dispose]: () => socket.close(),
  };
}

export async function freePort() {
  using peer = await openPeer();
  return peer.port;
}

/** Options that keep a rig on loopback, on ports of its own. */
export async function loopback(port) {
  port ??= await freePort();
  const statusPort = await freePort();
  const options = `--group 127.0.0.1 --port ${port} --status-port ${statusPort} --buffer-count 64`;
  return { port, statusPort, options };
}

/** The unused bytes hold `filler`. */
export function timingPacket(durationUs, frameUs, readyUs, filler = 0xa5) {
  const bytes = Buffer.alloc(40, filler);
  bytes.writeUInt32LE(durationUs, 0);
  bytes.writeBigUInt64LE(BigInt(frameUs), 16);
  bytes.writeBigUInt64LE(BigInt(readyUs), 32);
  return bytes;
}

export function readTiming(bytes) {
  return {
    durationUs: bytes.readUInt32LE(0),
    frameUs: Number(bytes.readBigUInt64LE(16)),
    readyUs: Number(bytes.readBigUInt64LE(32)),
  };
}

/** Sends as a server whose frames fall on whole multiples of `durationUs`, for a minute at most. */
export function serve(peer, port, durationUs, readyUs, nowUs = () => Date.now() * 1000) {
  let count = 0;
  const timer = setInterval(() => {
    if (++count > 600) return;
    const frameUs = Math.floor(nowUs() / durationUs) * durationUs;
    peer.send(timingPacket(durationUs, frameUs, readyUs(), count * 37), port);
  }, 100);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
