// A USB webcam, and the devices of a Pi that look like cameras but are none.

import { MEDIA } from "../../ffi/media.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { fourccText, V4L2 } from "../../ffi/v4l2_constants.ts";
import { refuse } from "./kernel.ts";
import { Entity, FIXED } from "./media.ts";
import { Receiver } from "./receiver.ts";
import { FORMATS } from "./video.ts";

const CAP_VIDEO_OUTPUT = 2;
const YUYV = { name: "YUYV", bitDepth: 16 };

/** An ISP or a codec, which takes its frames from memory. */
export function addProcessor(kernel, driver, captureCapability) {
  const device = new Receiver(kernel, { driver, busInfo: `platform:${driver}` });
  const core = device.media.add(undefined, new Entity(driver, 0x4005, "io"));
  const formats = [YUYV, ...FORMATS];
  const input = device.addNode(`${driver}-input`, {
    capabilities: CAP_VIDEO_OUTPUT,
    formats,
    pad: "o",
  });
  const output = device.addNode(`${driver}-capture`, { capabilities: captureCapability, formats });
  device.media.link(input, 0, core, 0, FIXED);
  device.media.link(core, 1, output, 0, FIXED);
}

const WEBCAM_SIZES = [{ width: 640, height: 480 }, { width: 1280, height: 720 }];
const webcamRates = (pixelFormat, width) =>
  fourccText(pixelFormat) === "YUYV" && width > 640 ? [10, 5] : [30, 15];

export class Webcam extends Receiver {
  fps = 15;
  /** The payload of MJPEG frames. */
  jpeg = new Uint8Array([0xff, 0xd8, 0xff, 0xd9]);
  /** From this frame on it halves its rate, as in dim light. */
  dimFrom = Infinity;
  #cancel;

  constructor(kernel) {
    super(kernel, { driver: "uvcvideo", model: "USB Camera", busInfo: "usb-0000:01:00.0-1.3" });
    const formats = [{ name: "MJPG", bitDepth: 16 }, YUYV];
    const node = this.image = this.addNode("USB Camera", {
      capabilities: V4L2.CAP_VIDEO_CAPTURE,
      formats,
    });
    this.addNode("USB Camera", { capabilities: V4L2.CAP_META_CAPTURE });
    const terminal = this.media.add(undefined, new Entity("Camera 1", MEDIA.ENT_F_CAM_SENSOR, "o"));
    this.media.link(terminal, 0, node, 0, FIXED);
    node.on(VIDIOC.ENUM_FRAMESIZES, ({ index }) => {
      return { type: V4L2.FRMSIZE_TYPE_DISCRETE, ...(WEBCAM_SIZES[index] ?? refuse("EINVAL")) };
    });
    node.on(VIDIOC.ENUM_FRAMEINTERVALS, ({ index, pixelFormat, width }) => {
      return {
        numerator: 1,
        denominator: webcamRates(pixelFormat, width)[index] ?? refuse("EINVAL"),
      };
    });
    const parameters = () => ({
      capability: V4L2.CAP_TIMEPERFRAME,
      numerator: 1,
      denominator: this.fps,
    });
    node.on(VIDIOC.G_PARM, parameters);
    node.on(VIDIOC.S_PARM, ({ numerator, denominator }) => {
      const distance = (fps) => Math.abs(1 / fps - numerator / denominator);
      [this.fps] = webcamRates(node.format.pixelFormat, node.format.width)
        .sort((a, b) => distance(a) - distance(b));
      return parameters();
    });
  }

  /** It wakes slowly, and its first frame is broken. */
  startStreaming(node) {
    const { kernel } = this.media;
    const sendAt = (timeUs, sequence) =>
      this.#cancel = kernel.at(timeUs, () => {
        const buffer = node.queued.shift();
        const isJpeg = node.format.name === "MJPG";
        if (isJpeg) buffer?.memory.set(this.jpeg);
        else buffer?.memory.fill(128);
        const bytesUsed = isJpeg ? this.jpeg.length : node.format.sizeBytes;
        if (buffer) node.finish(buffer, { sequence, timeUs, bytesUsed, isDamaged: sequence === 0 });
        sendAt(timeUs + (sequence >= this.dimFrom ? 2e6 : 1e6) / this.fps, sequence + 1);
      });
    sendAt(kernel.nowUs + 2e6, 0);
  }

  stopStreaming() {
    this.#cancel();
  }
}
