export { limitWords, packBits, unpackBits, unpackCsi2 } from "./packing.as.ts";
export { addPredictions, decodeDifferences, unstuff } from "./lossless_decode.as.ts";
export { countSizes, encodeDifferences, stuff, subtractLeft } from "./lossless_encode.as.ts";
