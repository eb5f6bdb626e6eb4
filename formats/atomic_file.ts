/** Writing files so that a failure or a crash never leaves half of one. */

import { lstatSync, readlinkSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { outputError, REASONS, writeAll, type Writer } from "./writing.ts";
import { checkNotRead } from "../common/input_files.ts";

/** Linux's own limit on a chain of symbolic links. */
const MAX_LINKS = 40;

type WriteTarget =
  | { kind: "stream"; stream: Writer }
  | { kind: "device" }
  | { kind: "file"; target: string; existing?: Pick<Stats, "mode" | "uid" | "gid" | "size"> };

/** Fails with an `output` error where `writeFileAtomically` is sure to. It leaves nothing. */
export function checkWritable(path: string): void {
  checkNotRead(path);
  try {
    const destination = findDestination(path);
    if (destination.kind !== "file") return;
    // The runtime's access check ignores groups, ACLs and read-only mounts, so only trying tells.
    const probe = temporaryBeside(destination.target);
    try {
      Deno.openSync(probe, { write: true, createNew: true }).close();
    } catch (error) {
      if (!destination.existing || !forbidsReplacing(error)) throw error;
      return Deno.openSync(destination.target, { write: true }).close();
    }
    Deno.removeSync(probe);
  } catch (error) {
    throw outputError(path, error);
  }
}

/**
 * Replaces the file, or the one that a link points to, with the parts in one step. `-` is stdout,
 * and devices and pipes are written directly. Without `sync` the file survives a crash of the
 * program but perhaps not a power cut.
 *
 * A file that may be written but not replaced is written in place. So is an empty one: it has
 * nothing to lose, and the program that made it may be holding it open to read the result.
 */
export async function writeFileAtomically(
  path: string,
  parts: readonly Uint8Array[],
  { sync = true }: { sync?: boolean } = {},
): Promise<void> {
  checkNotRead(path);
  try {
    const destination = findDestination(path);
    if (destination.kind === "stream") return await writeParts(destination.stream, parts);
    if (destination.kind === "file") return await writeFile(destination, parts, sync);
    using device = await Deno.open(path, { append: true });
    await writeParts(device, parts);
  } catch (error) {
    throw outputError(path, error);
  }
}

async function writeParts(writer: Writer, parts: readonly Uint8Array[]): Promise<void> {
  for (const part of parts) await writeAll(writer, part);
}

/** True for a protected or sticky folder, and for a file that is mounted by itself. */
function forbidsReplacing(error: unknown): boolean {
  return ["EACCES", "EPERM", "EROFS", "EBUSY"].includes((error as { code?: string }).code ?? "") ||
    error instanceof Deno.errors.PermissionDenied;
}

async function writeFile(
  destination: WriteTarget & { kind: "file" },
  parts: readonly Uint8Array[],
  sync: boolean,
): Promise<void> {
  const { target, existing } = destination;
  try {
    if (existing?.size !== 0) return await replaceFile(destination, parts, sync);
  } catch (error) {
    if (!existing || !forbidsReplacing(error)) throw error;
  }
  using file = await Deno.open(target, { write: true, truncate: true });
  try {
    await writeParts(file, parts);
    if (sync) await file.sync();
  } catch (error) {
    // Half a file could pass for a whole one.
    await file.truncate().catch(() => {});
    throw error;
  }
}

async function replaceFile(
  { target, existing }: WriteTarget & { kind: "file" },
  parts: readonly Uint8Array[],
  sync: boolean,
): Promise<void> {
  const temporary = temporaryBeside(target);
  const mode = existing ? existing.mode & 0o777 : 0o666;
  const file = await Deno.open(temporary, { write: true, createNew: true, mode });
  try {
    try {
      await writeParts(file, parts);
      if (existing) {
        // Only root may give a file away, and FAT has neither owners nor modes.
        await Deno.chown(temporary, null, existing.gid).catch(() => {});
        await Deno.chown(temporary, existing.uid, null).catch(() => {});
        await Deno.chmod(temporary, mode).catch(() => {});
      }
      if (sync) await file.sync();
    } finally {
      file.close();
    }
    await Deno.rename(temporary, target);
  } catch (error) {
    await Deno.remove(temporary).catch(() => {});
    throw error;
  }
  // Some file systems cannot sync a folder; the file is whole either way.
  if (sync) await syncFolder(dirname(target)).catch(() => {});
}

/** Not built from the target's name, which may already be as long as a name can be. */
function temporaryBeside(target: string): string {
  return join(dirname(target), `.camtool-${crypto.randomUUID().slice(0, 13)}.tmp`);
}

async function syncFolder(path: string): Promise<void> {
  using folder = await Deno.open(path);
  await folder.sync();
}

function findDestination(path: string): WriteTarget {
  if (path === "") throw new Error("The name is empty");
  const target = path === "-" ? `/proc/${Deno.pid}/fd/1` : followLinks(path);
  if (target === `/proc/${Deno.pid}/fd/1`) return { kind: "stream", stream: Deno.stdout };
  if (target === `/proc/${Deno.pid}/fd/2`) return { kind: "stream", stream: Deno.stderr };

  const existing = statSync(target, { throwIfNoEntry: false });
  if (existing?.isDirectory() || path.endsWith("/")) throw new Error("It names a folder");
  if (existing && (!existing.isFile() || isDescriptor(target))) return { kind: "device" };
  // Root may write anything, but should not lose a protected picture either.
  if (existing && (existing.mode & 0o222) === 0) throw new Error("The file is read-only");
  const isOursToWrite = !existing || (existing.uid === Deno.uid() && (existing.mode & 0o200) !== 0);
  if (!isOursToWrite) Deno.openSync(target, { write: true }).close();
  return { kind: "file", target, existing };
}

/** An open descriptor, as `/dev/stdout` and `/dev/fd/3` are, belongs to whoever opened it. */
function isDescriptor(path: string): boolean {
  return /^\/proc\/\d+\/fd\/\d+$/.test(path);
}

/** Where a path leads, whether or not a file is there yet. */
function followLinks(path: string): string {
  for (let links = 0; links <= MAX_LINKS; links++) {
    if (!statSync(dirname(path), { throwIfNoEntry: false })?.isDirectory()) {
      throw new Error(`The folder ${dirname(path)} does not exist`);
    }
    const folder = realpathSync.native(dirname(path));
    path = join(folder, basename(path));
    const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
    if (!isLink || isDescriptor(path)) return path;
    const next = readlinkSync(path);
    // Joining would cancel ".." against a name that may itself be a link.
    path = isAbsolute(next) ? next : `${folder}/${next}`;
  }
  throw new Error(REASONS.ELOOP);
}
