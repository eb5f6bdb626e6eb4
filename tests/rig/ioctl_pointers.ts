// Some ioctls' arguments point to more memory, which must travel to the guest and back with them.
// To relay another such ioctl, add it to `POINTERS`.

const MULTI_PLANAR_TYPES = [9, 10];

/** `struct v4l2_buffer`, and its `struct v4l2_plane`s. */
function bufferPointers(u32) {
  return MULTI_PLANAR_TYPES.includes(u32(4)) ? [{ offset: 64, lengthBytes: 64 * u32(72) }] : [];
}

/** `struct v4l2_ext_controls`, its `struct v4l2_ext_control`s, and the payloads that they have. */
function controlPointers(u32) {
  const count = u32(4);
  const payloads = (listU32) =>
    Array.from({ length: count }, (_, index) => ({
      offset: 20 * index + 12,
      lengthBytes: listU32(20 * index + 4),
    }));
  return [{ offset: 24, lengthBytes: 20 * count, pointers: payloads }];
}

/** `struct media_v2_topology`, and its entities, interfaces, pads and links. */
function topologyPointers(u32) {
  return [96, 112, 32, 40].map((entryBytes, index) => ({
    offset: 16 + 16 * index,
    lengthBytes: entryBytes * u32(8 + 16 * index),
  }));
}

/**
 * By the low 16 bits of the request. Each function takes a reader of the struct's 32-bit fields,
 * and lists its pointers: the `offset` of each, the `lengthBytes` that it points to, and a like
 * function for any `pointers` in there.
 */
const POINTERS = {
  0x5609: bufferPointers, // VIDIOC_QUERYBUF
  0x560f: bufferPointers, // VIDIOC_QBUF
  0x5611: bufferPointers, // VIDIOC_DQBUF
  0x5647: controlPointers, // VIDIOC_G_EXT_CTRLS
  0x5648: controlPointers, // VIDIOC_S_EXT_CTRLS
  0x5649: controlPointers, // VIDIOC_TRY_EXT_CTRLS
  0x7c04: topologyPointers, // MEDIA_IOC_G_TOPOLOGY
};

function viewOf(bytes) {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function hostMemory(address, lengthBytes) {
  const pointer = Deno.UnsafePointer.create(address);
  return new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(pointer, lengthBytes));
}

/**
 * Lays an argument and all that it points to in one block, `data`, whose pointers hold when it lies
 * at `guestAddress`. After the call, `copyBack` puts the driver's answer where the caller expects it.
 */
export function flattenArgument(request, argument, guestAddress) {
  const parts = [];
  const links = [];
  let totalBytes = 0;
  const add = (bytes, pointersOf) => {
    const start = totalBytes;
    parts.push({ bytes, start });
    totalBytes += 8 * Math.ceil(bytes.length / 8);
    const view = viewOf(bytes);
    const pointers = pointersOf?.((offset) => view.getUint32(offset, true)) ?? [];
    for (const { offset, lengthBytes, pointers: inner } of pointers) {
      const hostAddress = view.getBigUint64(offset, true);
      if (hostAddress === 0n || lengthBytes === 0) continue;
      const target = add(hostMemory(hostAddress, lengthBytes), inner);
      links.push({ at: start + offset, hostAddress, target });
    }
    return start;
  };
  add(argument, POINTERS[request & 0xffff]);

  const data = new Uint8Array(totalBytes);
  const view = viewOf(data);
  for (const { bytes, start } of parts) data.set(bytes, start);
  for (const { at, target } of links) view.setBigUint64(at, BigInt(guestAddress + target), true);
  const copyBack = () => {
    for (const { at, hostAddress } of links) view.setBigUint64(at, hostAddress, true);
    for (const { bytes, start } of parts) bytes.set(data.subarray(start, start + bytes.length));
  };
  return { data, copyBack };
}
