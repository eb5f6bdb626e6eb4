/** A capture node's formats and frame rate, single- or multi-planar alike. */

import type { Size } from "../../common/geometry.ts";
import { Device } from "../../ffi/device.ts";
import { hasErrno } from "../../ffi/errno.ts";
import type { StructValues } from "../../ffi/struct.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { fourccText, V4L2 } from "../../ffi/v4l2_constants.ts";
import type { YuvEncoding } from "../../formats/image.ts";
import type { Interval } from "./frame_interval.ts";
import { sizesWithin } from "./frame_sizes.ts";
import type { IdleQueue } from "./memory/allocate.ts";

export interface NodeFormat extends Size {
  pixelFormat: number;
  strideBytes: number;
  sizeBytes: number;
  colourSpace: number;
  yuvMatrix: number;
  quantisation: number;
}

export function describeVersion(version: number): string {
  return [16, 8, 0].map((shift) => (version >> shift) & 0xff).join(".");
}

/** Where a driver says "default", the colour space decides. */
export function yuvEncodingOf({ colourSpace, yuvMatrix, quantisation }: NodeFormat): YuvEncoding {
  const isFullRange = quantisation === V4L2.QUANTIZATION_DEFAULT
    ? colourSpace === V4L2.COLORSPACE_JPEG
    : quantisation === V4L2.QUANTIZATION_FULL_RANGE;
  const isRec709 = yuvMatrix === V4L2.YCBCR_ENC_DEFAULT
    ? colourSpace === V4L2.COLORSPACE_REC709
    : yuvMatrix === V4L2.YCBCR_ENC_709;
  return isFullRange ? "jpeg" : isRec709 ? "rec709" : "smpte170m";
}

export class VideoNode extends Device {
  #identity?: StructValues<typeof VIDIOC.QUERYCAP.argument.fields>;

  get identity(): StructValues<typeof VIDIOC.QUERYCAP.argument.fields> {
    return this.#identity ??= this.call(VIDIOC.QUERYCAP);
  }

  /** Whether this very node has any of the capabilities. */
  can(mask: number): boolean {
    const { capabilities, deviceCaps } = this.identity;
    return ((capabilities & V4L2.CAP_DEVICE_CAPS ? deviceCaps : capabilities) & mask) !== 0;
  }

  get capturesPictures(): boolean {
    return this.can(V4L2.CAP_VIDEO_CAPTURE | V4L2.CAP_VIDEO_CAPTURE_MPLANE) &&
      this.can(V4L2.CAP_STREAMING) &&
      !this.can(V4L2.CAP_VIDEO_M2M | V4L2.CAP_VIDEO_M2M_MPLANE | V4L2.CAP_TOUCH);
  }

  get bufferType(): number {
    if (this.can(V4L2.CAP_VIDEO_CAPTURE)) return V4L2.BUF_TYPE_VIDEO_CAPTURE;
    if (this.can(V4L2.CAP_VIDEO_CAPTURE_MPLANE)) return V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE;
    return V4L2.BUF_TYPE_META_CAPTURE;
  }

  get isMultiPlanar(): boolean {
    return this.bufferType === V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE;
  }

  /** Whether another program owns the buffers. Asking for none changes nothing. */
  isInUse(): boolean {
    try {
      this.attempt(VIDIOC.REQBUFS, { type: this.bufferType, memory: V4L2.MEMORY_MMAP });
      return false;
    } catch (error) {
      if (hasErrno(error, "EBUSY")) return true;
      throw error;
    }
  }

  /** For getting buffers, while the node has none. */
  idleQueue(): IdleQueue {
    return { device: this, type: this.bufferType, sizeBytes: this.format().sizeBytes };
  }

  fourccs(): number[] {
    return this.enumerate(VIDIOC.ENUM_FMT, { type: this.bufferType }).map((f) => f.pixelFormat);
  }

  /** A driver that lists no sizes has the one that it is set to. */
  sizesOf(pixelFormat: number): Size[] {
    const sizes = this.enumerate(VIDIOC.ENUM_FRAMESIZES, { pixelFormat })
      .flatMap((entry) => entry.type === V4L2.FRMSIZE_TYPE_DISCRETE ? entry : sizesWithin(entry));
    return (sizes.length ? sizes : [this.format()]).map(({ width, height }) => ({ width, height }));
  }

  maxFpsOf(pixelFormat: number, size: Size): number | undefined {
    const rates = this.enumerate(VIDIOC.ENUM_FRAMEINTERVALS, { pixelFormat, ...size })
      .map(({ numerator, denominator }) => denominator / numerator).filter(Number.isFinite);
    return rates.length ? Math.max(...rates) : undefined;
  }

  format(): NodeFormat {
    const request = { type: this.bufferType, magic: V4L2.PIX_FMT_PRIV_MAGIC };
    return this.isMultiPlanar
      ? this.call(VIDIOC.G_FMT_PLANAR, request)
      : this.call(VIDIOC.G_FMT, request);
  }

  /** Returns what the driver made of the format. */
  setFormat(pixelFormat: number, { width, height }: Size): NodeFormat {
    const request = { type: this.bufferType, pixelFormat, width, height, field: V4L2.FIELD_NONE };
    return this.isMultiPlanar
      ? this.call(VIDIOC.S_FMT_PLANAR, { ...request, planeCount: 1 })
      : this.call(VIDIOC.S_FMT, { ...request, magic: V4L2.PIX_FMT_PRIV_MAGIC });
  }

  /** Returns the interval in force, if the driver tells. */
  setFrameInterval(interval: Interval): Interval | undefined {
    const type = this.bufferType;
    const present = this.attempt(VIDIOC.G_PARM, { type });
    const isSettable = present && present.capability & V4L2.CAP_TIMEPERFRAME;
    return isSettable ? this.call(VIDIOC.S_PARM, { type, ...interval }) : present;
  }

  /** For bug reports. */
  describe(): object {
    const { driver, card, busInfo, version, deviceCaps } = this.identity;
    const { pixelFormat, width, height, strideBytes, sizeBytes } = this.format();
    return {
      path: this.path,
      driver,
      driverVersion: describeVersion(version),
      card,
      busInfo,
      capabilities: `0x${deviceCaps.toString(16)}`,
      isMultiPlanar: this.isMultiPlanar,
      format: { fourcc: fourccText(pixelFormat), width, height, strideBytes, sizeBytes },
      fourccs: this.fourccs().map(fourccText),
    };
  }
}
