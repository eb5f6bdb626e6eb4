import { Buffer } from "node:buffer";
import type { PluginFrame } from "../api.ts";
import { fromText, toText } from "./plain_data.ts";
import { type ArrayPlace, MAX_MESSAGE_BYTES, type ToSandbox } from "./protocol.ts";

const LENGTH_BYTES = 4;

function withLengths(numbers: Uint8Array[], text: string): Uint8Array {
  const json = Buffer.from(text);
  const bytes = Buffer.concat([new Uint8Array(2 * LENGTH_BYTES), ...numbers, json]);
  bytes.writeUInt32LE(bytes.length - 2 * LENGTH_BYTES);
  bytes.writeUInt32LE(json.length, LENGTH_BYTES);
  return bytes;
}

function encodeRun(frames: PluginFrame[]): Uint8Array {
  const arrays: ArrayPlace[] = [];
  const numbers: Uint8Array[] = [];
  const withoutArrays = (record: object, path: string[]): object => {
    const rest: Record<string, unknown> = {};
    for (const [key, value] of Object.entries(record)) {
      if (value instanceof Float64Array) {
        arrays.push([[...path, key], value.length]);
        numbers.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
      } else {
        // No list in the statistics holds a typed array.
        const isRecord = typeof value === "object" && !Array.isArray(value);
        rest[key] = isRecord ? withoutArrays(value, [...path, key]) : value;
      }
    }
    return rest;
  };
  const bare = frames.map((frame, camera) => ({
    ...frame,
    statistics: withoutArrays(frame.statistics, ["0", `${camera}`, "statistics"]),
  }));
  const message: ToSandbox = { call: "run", values: [bare], arrays };
  return withLengths(numbers, JSON.stringify(message));
}

export function encodeMessage(message: ToSandbox): Uint8Array {
  const isRun = "call" in message && message.call === "run";
  return isRun ? encodeRun(message.values[0] as PluginFrame[]) : withLengths([], toText(message));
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
      yield fromText(unread.toString("utf8", LENGTH_BYTES, end));
      unread = unread.subarray(end);
    }
  }
}
