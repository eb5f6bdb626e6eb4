// Kernels for the on-demand statistics. Levels are 32-bit floats, four to a vector. No relaxed
// instruction touches a float, so every processor gives the same figures.

// @interface DetailKernels

export { halvePlane, scaleRow, spreadShading, takeColours } from "./cells.as.ts";
export { fadeSteps, findPeaks, sumFocus, sumLevels, takeGreen } from "./focus.as.ts";
export { expandWords, gatherCells, gatherGreenColumns, gatherGreenRows } from "./gather.as.ts";
export {
  addRamp,
  markBox,
  markLimits,
  markQuadrilateral,
  markTube,
  placePoints,
} from "./white_points.as.ts";
