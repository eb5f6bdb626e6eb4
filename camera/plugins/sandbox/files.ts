/** Reads the files that a plug-in imports, which must be code or JSON within its own folder. */

import { dirname, extname, relative, resolve, sep } from "node:path";
import { reasonOf } from "../../../common/errors.ts";
import type { ModuleText } from "./protocol.ts";
import { noteInput } from "../../../common/input_files.ts";

const EXTENSIONS = [".ts", ".mts", ".js", ".mjs", ".json"];
const MAX_FILES = 256;
const MAX_TOTAL_BYTES = 8 * 2 ** 20;

export class PluginFiles {
  /** The first is the plug-in itself. The list grows as imports are resolved. */
  readonly modules: ModuleText[] = [];
  readonly #folder: string;
  #totalBytes = 0;

  constructor(path: string) {
    const real = Deno.realPathSync(path);
    this.#folder = dirname(real);
    this.#read(real);
  }

  /** The name of the file that an import stands for. */
  resolve(specifier: string, importer: string): string {
    try {
      if (!/^\.\.?\//.test(specifier)) {
        throw new Error("only relative paths can be imported; `deno bundle` takes packages in");
      }
      const path = resolve(this.#folder, dirname(importer), specifier);
      // Checked before the links are followed too, so that errors tell nothing of other folders.
      return this.#read(this.#inside(Deno.realPathSync(this.#inside(path))));
    } catch (cause) {
      throw new Error(`${importer} imports ${specifier}: ${reasonOf(cause)}`, { cause });
    }
  }

  #inside(path: string): string {
    if (relative(this.#folder, path).split(sep)[0] !== "..") return path;
    throw new Error("it lies outside the plug-in's folder; types need `import type`");
  }

  #read(path: string): string {
    const name = relative(this.#folder, path);
    if (this.modules.some((module) => module.name === name)) return name;
    const { isFile, size } = Deno.statSync(path);
    if (!isFile || !EXTENSIONS.includes(extname(path))) {
      throw new Error(`it is not a file that ends in ${EXTENSIONS.join(", ")}`);
    }
    this.#totalBytes += size;
    if (this.#totalBytes > MAX_TOTAL_BYTES || this.modules.length >= MAX_FILES) {
      throw new Error(`a plug-in may have ${MAX_FILES} files and 8 MiB in all`);
    }
    noteInput(path, "plug-in");
    this.modules.push({ name, text: Deno.readTextFileSync(path).replace(/^\uFEFF/, "") });
    return name;
  }
}
