/**
 * Demosaic quality beside LibRaw's methods: the mean PSNR over R, G and B together of 8-bit pictures
 * mosaicked as RGGB, without a 10-pixel border.
 */

import { join } from "node:path";
import type { Size } from "../common/geometry.ts";
import { encodeDng } from "../formats/dng/write.ts";
import type { RawFormat } from "../formats/raw_format.ts";
import { type Preset, PRESETS, STAGES } from "../isp/isp.ts";
import { openSoftwareIsp } from "../isp/software/software_isp.ts";
import { referencePath } from "./isp/inputs.ts";
import { runPinned } from "./isp/processes.ts";
import type { Row } from "./report.ts";

const BORDER = 10;
const SETS = ["kodak", "mcmaster"];
const TARGETS: Partial<Record<Preset, number[]>> = { video: [35.3, 34.5], best: [38.5, 35.5] };
const LIBRAW_METHODS = { bilinear: 0, VNG: 1, PPG: 2, AHD: 3, DCB: 4, DHT: 11, AAHD: 12 };

export interface Picture extends Size {
  rgb: ArrayLike<number>;
}

type Demosaic = (mosaic: Uint8Array, format: RawFormat) => Promise<ArrayLike<number>>;

/** Samples come out on the 8-bit scale, rounded, whatever the file's depth. */
function parsePpm(bytes: Uint8Array): Picture {
  const [header, width, height, top] = /^P6\s(\d+)\s(\d+)\s(\d+)\s/.exec(
    new TextDecoder("latin1").decode(bytes.subarray(0, 32)),
  )!;
  const body = bytes.subarray(header.length);
  const rgb = top === "255"
    ? body
    : new Uint8Array(body.length / 2).map((_, at) =>
      Math.round((256 * body[2 * at] + body[2 * at + 1]) / 257)
    );
  return { width: Number(width), height: Number(height), rgb };
}

export async function readPictures(set: string): Promise<Picture[]> {
  const folder = referencePath(`images/demosaic/${set}`);
  const pictures: Picture[] = [];
  for (const { name } of Deno.readDirSync(folder)) {
    pictures.push(
      parsePpm(await runPinned(1, ["convert", join(folder, name), "-depth", "8", "ppm:-"])),
    );
  }
  return pictures;
}

export async function meanPsnr(pictures: readonly Picture[], demosaic: Demosaic): Promise<number> {
  let total = 0;
  for (const { width, height, rgb } of pictures) {
    const mosaic = new Uint8Array(width * height)
      .map((_, at) => rgb[3 * at + (at % width & 1) + (Math.floor(at / width) & 1)]);
    const made = await demosaic(mosaic, {
      order: "RGGB",
      bitDepth: 8,
      packing: "none",
      width,
      height,
      strideBytes: width,
    });
    let squares = 0;
    for (let y = BORDER; y < height - BORDER; y++) {
      for (let at = 3 * (y * width + BORDER); at < 3 * ((y + 1) * width - BORDER); at++) {
        squares += (made[at] - rgb[at]) ** 2;
      }
    }
    total += 10 * Math.log10(255 ** 2 * 3 * (width - 2 * BORDER) * (height - 2 * BORDER) / squares);
  }
  return total / pictures.length;
}

export function ourDemosaic(preset: Preset): Demosaic {
  return async (mosaic, input) => {
    const size = { width: input.width, height: input.height };
    const isp = await openSoftwareIsp({
      input,
      inputBufferCount: 1,
      outputs: [{ ...size, crop: { x: 0, y: 0, ...size }, format: "rgb24", yuvEncoding: "jpeg" }],
      outputBufferCount: 1,
      preset,
      skip: new Set(STAGES.filter((stage) => stage !== "demosaic")),
      threads: 1,
      keepsHistory: false,
    });
    isp.inputBuffers[0].view().set(mosaic);
    const { images } = await isp.process(isp.inputBuffers[0], {
      blackLevels: [0, 0, 0, 0],
      colourGains: { r: 1, g: 1, b: 1 },
      digitalGain: 1,
    }).finally(() => isp.close());
    return images[0].data;
  };
}

function librawDemosaic(quality: number, path: string): Demosaic {
  return async (data, format) => {
    const parts = encodeDng({ format, data, description: { blackLevels: [0, 0, 0, 0] }, shot: {} });
    await Deno.writeFile(path, ReadableStream.from(parts));
    // Linear 16-bit camera colour, with no white balance, brightening or change of white level.
    const plain = ["-4", "-o", "0", "-r", "1", "1", "1", "1", "-c", "0"];
    return parsePpm(
      await runPinned(1, ["dcraw_emu", ...plain, "-q", `${quality}`, "-Z", "-", path]),
    ).rgb;
  };
}

export async function run(): Promise<Row[]> {
  const sets = [await readPictures(SETS[0]), await readPictures(SETS[1])];
  const score = async (demosaic: Demosaic): Promise<number[]> => [
    await meanPsnr(sets[0], demosaic),
    await meanPsnr(sets[1], demosaic),
  ];
  const row = (name: string, scores: number[]): Row => ({
    measure: `PSNR on Kodak and McMaster, ${name}`,
    result: `${scores.map((decibels) => decibels.toFixed(2)).join(" and ")} dB`,
  });
  const path = Deno.makeTempFileSync({ prefix: "camtool-bench-", suffix: ".dng" });
  const peers: [string, number[]][] = [];
  try {
    for (const [name, quality] of Object.entries(LIBRAW_METHODS)) {
      peers.push([`LibRaw ${name}`, await score(librawDemosaic(quality, path))]);
    }
  } finally {
    Deno.removeSync(path);
  }
  const rows: Row[] = [];
  for (const preset of PRESETS) {
    const scores = await score(ourDemosaic(preset));
    const targets = TARGETS[preset];
    const rivals = preset === "best" ? peers : [];
    rows.push({
      ...row(`\`${preset}\``, scores),
      ...targets && {
        target: `${targets.join(" and ")} dB${rivals.length ? ", above all of LibRaw's" : ""}`,
        met: scores.every((decibels, set) =>
          decibels >= targets[set] && rivals.every(([, theirs]) => decibels > theirs[set])
        ),
      },
    });
  }
  return [...rows, ...peers.map(([name, scores]) => row(name, scores))];
}
