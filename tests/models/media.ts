// The Media Controller core, and subdevices.

import { ENTITY, INTERFACE, LINK, MEDIA, MEDIA_IOC, PAD } from "../../ffi/media.ts";
import { SUBDEV } from "../../ffi/subdev.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { BUS_CODE, V4L2 } from "../../ffi/v4l2_constants.ts";
import { CharacterDevice, refuse, userMemory } from "./kernel.ts";

export const ENABLED = MEDIA.LNK_FL_ENABLED;
export const FIXED = MEDIA.LNK_FL_ENABLED | MEDIA.LNK_FL_IMMUTABLE;
export const SENSOR_DATA_CODE = 0x7002;
const BRIDGE_FUNCTION = 0x5002;

export class Entity extends CharacterDevice {
  /** `pads` has a letter for each: `i` for a sink, `o` for a source. */
  constructor(name, entityFunction, pads) {
    super();
    Object.assign(this, { name, function: entityFunction, pads });
  }

  serveFrameStarts() {
    this.on(VIDIOC.SUBSCRIBE_EVENT, ({ type }, handle) => {
      if (type !== V4L2.EVENT_FRAME_SYNC) refuse("EINVAL");
      handle.events ??= [];
    });
    this.on(VIDIOC.DQEVENT, (_, { events }) => ({
      type: V4L2.EVENT_FRAME_SYNC,
      frameSequence: events?.shift() ?? refuse("ENOENT"),
    }));
  }
}

export class Subdevice extends Entity {
  isReadOnly = false;

  constructor(name, pads, entityFunction = BRIDGE_FUNCTION) {
    super(name, entityFunction, pads);
    const initial = {
      code: BUS_CODE.SRGGB10_1X10,
      width: 640,
      height: 480,
      field: V4L2.FIELD_NONE,
    };
    this.state = { formats: [...pads].map(() => ({ ...initial })), crops: [] };
    this.on(SUBDEV.G_FMT, ({ pad }) => this.formatOf(this.checked(pad)));
    this.on(SUBDEV.S_FMT, ({ which, pad, ...format }) => {
      const isActive = which === V4L2.SUBDEV_FORMAT_ACTIVE;
      if (isActive && this.isReadOnly) refuse("EPERM");
      const state = isActive ? this.state : structuredClone(this.state);
      return this.setFormat(state, this.checked(pad), format, isActive) ?? state.formats[pad];
    });
  }

  checked(pad) {
    return pad < this.pads.length ? pad : refuse("EINVAL");
  }

  formatOf(pad) {
    return this.state.formats[pad];
  }

  setFormat(state, pad, format) {
    state.formats[pad] = format;
  }
}

export class MediaDevice extends CharacterDevice {
  entities = [];
  links = [];
  ancillaryLinks = [];
  isStreaming = false;

  constructor(kernel, info) {
    super();
    this.kernel = kernel;
    this.info = info;
    kernel.register("media", this);
    this.on(
      MEDIA_IOC.DEVICE_INFO,
      () => ({ model: info.driver, driverVersion: 0x060633, ...info }),
    );
    this.on(MEDIA_IOC.G_TOPOLOGY, (request) => this.#topology(request));
    this.on(MEDIA_IOC.SETUP_LINK, (request) => this.#setUpLink(request));
  }

  /** `kind` is `video`, `v4l-subdev`, or undefined for an entity without a node. */
  add(kind, entity) {
    entity.id = 10 * this.entities.push(entity);
    return kind ? this.kernel.register(kind, entity) : entity;
  }

  entity(name) {
    return this.entities.find((entity) => entity.name === name);
  }

  link(source, sourcePad, sink, sinkPad, flags = 0) {
    this.links.push({ source, sourcePad, sink, sinkPad, flags });
  }

  linkInto(sink, sinkPad = 0) {
    return this.links.find((link) =>
      link.sink === sink && link.sinkPad === sinkPad && link.flags & ENABLED
    );
  }

  /** Checks every enabled link that is connected to `node`, as STREAMON does. */
  validatePipeline(node) {
    const members = new Set([node]);
    const enabled = this.links.filter((link) => link.flags & ENABLED);
    for (const member of members) {
      for (const { source, sink } of enabled) {
        if (source === member || sink === member) members.add(source).add(sink);
      }
    }
    for (const { source, sourcePad, sink, sinkPad } of enabled) {
      if (!members.has(sink) || !(source instanceof Subdevice && sink instanceof Subdevice)) {
        continue;
      }
      const [from, to] = [source.formatOf(sourcePad), sink.formatOf(sinkPad)];
      if (["code", "width", "height"].some((key) => from[key] !== to[key])) refuse("EPIPE");
      if (from.field !== to.field && to.field !== V4L2.FIELD_NONE) refuse("EPIPE");
    }
  }

  #setUpLink({ sourceEntity, sourcePad, sinkEntity, sinkPad, flags }) {
    const link = this.links.find((link) =>
      link.source.id === sourceEntity && link.sourcePad === sourcePad &&
      link.sink.id === sinkEntity && link.sinkPad === sinkPad
    );
    if (!link || (link.flags & ~ENABLED) !== (flags & ~ENABLED)) refuse("EINVAL");
    if (link.flags === flags) return;
    if (link.flags & MEDIA.LNK_FL_IMMUTABLE) refuse("EINVAL");
    if (this.isStreaming || (flags & ENABLED && this.linkInto(link.sink, sinkPad))) refuse("EBUSY");
    link.flags = flags;
  }

  #topology(request) {
    const padId = (entity, index) => 0x1000000 + 10 * entity.id + index;
    const withNodes = this.entities.filter((entity) => entity.path);
    const pads = this.entities.flatMap((entity) =>
      [...entity.pads].map((letter, index) => ({
        id: padId(entity, index),
        entityId: entity.id,
        index,
        flags: letter === "i" ? MEDIA.PAD_FL_SINK : MEDIA.PAD_FL_SOURCE,
      }))
    );
    const interfaces = withNodes.map(({ id, minor }) => ({ id: 0x3000000 + id, major: 81, minor }));
    const links = [
      ...withNodes.map(({ id }) => [0x3000000 + id, id, FIXED | MEDIA.LNK_FL_INTERFACE_LINK]),
      ...this.links.map((l) => [padId(l.source, l.sourcePad), padId(l.sink, l.sinkPad), l.flags]),
      ...this.ancillaryLinks.map(([a, b]) => [a.id, b.id, FIXED | MEDIA.LNK_FL_ANCILLARY_LINK]),
    ].map(([sourceId, sinkId, flags], index) => ({
      id: 0x2000000 + index,
      sourceId,
      sinkId,
      flags,
    }));
    const fill = (struct, address, room, entries) => {
      if (!address) return entries.length;
      if (room < entries.length) refuse("ENOSPC");
      const memory = userMemory(address, room * struct.sizeBytes);
      entries.forEach((entry, index) => struct.write(memory, entry, index));
      return entries.length;
    };
    return {
      entityCount: fill(ENTITY, request.entities, request.entityCount, this.entities),
      interfaceCount: fill(INTERFACE, request.interfaces, request.interfaceCount, interfaces),
      padCount: fill(PAD, request.pads, request.padCount, pads),
      linkCount: fill(LINK, request.links, request.linkCount, links),
    };
  }
}
