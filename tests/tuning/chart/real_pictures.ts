// The reference pictures as raw frames. Photos are mosaicked, as they are or made linear.

import { join } from "node:path";
import { openStoredFrames } from "../../../sources/files/open.ts";
import { linearFromSrgb } from "../../../common/colour_chart.ts";
import { frameBytes, parseRawFormat } from "../../../formats/raw_format.ts";
import { bayerPlanes } from "../../../tuning/calibrate/planes.ts";
import { REFERENCE, run } from "../../support/needs.ts";

const ISP = "bayer/infinite-isp";

/** The name, then for a raw without a header its format and black level. */
export const CHARTS = [
  [`${ISP}/ColorChecker_1920x1080_12bit_BGGR.raw`, "SBGGR12:1920x1080", 0],
  ...["Indoor1", "Outdoor1", "Outdoor2"]
    .map((name) => [`${ISP}/${name}_2592x1536_8bit_GRBG.raw`, "SGRBG8:2592x1536", 3200]),
  ...["cloudy_shrubs", "grille", "lift_lobby", "paving", "window"]
    .map((name) => [`bayer/oycq/${name}_1088x1280_BGGR.png`, "SBGGR16:1088x1280", 2048]),
  ["bayer/chart_1920x1080_BGGR_mipi10p.raw", "SBGGR10_CSI2P:1920x1080", 4096],
  ["dng/magiclantern_14bit_packed_colorchart.dng"],
  ...[
    "10x_booth_iso17000.jpg",
    "10x_shelf_small.jpg",
    "eth_board_tilted.jpg",
    "mindvision_d65_colorchecker.jpg",
    "mindvision_exposure30.jpg",
    "passport_small.jpg",
    "plantcv_occluded.png",
    "plantcv_seedhead.jpg",
  ].map((name) => [`photos/chart/${name}`]),
];

export const CHARTLESS = [
  ["photos/none/tv_test_chart.jpg"],
  [`${ISP}/Black_1920x1080_12bit_BGGR.raw`, "SBGGR12:1920x1080", 0],
  ["bayer/openisp_1920x1080_10bit_RGGB.raw", "SRGGB10:1920x1080", 0],
  ["bayer/rose_768x512_14bit_RGGB.raw", "SRGGB14:768x512", 2400],
  ...["blurred_scene", "dark_a", "vignette_spot"].map((
    name,
  ) => [`pi/imx296_picamera2_${name}.dng`]),
  ["pi/imx296_rpicam-still_checker.dng"],
  ["pi/pidng_640x480_10bit_minimal.dng"],
  ...["01", "03", "06", "08", "10", "13", "16", "19", "21", "23"]
    .map((number) => [`demosaic/kodak/kodim${number}.png`]),
  ...[1, 4, 8, 11, 14, 17].map((number) => [`demosaic/mcmaster/${number}.tif`]),
];

export function isPhoto([name]) {
  return /^(photos|demosaic)/.test(name);
}

async function mosaic(path, linearises) {
  const { bytes } = await run("convert", [path, "-strip", "-depth", "8", "ppm:-"]);
  const header = /^P6\s(\d+) (\d+)\s255\s/.exec(String.fromCharCode(...bytes.subarray(0, 32)));
  const [width, height] = [Number(header[1]), Number(header[2])];
  const levels = Uint16Array.from(
    { length: 256 },
    (_, code) => linearises ? 65535 * linearFromSrgb([code, 0, 0])[0] : 257 * code,
  );
  const pixels = bytes.subarray(header[0].length);
  const samples = new Uint16Array(width * height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) samples[at] = levels[pixels[3 * at + (x & 1) + (y & 1)]];
  }
  const format = parseRawFormat(`SRGGB16:${width}x${height}`);
  return bayerPlanes(format, new Uint8Array(samples.buffer), [0, 0, 0, 0]);
}

/** Needs ImageMagick. */
export async function loadPlanes(picture, { linearises = false, keepsBlack = false } = {}) {
  const [name, rawFormat, black = 0] = picture;
  const path = join(REFERENCE, "images", name);
  if (isPhoto(picture)) return mosaic(path, linearises);
  const blackLevels = (levels) => keepsBlack ? [0, 0, 0, 0] : levels ?? Array(4).fill(black);
  if (name.endsWith(".png")) {
    const { bytes } = await run("convert", [path, "-depth", "16", "-endian", "LSB", "gray:-"]);
    return bayerPlanes(parseRawFormat(rawFormat), bytes, blackLevels());
  }
  const frames = await openStoredFrames(path, rawFormat, () => {});
  const data = new Uint8Array(frameBytes(frames.format));
  await frames.read(0, data);
  return bayerPlanes(frames.format, data, blackLevels(frames.description.blackLevels));
}
