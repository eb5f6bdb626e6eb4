// The receiver of a Pi 5, in Raspberry Pi's driver and the mainline one.

import { BUS_CODE, V4L2 } from "../../ffi/v4l2_constants.ts";
import { refuse } from "./kernel.ts";
import { ENABLED, FIXED, SENSOR_DATA_CODE, Subdevice } from "./media.ts";
import { Receiver } from "./receiver.ts";
import { agrees } from "./unicam.ts";
import { FORMATS, isCompact, Node } from "./video.ts";

const CAP_META_OUTPUT = 0x08000000;

class Csi2 extends Subdevice {
  /** `routes` gives the source pad that each sink feeds. */
  constructor(pads, routes) {
    super("csi2", pads);
    this.routes = routes;
  }

  /** A source pad may only widen its sink's samples to 16 bits. */
  setFormat({ formats }, pad, format) {
    if (pad < this.routes.length) {
      [formats[pad], formats[this.routes[pad]]] = [format, { ...format }];
      return;
    }
    const sink = formats[this.routes.indexOf(pad)] ?? refuse("EINVAL");
    const { order } = FORMATS.find(({ code }) => code === sink.code) ?? {};
    const wide = FORMATS.find((other) => other.order === order && other.bitDepth === 16);
    if ([sink.code, wide?.code].includes(format.code)) formats[pad].code = format.code;
  }
}

export class Cfe extends Receiver {
  constructor(kernel, module, { busInfo, isMainline = false }) {
    super(kernel, { driver: "rp1-cfe", busInfo, hwRevision: 0x114666 }, module);
    Object.assign(this, { kernel, isMainline });
    const { media, sensor } = this;
    const csi2 = this.csi2 = isMainline
      ? new Csi2("ioooo", [1])
      : new Csi2("iiiioooo", [4, 5, 6, 7]);
    media.add("v4l-subdev", csi2);
    const frontEnd = this.frontEnd = media.add("v4l-subdev", new Subdevice("pisp-fe", "iiooo"));
    if (!module) return;
    module.addTo(media);
    const node = (name, capability, pad) =>
      this.addNode(`rp1-cfe-${isMainline ? name.replace("_", "-") : name}`, {
        capabilities: capability | V4L2.CAP_IO_MC,
        formats: capability & V4L2.CAP_VIDEO_CAPTURE ? FORMATS.filter(isCompact) : [],
        strideStep: 16,
        pad,
      });
    const channels = [0, 1, 2, 3].map((index) => {
      const isData = index === 1 && !isMainline;
      const channel = isData
        ? node("embedded", V4L2.CAP_META_CAPTURE)
        : node(`csi2_ch${index}`, V4L2.CAP_VIDEO_CAPTURE | V4L2.CAP_META_CAPTURE);
      const pad = csi2.routes[0] + index;
      if (index < (isMainline ? 1 : sensor.pads.length)) {
        media.link(sensor, index, csi2, index, FIXED);
      }
      media.link(csi2, pad, channel, 0);
      if (!isData) media.link(csi2, pad, frontEnd, 0);
      return channel;
    });
    media.link(frontEnd, 2, node("fe_image0", V4L2.CAP_VIDEO_CAPTURE), 0);
    media.link(frontEnd, 3, node("fe_image1", V4L2.CAP_VIDEO_CAPTURE), 0);
    media.link(frontEnd, 4, node("fe_stats", V4L2.CAP_META_CAPTURE), 0);
    media.link(node("fe_config", CAP_META_OUTPUT, "o"), 0, frontEnd, 1);
    this.image = channels[0];
    this.image.serveFrameStarts();
    if (isMainline) return;
    this.embedded = channels[1];
    const data = { code: SENSOR_DATA_CODE, width: 16384, height: 1, field: V4L2.FIELD_NONE };
    csi2.setFormat(csi2.state, 1, data);
  }

  /** As libcamera leaves it after streaming through the front end. */
  leaveAsLibcameraDoes() {
    const { csi2, frontEnd, media } = this;
    const [imagePad] = csi2.routes;
    const format = {
      code: BUS_CODE.SBGGR10_1X10,
      width: 1640,
      height: 1232,
      field: V4L2.FIELD_NONE,
    };
    csi2.setFormat(csi2.state, 0, format);
    csi2.state.formats[imagePad].code = BUS_CODE.SBGGR16_1X16;
    frontEnd.state.formats[0] = { ...csi2.formatOf(imagePad) };
    if (this.embedded) csi2.setFormat(csi2.state, 1, { ...csi2.formatOf(1), width: 8192 });
    for (const link of media.links) {
      const isIntoFrontEnd = link.sink === frontEnd &&
        (link.sourcePad === imagePad || link.sinkPad === 1);
      if (isIntoFrontEnd || (link.source === frontEnd && link.sourcePad !== 3)) {
        link.flags = ENABLED;
      }
    }
  }

  get linkedNodes() {
    return this.media.links.filter((link) => link.flags & ENABLED)
      .flatMap((link) => [link.source, link.sink]).filter((entity) => entity instanceof Node);
  }

  startStreaming(node) {
    const { source, sourcePad } = this.media.linkInto(node) ?? refuse("EINVAL");
    this.media.validatePipeline(node);
    if (node.formats.length && !agrees(source.formatOf(sourcePad), node.format)) refuse("EINVAL");
    if (!this.linkedNodes.every((linked) => linked.isStreaming)) return;
    try {
      this.startSensor();
    } catch (error) {
      // Raspberry Pi's driver then stops the front end's channel, which is -1 unless it is linked.
      const isLinked = this.media.links.some((link) =>
        link.sink === this.frontEnd && link.flags & ENABLED
      );
      if (!this.isMainline && !isLinked) this.kernel.crash();
      throw error;
    }
  }

  /** One node without a buffer holds up all of them. */
  canCapture() {
    return this.linkedNodes.every((node) => node.queued.length > 0);
  }
}
