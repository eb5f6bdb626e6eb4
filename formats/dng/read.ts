/** Opens DNG files. docs/dng.md says what is read. */

import type { NoticeHandler } from "../../common/errors.ts";
import type { Rectangle, Size } from "../../common/geometry.ts";
import { clamp } from "../../common/numbers.ts";
import { readShot } from "../exif/read_shot.ts";
import { withFile } from "../input_file.ts";
import { frameBytes, type RawFormat, rowBytes } from "../raw_format.ts";
import type { RawDescription, ShotInfo } from "../shot.ts";
import { isTiff, type TiffDirectory, TiffFile, UnusableFile } from "../tiff/read.ts";
import { TAG } from "../tiff/tags.ts";
import { decodeSamples } from "./decode.ts";
import { decodeGainMaps } from "./gain_maps.ts";
import { findRawDirectory, readOrder, readStorage, type SampleStorage } from "./layout.ts";
import { readLevels } from "./levels.ts";
import { type PrivateData, readPrivateData } from "./private_data.ts";
import { readColour } from "./read_colour.ts";

/** A DNG whose headers have been read and checked. It holds nothing open. */
export interface Dng {
  /** The active area, unpacked, in rows without padding. */
  format: RawFormat;
  description: RawDescription;
  shot: ShotInfo;
  /**
   * Reads the samples into the first `frameBytes(format)` bytes. `onNotice` hears of a repair, and
   * of data that may be damaged. Without it, such doubtful data is refused.
   */
  decodeInto(buffer: Uint8Array, onNotice?: NoticeHandler): Promise<void>;
}

const MAX_BASELINE_STOPS = 16;
const REPAIR_NOTICE = "has PiDNG's miscoding of large differences in 16-bit lossless JPEG. " +
  "camtool has undone it, but other programs will show a damaged picture";

/** Whether a file's first four bytes are a TIFF's. Only opening it tells whether it is a DNG. */
export function isDng(firstBytes: Uint8Array): boolean {
  return isTiff(firstBytes);
}

export function openDng(path: string): Promise<Dng> {
  return withFile(path, (file) => {
    const tiff = new TiffFile(file);
    const [first] = tiff.directories;
    const raw = findRawDirectory(tiff);
    const order = readOrder(raw);
    const storage = readStorage(raw, path);
    const ours = readPrivateData(first);
    const { width, height } = storage.activeArea;
    const encoding = {
      order,
      bitDepth: ours?.bitDepth ?? depthOf(raw, storage),
      packing: "none",
    } as const;
    const format = { ...encoding, width, height, strideBytes: rowBytes(encoding, width) };

    const shot = readShot(tiff);
    const stops = first.number(TAG.BaselineExposure) ?? Infinity;
    if (Math.abs(stops) <= MAX_BASELINE_STOPS) shot.digitalGain = 2 ** stops;
    shot.analogueGain = ours?.analogueGain ?? shot.analogueGain;
    shot.hdrChannel = ours?.hdrChannel;
    return {
      format,
      description: readDescription(raw, format, ours),
      shot: withoutUnknowns(shot),
      async decodeInto(frame: Uint8Array, onNotice?: NoticeHandler): Promise<void> {
        if (frame.length < frameBytes(format)) {
          throw new RangeError(`The buffer needs ${frameBytes(format)} bytes`);
        }
        await withFile(path, async (reopened) => {
          const { doubt, wasRepaired } = await decodeSamples(reopened, { storage, format, frame });
          if (doubt && !onNotice) throw new UnusableFile(`may be damaged: ${doubt}`);
          if (doubt) onNotice?.(`${path} may be damaged: ${doubt}`);
          if (wasRepaired) onNotice?.(`${path} ${REPAIR_NOTICE}`);
        });
      },
    };
  });
}

/** Whole words, and a linearisation table's results, often hold fewer than 16 bits. */
function depthOf(raw: TiffDirectory, { bits, linearisation }: SampleStorage): number {
  if (bits < 16 && !linearisation) return bits;
  const white = raw.number(TAG.WhiteLevel) ||
    (linearisation?.reduce((a, b) => Math.max(a, b)) ?? 0xffff);
  return clamp(Math.ceil(Math.log2(Math.max(white, 1) + 1)), 8, 16);
}

function readDescription(
  raw: TiffDirectory,
  format: RawFormat,
  ours?: PrivateData,
): RawDescription {
  const [first] = raw.file.directories;
  const colour = format.order === "MONO" ? {} : readColour(first);
  if (ours) {
    const asShot = withoutUnknowns({
      gains: colour.asShot?.gains,
      ccm: ours.ccm,
      temperatureK: ours.temperatureK,
    });
    colour.asShot = Object.keys(asShot).length > 0 ? asShot : undefined;
    colour.calibrations = ours.calibrations;
  }
  const opcodes = raw.bytes(TAG.OpcodeList2);
  const orientation = first.number(TAG.Orientation) ?? raw.number(TAG.Orientation);
  return withoutUnknowns({
    ...readLevels(raw, format),
    ...colour,
    noiseLeft: ours?.noiseLeft,
    shading: opcodes && decodeGainMaps(opcodes, format),
    defaultCrop: readDefaultCrop(raw, format),
    orientation: [1, 2, 3, 4, 5, 6, 7, 8].find((code) => code === orientation),
  });
}

/** A crop that overhangs the frame is trimmed, and one that misses it is dropped. */
function readDefaultCrop(raw: TiffDirectory, frame: Size): Rectangle | undefined {
  const size = raw.numbers(TAG.DefaultCropSize)?.map(Math.round);
  if (!size) return undefined;
  const [x, y] = raw.numbers(TAG.DefaultCropOrigin)?.map(Math.floor) ?? [0, 0];
  const crop = {
    x,
    y,
    width: Math.min(size[0], frame.width - x),
    height: Math.min(size[1], frame.height - y),
  };
  return x >= 0 && y >= 0 && crop.width >= 2 && crop.height >= 2 ? crop : undefined;
}

/** So that spreading the record over defaults keeps them. */
function withoutUnknowns<T extends object>(record: T): T {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as T;
}
