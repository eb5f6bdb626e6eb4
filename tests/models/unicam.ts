// The receiver of a Pi 4 and earlier, in its three drivers.

import { fourcc, V4L2 } from "../../ffi/v4l2_constants.ts";
import { refuse } from "./kernel.ts";
import { FIXED, Subdevice } from "./media.ts";
import { Receiver } from "./receiver.ts";
import { FORMATS, isCompact } from "./video.ts";

const INFO = { driver: "unicam", busInfo: "platform:fe801000.csi" };

export function agrees(padFormat, nodeFormat) {
  return ["code", "width", "height"].every((key) => padFormat[key] === nodeFormat[key]);
}

/** Raspberry Pi's driver, in Media Controller mode unless `isNodeCentric`. */
export class Unicam extends Receiver {
  /** After a lost interrupt, how many frames pass before the queue has gone round. */
  #framesAstray = 0;

  constructor(kernel, module, { isNodeCentric = false } = {}) {
    super(kernel, INFO, module);
    const { media, sensor } = this;
    module.addTo(media);
    const graphFlag = isNodeCentric ? 0 : V4L2.CAP_IO_MC;
    const capabilities = V4L2.CAP_VIDEO_CAPTURE | graphFlag;
    this.image = this.addNode("unicam-image", { capabilities, formats: FORMATS, strideStep: 32 });
    this.image.serveFrameStarts();
    media.link(sensor, 0, this.image, 0, FIXED);
    if (sensor.pads.length > 1 || isNodeCentric) {
      const capabilities = V4L2.CAP_META_CAPTURE | graphFlag;
      this.embedded = this.addNode("unicam-embedded", { capabilities });
    }
    if (sensor.pads.length > 1) media.link(sensor, 1, this.embedded, 0, FIXED);
    if (isNodeCentric) this.#letNodeDriveSensor();
  }

  startStreaming() {
    const { image, embedded, sensor } = this;
    // The driver waits for every node that anyone holds open.
    if (!image.isStreaming || (embedded?.handles.size && !embedded.isStreaming)) return;
    if (!agrees(sensor.formatOf(0), image.format)) refuse("EINVAL");
    this.#framesAstray = 0;
    const isDataRight = !embedded?.isStreaming || sensor.pads.length === 1 ||
      embedded.format.sizeBytes === sensor.formatOf(1).width;
    if (!isDataRight) refuse("EINVAL");
    this.startSensor();
  }

  /** After a lost interrupt nothing comes for eight frames, and then a buffer that was stamped earlier. */
  onFrameStart(truth) {
    this.#framesAstray = truth.fault === "deaf" ? 9 : Math.max(0, this.#framesAstray - 1);
    return super.onFrameStart(truth);
  }

  canCapture() {
    return this.#framesAstray <= 1 && super.canCapture();
  }

  stampOf(truth) {
    return (this.#framesAstray === 1 ? this.module.truths.at(-7) : truth).timeUs;
  }

  #letNodeDriveSensor() {
    const { image, sensor } = this;
    sensor.isReadOnly = true;
    sensor.controls.serveOn(image);
    const allFormats = image.formats;
    image.setFormat = (request) => {
      const wanted = image.fit(request);
      const given = sensor.setFormat(undefined, 0, wanted, true);
      // Where the sensor answers with another code, the choice of packing is lost.
      const name = given.code === wanted.code
        ? wanted.name
        : allFormats.find((f) => f.code === given.code).name;
      const pixelFormat = fourcc(name);
      image.format = image.fit({ ...given, pixelFormat });
    };
    // Only what the sensor gives with its present flips is listed.
    Object.defineProperty(image, "formats", {
      get: () => allFormats.filter(({ order }) => order === sensor.order),
    });
  }
}

class Bridge extends Subdevice {
  setFormat(state, pad, format) {
    if (pad === 0) state.formats[0] = state.formats[1] = format;
  }
}

export class MainlineUnicam extends Receiver {
  constructor(kernel, module) {
    super(kernel, INFO, module);
    const { media, sensor } = this;
    this.bridge = media.add("v4l-subdev", new Bridge("unicam", "ioo"));
    module.addTo(media);
    const capabilities = V4L2.CAP_VIDEO_CAPTURE | V4L2.CAP_IO_MC;
    this.image = this.addNode("unicam-image", { capabilities, formats: FORMATS, strideStep: 32 });
    this.image.serveFrameStarts();
    this.embedded = this.addNode("unicam-embedded", {
      capabilities: V4L2.CAP_META_CAPTURE | V4L2.CAP_IO_MC,
    });
    media.link(sensor, 0, this.bridge, 0, FIXED);
    media.link(this.bridge, 1, this.image, 0, FIXED);
    media.link(this.bridge, 2, this.embedded, 0, FIXED);
  }

  startStreaming(node) {
    // Only the image has a route.
    if (node !== this.image) refuse("EPIPE");
    this.media.validatePipeline(node);
    if (!agrees(this.bridge.formatOf(1), node.format) || !isCompact(node.format)) refuse("EPIPE");
    this.startSensor();
  }
}
