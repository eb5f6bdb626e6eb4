// The driver of the ISP of a Pi 4 and earlier, bcm2835-isp.

import { roundUp } from "../../../common/numbers.ts";
import { fourcc } from "../../../ffi/v4l2_constants.ts";
import { refuse } from "../kernel.ts";
import { Entity, FIXED, MediaDevice } from "../media.ts";
import { CAPABILITY, IOCTL, TYPE } from "../uapi.ts";
import { FORMATS, Node } from "../video.ts";
import { colourOf, ID, IspControls } from "./bcm2835_controls.ts";
import { readFrame, writePicture } from "./bcm2835_pixels.ts";
import { measure, STATISTICS_BYTES } from "./bcm2835_statistics.ts";
import { Engine } from "./engine.ts";
import { fillWithGarbage, spoilColour } from "./faults.ts";

const SCALER_FUNCTION = 0x4005;
const PIXELS_PER_US = 250;
const [LEAST_SIDE, MOST_SIDE] = [64, 16384];
const SPACE = { SMPTE170M: 1, SRGB: 8, RAW: 11 };
const TARGET = { CROP: 0, DEFAULT: 1, BOUNDS: 2 };

const formats = (names, pixelBytes, strideStep, planes, colourSpace) =>
  names.map((name) => ({ name, pixelBytes, strideStep, planes, colourSpace }));

const YUV_FORMATS = [
  ...formats(["YU12"], 1, 64, 1.5, SPACE.SMPTE170M),
  ...formats(["NV12", "NV21"], 1, 32, 1.5, SPACE.SMPTE170M),
  ...formats(["YUYV", "UYVY"], 2, 64, 1, SPACE.SMPTE170M),
];
const RGB_FORMATS = [
  ...formats(["RGB3", "BGR3"], 3, 96, 1, SPACE.SRGB),
  ...formats(["XB24", "XR24"], 4, 64, 1, SPACE.SRGB),
];

const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** The stride that is asked for is ignored. */
class IspNode extends Node {
  fit(request) {
    const [width, height] = [request.width, request.height].map((side) =>
      clamp(side, LEAST_SIDE, MOST_SIDE)
    );
    const entry = this.entryOf(request.pixelFormat), common = { width, height, field: 1 };
    if (entry.order) {
      this.crop = { x: 0, y: 0, width, height };
      return { ...super.fit({ ...request, ...common }), ...common, colourSpace: SPACE.RAW };
    }
    const strideBytes = roundUp(width * entry.pixelBytes, entry.strideStep);
    return {
      ...{ ...entry, ...common, pixelFormat: fourcc(entry.name), strideBytes },
      sizeBytes: Math.floor(strideBytes * height * entry.planes),
      colourSpace: [1, 3, 7, 8].includes(request.colourSpace)
        ? request.colourSpace
        : entry.colourSpace,
    };
  }
}

class Bcm2835Isp {
  #sequences = new Map();
  #plausible;

  constructor(kernel, engine, options) {
    this.engine = engine;
    const media = this.media = new MediaDevice(kernel, {
      driver: "bcm2835-isp",
      busInfo: "platform:bcm2835-isp",
    });
    const core = media.add(undefined, new Entity("bcm2835_isp0", SCALER_FUNCTION, "iooo"));
    const [input] = this.nodes = [
      { capabilities: CAPABILITY.OUTPUT, formats: FORMATS, strideStep: 32, pad: "o" },
      { capabilities: CAPABILITY.CAPTURE, formats: [...YUV_FORMATS, ...RGB_FORMATS] },
      { capabilities: CAPABILITY.CAPTURE, formats: YUV_FORMATS },
      {
        capabilities: CAPABILITY.META_CAPTURE,
        meta: { name: "BSTA", sizeBytes: STATISTICS_BYTES },
      },
    ].map((ofNode, pad) => {
      const name = `bcm2835-isp0-${pad ? "capture" : "output"}${pad}`;
      const node = media.add(
        "video",
        new IspNode(name, this, { ...ofNode, leastCount: 1, copiesTime: true }),
      );
      if (pad) media.link(core, pad, node, 0, FIXED);
      else media.link(node, 0, core, pad, FIXED);
      return node;
    });
    this.controls = new IspControls(kernel, input, options.fresh);
    this.#serveCrop(input);
  }

  prepare(node) {
    if (node === this.nodes[0] && !this.engine.accepts()) refuse("EIO");
  }

  startStreaming(node) {
    this.#sequences.set(node, 0);
    this.#plausible = undefined;
    this.engine.schedule();
  }

  stopStreaming(node) {
    this.engine.awaitJobOn(node);
  }

  onQueued() {
    this.engine.schedule();
  }

  /** The firmware takes the controls and the crop as they stand when it starts a frame. */
  takeJob(faults) {
    const [input, main] = this.nodes, { values, grid } = this.controls;
    const nodes = this.nodes.filter((node) => node.isStreaming);
    if (!input.isStreaming || !main.isStreaming || nodes.some((node) => !node.queued.length)) {
      return undefined;
    }
    const taken = new Map(nodes.map((node) => [node, node.queued.shift()]));
    const { format, crop } = input, { timeUs, bytesUsed } = taken.get(input);
    this.#reportLeftovers();
    return {
      nodes,
      durationUs: 500 + format.width * format.height / PIXELS_PER_US,
      flaw: bytesUsed < format.sizeBytes
        ? "the input's bytesused is short of a frame"
        : this.#flaw(grid),
      finish: () => {
        if (!faults.has("unwritten")) this.#run(taken, { values, grid, crop }, faults);
        for (const [node, buffer] of taken) {
          const sequence = this.#sequences.get(node);
          this.#sequences.set(node, sequence + 1);
          node.finish(buffer, { sequence, timeUs, isDamaged: faults.has("error") });
        }
      },
    };
  }

  #run(taken, { values, grid, crop }, faults) {
    const [input, main, second, statisticsNode] = this.nodes, { format } = input;
    const statistics = taken.get(statisticsNode)?.memory;
    const pictures = [main, second].filter((node) => taken.has(node));
    if (this.engine.isBlank) {
      if (!this.#plausible) {
        measure(format, undefined, this.#plausible = new Uint8Array(STATISTICS_BYTES));
      }
      statistics?.set(this.#plausible);
    } else {
      const frame = readFrame(taken.get(input).memory, format);
      const [levels, colour] = colourOf(values, grid, frame.isMono);
      if (faults.has("dimstats")) levels.gains = levels.gains.map((gain) => 0.6 * gain);
      if (statistics) measure(frame, levels, statistics);
      spoilColour(colour, faults);
      for (const node of pictures) {
        writePicture(frame, colour, crop, node.format, taken.get(node).memory, faults);
      }
    }
    for (const node of faults.has("garbage") ? pictures : []) {
      fillWithGarbage(taken.get(node).memory);
    }
    if (statistics && faults.has("badstats")) fillWithGarbage(statistics);
  }

  /** What the firmware does with these is not known, so the model does the worst. */
  #flaw(grid) {
    const [input, main, second] = this.nodes.map((node) =>
      node.isStreaming ? node.format : undefined
    );
    if (second && (second.width > main.width || second.height > main.height)) {
      return "the second picture is larger than the first";
    }
    const isOdd = (format) => format && format.pixelBytes < 3 && (format.width | format.height) & 1;
    if (isOdd(main) || isOdd(second)) return "a YUV picture has an odd size";
    const isCovered = !grid ||
      (input.width * grid.stepX <= grid.columns - 1 && input.height * grid.stepY <= grid.rows - 1);
    return isCovered ? undefined : "the shading grid does not cover the frame";
  }

  /** The model has no denoise or sharpening by which these would show. */
  #reportLeftovers() {
    for (const name of ["GREENS", "DENOISE", "SHARPEN", "DEFECTS", "COLOUR_DENOISE"]) {
      if (this.controls.leftOver.delete(ID[name])) {
        this.engine.kernel.report(`bcm2835-isp runs with another program's ${name} control`);
      }
    }
  }

  #serveCrop(input) {
    const whole = () => ({ x: 0, y: 0, width: input.format.width, height: input.format.height });
    input.on(
      IOCTL.G_SELECTION,
      ({ target }) => [input.crop, whole(), whole()][target] ?? refuse("EINVAL"),
    );
    input.on(IOCTL.S_SELECTION, ({ type, target, ...asked }) => {
      if (type !== TYPE.OUTPUT || !asked.width || !asked.height || target >= TARGET.BOUNDS) {
        refuse("EINVAL");
      }
      const { width, height } = whole();
      const [x, y] = [
        clamp(asked.x, 0, width - LEAST_SIDE),
        clamp(asked.y, 0, height - LEAST_SIDE),
      ];
      const size = {
        width: clamp(asked.width, LEAST_SIDE, width - x),
        height: clamp(asked.height, LEAST_SIDE, height - y),
      };
      return input.crop = target === TARGET.CROP ? { x, y, ...size } : whole();
    });
  }
}

export function addBcm2835Isps(kernel, options) {
  const engine = new Engine(kernel, "bcm2835-isp", options);
  return engine.instances = [0, 1].map(() => new Bcm2835Isp(kernel, engine, options));
}
