/** A sensor subdevice: its modes, flips and format. */

import type { Rectangle, Size } from "../../common/geometry.ts";
import { Device } from "../../ffi/device.ts";
import type { DeviceSystem } from "../../ffi/device_system.ts";
import { SUBDEV } from "../../ffi/subdev.ts";
import { CID, V4L2 } from "../../ffi/v4l2_constants.ts";
import { type CfaOrder, shiftOrder } from "../../formats/raw_format.ts";
import { isWritable, queryControl, readControl, writeControls } from "./controls.ts";
import type { Interval } from "./frame_interval.ts";
import { sizesWithin } from "./frame_sizes.ts";
import { endOf, isSubdevice } from "./media_graph.ts";
import { PIXEL_FORMATS, type PixelFormat } from "./pixel_formats.ts";
import type { SensorRoutes } from "./receivers.ts";
import {
  acceptsPadFormat,
  busCodesOf,
  getPadFormat,
  getSelection,
  type PadFormat,
  setPadFormat,
} from "./subdevice.ts";
import { VideoNode } from "./video_node.ts";

export interface Flips {
  hflip: boolean;
  vflip: boolean;
}

/** A format of the sensor that reaches memory, and the forms that it can take there, best first. */
export interface CapturableFormat extends PadFormat {
  pixelFormats: PixelFormat[];
}

export class SensorDevice implements Disposable {
  readonly node: VideoNode;
  /** The device that carries the sensor's controls. */
  readonly controls: Device;
  readonly subdevice: Device;
  readonly #pad: number;
  readonly #resources: DisposableStack;

  constructor(readonly system: DeviceSystem, readonly routes: SensorRoutes) {
    using held = new DisposableStack();
    this.subdevice = held.use(new Device(system, routes.sensor.devicePath!));
    this.node = held.use(new VideoNode(system, endOf(routes.imageRoute).devicePath!));
    this.controls = routes.receiver.isNodeCentric ? this.node : this.subdevice;
    this.#pad = routes.imageRoute[0].source.index;
    this.#resources = held.move();
  }

  /** Changes nothing. The codes depend on the flips, and the sizes on sensor HDR. */
  capturableFormats(): CapturableFormat[] {
    const { receiver, imageRoute } = this.routes;
    using held = new DisposableStack();
    const stages = imageRoute.flatMap(({ sink: { entity, index } }) =>
      isSubdevice(entity)
        ? { device: held.use(new Device(this.system, entity.devicePath)), index }
        : []
    );
    const fourccs = this.node.fourccs();
    const storable = PIXEL_FORMATS.filter(({ fourcc, raw }) =>
      fourccs.includes(fourcc) && (raw?.bitDepth ?? 8) <= (receiver.maxBitDepth ?? 16) &&
      !(receiver.isPackedOnly && raw?.packing === "none" && raw.bitDepth % 8 !== 0)
    );
    return busCodesOf(this.subdevice, this.#pad).flatMap((code) => {
      const pixelFormats = storable.filter((format) => format.busCodes.includes(code));
      if (pixelFormats.length === 0) return [];
      const request = { which: V4L2.SUBDEV_FORMAT_ACTIVE, pad: this.#pad, code };
      return this.subdevice.enumerate(SUBDEV.ENUM_FRAME_SIZE, request).flatMap(sizesWithin)
        .map((size) => ({ code, ...size, pixelFormats }));
    }).filter((offer) =>
      stages.every(({ device, index }) => acceptsPadFormat(device, index, offer))
    );
  }

  format(): PadFormat | undefined {
    return getPadFormat(this.subdevice, this.#pad);
  }

  /** Returns what the driver made of it. The ranges of the controls change with it. */
  setFormat({ code, width, height, pixelFormats }: CapturableFormat): PadFormat {
    if (!this.routes.receiver.isNodeCentric) {
      return setPadFormat(this.subdevice, this.#pad, { code, width, height });
    }
    const given = this.node.setFormat(pixelFormats[0].fourcc, { width, height });
    return this.format() ?? { code, width: given.width, height: given.height };
  }

  /** Where the active area lies in the driver's coordinates, if it tells. */
  activeArea(): Rectangle | undefined {
    return getSelection(this.subdevice, this.#pad, V4L2.SEL_TGT_CROP_DEFAULT) ??
      getSelection(this.subdevice, this.#pad, V4L2.SEL_TGT_CROP_BOUNDS);
  }

  /** The part of the active area that the present format shows. */
  crop(sensorSize: Size): Rectangle {
    const area = this.activeArea();
    const crop = getSelection(this.subdevice, this.#pad, V4L2.SEL_TGT_CROP);
    if (!area || !crop) return { x: 0, y: 0, ...sensorSize };
    return { ...crop, x: Math.max(0, crop.x - area.x), y: Math.max(0, crop.y - area.y) };
  }

  /** The top rate of the present format. `linePixels` corrects the driver's line length. */
  maxFps({ width, height }: Size, linePixels?: number): number | undefined {
    const [rate, hblank, vblank] = [CID.PIXEL_RATE, CID.HBLANK, CID.VBLANK]
      .map((id) => queryControl(this.controls, id));
    if (!rate || !hblank || !vblank) return undefined;
    const hblankPixels = isWritable(hblank) ? hblank.min : readControl(this.controls, hblank);
    const framePixels = (linePixels ?? width + hblankPixels) * (height + vblank.min);
    // Whole microseconds give the very figures that users know from rpicam-apps.
    return 1e6 / Math.floor(framePixels * 1e6 / readControl(this.controls, rate));
  }

  /** For sensors that are not paced through their blanking. */
  setFrameInterval(interval: Interval): Interval | undefined {
    if (this.routes.receiver.isNodeCentric) return this.node.setFrameInterval(interval);
    return this.subdevice.attempt(SUBDEV.S_FRAME_INTERVAL, { pad: this.#pad, ...interval });
  }

  mountingDegrees(): number {
    return queryControl(this.controls, CID.CAMERA_SENSOR_ROTATION)?.default ?? 0;
  }

  isHdr(): boolean {
    const control = queryControl(this.controls, CID.WIDE_DYNAMIC_RANGE);
    return control !== undefined && readControl(this.controls, control) === 1;
  }

  hasFlips(): boolean {
    return [CID.HFLIP, CID.VFLIP].some((id) => isWritable(queryControl(this.controls, id)));
  }

  /** Both are always written, as they outlive the process. Returns those that are now on. */
  setFlips({ hflip, vflip }: Flips): Flips {
    const set = (id: number, isOn: boolean): boolean =>
      isWritable(queryControl(this.controls, id)) &&
      writeControls(this.controls, [[id, Number(isOn)]])[0] === 1;
    return { hflip: set(CID.HFLIP, hflip), vflip: set(CID.VFLIP, vflip) };
  }

  /** Turns the order without flips into the one with the present flips, and back. */
  throughFlips(order: CfaOrder): CfaOrder {
    const shift = (id: number): number => {
      const control = queryControl(this.controls, id);
      const movesFilter = control && control.flags & V4L2.CTRL_FLAG_MODIFY_LAYOUT;
      return movesFilter ? readControl(this.controls, control) : 0;
    };
    return shiftOrder(order, shift(CID.HFLIP), shift(CID.VFLIP));
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }
}
