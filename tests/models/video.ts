// A video node with one queue, and its formats.

import { roundUp } from "../../common/numbers.ts";
import { MEDIA } from "../../ffi/media.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { fourcc, fourccText, V4L2 } from "../../ffi/v4l2_constants.ts";
import { refuse } from "./kernel.ts";
import { Entity } from "./media.ts";
import { Queue, serveQueues } from "./queue.ts";
import { CAPABILITY, POLL, TYPE } from "./uapi.ts";

const ORDERS = ["RGGB", "GRBG", "GBRG", "BGGR", "MONO"];
const row = (bitDepth, packing, codes, names) =>
  names.split(",").map((name, index) => {
    return { name, code: codes[index], order: ORDERS[index], bitDepth, packing };
  });
const CODES_10 = [0x300f, 0x300a, 0x300e, 0x3007, 0x200a];
const CODES_12 = [0x3012, 0x3011, 0x3010, 0x3008];
const CODES_16 = [0x3020, 0x301f, 0x301e, 0x301d, 0x202e];

/** Stated again here, so that the models do not inherit a slip in camtool's own table. */
export const FORMATS = [
  ...row(10, "csi2", CODES_10, "pRAA,pgAA,pGAA,pBAA,Y10P"),
  ...row(10, "none", CODES_10, "RG10,BA10,GB10,BG10,Y10 "),
  ...row(12, "csi2", CODES_12, "pRCC,pgCC,pGCC,pBCC"),
  ...row(12, "none", CODES_12, "RG12,BA12,GB12,BG12"),
  ...row(8, "none", [0x3014, 0x3002, 0x3013, 0x3001], "RGGB,GRBG,GBRG,BA81"),
  ...row(16, "none", CODES_16, "RG16,GR16,GB16,BYR2,Y16 "),
];

/** The Pi 5's compressed formats travel under the 16-bit codes. */
export const COMPRESSED_FORMATS = row(8, "pisp", CODES_16, "PC1R,PC1G,PC1g,PC1B,PC1M");

export const isCompact = ({ packing, bitDepth }) => packing === "csi2" || bitDepth % 8 === 0;

export class Node extends Entity {
  /**
   * `driver` has its `media` device, `startStreaming(node)`, `stopStreaming(node)` and perhaps
   * `prepare(node, buffer)` and `onQueued(node)`. `meta` is the `{ name, sizeBytes }` of a fixed
   * metadata format. The other options are the queue's.
   */
  constructor(name, driver, options) {
    const { capabilities, formats = [], strideStep = 1, pad = "i", meta, ...ofQueue } = options;
    super(name, MEDIA.ENT_F_IO_V4L, pad);
    Object.assign(this, { driver, formats, strideStep, meta });
    this.type = TYPE[Object.keys(TYPE).find((kind) => capabilities & CAPABILITY[kind])];
    this.isMeta = this.type === TYPE.META_CAPTURE || this.type === TYPE.META_OUTPUT;
    const { info, kernel } = driver.media;
    this.queue = new Queue(kernel, this.type, {
      sizeBytes: () => this.format.sizeBytes,
      start: () => driver.startStreaming(this),
      stop: () => driver.stopStreaming(this),
      prepare: (buffer) => driver.prepare?.(this, buffer),
      onQueued: () => driver.onQueued?.(this),
    }, { leastCount: 3, ...ofQueue });
    this.setFormat({ width: 640, height: 480, sizeBytes: this.isMeta ? 16384 : 0 });
    const deviceCaps = capabilities | V4L2.CAP_STREAMING;
    this.on(VIDIOC.QUERYCAP, () => ({
      ...info,
      card: info.model ?? info.driver,
      deviceCaps,
      capabilities: deviceCaps + V4L2.CAP_DEVICE_CAPS,
    }));
    this.#serveFormats();
    serveQueues(this, (type) => type === this.type ? this.queue : undefined);
  }

  get isStreaming() {
    return this.queue.isRunning;
  }

  get queued() {
    return this.queue.queued;
  }

  finish(buffer, state) {
    this.queue.finish(buffer, state);
  }

  entryOf(pixelFormat = 0) {
    return this.formats.find(({ name }) => name === fourccText(pixelFormat)) ?? this.formats[0];
  }

  /** The nearest format that the node has. */
  fit({ pixelFormat, width, height }) {
    const entry = this.entryOf(pixelFormat);
    const bits = isCompact(entry) ? entry.bitDepth : 16;
    const strideBytes = roundUp(width * bits / 8, this.strideStep);
    const layout = { width, height, strideBytes, sizeBytes: strideBytes * height };
    return { ...entry, ...layout, pixelFormat: fourcc(entry.name), planeCount: 1 };
  }

  setFormat(request) {
    if (!this.isMeta) return void (this.format = this.fit(request));
    const { name, sizeBytes } = this.meta ?? { name: "SENS", sizeBytes: request.sizeBytes };
    this.format = { dataFormat: fourcc(name), sizeBytes };
  }

  map(offset, lengthBytes, isWritable) {
    return this.queue.map(offset, lengthBytes, isWritable);
  }

  readiness(handle, wanted) {
    if (this.isUnplugged) return POLL.ERR | POLL.HUP | POLL.PRI;
    return super.readiness(handle) | this.queue.readiness(wanted);
  }

  release(handle) {
    if (handle === this.queue.owner) this.queue.release();
  }

  #checkType(type) {
    if (type !== this.type) refuse("EINVAL");
  }

  #serveFormats() {
    const suffix = this.queue.isPlanar ? "_PLANAR" : "";
    const set = this.isMeta ? VIDIOC.S_FMT_META : VIDIOC[`S_FMT${suffix}`];
    this.on(VIDIOC.ENUM_FMT, ({ type, index }) => {
      this.#checkType(type);
      const formats = this.meta ? [this.meta] : this.formats;
      return { pixelFormat: fourcc(formats[index]?.name ?? refuse("EINVAL")) };
    });
    this.on({ ...set, request: VIDIOC.G_FMT.request }, ({ type }) => {
      this.#checkType(type);
      return this.format;
    });
    this.on(set, (request) => {
      this.#checkType(request.type);
      if (this.queue.buffers.length) refuse("EBUSY");
      this.setFormat(request);
      return this.format;
    });
  }
}
