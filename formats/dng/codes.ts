/** The values of DNG's enumerated tags. */

export const PHOTOMETRIC = { rgb: 2, mosaic: 32_803, linearRaw: 34_892 } as const;

export const COMPRESSION = { none: 1, losslessJpeg: 7, deflate: 8, oldDeflate: 32_946 } as const;

/** The letters of `CFAPattern`'s colours, by their numbers. */
export const CFA_COLOURS = "RGB";
