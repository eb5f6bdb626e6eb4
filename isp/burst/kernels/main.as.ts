// The kernels that align and merge a burst. A plane holds signed 16-bit samples, and its `pitch` is
// the bytes from one row to the next.

// @minimumPages 8

// @interface BurstKernels

export { unpackBytes, unpackCsi2, unpackWords } from "../../software/kernels/unpack.as.ts";
export { blendBlocks, compareBlocks } from "./blend.as.ts";
export { finishBlocks } from "./finish.as.ts";
export { halveRow, levelRow, mirrorEnds, rootRow } from "./planes.as.ts";
export { alignTiles, compareBrightness, usePlanes } from "./search.as.ts";
export { warpTile } from "./warp.as.ts";
