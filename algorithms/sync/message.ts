/** The 40 bytes that a sync server sends, as libcamera lays them out on a Pi. */

export interface TimingMessage {
  frameDurationUs: number;
  /** The start of the server's latest frame, in microseconds since the Unix epoch. */
  frameTimeUs: number;
  /** The start of the agreed frame, likewise. */
  readyTimeUs: number;
}

const MESSAGE_BYTES = 40;
/** The bytes between these fields are arbitrary. */
const OFFSET = { duration: 0, frameTime: 16, readyTime: 32 };

export function encodeMessage(message: TimingMessage): Uint8Array {
  const view = new DataView(new ArrayBuffer(MESSAGE_BYTES));
  view.setUint32(OFFSET.duration, Math.round(message.frameDurationUs), true);
  view.setBigUint64(OFFSET.frameTime, BigInt(Math.round(message.frameTimeUs)), true);
  view.setBigUint64(OFFSET.readyTime, BigInt(Math.round(message.readyTimeUs)), true);
  return new Uint8Array(view.buffer);
}

/** Undefined for a packet of the wrong size. */
export function decodeMessage(packet: Uint8Array): TimingMessage | undefined {
  if (packet.length !== MESSAGE_BYTES) return undefined;
  const view = new DataView(packet.buffer, packet.byteOffset);
  return {
    frameDurationUs: view.getUint32(OFFSET.duration, true),
    frameTimeUs: Number(view.getBigUint64(OFFSET.frameTime, true)),
    readyTimeUs: Number(view.getBigUint64(OFFSET.readyTime, true)),
  };
}
