// Kernels for the on-demand statistics. Levels are 32-bit floats, four to a vector. No relaxed
// instruction touches a float, so every processor gives the same figures.

export { expandCells, gatherCells, halvePlane, scaleRow, takeColours } from "./cells.as.ts";
export { fadeSteps, findPeaks, sumFocus, sumLevels, takeGreen } from "./focus.as.ts";
export { markBox, markLimits, markSide, markTube, placePoints } from "./white_points.as.ts";
