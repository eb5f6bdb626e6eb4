/** The state of the system as plain JSON, for bug reports. */

import { describeSize } from "../../common/geometry.ts";
import { Device } from "../../ffi/device.ts";
import type { DeviceSystem } from "../../ffi/device_system.ts";
import { V4L2 } from "../../ffi/v4l2_constants.ts";
import { describeLink, type Entity, isSubdevice, type MediaGraph } from "./media_graph.ts";
import { busCodeName } from "./pixel_formats.ts";
import { getPadFormat, getSelection } from "./subdevice.ts";
import { describeVersion } from "./video_node.ts";

export function describeKernel(system: DeviceSystem): object {
  return {
    release: system.readText("/proc/sys/kernel/osrelease")?.trim(),
    board: system.readText("/sys/firmware/devicetree/base/model")?.replaceAll("\0", ""),
  };
}

function describePads(system: DeviceSystem, entity: Entity): object[] | undefined {
  // A lens has no pads, and opening it would move it.
  if (!isSubdevice(entity) || entity.padCount === 0) return undefined;
  using device = new Device(system, entity.devicePath);
  return Array.from({ length: entity.padCount }, (_, index) => {
    const format = getPadFormat(device, index);
    return {
      index,
      format: format && `${busCodeName(format.code)}/${describeSize(format)}`,
      crop: getSelection(device, index, V4L2.SEL_TGT_CROP),
    };
  });
}

export function describeGraph(system: DeviceSystem, graph: MediaGraph): object {
  const { path, driver, model, busInfo } = graph;
  return {
    path,
    driver,
    driverVersion: describeVersion(graph.driverVersion),
    model,
    busInfo,
    hwRevision: `0x${graph.hwRevision.toString(16)}`,
    entities: graph.entities.map((entity) => ({
      name: entity.name,
      path: entity.devicePath,
      pads: describePads(system, entity),
    })),
    links: graph.links.map((link) =>
      `${describeLink(link)} [${link.isEnabled ? "enabled" : "disabled"}` +
      `${link.isImmutable ? ", immutable" : ""}]`
    ),
  };
}
