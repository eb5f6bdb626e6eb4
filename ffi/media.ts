/** The Media Controller's structs and ioctls, from `linux/media.h`. */

import { defineIoctl, Struct } from "./struct.ts";

/** Under their C names without `MEDIA_`. */
export const MEDIA = {
  ENT_F_IO_V4L: 0x10001,
  ENT_F_CAM_SENSOR: 0x20001,
  ENT_F_LENS: 0x20003,
  PAD_FL_SINK: 1,
  PAD_FL_SOURCE: 2,
  LNK_FL_ENABLED: 1,
  LNK_FL_IMMUTABLE: 2,
  LNK_FL_LINK_TYPE: 0xf0000000,
  LNK_FL_DATA_LINK: 0,
  LNK_FL_INTERFACE_LINK: 0x10000000,
  LNK_FL_ANCILLARY_LINK: 0x20000000,
} as const;

const DEVICE_INFO = new Struct("struct media_device_info", 256, {
  driver: [0, 16],
  model: [16, 32],
  busInfo: [88, 32],
  hwRevision: [124, "u32"],
  driverVersion: [128, "u32"],
});

const TOPOLOGY = new Struct("struct media_v2_topology", 72, {
  entityCount: [8, "u32", "num_entities"],
  entities: [16, "pointer", "ptr_entities"],
  interfaceCount: [24, "u32", "num_interfaces"],
  interfaces: [32, "pointer", "ptr_interfaces"],
  padCount: [40, "u32", "num_pads"],
  pads: [48, "pointer", "ptr_pads"],
  linkCount: [56, "u32", "num_links"],
  links: [64, "pointer", "ptr_links"],
});

export const ENTITY = new Struct("struct media_v2_entity", 96, {
  id: [0, "u32"],
  name: [4, 64],
  function: [68, "u32"],
});

export const INTERFACE = new Struct("struct media_v2_interface", 112, {
  id: [0, "u32"],
  major: [48, "u32", "devnode.major"],
  minor: [52, "u32", "devnode.minor"],
});

export const PAD = new Struct("struct media_v2_pad", 32, {
  id: [0, "u32"],
  entityId: [4, "u32"],
  flags: [8, "u32"],
  index: [12, "u32"],
});

export const LINK = new Struct("struct media_v2_link", 40, {
  id: [0, "u32"],
  sourceId: [4, "u32"],
  sinkId: [8, "u32"],
  flags: [12, "u32"],
});

const LINK_SETUP = new Struct("struct media_link_desc", 52, {
  sourceEntity: [0, "u32", "source.entity"],
  sourcePad: [4, "i16", "source.index"],
  sinkEntity: [20, "u32", "sink.entity"],
  sinkPad: [24, "i16", "sink.index"],
  flags: [40, "u32"],
});

export const MEDIA_IOC = {
  DEVICE_INFO: defineIoctl("MEDIA_IOC_DEVICE_INFO", "both", "|", 0, DEVICE_INFO),
  SETUP_LINK: defineIoctl("MEDIA_IOC_SETUP_LINK", "both", "|", 3, LINK_SETUP),
  G_TOPOLOGY: defineIoctl("MEDIA_IOC_G_TOPOLOGY", "both", "|", 4, TOPOLOGY),
} as const;
