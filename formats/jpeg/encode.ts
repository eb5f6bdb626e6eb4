import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { roundUp } from "../../common/numbers.ts";
import { loadTurboJpeg, type TurboJpeg, type TurboPlane } from "../../ffi/turbojpeg.ts";
import { convertImage } from "../convert_image.ts";
import { chromaSize, type Image, yuvPlanes } from "../image.ts";
import { insertRestarts, joinStrips, UNIT_SIDE } from "./restarts.ts";

export interface JpegOptions {
  /** 0 to 100. */
  quality: number;
  /** Coding units of 16x16 pixels between restart markers; 0 leaves it to the encoder. */
  restartInterval?: number;
  onNotice?: NoticeHandler;
}

/** Larger pictures are coded as strips at once. Both sizes are fixed, and so are the bytes. */
const MAX_UNSPLIT_PIXELS = 3_000_000;
const STRIP_ROWS = 16 * UNIT_SIDE;

let hasHinted = false;

/** A baseline 4:2:0 JPEG. The image must stay as it is until the promise settles. */
export async function encodeJpeg(image: Image, options: JpegOptions): Promise<Uint8Array> {
  const { quality, restartInterval = 0, onNotice } = options;
  checkWhole("JPEG quality", quality, 0, 100);
  checkWhole("JPEG restart interval", restartInterval, 0, 65_535);
  const library = loadTurboJpeg();
  if (!library && !hasHinted && onNotice) {
    hasHinted = true;
    onNotice("JPEG is much faster with libturbojpeg: sudo apt install libturbojpeg0");
  }
  const jpeg = library
    ? await compress(library, image, quality, restartInterval === 0)
    : await (await import("./embedded.ts")).encodeEmbedded(image, quality);
  return restartInterval > 0 ? insertRestarts(jpeg, restartInterval) : jpeg;
}

function checkWhole(subject: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new CamtoolError(
    "usage",
    `The ${subject} is ${value}; use a whole number from ${min} to ${max}`,
  );
}

async function compress(
  library: TurboJpeg,
  image: Image,
  quality: number,
  maySplit: boolean,
): Promise<Uint8Array> {
  if (image.format !== "yuv420" || image.yuvEncoding !== "jpeg") {
    image = convertImage(image, { ...image, format: "yuv420", yuvEncoding: "jpeg" });
  }
  const { width, height } = image;
  const stripRows = maySplit && width * height > MAX_UNSPLIT_PIXELS ? STRIP_ROWS : height;
  const strips = await Promise.all(
    Array.from({ length: Math.ceil(height / stripRows) }, (_, index) => {
      const top = index * stripRows;
      const rows = Math.min(stripRows, height - top);
      return library.compress(stripPlanes(image, top, rows), { width, height: rows }, quality);
    }),
  );
  return strips.length === 1 ? strips[0] : joinStrips(strips, height);
}

function stripPlanes(image: Image, top: number, rows: number): TurboPlane[] {
  const [luma, ...chroma] = yuvPlanes(image);
  const strideBytes = chromaSize(image).width;
  return [
    evenLuma(luma.subarray(top * image.width), image.width, rows),
    ...chroma.map((plane) => ({ data: plane.subarray(top / 2 * strideBytes), strideBytes })),
  ];
}

/** The library reads an even number of columns and rows, so an odd edge is repeated. */
function evenLuma(luma: Uint8Array, width: number, rows: number): TurboPlane {
  if (width % 2 === 0 && rows % 2 === 0) return { data: luma, strideBytes: width };
  const strideBytes = roundUp(width, 2);
  const data = new Uint8Array(strideBytes * roundUp(rows, 2));
  for (let y = 0; y < roundUp(rows, 2); y++) {
    const from = Math.min(y, rows - 1) * width;
    data.set(luma.subarray(from, from + width), y * strideBytes);
    data[(y + 1) * strideBytes - 1] = luma[from + width - 1];
  }
  return { data, strideBytes };
}
