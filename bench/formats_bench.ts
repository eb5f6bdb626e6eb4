/** DNG, JPEG, PNG and webcam conversion, beside LibRaw and cjpeg where they do the same work. */

import { join } from "node:path";
import type { Size } from "../common/geometry.ts";
import { writeFileAtomically } from "../formats/atomic_file.ts";
import { totalBytes, utf8 } from "../formats/bytes.ts";
import { convertImage } from "../formats/convert_image.ts";
import { openDng } from "../formats/dng/read.ts";
import { type DngContents, encodeDng } from "../formats/dng/write.ts";
import type { Image } from "../formats/image.ts";
import { encodeJpeg } from "../formats/jpeg/encode.ts";
import { encodePng } from "../formats/png.ts";
import { frameBytes, parseRawFormat } from "../formats/raw_format.ts";
import { shrinkImage } from "../formats/thumbnail.ts";
import { webcamToImage } from "../formats/webcam/convert.ts";
import { openStoredFrames } from "../sources/files/open.ts";
import { median, type Row } from "./report.ts";

const VIDEO: Size = { width: 1920, height: 1080 };
const STILL: Size = { width: 4056, height: 3040 };
const FRAME_MS_AT_30_FPS = 1000 / 30;
const ROUNDS = 7;

/** Median milliseconds for each job, taking turns. */
async function time(jobs: (() => unknown)[], rounds = ROUNDS): Promise<number[]> {
  const samples = jobs.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, job] of jobs.entries()) {
      const start = performance.now();
      await job();
      samples[index].push(performance.now() - start);
    }
  }
  return samples.map(median);
}

function ms(value: number): string {
  return `${value.toFixed(1)} ms`;
}

async function execute(program: string, ...args: string[]): Promise<string> {
  const { success, stdout } = await new Deno.Command(program, {
    args,
    signal: AbortSignal.timeout(60_000),
  }).output();
  if (!success) throw new Error(`${program} failed`);
  return new TextDecoder().decode(stdout);
}

function shared(length: number): Uint8Array {
  return new Uint8Array(new SharedArrayBuffer(length));
}

/** Waves with noise, in rows of bytes. */
function texturedBytes(rowBytes: number, rows: number): Uint8Array {
  const bytes = shared(rowBytes * rows);
  for (let at = 0, seed = 1; at < bytes.length; at++) {
    seed = Math.imul(seed, 1664525) + 1013904223 | 0;
    bytes[at] = 120 + 90 * Math.sin(at % rowBytes / 300 + at / rowBytes / 200) + (seed >>> 29);
  }
  return bytes;
}

function rawShot({ width, height }: Size, compress: boolean): DngContents {
  const format = parseRawFormat(`SRGGB10_CSI2P:${width}x${height}`);
  return {
    format,
    data: texturedBytes(format.strideBytes, height),
    description: {},
    shot: {},
    compress,
  };
}

async function dngRows(folder: string, compress: boolean): Promise<Row[]> {
  const kind = compress ? "lossless JPEG" : "uncompressed";
  const [video, still] = [rawShot(VIDEO, compress), rawShot(STILL, compress)];
  const [videoMs] = await time([() => encodeDng(video)], 31);
  const path = join(folder, "still.dng");
  await writeFileAtomically(path, encodeDng(still), { sync: false });
  const frame = shared(frameBytes((await openDng(path)).format));
  const librawMs: number[] = [];
  const [readMs] = await time([
    async () => (await openDng(path)).decodeInto(frame),
    async () => {
      const report = await execute("dcraw_emu", "-timing", "-h", "-Z", "/dev/null", path);
      librawMs.push(Number(/unpack\(\):\s*([\d.]+)/.exec(report)?.[1]));
    },
  ]);
  return [{
    measure: `Encode a 1080p 10-bit DNG, ${kind}`,
    result: `${ms(videoMs)}, ${(totalBytes(encodeDng(video)) / 1e6).toFixed(2)} MB`,
    target: "a third of a frame at 30 fps",
    met: videoMs <= FRAME_MS_AT_30_FPS / 3,
  }, {
    measure: `Read a 12 MP 10-bit DNG, ${kind}`,
    result: `${ms(readMs)}; LibRaw's unpack ${ms(median(librawMs))}`,
    target: "no slower than LibRaw",
    met: readMs <= median(librawMs),
  }];
}

/** Times the whole way from a file's name to its samples, with the check of its layout. */
async function compressedRawRows(folder: string): Promise<Row[]> {
  const [rawPath, dngPath] = [join(folder, "still.raw"), join(folder, "compressed.dng")];
  const text = `BGGR_PISP_COMP1:${STILL.width}x${STILL.height}`;
  const format = parseRawFormat(text);
  // Modes 0 to 3 in turn, in bands, with noise in the low bits of every field.
  const words = new Uint32Array(frameBytes(format) / 4);
  for (let at = 0, seed = 1; at < words.length; at++) {
    seed = Math.imul(seed, 1664525) + 1013904223 | 0;
    const mode = at >> 8 & 3;
    words[at] = mode | (mode === 3 ? 0x2d0a5a14 : 0x81020300) | seed >>> 6 & 0x0204080c;
  }
  const data = new Uint8Array(words.buffer);
  await writeFileAtomically(rawPath, [data], { sync: false });
  const dng = encodeDng({ format, data, description: {}, shot: {}, compress: true });
  await writeFileAtomically(dngPath, dng, { sync: false });
  const frame = shared(2 * STILL.width * STILL.height);
  const open = (path: string, rawFormat?: string): ReturnType<typeof openStoredFrames> =>
    openStoredFrames(path, rawFormat, () => {});
  const [rawMs, dngMs, checkMs] = await time([
    async () => (await open(rawPath, text)).read(0, frame),
    async () => (await open(dngPath)).read(0, frame),
    () => open(rawPath, text),
  ]);
  return [{
    measure: "Read a 12 MP PISP_COMP1 frame",
    result: `${ms(rawMs)}, of which ${ms(checkMs)} checks the layout; as a compressed DNG ${
      ms(dngMs)
    }`,
    target: "no slower than the DNG",
    met: rawMs <= dngMs,
  }];
}

function picture(size: Size): { rgb: Image; yuv: Image } {
  const rgb: Image = {
    ...size,
    format: "rgb24",
    yuvEncoding: "jpeg",
    data: texturedBytes(size.width * 3, size.height),
  };
  return { rgb, yuv: convertImage(rgb, { ...rgb, format: "yuv420" }) };
}

async function stillRows(folder: string): Promise<Row[]> {
  const { rgb, yuv } = picture(STILL);
  const path = join(folder, "still.ppm");
  await writeFileAtomically(path, [utf8(`P6 ${rgb.width} ${rgb.height} 255\n`), rgb.data], {
    sync: false,
  });
  const [jpegMs, cjpegMs, thumbnailMs] = await time([
    () => encodeJpeg(yuv, { quality: 93 }),
    () => execute("cjpeg", "-quality", "93", "-outfile", "/dev/null", path),
    () => shrinkImage(yuv, { width: 320, height: 240 }, "yuv420"),
  ]);
  const [pngMs] = await time([() => encodePng(rgb)], 3);
  return [
    {
      measure: "12 MP JPEG at quality 93",
      result: `${ms(jpegMs)}; cjpeg from RGB, whole process, ${ms(cjpegMs)}`,
    },
    { measure: "320x240 thumbnail of 12 MP", result: ms(thumbnailMs) },
    { measure: "12 MP PNG", result: ms(pngMs) },
  ];
}

async function webcamRows(): Promise<Row[]> {
  const output = {
    ...VIDEO,
    format: "yuv420",
    yuvEncoding: "rec709",
    crop: { x: 0, y: 0, ...VIDEO },
  } as const;
  const yuyv = texturedBytes(2 * VIDEO.width, VIDEO.height);
  const frames = {
    YUYV: yuyv,
    NV12: yuyv,
    MJPEG: await encodeJpeg(picture(VIDEO).yuv, { quality: 85 }),
  };
  const rows: Row[] = [];
  for (const [pixelFormat, pixelBytes] of [["YUYV", 2], ["NV12", 1], ["MJPEG", 0]] as const) {
    const format = {
      ...VIDEO,
      pixelFormat,
      strideBytes: pixelBytes * VIDEO.width,
      yuvEncoding: "smpte170m",
    } as const;
    const [convertMs] = await time([() => webcamToImage(format, frames[pixelFormat], output)], 21);
    rows.push({ measure: `1080p ${pixelFormat} to BT.709 4:2:0`, result: ms(convertMs) });
  }
  return rows;
}

export async function run(): Promise<Row[]> {
  const folder = await Deno.makeTempDir({ prefix: "camtool-bench-" });
  try {
    return [
      ...await dngRows(folder, false),
      ...await dngRows(folder, true),
      ...await compressedRawRows(folder),
      ...await stillRows(folder),
      ...await webcamRows(),
    ];
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
