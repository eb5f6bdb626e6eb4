// The receiver of a Pi 5, in Raspberry Pi's driver and the mainline one.

import { roundUp } from "../../common/numbers.ts";
import { BUS_CODE, V4L2 } from "../../ffi/v4l2_constants.ts";
import { CONFIG_BYTES, FrontEnd } from "./isp/front_end.ts";
import { STATISTICS_BYTES } from "./isp/front_end_statistics.ts";
import { refuse } from "./kernel.ts";
import { ENABLED, FIXED, SENSOR_DATA_CODE, Subdevice } from "./media.ts";
import { Receiver } from "./receiver.ts";
import { CAPABILITY } from "./uapi.ts";
import { agrees } from "./unicam.ts";
import { COMPRESSED_FORMATS, FORMATS, isCompact, Node } from "./video.ts";

const WIDE_FORMATS = FORMATS.filter(({ bitDepth }) => bitDepth === 16);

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

/** Only mainline's driver passes the input's format on to the outputs. */
class FrontEndPads extends Subdevice {
  constructor(isMainline) {
    super("pisp-fe", "iiooo");
    this.isMainline = isMainline;
    for (const pad of [0, 2, 3]) this.state.formats[pad].code = WIDE_FORMATS[0].code;
  }

  setFormat({ formats }, pad, format) {
    if (pad === 1 || pad === 4 || (this.isMainline && pad > 0)) return;
    const { code } = WIDE_FORMATS.find(({ code }) => code === format.code) ?? WIDE_FORMATS[0];
    for (const each of this.isMainline ? [0, 2, 3] : [pad]) formats[each] = { ...format, code };
  }
}

class CfeNode extends Node {
  fit(request) {
    const format = super.fit({ ...request, width: 4 * Math.round(request.width / 4) });
    const strideBytes = Math.max(format.strideBytes, roundUp(request.strideBytes ?? 0, 16));
    return { ...format, strideBytes, sizeBytes: strideBytes * format.height };
  }
}

export class Cfe extends Receiver {
  #sequence = 0;
  /** Whether the front end waits for the end of a frame that never comes. */
  #isStuck = false;

  constructor(kernel, module, { busInfo, isMainline = false }) {
    super(kernel, { driver: "rp1-cfe", busInfo, hwRevision: 0x114666 }, module);
    Object.assign(this, { kernel, isMainline });
    const { media, sensor } = this;
    const csi2 = this.csi2 = isMainline
      ? new Csi2("ioooo", [1])
      : new Csi2("iiiioooo", [4, 5, 6, 7]);
    media.add("v4l-subdev", csi2);
    const frontEnd = this.frontEnd = media.add("v4l-subdev", new FrontEndPads(isMainline));
    if (!module) return;
    module.addTo(media);
    this.frontEndBlock = new FrontEnd(kernel, module.options);
    const node = (name, capability, options) =>
      media.add(
        "video",
        new CfeNode(`rp1-cfe-${isMainline ? name.replace("_", "-") : name}`, this, {
          capabilities: capability | V4L2.CAP_IO_MC,
          formats: capability & V4L2.CAP_VIDEO_CAPTURE ? FORMATS.filter(isCompact) : [],
          strideStep: 16,
          leastQueued: 1,
          ...options,
        }),
      );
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
    const formats = [...WIDE_FORMATS, ...COMPRESSED_FORMATS];
    this.outputs = [0, 1].map((index) => node(`fe_image${index}`, CAPABILITY.CAPTURE, { formats }));
    this.statistics = node("fe_stats", CAPABILITY.META_CAPTURE, {
      meta: { name: "RPFS", sizeBytes: STATISTICS_BYTES },
    });
    this.config = node("fe_config", CAPABILITY.META_OUTPUT, {
      meta: { name: "RPFC", sizeBytes: CONFIG_BYTES },
      pad: "o",
    });
    [...this.outputs, this.statistics].forEach((sink, at) => media.link(frontEnd, 2 + at, sink, 0));
    media.link(this.config, 0, frontEnd, 1);
    this.image = channels[0];
    for (const image of [this.image, ...this.outputs]) image.serveFrameStarts();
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

  get isFrontEndLinked() {
    return this.media.linkInto(this.frontEnd) !== undefined;
  }

  prepare(node, buffer) {
    if (node !== this.config) return;
    buffer.config = this.frontEndBlock.accept(buffer.memory, this.outputs.map((o) => o.format));
  }

  startStreaming(node) {
    const { media, linkedNodes } = this;
    if (!linkedNodes.includes(node)) refuse("EINVAL");
    if (this.isFrontEndLinked && !linkedNodes.includes(this.config)) refuse("EINVAL");
    media.validatePipeline(node);
    const { source, sourcePad } = media.linkInto(node) ?? {};
    if (node.formats.length && !agrees(source.formatOf(sourcePad), node.format)) refuse("EINVAL");
    if (!linkedNodes.every((linked) => linked.isStreaming)) return;
    this.frontEndBlock.reset();
    [this.#sequence, this.#isStuck] = [0, false];
    try {
      this.startSensor();
    } catch (error) {
      // Raspberry Pi's driver then stops the front end's channel, which is -1 unless it is linked.
      if (!this.isMainline && !this.isFrontEndLinked) this.kernel.crash();
      throw error;
    }
  }

  onFrameStart(truth) {
    if (!this.isFrontEndLinked) return super.onFrameStart(truth);
    const { fault, timeUs } = truth;
    const { module, frontEndBlock, outputs: [image] } = this;
    if (fault === "error") image.queue.hasFailed = true;
    for (const entity of fault === "unplug" ? this.media.entities : []) entity.isUnplugged = true;
    const isTaken = this.canCapture() && fault !== "drop";
    if (this.#isStuck || (!isTaken && module.options.uncounted)) return undefined;
    const sequence = this.#sequence++;
    for (const node of this.linkedNodes) node.announceFrameStart(sequence, 2);
    if (!isTaken) return undefined;
    const taken = new Map(this.linkedNodes.map((node) => [node, node.queued.shift()]));
    const memoryOf = (node) => taken.get(node)?.memory;
    const pad = this.sensor.formatOf(0);
    const stream = { ...FORMATS.find(({ code }) => code === pad.code), ...pad };
    const job = frontEndBlock.load(taken.get(this.config).config, stream, truth.lineTimeUs, {
      image: memoryOf(image),
      statistics: memoryOf(this.statistics),
    });
    this.#isStuck = !job;
    return job && (() => {
      const data = this.sensor.pads.length > 1 ? memoryOf(this.embedded) : undefined;
      const draw = (format, bytes) => module.send(truth, format, bytes, data);
      frontEndBlock.run(
        job,
        stream,
        module.options.sim !== undefined || this.kernel.showsGrey,
        draw,
      );
      for (const [node, buffer] of taken) {
        node.finish(buffer, { sequence, timeUs, isDamaged: node === image && fault === "damage" });
      }
    });
  }

  /** One node without a buffer holds up all of them. */
  canCapture() {
    return this.linkedNodes.every((node) => node.queued.length > 0);
  }
}
