// bcm2835-codec's H.264 encoder, after bcm2835-v4l2-codec.c and reports of its firmware. Each open
// is an encoder of its own. docs/testing.md lists the words that `codec=` takes.

import { appendFileSync } from "node:fs";
import { H264Writer } from "./h264_writer.ts";
import { CharacterDevice, refuse, userMemory } from "./kernel.ts";
import { Queue, serveQueues } from "./queue.ts";
import { FLAG, ioctl, POLL, TYPE } from "./uapi.ts";

const NAME = "bcm2835-codec-encode";
const [YU12, H264] = [0x32315559, 0x34363248];
const FLAG_KEYFRAME = 8;
const PACKET_MAP_OFFSET = 2 ** 30;
/** From QBUF until the firmware has a picture, has read it, and has coded it. */
const DELAY_US = { submit: 200, read: 4000, code: 8000 };

const FORMAT = {
  type: [0, "u32"],
  width: [8, "u32"],
  height: [12, "u32"],
  pixelFormat: [16, "u32"],
  colourSpace: [24, "u32"],
  sizeBytes: [28, "u32"],
  strideBytes: [32, "u32"],
  planeCount: [188, "u8"],
};
const CALL = {
  QUERYCAP: ioctl(0x80685600, {
    driver: [0, 16],
    card: [16, 32],
    capabilities: [84, "u32"],
    deviceCaps: [88, "u32"],
  }),
  G_FMT: ioctl(0xc0d05604, FORMAT),
  S_FMT: ioctl(0xc0d05605, FORMAT),
  S_PARM: ioctl(0xc0cc5616, { type: [0, "u32"], ticks: [12, "u32"], perSecond: [16, "u32"] }),
  S_EXT_CTRLS: ioctl(0xc0205648, { count: [4, "u32"], controls: [24, "pointer"] }),
  QUERY_EXT_CTRL: ioctl(0xc0e85667, { id: [0, "u32"], default: [64, "i64"] }),
  ENCODER_CMD: ioctl(0xc028564d, { command: [0, "u32"] }),
};

/** A menu refuses what it lacks. A number is moved to the nearest that there is. */
const CONTROLS = {
  0x009909ce: { name: "rateMode", initial: 0, menu: [0, 1] },
  0x009909cf: { name: "bitRate", initial: 10e6, min: 25e3, max: 25e6, step: 25e3 },
  0x009909d8: { name: "joinsHeaders", initial: 1, menu: [0, 1] },
  0x009909e2: { name: "repeatsHeaders", initial: 0, min: 0, max: 1 },
  0x009909e5: { name: "forceKeyframe", initial: 0, min: 0, max: 0 },
  0x00990a61: { name: "leastQp", initial: 20, min: 0, max: 51 },
  0x00990a62: { name: "mostQp", initial: 51, min: 0, max: 51 },
  0x00990a66: { name: "keyframePeriod", initial: 60, min: 0, max: 2 ** 31 - 1 },
  0x00990a67: { name: "level", initial: 11, menu: [...Array(16).keys()] },
  0x00990a6b: { name: "profile", initial: 4, menu: [0, 1, 2, 4] },
};
const PROFILE_CODES = { 0: 66, 1: 66, 2: 77, 4: 100 };
/** Each level's code, macroblocks a second and a frame, and bits a second. Lower ones are left out. */
const LEVELS = {
  11: [40, 245760, 8192, 20e6],
  12: [41, 245760, 8192, 50e6],
  13: [42, 522240, 8704, 50e6],
  14: [50, 589824, 22080, 135e6],
  15: [51, 983040, 36864, 240e6],
};

class Encoder {
  controls = Object.fromEntries(Object.values(CONTROLS).map((c) => [c.name, c.initial]));
  formats = {};
  colourSpace = 3;
  fps = 30;
  /** The firmware's copy, which is made with the first request for buffers. */
  firmwareFps;
  writer;
  /** Pictures, and perhaps the end of the stream, that the firmware has been given. */
  #submitted = [];
  /** Coded frames that it keeps back, and packets that wait for a buffer. */
  #held = [];
  #ready = [];
  #sinceKeyframe = Infinity;
  #wantsKeyframe = false;
  #hasSentHeaders = false;
  #state = "idle";
  #isSilent = false;

  constructor(node) {
    Object.assign(this, { node, kernel: node.kernel });
    const queueOf = (type, driver, firstMapOffset) => {
      this.setFormat({ type, width: 32, height: 32, strideBytes: 0, sizeBytes: 0, colourSpace: 3 });
      const sizeBytes = () => {
        this.firmwareFps ??= this.fps;
        return this.formats[type].sizeBytes;
      };
      const options = { copiesTime: true, firstMapOffset };
      return new Queue(this.kernel, type, { sizeBytes, ...driver }, options);
    };
    this.pictures = queueOf(TYPE.OUTPUT_MPLANE, {
      prepare: () => node.has("refuse", node.pictureCount) && refuse("EINVAL"),
      start: () => this.pictures.queued.forEach(() => this.#submitSoon()),
      onQueued: () => this.#submitSoon(),
      stop: () => this.#submitted = [],
    }, 0);
    this.packets = queueOf(TYPE.CAPTURE_MPLANE, {
      start: () => this.#start(),
      onQueued: () => this.#fillBuffers(),
      stop: () => [this.writer, this.#held, this.#ready] = [undefined, [], []],
    }, PACKET_MAP_OFFSET);
  }

  queueOf(type) {
    return [this.pictures, this.packets].find((queue) => queue?.type === type);
  }

  setFormat({ type, width, height, strideBytes, sizeBytes, colourSpace }) {
    if (this.queueOf(type)?.buffers.length) refuse("EBUSY");
    const isPicture = type === TYPE.OUTPUT_MPLANE;
    const longest = this.node.has("small") ? 1280 : 1920;
    [width, height] = [width, height]
      .map((side) => Math.min(Math.max(side, isPicture ? 32 : 0), longest));
    const step = this.node.has("old") ? 32 : 64;
    strideBytes = isPicture ? Math.ceil(Math.max(strideBytes, width) / step) * step : 0;
    sizeBytes = isPicture
      ? strideBytes * height * 3 >> 1
      : Math.max(sizeBytes, (width * height > 1280 * 720 ? 768 : 512) * 1024);
    this.colourSpace = isPicture ? colourSpace || this.colourSpace : colourSpace;
    const pixelFormat = isPicture ? YU12 : H264;
    this.formats[type] = { width, height, strideBytes, sizeBytes, pixelFormat, planeCount: 1 };
  }

  setControl({ name }, value) {
    this.controls[name] = value;
    if (!this.writer) return;
    this.#wantsKeyframe ||= name === "forceKeyframe";
    this.node.log({ control: name, value });
  }

  /** It goes straight to the firmware, past any picture that the driver still has. */
  endStream() {
    if (!this.pictures.isRunning) return;
    this.#submitted.push({ isEnd: true });
    this.#work();
  }

  /** As v4l2_m2m_poll, which reports an error only if neither queue has anything to wait for. */
  readiness() {
    const { pictures, packets } = this;
    const isBusy = (queue) => queue.isStreaming && queue.buffers.some(({ entry }) => entry);
    if (!isBusy(pictures) && !isBusy(packets) && !packets.hasEnded) return POLL.ERR;
    return (pictures.hasDone ? POLL.OUT : 0) | (packets.hasDone || packets.hasEnded ? POLL.IN : 0);
  }

  #start() {
    const { node, controls, firmwareFps: fps, colourSpace } = this;
    const { width, height, strideBytes } = this.formats[TYPE.OUTPUT_MPLANE];
    const coded = this.formats[TYPE.CAPTURE_MPLANE];
    const [levelCode, perSecond, perFrame, bitRate] = LEVELS[controls.level] ?? refuse("EINVAL");
    const profileCode = PROFILE_CODES[controls.profile];
    const macroblocks = Math.ceil(width / 16) * Math.ceil(height / 16);
    const isTooMuch = macroblocks > perFrame || macroblocks * fps > perSecond ||
      controls.bitRate > bitRate * (profileCode === 100 ? 1.25 : 1);
    if (isTooMuch || coded.width !== width || coded.height !== height) refuse("EINVAL");
    if (node.has("broken")) refuse("ENOMEM");
    const codedHeight = node.has("missized") ? height + 16 : height;
    this.writer = new H264Writer({ width, height: codedHeight, profileCode, levelCode });
    node.log({ stream: { width, height, strideBytes, fps, colourSpace, ...controls } });
    this.#work();
  }

  #after(delayUs, action) {
    this.kernel.at(this.kernel.nowUs + delayUs, action);
  }

  #submitSoon() {
    const number = this.node.pictureCount++;
    this.#after(DELAY_US.submit, () => {
      const buffer = this.pictures.queued.shift();
      if (buffer) this.#submitted.push({ buffer, number });
      this.#work();
    });
  }

  /** The firmware takes one picture at a time, and none while its packets have nowhere to go. */
  #work() {
    if (this.#state !== "idle" || !this.writer || this.#ready.length) return;
    const job = this.#submitted.shift();
    if (!job) return;
    this.#state = "busy";
    if (job.isEnd) {
      if (this.node.has("endless")) return;
      this.#ready.push(...this.#held.splice(0).flat());
      this.#ready.push({ bytes: new Uint8Array(), timeUs: 0, flags: FLAG.LAST });
      return this.#fillBuffers();
    }
    if (this.node.has("hang", job.number)) return;
    this.#after(DELAY_US.read, () => {
      if (!this.writer || !this.pictures.isRunning) return;
      const planes = this.#read(job.buffer);
      const isDamaged = this.node.has("unread", job.number);
      this.pictures.finish(job.buffer, { timeUs: job.buffer.timeUs, sequence: 0, isDamaged });
      this.#after(DELAY_US.code, () => {
        if (this.writer && !isDamaged) this.#code(job, planes);
        this.#state = "idle";
        this.#fillBuffers();
      });
    });
  }

  /** What lies past `bytesUsed` reads as zeros. */
  #read({ memory, bytesUsed }) {
    if (this.node.isBlank) return undefined;
    const { strideBytes, height } = this.formats[TYPE.OUTPUT_MPLANE];
    const bytes = memory.slice(0, bytesUsed);
    return [0, 1, 1.25].map((start) => ({
      bytes: bytes.subarray(start * strideBytes * height),
      strideBytes: start ? strideBytes / 2 : strideBytes,
    }));
  }

  #code({ number, buffer: { timeUs } }, planes) {
    const { node, writer, controls } = this;
    this.#isSilent ||= node.has("silent", number);
    if (this.#isSilent || node.has("skip", number)) return;
    const isKey = this.#wantsKeyframe ||
      this.#sinceKeyframe >= (controls.keyframePeriod || Number.MAX_VALUE);
    this.#sinceKeyframe = isKey ? 1 : this.#sinceKeyframe + 1;
    this.#wantsKeyframe = false;
    let bytes = planes ? writer.frame(isKey, planes) : writer.blankFrame(isKey);
    const packets = [];
    if (isKey && (controls.repeatsHeaders || !this.#hasSentHeaders)) {
      const headers = writer.headers();
      this.#hasSentHeaders = true;
      if (controls.joinsHeaders && !node.has("old")) {
        const slice = bytes;
        (bytes = new Uint8Array(headers.length + slice.length)).set(headers);
        bytes.set(slice, headers.length);
      } else packets.push({ bytes: headers, timeUs: 0, flags: 0 });
    }
    if (node.has("garbage", number)) bytes = bytes.map((_, at) => 17 + 31 * at);
    if (node.has("mistimed", number)) timeUs += 7;
    const flags = (isKey ? FLAG_KEYFRAME : 0) | (node.has("error", number) ? FLAG.ERROR : 0);
    this.#held.push([...packets, { bytes, timeUs, flags }]);
    if (this.#held.length > node.heldFrames) this.#ready.push(...this.#held.shift());
  }

  /** A packet that is larger than a buffer goes on in the next. */
  #fillBuffers() {
    while (this.#ready.length && this.packets.queued.length) {
      const [packet, buffer] = [this.#ready[0], this.packets.queued.shift()];
      const part = packet.bytes.subarray(0, buffer.memory.length);
      buffer.memory.set(part);
      this.packets.finish(buffer, { ...packet, sequence: 0, bytesUsed: part.length });
      packet.bytes = packet.bytes.subarray(part.length);
      if (!packet.bytes.length) this.#ready.shift();
    }
    this.#work();
  }
}

class EncoderNode extends CharacterDevice {
  /** Those of all encoders, by which faults are timed. */
  pictureCount = 0;

  constructor(kernel, { codec = "", codecLog, blank }) {
    super();
    Object.assign(this, { kernel, codecLog, words: new Set(codec.split(",")), isBlank: !!blank });
    this.heldFrames = Number(/hold(\d+)/.exec(codec)?.[1] ?? (blank ? 0 : 1));
    const encoderOf = (handle) => handle.encoder ??= new Encoder(this);
    const formatOf = (encoder, type) => ({
      ...encoder.formats[type] ?? refuse("EINVAL"),
      colourSpace: encoder.colourSpace,
    });
    const controlOf = (id) =>
      (this.has("old") && id === 0x009909d8 ? undefined : CONTROLS[id]) ?? refuse("EINVAL");
    serveQueues(this, (type, handle) => encoderOf(handle).queueOf(type));
    this.on(CALL.QUERYCAP, () => {
      return {
        driver: "bcm2835-codec",
        card: NAME,
        capabilities: 0x84204000,
        deviceCaps: 0x4204000,
      };
    });
    this.on(CALL.G_FMT, ({ type }, handle) => formatOf(encoderOf(handle), type));
    this.on(CALL.S_FMT, (request, handle) => {
      formatOf(encoderOf(handle), request.type);
      handle.encoder.setFormat(request);
      return formatOf(handle.encoder, request.type);
    });
    this.on(CALL.S_PARM, ({ type, ticks, perSecond }, handle) => {
      if (type !== TYPE.OUTPUT_MPLANE || !ticks || !perSecond) refuse("EINVAL");
      encoderOf(handle).fps = perSecond / ticks;
    });
    this.on(CALL.QUERY_EXT_CTRL, ({ id }) => ({ default: controlOf(id).initial }));
    this.on(CALL.S_EXT_CTRLS, ({ count, controls }, handle) => {
      const words = new Int32Array(userMemory(controls, 20 * count).buffer);
      const checked = Array.from({ length: count }, (_, at) => {
        const [control, value] = [controlOf(words[5 * at]), words[5 * at + 3]];
        const { menu, min, max, step = 1 } = control;
        if (menu) return [control, menu.includes(value) ? value : refuse("ERANGE")];
        const nearest = Math.min(max, Math.max(min, Math.round(value / step) * step));
        return [control, words[5 * at + 3] = nearest];
      });
      for (const [control, value] of checked) encoderOf(handle).setControl(control, value);
    });
    this.on(CALL.ENCODER_CMD, ({ command }, handle) => {
      if (command > 1) refuse("EINVAL");
      if (command === 1) encoderOf(handle).endStream();
    });
  }

  has(word, pictureNumber) {
    if (pictureNumber === undefined) return this.words.has(word);
    return this.words.has(`${word}@${pictureNumber}`);
  }

  log(entry) {
    if (this.codecLog) appendFileSync(this.codecLog, `${JSON.stringify(entry)}\n`);
  }

  map(offset, lengthBytes, isWritable, { encoder }) {
    const queue = offset < PACKET_MAP_OFFSET ? encoder?.pictures : encoder?.packets;
    return (queue ?? refuse("EINVAL")).map(offset, lengthBytes, isWritable);
  }

  readiness({ encoder }) {
    return encoder?.readiness() ?? POLL.ERR;
  }

  release({ encoder }) {
    encoder?.pictures.release();
    encoder?.packets.release();
  }
}

export function addEncoder(kernel, options) {
  const node = new EncoderNode(kernel, options);
  if (node.has("none")) return;
  kernel.devices.set(node.path = "/dev/video11", node);
  kernel.files.set("/sys/class/video4linux/video11/name", `${NAME}\n`);
}
