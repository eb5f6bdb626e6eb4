/**
 * Bundles the command, the library and their workers into a folder of plain JavaScript, which
 * needs no import map, flag or package. The npm package and the compiled program are made of it.
 */

import { existsSync, readdirSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { addDeclarations } from "./declarations.ts";
import { addNodeRefusal } from "./node_refusal.ts";
import { runDeno } from "./run_deno.ts";
import { PROJECT_ROOT, typescriptFiles } from "./source_files.ts";

export const BUNDLED_COMMAND = "cli/main.js";
const LICENCES_FILE = "THIRD_PARTY_LICENCES.txt";
/** camtool's own terms and credits, which must go wherever its code goes. */
const LEGAL_FILES = ["LICENSE", "NOTICE"];
const WORKER_ADDRESS = /(?<=new Worker\(\s*new URL\(\s*")[^"]+(?=",\s*import\.meta\.url)/g;
/** The bundler heads each module's code with its path. */
const MODULE_START = /^(?=\/\/ \S+\.ts$)/m;

const asJavaScript = (path: string): string => path.replace(/\.ts$/, ".js");

function workerFiles(): string[] {
  const sources = typescriptFiles().filter((path) => !/^(tests|tools|bench|examples)\//.test(path));
  return sources.flatMap((path) =>
    (Deno.readTextFileSync(join(PROJECT_ROOT, path)).match(WORKER_ADDRESS) ?? [])
      .map((address) => join(dirname(path), address))
  );
}

/** The bundler moves the code that starts a worker, but leaves the worker's address as it was. */
function readdressWorkers(code: string, file: string): string {
  return code.split(MODULE_START).map((module) =>
    module.replace(WORKER_ADDRESS, (address) => {
      const source = module.slice("// ".length, module.indexOf("\n"));
      return `./${relative(dirname(file), asJavaScript(join(dirname(source), address)))}`;
    })
  ).join("");
}

/** Matches a package's folder in Deno's cache as the bundler writes it, with name and version. */
async function packageFolderPattern(): Promise<RegExp> {
  const { npmCache } = JSON.parse(await runDeno(["info", "--json"], PROJECT_ROOT));
  const cache = RegExp.escape(relative(PROJECT_ROOT, Deno.realPathSync(npmCache)));
  return new RegExp(String.raw`${cache}/\S+?/((?:@[^/]+/)?[^/]+)/(\d+\.\d+\.\d+[^/]*)/`, "g");
}

function licencesOf(name: string, folder: string): string {
  const texts = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => /(^|\/)licen[cs]e[^/]*$/i.test(path))
    .sort()
    .map((path) => Deno.readTextFileSync(join(folder, path)).trim());
  if (texts.length === 0) throw new Error(`${name} has no licence file`);
  return `==== ${name} ====\n\n${texts.join("\n\n")}\n`;
}

/** Fills an empty folder, and gives the paths within it of all that it wrote. */
export async function bundle(folder: string): Promise<string[]> {
  const entries = new Set(["cli/main.ts", "mod.ts", ...workerFiles()]);
  // The bundler does not fetch the packages that only dynamic imports reach.
  await runDeno(["cache", "--quiet", ...entries], PROJECT_ROOT);
  await runDeno(
    ["bundle", "--quiet", "--code-splitting", "--outdir", resolve(folder), ...entries],
    PROJECT_ROOT,
  );
  const packageFolder = await packageFolderPattern();
  const packages = new Map<string, string>();
  const scripts = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".js"));
  for (const file of scripts) {
    // The builder's own paths have no place in what others install.
    const code = Deno.readTextFileSync(join(folder, file))
      .replace(packageFolder, (path, name, version) => {
        packages.set(`${name}@${version}`, join(PROJECT_ROOT, path));
        return `npm:${name}@${version}/`;
      });
    Deno.writeTextFileSync(join(folder, file), readdressWorkers(code, file));
  }
  const licences = [...packages].sort().map(([name, path]) => licencesOf(name, path));
  Deno.writeTextFileSync(join(folder, LICENCES_FILE), licences.join("\n"));
  for (const file of LEGAL_FILES) Deno.copyFileSync(join(PROJECT_ROOT, file), join(folder, file));
  return [...scripts, LICENCES_FILE, ...LEGAL_FILES];
}

if (import.meta.main) {
  const folder = join(PROJECT_ROOT, "dist");
  if (existsSync(folder)) Deno.removeSync(folder, { recursive: true });
  await bundle(folder);
  await addDeclarations(folder);
  await addNodeRefusal(folder);
  console.error(`Wrote ${folder}`);
}
