/** What the installed ffmpeg can write. */

import { CamtoolError } from "../../../common/errors.ts";
import { askFfmpeg } from "./process.ts";

/** ffmpeg's names for an encoder and for what it makes, such as libx265 and hevc. */
export interface FfmpegEncoderName {
  name: string;
  codec: string;
}

async function listing(args: string[]): Promise<string> {
  const { text, complaint } = await askFfmpeg(args);
  if (complaint) throw new CamtoolError("output", `ffmpeg does not work: ${complaint}`);
  return text;
}

/** The codec that ffmpeg would choose for a muxer. Refuses one that is unknown or has no video. */
export async function defaultCodecOf(muxer: string): Promise<string> {
  const text = /^\w+$/.test(muxer) ? await listing(["-h", `muxer=${muxer}`]) : "";
  const [, codec] = /Default video codec: (\w+)/.exec(text) ?? [];
  if (codec) return codec;
  throw new CamtoolError(
    "usage",
    text.startsWith("Muxer ")
      ? `The format ${muxer} holds no video`
      : `ffmpeg has no format called '${muxer}'. For a list, run: ffmpeg -muxers`,
  );
}

/** Takes an encoder's name, or a codec's for the first encoder that makes it. */
export async function findEncoder(wanted: string): Promise<FfmpegEncoderName> {
  const lines = (await listing(["-encoders"])).matchAll(
    /^ V\S{5} (\w\S*) .*?(?:\(codec (\w+)\))?$/gm,
  );
  const encoders = [...lines].map(([, name, codec = name]) => ({ name, codec }));
  const found = encoders.find(({ name }) => name === wanted) ??
    encoders.find(({ codec }) => codec === wanted);
  if (found) return found;
  throw new CamtoolError(
    "usage",
    `ffmpeg has no video encoder called '${wanted}'. For a list, run: ffmpeg -encoders`,
  );
}

/** Options of ffmpeg's own, each with a value, that belong with an encoder's. */
// deno-fmt-ignore
const PICTURE_OPTIONS = [
  "vf", "filter", "pix_fmt", "s", "aspect", "q", "qscale", "force_key_frames", "tag", "bsf",
  "profile", "vprofile", "vb",
];
/** libx264 has these too, but to ffmpeg they are flags. */
const FLAG_OPTIONS = ["psnr", "stats"];

/**
 * Refuses a name that is no video encoder's option. As one of ffmpeg's flags it would take no value,
 * and the value would become another output.
 */
export async function checkEncoderOptions(names: readonly string[]): Promise<void> {
  if (!names.length) return;
  const listed = (await listing(["-h", "full"])).matchAll(/^ +-(\S+) +<\w+> +E..V/gm);
  const known = new Set([...PICTURE_OPTIONS, ...[...listed].map(([, name]) => name)]);
  for (const flag of FLAG_OPTIONS) known.delete(flag);
  const unknown = names.find((name) => !known.has(name.replace(/:(v|v:0|0)$/, "")));
  if (unknown === undefined) return;
  throw new CamtoolError(
    "usage",
    `'${unknown}' is not an option of a video encoder. For a list, run: ffmpeg -h encoder=NAME`,
  );
}
