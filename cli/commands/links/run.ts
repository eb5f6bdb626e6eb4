import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { CamtoolError } from "../../../common/errors.ts";
import { V8_FLAGS } from "../../../common/v8_flags.ts";
import { outputError } from "../../../formats/writing.ts";
import { NAME_VARIABLE, RPICAM_NAMES } from "../../program_name.ts";
import { notice, plural, print } from "../../terminal/messages.ts";

/** What each name is to be. */
type Entry = { linkTo: string } | { script: string };

const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

function entryForInstallation(): Entry {
  if (Deno.build.standalone) return { linkTo: Deno.execPath() };
  const main = fileURLToPath(Deno.mainModule);
  if (/\/node_modules\/[^/]+\/dist\/cli\/main\.js$/.test(main)) {
    return { linkTo: resolve(main, "../../../bin/camtool") };
  }
  // The command that `deno install` writes does not pass its name on, so a link to it would not do.
  const command = `${quoted(Deno.execPath())} run --allow-all ${V8_FLAGS} ${quoted(main)}`;
  return {
    script: "#!/bin/sh\n# Made by: camtool links\n" +
      `export ${NAME_VARIABLE}="\${0##*/}" DENO_NO_UPDATE_CHECK=1\nexec ${command} "$@"\n`,
  };
}

function isEntry(path: string, entry: Entry): boolean {
  if (!existsSync(path)) return false;
  if ("linkTo" in entry) return realpathSync(path) === realpathSync(entry.linkTo);
  const script = new TextEncoder().encode(entry.script);
  const stat = statSync(path);
  return stat.isFile() && stat.size === script.length && readFileSync(path).equals(script);
}

/** False if something else has the name. The kernel refuses to make either kind over a file. */
function make(path: string, entry: Entry): boolean {
  try {
    if (isEntry(path, entry)) return true;
    if ("linkTo" in entry) Deno.symlinkSync(entry.linkTo, path);
    else Deno.writeTextFileSync(path, entry.script, { createNew: true, mode: 0o755 });
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) return false;
    throw outputError(path, error);
  }
}

/** Says so if typing a name would not start what is in the folder. */
function noteSearchPath(folder: string, names: readonly string[]): void {
  const searched = (Deno.env.get("PATH") ?? "").split(":").filter(existsSync);
  const place = searched.findIndex((other) => realpathSync(other) === realpathSync(folder));
  if (place < 0) return notice(`${folder} is not in PATH. Add it, ahead of /usr/bin`);
  const rival = searched.slice(0, place)
    .flatMap((other) => names.map((name) => join(other, name))).find(existsSync);
  if (rival) notice(`${rival} comes before ${folder} in PATH, so scripts will still start that`);
}

export async function run(_values: unknown, [folder]: string[]): Promise<void> {
  const entry = entryForInstallation();
  await Deno.mkdir(folder, { recursive: true }).catch((error) => {
    throw outputError(folder, error);
  });
  const made = RPICAM_NAMES.filter((name) => make(join(folder, name), entry));
  for (const name of made) await print(join(folder, name));
  if (made.length) noteSearchPath(folder, made);
  const taken = RPICAM_NAMES.filter((name) => !made.includes(name));
  if (!taken.length) return;
  throw new CamtoolError(
    "output",
    `Left ${plural(taken.length, "file")} in ${folder} alone: ${taken.join(", ")}\n` +
      "Remove what is in the way, or choose a folder that comes earlier in PATH",
  );
}
