/** `--control`: a Unix socket that only its owner can use. */

import { resolve } from "node:path";
import { CamtoolError, reasonOf } from "../../../common/errors.ts";
import { writeAll } from "../../../formats/writing.ts";
import { usageError } from "../../options/option.ts";
import type { Client } from "./session.ts";

const MOST_CLIENTS = 32;
/** The kernel's limit. */
const LONGEST_PATH_BYTES = 107;
/** A client that takes no answer for so long is dropped, which frees its place. */
const SEND_PATIENCE_MS = 10_000;
const encoder = new TextEncoder();

/** A socket that refuses connections was left by a program that has died. */
async function removeIfStale(path: string): Promise<void> {
  const found = await Deno.lstat(path).catch(() => undefined);
  if (!found) return;
  if (!found.isSocket) throw usageError(`--control ${path} is there already, and is not a socket`);
  try {
    (await Deno.connect({ transport: "unix", path })).close();
  } catch (error) {
    if (error instanceof Deno.errors.ConnectionRefused) return await Deno.remove(path);
    throw error;
  }
  throw new CamtoolError("unavailable", `Another program is listening at ${path}`);
}

/** The mask makes the socket private from its first moment, as a later `chmod` would not. */
function listenPrivately(path: string): Deno.UnixListener {
  const mask = Deno.umask(0o177);
  try {
    return Deno.listen({ transport: "unix", path });
  } finally {
    Deno.umask(mask);
  }
}

function close(closable: { close(): void }): void {
  try {
    closable.close();
  } catch {
    // It is closed already.
  }
}

/** Unlike `readable`, this leaves the connection open for the answers once the lines have ended. */
async function* bytesOf(connection: Deno.Conn): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(4096);
  for (let count; (count = await connection.read(buffer)) !== null;) yield buffer.slice(0, count);
}

async function send(connection: Deno.Conn, json: string): Promise<void> {
  const timer = setTimeout(() => close(connection), SEND_PATIENCE_MS);
  await writeAll(connection, encoder.encode(`${json}\n`)).finally(() => clearTimeout(timer));
}

async function accept(
  listener: Deno.UnixListener,
  serve: (client: Client) => Promise<void>,
): Promise<void> {
  let count = 0;
  for await (const connection of listener) {
    const error = `There are ${MOST_CLIENTS} clients already`;
    const serving = ++count > MOST_CLIENTS
      ? send(connection, JSON.stringify({ ok: false, error }))
      : serve({ bytes: bytesOf(connection), send: (json) => send(connection, json) });
    serving.catch(() => {}).finally(() => {
      count--;
      close(connection);
    });
  }
}

export async function openControlSocket(
  path: string,
  serve: (client: Client) => Promise<void>,
  onFailure: (reason: string) => void,
): Promise<Disposable> {
  if (encoder.encode(path).length > LONGEST_PATH_BYTES) {
    throw usageError(`--control can have a path of ${LONGEST_PATH_BYTES} bytes at most`);
  }
  let listener: Deno.UnixListener;
  try {
    await removeIfStale(path);
    listener = listenPrivately(path);
  } catch (cause) {
    if (cause instanceof CamtoolError) throw cause;
    throw new CamtoolError("output", `Cannot listen at ${resolve(path)}: ${reasonOf(cause)}`);
  }
  accept(listener, serve).catch((error) => onFailure(reasonOf(error)));
  const { ino } = Deno.lstatSync(path);
  const remove = (): void => {
    removeEventListener("unload", remove);
    try {
      // Closing the listener would remove whatever has taken its name.
      if (Deno.lstatSync(path).ino !== ino) return;
      Deno.removeSync(path);
    } catch {
      // Someone else has removed it.
    }
    close(listener);
  };
  // A second Ctrl-C ends the program without disposing of anything.
  addEventListener("unload", remove);
  return { [Symbol.dispose]: remove };
}
