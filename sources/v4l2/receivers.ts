/** Recognises the receiver behind a sensor, and finds the way from the sensor to memory. */

import type { DeviceSystem } from "../../ffi/device_system.ts";
import { V4L2 } from "../../ffi/v4l2_constants.ts";
import type { Target } from "../../isp/statistics.ts";
import {
  endOf,
  type Entity,
  isVideoNode,
  type Link,
  linksFrom,
  type MediaGraph,
  type Pad,
  routesFrom,
} from "./media_graph.ts";
import { VideoNode } from "./video_node.ts";

export interface Receiver {
  name: string;
  /** Entities, by name. Without an image node, the nearest capture node serves. */
  imageNode?: string;
  embeddedNode?: string;
  /** The subdevice that announces frame starts, where it is not the image node. */
  frameSyncEntity?: string;
  /** Its stream waits for every node that anyone holds open, so all must be streamed. */
  waitsForOpenNodes?: boolean;
  /** Its timestamps mark the end of a frame's readout, and not its start. */
  stampsFrameEnd?: boolean;
  /** The image node sets the sensor's format and carries its controls. */
  isNodeCentric?: boolean;
  /** It lists unpacked formats but refuses to stream them. */
  isPackedOnly?: boolean;
  /** Deeper samples would arrive with their bytes swapped. */
  maxBitDepth?: number;
  /** The ISP of the Pi that it is part of. */
  ispTarget?: Target;
  /** Its driver crashes the kernel if a sensor fails to start while the front end is not linked. */
  needsFrontEnd?: boolean;
}

export interface SensorRoutes {
  graph: MediaGraph;
  receiver: Receiver;
  sensor: Entity;
  /** From the sensor to a capture node. */
  imageRoute: Link[];
  embeddedRoute?: Link[];
  /** On a Pi 5, the links of the front end. Its input takes the place of the image route's last. */
  frontEndLinks?: Record<"input" | "config" | "image" | "statistics", Link>;
}

function recognise(system: DeviceSystem, graph: MediaGraph): Receiver {
  const entity = (name: string): Entity | undefined => graph.entities.find((e) => e.name === name);
  const unicamNode = entity("unicam-image")?.devicePath;
  if (["unicam", "unicam-legacy"].includes(graph.driver) && unicamNode) {
    // The mainline drivers carry embedded data only on a second stream of the image's own link,
    // which needs a routing API that mainline kernels keep switched off.
    if (entity("unicam")) {
      const name = "Unicam (mainline)";
      return { name, imageNode: "unicam-image", isPackedOnly: true, ispTarget: "bcm2835" };
    }
    using node = new VideoNode(system, unicamNode);
    const nodes = {
      imageNode: "unicam-image",
      embeddedNode: "unicam-embedded",
      waitsForOpenNodes: true,
      ispTarget: "bcm2835",
    } as const;
    return node.can(V4L2.CAP_IO_MC)
      ? { name: "Unicam (Media Controller mode)", ...nodes }
      : { name: "Unicam (video-node mode)", ...nodes, isNodeCentric: true };
  }
  if (graph.driver === "rp1-cfe") {
    const variant = entity("rp1-cfe-csi2-ch0")
      ? { name: "rp1-cfe (mainline)", imageNode: "rp1-cfe-csi2-ch0" }
      : {
        name: "rp1-cfe",
        imageNode: "rp1-cfe-csi2_ch0",
        embeddedNode: "rp1-cfe-embedded",
        needsFrontEnd: true,
      };
    return { ...variant, maxBitDepth: 14, ispTarget: "pisp" };
  }
  if (graph.driver === "rkisp1") {
    return {
      name: "rkisp1",
      imageNode: "rkisp1_mainpath",
      frameSyncEntity: "rkisp1_isp",
      stampsFrameEnd: true,
    };
  }
  return { name: "generic" };
}

function capturesPictures(system: DeviceSystem, entity: Entity): boolean {
  if (!isVideoNode(entity) || !entity.devicePath) return false;
  using node = new VideoNode(system, entity.devicePath);
  return node.capturesPictures;
}

/** The front end's pads are its input, its config, two images and its statistics. */
function findFrontEnd(graph: MediaGraph, channel: Pad): SensorRoutes["frontEndLinks"] {
  const input = linksFrom(graph, channel.entity, channel.index)
    .find(({ sink }) => sink.entity.name === "pisp-fe");
  if (!input) return undefined;
  const { entity } = input.sink;
  const config = graph.links.find(({ sink }) => sink.entity === entity && sink.index === 1);
  const [[image], [statistics]] = [2, 4].map((pad) => linksFrom(graph, entity, pad));
  return config && image && statistics && { input, config, image, statistics };
}

/** Undefined if nothing leads from the sensor to memory. */
export function findSensorRoutes(
  system: DeviceSystem,
  graph: MediaGraph,
  sensor: Entity,
): SensorRoutes | undefined {
  const receiver = recognise(system, graph);
  const imagePad = Math.min(...linksFrom(graph, sensor).map((link) => link.source.index));
  const routesFromPad = (pad: number): Link[][] => routesFrom(graph, linksFrom(graph, sensor, pad));
  const imageRoute = routesFromPad(imagePad).find((route) =>
    receiver.imageNode
      ? endOf(route).name === receiver.imageNode
      : capturesPictures(system, endOf(route))
  );
  const embeddedRoute = routesFromPad(imagePad + 1)
    .find((route) => endOf(route).name === receiver.embeddedNode);
  if (!imageRoute) return undefined;
  const frontEndLinks = findFrontEnd(graph, imageRoute.at(-1)!.source);
  return { graph, receiver, sensor, imageRoute, embeddedRoute, frontEndLinks };
}
