// A video node and its buffer queue, after videobuf2.

import { roundUp } from "../../common/numbers.ts";
import { LIBC } from "../../ffi/libc.ts";
import { MEDIA } from "../../ffi/media.ts";
import { PLANE, VIDIOC } from "../../ffi/v4l2.ts";
import { fourcc, fourccText, V4L2 } from "../../ffi/v4l2_constants.ts";
import { refuse, userMemory } from "./kernel.ts";
import { Entity } from "./media.ts";

const ORDERS = ["RGGB", "GRBG", "GBRG", "BGGR", "MONO"];
const row = (bitDepth, packing, codes, names) =>
  names.split(",").map((name, index) => {
    return { name, code: codes[index], order: ORDERS[index], bitDepth, packing };
  });
const CODES_10 = [0x300f, 0x300a, 0x300e, 0x3007, 0x200a];
const CODES_12 = [0x3012, 0x3011, 0x3010, 0x3008];

/** Stated again here, so that the models do not inherit a slip in camtool's own table. */
export const FORMATS = [
  ...row(10, "csi2", CODES_10, "pRAA,pgAA,pGAA,pBAA,Y10P"),
  ...row(10, "none", CODES_10, "RG10,BA10,GB10,BG10,Y10 "),
  ...row(12, "csi2", CODES_12, "pRCC,pgCC,pGCC,pBCC"),
  ...row(12, "none", CODES_12, "RG12,BA12,GB12,BG12"),
  ...row(8, "none", [0x3014, 0x3002, 0x3013, 0x3001], "RGGB,GRBG,GBRG,BA81"),
  ...row(16, "none", [0x3020, 0x301f, 0x301e, 0x301d, 0x202e], "RG16,GR16,GB16,BYR2,Y16 "),
];

export const isCompact = ({ packing, bitDepth }) => packing === "csi2" || bitDepth % 8 === 0;

const TYPE_OF_CAPABILITY = [
  [V4L2.CAP_VIDEO_CAPTURE, V4L2.BUF_TYPE_VIDEO_CAPTURE],
  [V4L2.CAP_VIDEO_CAPTURE_MPLANE, V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE],
  [V4L2.CAP_META_CAPTURE, V4L2.BUF_TYPE_META_CAPTURE],
];

export class Node extends Entity {
  isStreaming = false;
  hasFailed = false;
  queued = [];
  #buffers = [];
  #done = [];
  #owner;

  /** `driver` has `startStreaming(node)`, `stopStreaming(node)` and the media device's `info`. */
  constructor(name, driver, { capabilities, formats = [], strideStep = 1, pad = "i" }) {
    super(name, MEDIA.ENT_F_IO_V4L, pad);
    Object.assign(this, { driver, formats, strideStep });
    this.type = TYPE_OF_CAPABILITY.find(([mask]) => capabilities & mask)?.[1];
    this.isPlanar = this.type === V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE;
    this.format = formats.length ? this.fit({ width: 640, height: 480 }) : { sizeBytes: 16384 };
    const deviceCaps = capabilities | V4L2.CAP_STREAMING;
    const { info } = driver.media;
    this.on(VIDIOC.QUERYCAP, () => ({
      ...info,
      card: info.model ?? info.driver,
      deviceCaps,
      capabilities: deviceCaps + V4L2.CAP_DEVICE_CAPS,
    }));
    this.#serveFormats();
    this.#serveQueue();
  }

  /** The nearest format that the node has. */
  fit({ pixelFormat = 0, width, height }) {
    const entry = this.formats.find(({ name }) => name === fourccText(pixelFormat)) ??
      this.formats[0];
    const bits = isCompact(entry) ? entry.bitDepth : 16;
    const strideBytes = roundUp(width * bits / 8, this.strideStep);
    const layout = { width, height, strideBytes, sizeBytes: strideBytes * height };
    return { ...entry, ...layout, pixelFormat: fourcc(entry.name), planeCount: 1 };
  }

  setFormat(request) {
    const isMeta = this.type === V4L2.BUF_TYPE_META_CAPTURE;
    this.format = isMeta ? { ...request, dataFormat: fourcc("SENS") } : this.fit(request);
  }

  /** Hands back a buffer that was taken from `queued`. */
  finish(buffer, { sequence, timeUs, isDamaged = false, bytesUsed = this.format.sizeBytes }) {
    const flags = V4L2.BUF_FLAG_TIMESTAMP_MONOTONIC | (isDamaged ? V4L2.BUF_FLAG_ERROR : 0);
    const time = { seconds: Math.floor(timeUs / 1e6), microseconds: Math.floor(timeUs % 1e6) };
    this.#done.push({ index: buffer.index, sequence, flags, bytesUsed, ...time });
  }

  map(offset, lengthBytes) {
    const memory = this.#buffers[offset / 4096]?.memory;
    return memory?.length >= lengthBytes ? memory : refuse("EINVAL");
  }

  readiness(handle, wanted) {
    if (this.isUnplugged) return LIBC.POLLERR | LIBC.POLLHUP | LIBC.POLLPRI;
    const events = super.readiness(handle);
    if (!(wanted & LIBC.POLLIN)) return events;
    if (!this.isStreaming || this.hasFailed) return events | LIBC.POLLERR;
    return events | (this.#done.length ? LIBC.POLLIN : 0);
  }

  release(handle) {
    if (handle !== this.#owner) return;
    this.#streamOff();
    [this.#buffers, this.#owner] = [[], undefined];
  }

  #checkType(type) {
    if (type !== this.type) refuse("EINVAL");
  }

  #serveFormats() {
    const isMeta = this.type === V4L2.BUF_TYPE_META_CAPTURE;
    const suffix = this.isPlanar ? "_PLANAR" : "";
    this.on(VIDIOC.ENUM_FMT, ({ type, index }) => {
      this.#checkType(type);
      return { pixelFormat: fourcc(this.formats[index]?.name ?? refuse("EINVAL")) };
    });
    this.on(VIDIOC[`G_FMT${suffix}`], ({ type }) => (this.#checkType(type), this.format));
    this.on(isMeta ? VIDIOC.S_FMT_META : VIDIOC[`S_FMT${suffix}`], (request) => {
      this.#checkType(request.type);
      if (this.#buffers.length) refuse("EBUSY");
      this.setFormat(request);
      return this.format;
    });
  }

  #serveQueue() {
    const owned = (ioctl, handler) =>
      this.on(ioctl, (request, handle) => {
        this.#checkType(request.type);
        if ((request.memory ?? V4L2.MEMORY_MMAP) !== V4L2.MEMORY_MMAP) refuse("EINVAL");
        if (this.#owner && this.#owner !== handle) refuse("EBUSY");
        return handler(request, handle);
      });
    const bufferOf = ({ index, length, planes }) => {
      if (this.isPlanar && (length < 1 || !planes)) refuse("EINVAL");
      return this.#buffers[index] ?? refuse("EINVAL");
    };
    const answer = (request, buffer, state = {}) => {
      const place = { mapOffset: 4096 * buffer.index, length: buffer.memory.length };
      if (!this.isPlanar) return { ...place, ...state };
      PLANE.write(userMemory(request.planes, PLANE.sizeBytes), { ...place, ...state });
      return { ...state, bytesUsed: 0 };
    };
    owned(VIDIOC.REQBUFS, ({ count }, handle) => {
      if (this.isStreaming) refuse("EBUSY");
      this.queued = [];
      this.#buffers = Array.from({ length: count && Math.max(count, 3) }, (_, index) => {
        return { index, memory: new Uint8Array(this.format.sizeBytes), isWithUser: true };
      });
      this.#owner = count ? handle : undefined;
      return { count: this.#buffers.length };
    });
    owned(VIDIOC.QUERYBUF, (request) => answer(request, bufferOf(request)));
    owned(VIDIOC.QBUF, (request) => {
      if (this.hasFailed) refuse("EIO");
      const buffer = bufferOf(request);
      if (!buffer.isWithUser) refuse("EINVAL");
      buffer.isWithUser = false;
      this.queued.push(buffer);
    });
    owned(VIDIOC.DQBUF, (request) => {
      if (!this.isStreaming) refuse("EINVAL");
      if (this.hasFailed) refuse("EIO");
      const state = this.#done.shift() ?? refuse("EAGAIN");
      const buffer = bufferOf({ ...request, index: state.index });
      buffer.isWithUser = true;
      return answer(request, buffer, state);
    });
    owned(VIDIOC.STREAMON, () => {
      if (this.isStreaming) return;
      if (!this.#buffers.length) refuse("EINVAL");
      this.isStreaming = true;
      try {
        this.driver.startStreaming(this);
      } catch (error) {
        this.isStreaming = false;
        throw error;
      }
    });
    owned(VIDIOC.STREAMOFF, () => this.#streamOff());
  }

  #streamOff() {
    const wasStreaming = this.isStreaming;
    this.isStreaming = this.hasFailed = false;
    if (wasStreaming) this.driver.stopStreaming(this);
    [this.queued, this.#done] = [[], []];
    for (const buffer of this.#buffers) buffer.isWithUser = true;
  }
}
