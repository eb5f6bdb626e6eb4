/** Sets the links and pad formats between a sensor and memory. */

import { Device } from "../../ffi/device.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { fourcc, V4L2 } from "../../ffi/v4l2_constants.ts";
import { enableOnly, isSubdevice, linksFrom, type Pad } from "./media_graph.ts";
import type { SensorDevice } from "./sensor_device.ts";
import { getPadFormat, type PadFormat, selectWholeFrame, setPadFormat } from "./subdevice.ts";
import { VideoNode } from "./video_node.ts";

/** Carries the sensor's format, unchanged, to the pad before the image node. */
export function routeFrames(
  media: Device,
  sensor: SensorDevice,
  format: PadFormat,
  withEmbeddedData: boolean,
): void {
  const { graph, imageRoute, embeddedRoute = [], sensor: entity } = sensor.routes;
  enableOnly(media, withEmbeddedData ? [...imageRoute, ...embeddedRoute] : imageRoute);
  const set = ({ entity, index }: Pad, side: "sink" | "source", padFormat: PadFormat): void => {
    if (!isSubdevice(entity)) return;
    using device = new Device(sensor.system, entity.devicePath);
    // A sink's crop lies within its format, whereas a source's format follows from its crop.
    if (side === "source") selectWholeFrame(device, index, padFormat);
    setPadFormat(device, index, padFormat);
    if (side === "sink") selectWholeFrame(device, index, padFormat);
  };
  for (const link of imageRoute) {
    if (link !== imageRoute[0]) set(link.source, "source", format);
    set(link.sink, "sink", format);
  }
  // The kernel checks every enabled link at STREAMON, even one whose data nobody wants.
  for (const link of linksFrom(graph, entity)) {
    if (link === imageRoute[0] || !link.isImmutable) continue;
    const sideFormat = getPadFormat(sensor.subdevice, link.source.index);
    if (sideFormat) set(link.sink, "sink", sideFormat);
  }
}

/** The node for embedded data, if it is wanted or if the receiver would otherwise wait for it. */
export function openEmbeddedNode(sensor: SensorDevice, isWanted: boolean): VideoNode | undefined {
  const { graph, receiver, embeddedRoute } = sensor.routes;
  const path = graph.entities.find(({ name }) => name === receiver.embeddedNode)?.devicePath;
  if (!path || !(isWanted || receiver.waitsForOpenNodes)) return undefined;
  const format = embeddedRoute && getPadFormat(sensor.subdevice, embeddedRoute[0].source.index);
  const node = new VideoNode(sensor.system, path);
  // A node that no sensor feeds keeps the format that it has.
  if (!format) return node;
  const { width, height } = format;
  try {
    node.call(VIDIOC.S_FMT_META, {
      type: V4L2.BUF_TYPE_META_CAPTURE,
      dataFormat: fourcc("SENS"),
      sizeBytes: width * height,
    });
  } catch (error) {
    node[Symbol.dispose]();
    throw error;
  }
  return node;
}

/** The device that will announce frame starts, if any does. `held` keeps it open. */
export function subscribeToFrameStarts(
  sensor: SensorDevice,
  image: VideoNode,
  held: DisposableStack,
): Device | undefined {
  const { receiver, imageRoute } = sensor.routes;
  const subscribe = (device: Device): boolean =>
    device.attempt(VIDIOC.SUBSCRIBE_EVENT, { type: V4L2.EVENT_FRAME_SYNC }) !== undefined;
  if (!receiver.frameSyncEntity && subscribe(image)) return image;
  for (const { sink: { entity } } of imageRoute) {
    if (!isSubdevice(entity) || entity.name !== (receiver.frameSyncEntity ?? entity.name)) continue;
    const device = held.use(new Device(sensor.system, entity.devicePath));
    if (subscribe(device)) return device;
  }
  return undefined;
}
