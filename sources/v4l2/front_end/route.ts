/**
 * Leads a Pi 5's frames through its front end, the half of the ISP that sits in the receiver.
 *
 * Raspberry Pi's driver crashes the kernel if a sensor fails to start while the front end is not
 * linked, so even frames that are not for the hardware ISP take this way. Linking an idle channel
 * would not do: the driver then gives the front end a job for each frame, which it never finishes.
 */

import { describeSize, type Size } from "../../../common/geometry.ts";
import { roundUp } from "../../../common/numbers.ts";
import { Device } from "../../../ffi/device.ts";
import { CID, fourcc, V4L2 } from "../../../ffi/v4l2_constants.ts";
import { type RawEncoding, type RawFormat, rowBytes } from "../../../formats/raw_format.ts";
import type { HardwareStreamRequest } from "../../hardware.ts";
import type { CapturePlan } from "../camera_device.ts";
import { isWritable, queryControl, readControl } from "../controls.ts";
import { setExactFormat, setMetaFormat } from "../exact_format.ts";
import { enableOnly, type Link, type Pad } from "../media_graph.ts";
import { fourccOf, PIXEL_FORMATS } from "../pixel_formats.ts";
import type { SensorDevice } from "../sensor_device.ts";
import { isSameFormat, type PadFormat, setPadFormat } from "../subdevice.ts";
import { VideoNode } from "../video_node.ts";
import { CONFIG_BYTES, STATISTICS_BYTES } from "./exchange.ts";

const MAX_PIXELS_PER_SECOND = 380e6;
/** Deeper samples arrive scrambled. */
const MAX_BIT_DEPTH = 12;
/** Compression holds nothing below this level, on the 16-bit scale. */
const COMPRESSION_FLOOR = 2048;
/** The back end reads rows fastest at this alignment. */
const STRIDE_STEP_BYTES = 64;
/** That of the receiver's channels, whose rows repacked frames imitate. */
const PACKED_STRIDE_STEP_BYTES = 16;

export interface FrontEndRequest {
  padFormat: PadFormat;
  /** The sensor's own. */
  encoding: RawEncoding;
  hardware?: HardwareStreamRequest;
  blackLevel?: number;
  /** The other links that are to be enabled. */
  sideLinks: readonly Link[];
}

export type FrontEndRouting = Pick<CapturePlan, "image" | "frontEnd" | "minFrameBytes"> & {
  format: RawFormat;
  frameBytes: number;
};

/** The line blanking that keeps the present mode within the front end's speed, and the driver's range. */
export function blankingForFrontEnd(
  controls: Device,
  width: number,
): { neededPixels: number; min: number; max: number } | undefined {
  const [rate, hblank] = [CID.PIXEL_RATE, CID.HBLANK].map((id) => queryControl(controls, id));
  if (!rate || !hblank) return undefined;
  const fixed = isWritable(hblank) ? undefined : readControl(controls, hblank);
  const linePixels = Math.ceil(width * readControl(controls, rate) / MAX_PIXELS_PER_SECOND);
  return { neededPixels: linePixels - width, min: fixed ?? hblank.min, max: fixed ?? hblank.max };
}

/** Why the front end cannot take the sensor's present mode, if it cannot. */
export function frontEndObstacle(
  controls: Device,
  { width, height }: Size,
  { bitDepth }: RawEncoding,
  maySlowLines: boolean,
): string | undefined {
  if (bitDepth > MAX_BIT_DEPTH) return `it takes at most ${MAX_BIT_DEPTH} bits, not ${bitDepth}`;
  if (width % 4 || height % 2) {
    return `it cannot take a frame of ${describeSize({ width, height })}`;
  }
  const blanking = blankingForFrontEnd(controls, width);
  if (blanking && blanking.neededPixels > (maySlowLines ? blanking.max : blanking.min)) {
    return `the sensor sends more than ${MAX_PIXELS_PER_SECOND / 1e6} million pixels a second`;
  }
}

/** `held` keeps the nodes open. Undefined if the driver does not widen this sensor's samples. */
export function routeThroughFrontEnd(
  media: Device,
  { system, routes }: SensorDevice,
  { padFormat, encoding, hardware, blackLevel = 0, sideLinks }: FrontEndRequest,
  held: DisposableStack,
): FrontEndRouting | undefined {
  const { input, image, config, statistics } = routes.frontEndLinks!;
  const wide: RawEncoding = { order: encoding.order, bitDepth: 16, packing: "none" };
  const [code] = PIXEL_FORMATS.find((format) => format.fourcc === fourccOf(wide))!.busCodes;
  const widePadFormat = { ...padFormat, code };
  const widen = ({ entity, index }: Pad): boolean => {
    using device = new Device(system, entity.devicePath!);
    return isSameFormat(setPadFormat(device, index, widePadFormat), widePadFormat);
  };
  // The receiver's own pad comes last, so that a refusal leaves the way to memory as it was.
  if (![input.sink, image.source, input.source].every(widen)) return undefined;
  const toReceiver = routes.imageRoute.slice(0, -1);
  const measuring = hardware ? [statistics] : [];
  enableOnly(media, [...toReceiver, ...sideLinks, input, image, config, ...measuring]);

  const open = ({ entity }: Pad): VideoNode => held.use(new VideoNode(system, entity.devicePath!));
  const openMeta = (pad: Pad, type: number, name: string, sizeBytes: number): Device => {
    const node = open(pad);
    setMetaFormat(node, type, fourcc(name), sizeBytes);
    return node;
  };
  const node = open(image.sink);
  const isCompressed = hardware?.mayCompress && blackLevel >= COMPRESSION_FLOOR;
  const stored: RawEncoding = isCompressed ? { ...wide, packing: "comp1" } : wide;
  const size = { width: padFormat.width, height: padFormat.height };
  const { strideBytes } = setExactFormat(node, node.bufferType, {
    ...size,
    pixelFormat: fourccOf(stored),
    strideBytes: roundUp(rowBytes(stored, size.width), STRIDE_STEP_BYTES),
    strideStepBytes: PACKED_STRIDE_STEP_BYTES,
    rowBytes: rowBytes(stored, size.width),
  });
  const written = { ...stored, ...size, strideBytes };
  const packedStrideBytes = roundUp(rowBytes(encoding, size.width), PACKED_STRIDE_STEP_BYTES);
  const format = hardware
    ? { ...written }
    : { ...encoding, ...size, strideBytes: packedStrideBytes };
  return {
    image: node,
    format,
    frameBytes: format.strideBytes * size.height,
    minFrameBytes: strideBytes * size.height,
    frontEnd: {
      format: written,
      isRepacked: !hardware,
      config: openMeta(config.source, V4L2.BUF_TYPE_META_OUTPUT, "RPFC", CONFIG_BYTES),
      statistics: hardware &&
        openMeta(statistics.sink, V4L2.BUF_TYPE_META_CAPTURE, "RPFS", STATISTICS_BYTES),
    },
  };
}
