import { Buffer } from "node:buffer";
import { deserialize, serialize } from "node:v8";
import { MAX_MESSAGE_BYTES, type ToSandbox } from "./protocol.ts";

const LENGTH_BYTES = 4;

export function encodeMessage(message: ToSandbox): Uint8Array {
  const body = serialize(message);
  const bytes = Buffer.allocUnsafe(LENGTH_BYTES + body.length);
  bytes.writeUInt32LE(body.length);
  bytes.set(body, LENGTH_BYTES);
  return bytes;
}

/** Throws at a message that is too long, before it has been read, or that is malformed. */
export async function* readMessages(pipe: AsyncIterable<Uint8Array>): AsyncGenerator<unknown> {
  let unread: Buffer = Buffer.alloc(0);
  for await (const piece of pipe) {
    unread = Buffer.concat([unread, piece]);
    while (unread.length >= LENGTH_BYTES) {
      const end = LENGTH_BYTES + unread.readUInt32LE();
      if (end > MAX_MESSAGE_BYTES) throw new Error("it sent a message of more than 1 MiB");
      if (unread.length < end) break;
      yield deserialize(unread.subarray(LENGTH_BYTES, end));
      unread = unread.subarray(end);
    }
  }
}
