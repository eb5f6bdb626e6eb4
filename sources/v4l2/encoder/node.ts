/** One open of bcm2835-codec's node, which is one encoder: its controls, formats and queues. */

import { CamtoolError } from "../../../common/errors.ts";
import { describeSize, type Size } from "../../../common/geometry.ts";
import { Device } from "../../../ffi/device.ts";
import type { DeviceSystem } from "../../../ffi/device_system.ts";
import { VIDIOC } from "../../../ffi/v4l2.ts";
import { CID, fourcc, V4L2 } from "../../../ffi/v4l2_constants.ts";
import type { DeviceSettings } from "../../../formats/video/board_encoder.ts";
import { HARDWARE_SHORTEST_SIDE } from "../../../formats/video/hardware_encoder.ts";
import { writeControls, writeIfPresent } from "../controls.ts";
import { DeviceQueue } from "../device_queue.ts";
import { allocateFor } from "../memory/allocate.ts";
import type { DmaBuffer } from "../memory/dma_buffer.ts";

const PICTURES = V4L2.BUF_TYPE_VIDEO_OUTPUT_MPLANE;
const PACKETS = V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE;
/** These take no memory. There are enough for each of an ISP's buffers to keep its own. */
const PICTURE_SLOTS = 16;
const PACKET_BUFFERS = 6;
const TICKS_PER_SECOND = 90_000;

/** The values of the driver's menus. */
const PROFILES = { baseline: 0, main: 2, high: 4 };
const LEVELS: Record<number, number | undefined> = { 40: 11, 41: 12, 42: 13, 50: 14, 51: 15 };
const HEADERS_WITH_FIRST_FRAME = 1;
const COLOUR_SPACES = {
  jpeg: V4L2.COLORSPACE_JPEG,
  smpte170m: V4L2.COLORSPACE_SMPTE170M,
  rec709: V4L2.COLORSPACE_REC709,
};

/** How the encoder reads a picture. It is larger than the track's where that is very small. */
export interface InputLayout extends Size {
  strideBytes: number;
  sizeBytes: number;
}

function setFormat(
  device: Device,
  type: number,
  { track }: DeviceSettings,
  strideBytes = 0,
): InputLayout {
  const asked = {
    width: Math.max(track.width, HARDWARE_SHORTEST_SIDE),
    height: Math.max(track.height, HARDWARE_SHORTEST_SIDE),
    pixelFormat: fourcc(type === PICTURES ? "YU12" : "H264"),
  };
  const given = device.call(VIDIOC.S_FMT_PLANAR, {
    ...{ ...asked, type, strideBytes, field: V4L2.FIELD_NONE, planeCount: 1 },
    colourSpace: COLOUR_SPACES[track.yuvEncoding],
  });
  if (given.pixelFormat !== asked.pixelFormat) {
    throw new CamtoolError("output", "it does not turn YUV 4:2:0 into H.264");
  }
  if (given.width !== asked.width || given.height !== asked.height) {
    throw new CamtoolError("output", `it takes ${describeSize(given)} for ${describeSize(asked)}`);
  }
  return given;
}

function setControls(device: Device, settings: DeviceSettings): void {
  const { track, profile, levelCode, bitsPerSecond, keyframeInterval } = settings;
  const level = LEVELS[levelCode];
  if (level === undefined) throw new CamtoolError("output", `it has no level ${levelCode / 10}`);
  writeControls(device, [
    [CID.MPEG_VIDEO_H264_PROFILE, PROFILES[profile]],
    [CID.MPEG_VIDEO_H264_LEVEL, level],
    [CID.MPEG_VIDEO_BITRATE, bitsPerSecond],
    [CID.MPEG_VIDEO_H264_I_PERIOD, Math.min(keyframeInterval, 2 ** 31 - 1)],
    [CID.MPEG_VIDEO_REPEAT_SEQ_HEADER, 1],
  ]);
  writeIfPresent(device, CID.MPEG_VIDEO_HEADER_MODE, HEADERS_WITH_FIRST_FRAME);
  const numerator = Math.round(TICKS_PER_SECOND / track.fps);
  device.call(VIDIOC.S_PARM, { type: PICTURES, numerator, denominator: TICKS_PER_SECOND });
}

export class EncoderNode implements Disposable {
  readonly device: Device;
  readonly layout: InputLayout;
  /** A queue has one kind of memory, so even copied pictures go in as dma-bufs. */
  readonly pictures: DeviceQueue;
  readonly packets: DeviceQueue;
  readonly #resources: DisposableStack;

  /** The driver may round `strideBytes` up. */
  constructor(
    system: DeviceSystem,
    path: string,
    private readonly settings: DeviceSettings,
    strideBytes?: number,
  ) {
    using resources = new DisposableStack();
    const device = this.device = resources.use(new Device(system, path));
    // The firmware gets the frame rate with the first request for buffers, and never later.
    setControls(device, settings);
    this.layout = setFormat(device, PICTURES, settings, strideBytes);
    setFormat(device, PACKETS, settings);
    this.pictures = resources.use(new DeviceQueue(device, PICTURES, "dmabuf", PICTURE_SLOTS));
    this.packets = resources.use(new DeviceQueue(device, PACKETS, "mmap", PACKET_BUFFERS));
    for (let index = 0; index < this.packets.count; index++) this.packets.queue(index);
    this.pictures.start();
    this.packets.start();
    this.#resources = resources.move();
  }

  /** Finding memory that the driver takes needs an idle queue, which a second open provides. */
  allocatePictures(count: number): DmaBuffer[] {
    using device = new Device(this.device.system, this.device.path);
    const { sizeBytes } = setFormat(device, PICTURES, this.settings, this.layout.strideBytes);
    return allocateFor([{ device, type: PICTURES, sizeBytes }], count);
  }

  setBitRate(bitsPerSecond: number): void {
    writeControls(this.device, [[CID.MPEG_VIDEO_BITRATE, bitsPerSecond]]);
  }

  /** It acts on the next picture that is coded, which may have been queued long before. */
  forceKeyframe(): void {
    writeControls(this.device, [[CID.MPEG_VIDEO_FORCE_KEY_FRAME, 1]]);
  }

  /** Asks for the frames that are held back, and then a packet that is flagged as the last. */
  endStream(): void {
    this.device.call(VIDIOC.ENCODER_CMD, { command: V4L2.ENC_CMD_STOP });
  }

  /** Takes back every buffer, which also ends a poll. */
  stop(): void {
    this.pictures.stop();
    this.packets.stop();
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }
}
