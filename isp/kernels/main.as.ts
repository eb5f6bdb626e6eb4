// Every kernel works on one row. A `span` is the bytes of a plane to cover, a multiple of 16.

export { demosaicBilinear, spreadGrey } from "./bilinear.as.ts";
export { applyMatrix, applyMatrixAndCurve } from "./colour.as.ts";
export { applyGain, spreadNodes } from "./gains.as.ts";
export { packChroma, packLuma, packRgb24, packRgb48, reversePlane, scatter } from "./pack.as.ts";
export { joinSums, resampleLine, weighPlanes } from "./scale.as.ts";
export { countLevels, sumContrast, sumZones, weighCells } from "./statistics.as.ts";
export { lookUp, mirrorColumns, unpackBytes, unpackCsi2, unpackWords } from "./unpack.as.ts";
