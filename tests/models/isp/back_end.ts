// The driver of the Pi 5's back end, pispbe.

import { roundUp } from "../../../common/numbers.ts";
import { fourcc } from "../../../ffi/v4l2_constants.ts";
import { refuse } from "../kernel.ts";
import { Entity, FIXED, MediaDevice } from "../media.ts";
import { CAPABILITY } from "../uapi.ts";
import { COMPRESSED_FORMATS, FORMATS, Node } from "../video.ts";
import { BAYER, CONFIG_BYTES, MAX_TILES, RAW_PORTS, readConfig, RGB } from "./back_end_config.ts";
import { runJob } from "./back_end_pixels.ts";
import { brokenRule } from "./back_end_rules.ts";
import { Engine } from "./engine.ts";
import { fillWithGarbage } from "./faults.ts";
import { imageFormatAt, viewOf } from "./raw_memory.ts";

const SCALER_FUNCTION = 0x4005;
const PIXELS_PER_US = 600;
const SPACE = { SMPTE170M: 1, REC709: 3, JPEG: 7, SRGB: 8, RAW: 11 };

/** `planes` are the sizes of the planes, in units of the first. */
const formats = (names, pixelBytes, strideStep, planes, colourSpace) =>
  names.map((name) => ({ name, pixelBytes, strideStep, planes, colourSpace }));
const namesOf = (entries) => entries.map(({ name }) => name);

const BACK_END_FORMATS = [
  ...formats(["YU12"], 1, 128, [1, 0.25, 0.25], SPACE.SMPTE170M),
  ...formats(["NV12", "NV21"], 1, 32, [1, 0.5], SPACE.SMPTE170M),
  ...formats(["YUYV", "UYVY"], 2, 64, [1], SPACE.SMPTE170M),
  ...formats(["RGB3", "BGR3"], 3, 32, [1], SPACE.SRGB),
  ...formats(["XB24", "XR24"], 4, 64, [1], SPACE.SRGB),
  ...formats(["RGB6", "BGR6"], 6, 64, [1], SPACE.SRGB),
  ...formats(namesOf(FORMATS.filter(({ bitDepth }) => bitDepth === 16)), 2, 32, [1], SPACE.RAW),
  ...formats(namesOf(COMPRESSED_FORMATS), 1, 32, [1], SPACE.RAW),
];

const NODES = [
  ...["input", "tdn_input", "stitch_input", "output0", "output1"],
  ...["tdn_output", "stitch_output", "config"],
];

class BackEndNode extends Node {
  fit(request) {
    const entry = this.entryOf(request.pixelFormat);
    const [width, height] = [request.width, request.height].map((side) => Math.max(16, side));
    const rowBytes = Math.max(request.strideBytes ?? 0, width * entry.pixelBytes);
    const strideBytes = roundUp(rowBytes, entry.strideStep), planeBytes = strideBytes * height;
    const isKept = entry.colourSpace !== SPACE.RAW && [1, 3, 7, 8].includes(request.colourSpace);
    return {
      ...{ name: entry.name, pixelFormat: fourcc(entry.name), width, height, strideBytes },
      ...{ field: 1, planeCount: 1, colourSpace: isKept ? request.colourSpace : entry.colourSpace },
      sizeBytes: Math.max(request.sizeBytes, planeBytes * entry.planes.reduce((a, b) => a + b)),
      chromaStarts: entry.planes.length > 2 ? [planeBytes, 1.25 * planeBytes] : [planeBytes],
    };
  }
}

/** Turns off, without a word, each block that lacks a buffer or its partner. */
function sanitised(bayer, isReset, buffers) {
  const isAll = (bits) => (bayer & bits) === bits;
  if (!buffers.tdn_input || !isAll(BAYER.HISTORY_IN | BAYER.TEMPORAL) || isReset) {
    bayer &= ~(BAYER.HISTORY_IN | BAYER.HISTORY_DECOMPRESS | (isReset ? 0 : BAYER.TEMPORAL));
  }
  if (!buffers.stitch_input || !isAll(BAYER.STITCH_IN | BAYER.STITCH)) {
    bayer &= ~(BAYER.STITCH_IN | BAYER.STITCH_DECOMPRESS | BAYER.STITCH);
  }
  if (!buffers.tdn_output) bayer &= ~(BAYER.HISTORY_OUT | BAYER.HISTORY_COMPRESS);
  if (!buffers.stitch_output) bayer &= ~(BAYER.STITCH_OUT | BAYER.STITCH_COMPRESS);
  return bayer;
}

/** Whether a config enables a node. */
function isEnabled(view, name) {
  if (name === "config" || name === "input") return true;
  if (name in RAW_PORTS) return Boolean(view.getUint32(112, true) & RAW_PORTS[name][0]);
  return Boolean(view.getUint32(116, true) & RGB.OUTPUT << Number(name.at(-1)));
}

class BackEnd {
  nodes = {};
  #sequence = 0;

  constructor(kernel, engine, hwRevision) {
    this.engine = engine;
    const info = { driver: "pispbe", busInfo: "platform:1000880000.pisp_be", hwRevision };
    const media = this.media = new MediaDevice(kernel, info);
    const core = media.add(undefined, new Entity("pispbe", SCALER_FUNCTION, "iiiooooi"));
    NODES.forEach((name, pad) => {
      const isSink = core.pads[pad] === "i";
      const options = name === "config"
        ? { capabilities: CAPABILITY.META_OUTPUT, meta: { name: "RPBC", sizeBytes: CONFIG_BYTES } }
        : { capabilities: isSink ? CAPABILITY.OUTPUT_MPLANE : CAPABILITY.CAPTURE_MPLANE };
      const node = this.nodes[name] = new BackEndNode(`pispbe-${name}`, this, {
        ...{ ...options, formats: BACK_END_FORMATS, pad: isSink ? "o" : "i", leastCount: 1 },
      });
      media.add("video", node);
      if (isSink) media.link(node, 0, core, pad, FIXED);
      else media.link(core, pad, node, 0, FIXED);
    });
  }

  prepare(node, buffer) {
    if (node !== this.nodes.config) return;
    const view = viewOf(buffer.config = buffer.memory.slice(0, CONFIG_BYTES));
    if ((view.getUint32(112, true) & 1) === (view.getUint32(116, true) & 1)) refuse("EIO");
    const formatOffsets = { tdn_output: 192, stitch_output: 236, output0: 6324, output1: 6352 };
    for (const [name, at] of Object.entries(formatOffsets)) {
      const { stride, height } = imageFormatAt(view, at), { format } = this.nodes[name];
      const fits = stride >>> 0 <= format.strideBytes && stride * height <= format.sizeBytes;
      if (isEnabled(view, name) && !fits) refuse("EINVAL");
    }
    const tileCount = view.getUint32(16716, true);
    if (tileCount < 1 || tileCount > MAX_TILES || !this.engine.accepts()) refuse("EINVAL");
  }

  startStreaming() {
    this.#sequence = 0;
    this.engine.schedule();
  }

  stopStreaming(node) {
    this.engine.awaitJobOn(node);
  }

  onQueued() {
    this.engine.schedule();
  }

  takeJob(faults) {
    const { nodes, engine } = this;
    const bytes = nodes.config.queued[0]?.config;
    if (!bytes || !nodes.config.isStreaming || !nodes.input.isStreaming) return undefined;
    const view = viewOf(bytes), streaming = NODES.filter((name) => nodes[name].isStreaming);
    if (streaming.some((name) => isEnabled(view, name) && !nodes[name].queued.length)) {
      return undefined;
    }
    const taken = streaming.filter((name) => nodes[name].queued.length)
      .map((name) => [name, nodes[name].queued.shift()]);
    const buffers = Object.fromEntries(taken.map(([name, { memory }]) => [name, memory]));
    const idle = (buffers.output0 ? 0 : RGB.OUTPUT) | (buffers.output1 ? 0 : RGB.OUTPUT << 1);
    const bayer = sanitised(view.getUint32(112, true), bytes[186] & 1, buffers);
    const config = readConfig(bytes, bayer, view.getUint32(116, true) & ~idle);
    const chromaStarts = {
      output0: nodes.output0.format.chromaStarts,
      output1: nodes.output1.format.chromaStarts,
    };
    const pixels = config.tiles.reduce((sum, { axes }) => sum + axes[0].length * axes[1].length, 0);
    return {
      nodes: taken.map(([name]) => nodes[name]),
      durationUs: 100 + pixels / PIXELS_PER_US,
      flaw: brokenRule(config, buffers, chromaStarts, this.media.info.hwRevision & 1),
      finish: () => {
        if (faults.has("garbage")) {
          config.branches.forEach(({ node }) => fillWithGarbage(buffers[node]));
        } else if (!engine.isBlank && !faults.has("unwritten")) {
          runJob(config, buffers, chromaStarts, faults);
        }
        const state = {
          sequence: this.#sequence++,
          timeUs: engine.kernel.nowUs,
          isDamaged: faults.has("error"),
        };
        for (const [name, buffer] of taken) nodes[name].finish(buffer, state);
      },
    };
  }
}

/** Raspberry Pi's kernel offers the hardware twice, and mainline once. */
export function addBackEnds(kernel, options, isMainline) {
  const engine = new Engine(kernel, "pispbe", options);
  const revision = 0x02252700 + Number(options.backEndRevision ?? 0);
  engine.instances = Array.from(
    { length: isMainline ? 1 : 2 },
    () => new BackEnd(kernel, engine, revision),
  );
  return engine.instances;
}
