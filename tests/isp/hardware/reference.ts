// The cases in which libcamera and libpisp turned parameters into the hardware's bytes.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { UNIT_GAINS } from "../../../common/numbers.ts";
import { REFERENCE, testNeeding } from "../../support/needs.ts";

const FOLDER = join(REFERENCE, "hardware");
export const NEEDS = [{ name: "reference data", met: existsSync(FOLDER) }];

export const readJson = (name, reviver) =>
  JSON.parse(Deno.readTextFileSync(join(FOLDER, name)), reviver);
export const readGzipped = (name) =>
  new Uint8Array(gunzipSync(Deno.readFileSync(join(FOLDER, name))));

/** One test for each case that lies in the folder. `body` gets the case and its bytes. */
export function testEachCase(folder, title, body) {
  if (!NEEDS[0].met) return testNeeding(NEEDS, title, () => {});
  const tables = readJson("tables.json");
  const names = [...Deno.readDirSync(join(FOLDER, folder))]
    .filter(({ name }) => name.endsWith(".json")).map(({ name }) => name.slice(0, -5)).sort();
  if (names.length === 0) throw new Error(`There are no cases in ${folder}`);
  const withTables = (_, value) => value?.[0] === "@" ? tables[value.slice(1)] ?? value : value;
  for (const name of names) {
    Deno.test(`${title}: ${name}`, () =>
      body(
        readJson(`${folder}/${name}.json`, withTables),
        readGzipped(`${folder}/${name}.bin.gz`),
      ));
  }
}

/** A case leaves out what `IspParams` must have. */
export function completed(params) {
  return { colourGains: UNIT_GAINS, digitalGain: 1, ...params };
}

export const withStride = (image) => ({ ...image, strideBytes: image.stride });
