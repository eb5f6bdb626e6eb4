// Rockchip's ISP, as far as raw frames pass through it.

import { SUBDEV } from "../../ffi/subdev.ts";
import { BUS_CODE, V4L2 } from "../../ffi/v4l2_constants.ts";
import { refuse } from "./kernel.ts";
import { ENABLED, FIXED, Subdevice } from "./media.ts";
import { Receiver } from "./receiver.ts";
import { agrees } from "./unicam.ts";
import { FORMATS } from "./video.ts";

const CAP_META_OUTPUT = 0x08000000;
const INITIAL = { width: 800, height: 600 };

const within = (size, limit) => ({
  width: Math.min(size.width, limit.width),
  height: Math.min(size.height, limit.height),
});

class Stage extends Subdevice {
  setFormat(state, pad, format) {
    if (pad === 0) state.formats[0] = state.formats[1] = { ...format, ...within(format, LARGEST) };
  }
}

const LARGEST = { width: 4032, height: 3024 };

/** Crops shrink with a smaller format but never grow back by themselves. */
class Cropper extends Subdevice {
  constructor(name, pads, sourcePad, scales) {
    super(name, pads);
    Object.assign(this, { sourcePad, scales });
    this.state.crops[0] = INITIAL;
    if (!scales) this.state.crops[sourcePad] = INITIAL;
    this.state.formats[sourcePad] = { ...this.formatOf(0), ...INITIAL, code: BUS_CODE.YUYV8_2X8 };
    this.on(SUBDEV.S_SELECTION, ({ pad, target, ...size }) => {
      if (target !== V4L2.SEL_TGT_CROP || !this.state.crops[pad]) refuse("EINVAL");
      this.state.crops[pad] = size;
      this.#settle(this.state);
      return this.state.crops[pad];
    });
  }

  setFormat(state, pad, format) {
    const { formats } = state;
    if (pad === 0) formats[0] = { ...format, ...within(format, LARGEST) };
    if (pad === this.sourcePad) formats[pad] = format;
    this.#settle(state);
  }

  #settle({ formats, crops }) {
    const { sourcePad } = this;
    crops[0] = within(crops[0], formats[0]);
    if (this.scales) return void (formats[sourcePad].code = formats[0].code);
    crops[sourcePad] = within(crops[sourcePad], crops[0]);
    Object.assign(formats[sourcePad], crops[sourcePad]);
  }
}

export class Rkisp1 extends Receiver {
  constructor(kernel, module) {
    super(kernel, { driver: "rkisp1", busInfo: "platform:rkisp1" }, module);
    const { media, sensor } = this;
    const isp = this.isp = media.add("v4l-subdev", new Cropper("rkisp1_isp", "iioo", 2, false));
    isp.serveFrameStarts();
    const capabilities = V4L2.CAP_VIDEO_CAPTURE_MPLANE | V4L2.CAP_IO_MC;
    const raw = FORMATS.filter((f) =>
      f.packing === "none" && f.bitDepth <= 12 && f.order !== "MONO"
    );
    const yuv = [{ name: "YUYV", code: BUS_CODE.YUYV8_2X8, bitDepth: 16 }];
    for (const [path, formats] of [["selfpath", yuv], ["mainpath", [...yuv, ...raw]]]) {
      this.resizer = media.add("v4l-subdev", new Cropper(`rkisp1_resizer_${path}`, "io", 1, true));
      this.image = this.addNode(`rkisp1_${path}`, { capabilities, formats });
      media.link(isp, 2, this.resizer, 0, ENABLED);
      media.link(this.resizer, 1, this.image, 0, FIXED);
    }
    media.link(
      isp,
      3,
      this.addNode("rkisp1_stats", { capabilities: V4L2.CAP_META_CAPTURE }),
      0,
      FIXED,
    );
    media.link(
      this.addNode("rkisp1_params", { capabilities: CAP_META_OUTPUT, pad: "o" }),
      0,
      isp,
      1,
      FIXED,
    );
    const csi = media.add("v4l-subdev", new Stage("rkisp1_csi", "io"));
    module.addTo(media);
    media.link(sensor, 0, csi, 0, ENABLED);
    media.link(csi, 1, isp, 0, ENABLED);
  }

  startStreaming(node) {
    this.media.validatePipeline(node);
    if (node !== this.image || !agrees(this.resizer.formatOf(1), node.format)) refuse("EPIPE");
    // The real driver would start, and deliver a cropped or garbled mosaic.
    const sizes = [this.sensor.formatOf(0), this.resizer.state.crops[0]];
    if (sizes.some(({ width }) => width !== node.format.width)) {
      throw new Error("The mosaic is cropped or scaled");
    }
    this.startSensor();
  }

  stampOf(truth) {
    return truth.endUs;
  }

  announce(sequence) {
    this.isp.announceFrameStart(sequence, 1);
  }
}
