/** A media device's entities and links. */

import type { Device } from "../../ffi/device.ts";
import type { DeviceSystem } from "../../ffi/device_system.ts";
import { ENTITY, INTERFACE, LINK, MEDIA, MEDIA_IOC, PAD } from "../../ffi/media.ts";
import { addressOf } from "../../ffi/struct.ts";

export interface Entity {
  id: number;
  name: string;
  function: number;
  padCount: number;
  devicePath?: string;
  sysfsPath?: string;
  /** Entities that serve this one, such as a sensor's lens. */
  ancillaries: Entity[];
}

export interface Pad {
  entity: Entity;
  index: number;
}

export interface Link {
  source: Pad;
  sink: Pad;
  isEnabled: boolean;
  isImmutable: boolean;
}

export interface MediaGraph {
  path: string;
  driver: string;
  model: string;
  busInfo: string;
  hwRevision: number;
  driverVersion: number;
  entities: Entity[];
  links: Link[];
}

export function isVideoNode(entity: Entity): boolean {
  return entity.function === MEDIA.ENT_F_IO_V4L;
}

export function isSubdevice(entity: Entity): entity is Entity & { devicePath: string } {
  return !isVideoNode(entity) && entity.devicePath !== undefined;
}

function locateNode(system: DeviceSystem, major: number, minor: number): Partial<Entity> {
  const sysfsPath = `/sys/dev/char/${major}:${minor}`;
  const name = system.readText(`${sysfsPath}/uevent`)?.match(/^DEVNAME=(.+)$/m)?.[1];
  return { sysfsPath, devicePath: name ? `/dev/${name}` : `/dev/char/${major}:${minor}` };
}

export function readMediaGraph(media: Device): MediaGraph {
  const sizes = media.call(MEDIA_IOC.G_TOPOLOGY);
  // One spare entry each, since an empty array has no address.
  const memory = {
    entities: ENTITY.allocate(sizes.entityCount + 1),
    interfaces: INTERFACE.allocate(sizes.interfaceCount + 1),
    pads: PAD.allocate(sizes.padCount + 1),
    links: LINK.allocate(sizes.linkCount + 1),
  };
  const counts = media.call(MEDIA_IOC.G_TOPOLOGY, {
    ...sizes,
    entities: addressOf(memory.entities),
    interfaces: addressOf(memory.interfaces),
    pads: addressOf(memory.pads),
    links: addressOf(memory.links),
  });
  const entities = new Map<number, Entity>();
  for (const entity of ENTITY.readAll(memory.entities, counts.entityCount)) {
    entities.set(entity.id, { ...entity, padCount: 0, ancillaries: [] });
  }
  const pads = new Map<number, Pad>();
  for (const { id, entityId, index } of PAD.readAll(memory.pads, counts.padCount)) {
    const entity = entities.get(entityId)!;
    entity.padCount++;
    pads.set(id, { entity, index });
  }
  const interfaces = INTERFACE.readAll(memory.interfaces, counts.interfaceCount);
  const links: Link[] = [];
  for (const { sourceId, sinkId, flags } of LINK.readAll(memory.links, counts.linkCount)) {
    const type = flags & MEDIA.LNK_FL_LINK_TYPE;
    if (type === MEDIA.LNK_FL_DATA_LINK) {
      links.push({
        source: pads.get(sourceId)!,
        sink: pads.get(sinkId)!,
        isEnabled: (flags & MEDIA.LNK_FL_ENABLED) !== 0,
        isImmutable: (flags & MEDIA.LNK_FL_IMMUTABLE) !== 0,
      });
    } else if (type === MEDIA.LNK_FL_INTERFACE_LINK) {
      const { major, minor } = interfaces.find(({ id }) => id === sourceId)!;
      Object.assign(entities.get(sinkId)!, locateNode(media.system, major, minor));
    } else if (type === MEDIA.LNK_FL_ANCILLARY_LINK) {
      entities.get(sourceId)!.ancillaries.push(entities.get(sinkId)!);
    }
  }
  const info = media.call(MEDIA_IOC.DEVICE_INFO);
  return { path: media.path, ...info, entities: [...entities.values()], links };
}

/** The shortest chain of links from `first` to each entity that lies downstream of it. */
export function routesFrom(graph: MediaGraph, first: readonly Link[]): Link[][] {
  const routes = first.map((link) => [link]);
  const reached = new Set(first.map((link) => link.sink.entity));
  // The array grows as it is walked, which makes the search breadth first.
  for (const route of routes) {
    const end = route.at(-1)!.sink.entity;
    if (isVideoNode(end)) continue;
    for (const link of linksFrom(graph, end)) {
      if (reached.has(link.sink.entity)) continue;
      reached.add(link.sink.entity);
      routes.push([...route, link]);
    }
  }
  return routes;
}

export function linksFrom(graph: MediaGraph, entity: Entity, padIndex?: number): Link[] {
  return graph.links.filter(({ source }) =>
    source.entity === entity && source.index === (padIndex ?? source.index)
  );
}

export function endOf(route: readonly Link[]): Entity {
  return route.at(-1)!.sink.entity;
}

/**
 * Enables the `wanted` links and disables all others. libcamera leaves its links on when it exits,
 * and rp1-cfe then waits for ever for the nodes at their ends.
 */
export function enableOnly(media: Device, wanted: readonly Link[]): void {
  const setUp = ({ source, sink }: Link, flags: number): void =>
    void media.call(MEDIA_IOC.SETUP_LINK, {
      sourceEntity: source.entity.id,
      sourcePad: source.index,
      sinkEntity: sink.entity.id,
      sinkPad: sink.index,
      flags,
    });
  const wantedNames = new Set(wanted.map(describeLink));
  const mutable = readMediaGraph(media).links.filter((link) => !link.isImmutable);
  for (const link of mutable) {
    if (link.isEnabled && !wantedNames.has(describeLink(link))) setUp(link, 0);
  }
  for (const link of mutable) {
    if (!link.isEnabled && wantedNames.has(describeLink(link))) setUp(link, MEDIA.LNK_FL_ENABLED);
  }
}

export function describeLink({ source, sink }: Link): string {
  return `${source.entity.name}:${source.index} -> ${sink.entity.name}:${sink.index}`;
}
