export const GUARD = 0xee;

/** A YUV picture whose rows are padded with `GUARD`. `lumaAt` takes x and y. */
export function paddedPicture(width, height, lumaAt, padding = 8) {
  const strideBytes = width + padding;
  const data = new Uint8Array(strideBytes * height * 1.5).fill(GUARD);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) data[y * strideBytes + x] = lumaAt(x, y);
  }
  return { width, height, format: "yuv420", yuvEncoding: "jpeg", data, strideBytes };
}

export function lumaRow({ data, width, strideBytes }, y) {
  return [...data.subarray(y * strideBytes, y * strideBytes + width)];
}

/** Monday 2021-03-08, 09:05:07 UTC. */
export function frameAt(Sequence = 0, settled = true) {
  const times = {
    SensorTimestamp: BigInt(Sequence * 4e7),
    FrameWallClock: 1615194307n * 10n ** 9n,
  };
  return { settled, metadata: { Sequence, ExposureTime: 1500, ...times } };
}

/** It changes nothing, until a test gives it a point or a gain. */
export const PLAIN_HDR = {
  num_frames: 1,
  lp_filter_threshold: 200,
  global_tonemap_points: [],
  local_pos_strength: 1,
  local_neg_strength: 1,
};

export function writeStages(scratch, stages, name = "stages.json") {
  Deno.writeTextFileSync(scratch.path(name), JSON.stringify(stages, null, 2));
  return scratch.path(name);
}
