/** Where `still` puts each shot, and the link to the newest. */

import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { checkWritable } from "../../../formats/atomic_file.ts";
import { outputError } from "../../../formats/writing.ts";
import { numberedName } from "../../../formats/file_name.ts";
import type { StillValues } from "./options.ts";
import { checkDistinct } from "../../capture/group_options.ts";
import { checkApart } from "../../options/output_checks.ts";
import { dngPathFor } from "../../../jobs/stills/picture_file.ts";
import type { PictureFiles } from "../../capture/picture_files.ts";
import { notice } from "../../terminal/messages.ts";
import { checkNotRead } from "../../../common/input_files.ts";

export function numbered(
  pattern: string,
  { framestart = 0, wrap }: StillValues,
  count: number,
): string {
  return numberedName(pattern, (framestart + count) % (wrap || Infinity));
}

/** Undefined where nothing is to be saved. */
export function pathFor(
  values: StillValues,
  extension: string,
  count: number,
  at: Date,
): string | undefined {
  const { output, datetime, timestamp } = values;
  if (!datetime && !timestamp) return output && numbered(output, values, count);
  const parts = [at.getMonth() + 1, at.getDate(), at.getHours(), at.getMinutes(), at.getSeconds()];
  const stem = datetime
    ? parts.map((part) => `${part}`.padStart(2, "0")).join("")
    : Math.floor(at.getTime() / 1000);
  // A second shot within the same second must not replace the first.
  for (let repeat = 0;; repeat++) {
    const path = join(output ?? ".", `${stem}${repeat ? `_${repeat}` : ""}.${extension}`);
    if (!existsSync(path)) return path;
  }
}

/** The link is replaced in one step, so a web server never finds it missing. */
export async function pointLatest(link: string, path: string): Promise<void> {
  checkNotRead(link);
  const temporary = `${link}.${Deno.pid}.tmp`;
  try {
    if (resolve(link) === resolve(path)) throw new Error("it is the picture itself");
    const folder = await Deno.realPath(dirname(link));
    await Deno.symlink(relative(folder, await Deno.realPath(path)), temporary);
    await Deno.rename(temporary, link);
  } catch (error) {
    await Deno.remove(temporary).catch(() => {});
    throw outputError(link, error);
  }
}

/** Fails now, and not after the shot, if a file cannot be written. */
export function checkFiles(each: readonly StillValues[], pictures: PictureFiles): void {
  const [{ raw, datetime, timestamp }] = each;
  if (datetime || timestamp) checkDistinct("--output", each.map(({ output = "." }) => output));
  const paths = each.flatMap((own) => pathFor(own, pictures.encoding, 0, new Date()) || []);
  if (!paths.length) notice("There is no -o, so no picture will be saved");
  if (raw) checkDistinct("--raw", paths.map(dngPathFor));
  const files = [
    ...paths.flatMap((path) => pictures.pathsFor(path)),
    ...each.flatMap(({ metadata }) => metadata ? numberedName(metadata, 0) : []),
  ];
  checkApart([...files, ...each.map(({ latest }) => latest)]);
  for (const path of files) checkWritable(path);
  // The link itself may lead to a picture that has been moved or protected since.
  for (const { latest } of each) if (latest) checkWritable(`${latest}.tmp`);
}
