/**
 * How rows lie in memory. Both the kernels and the TypeScript that drives them read this file.
 *
 * A row covers one line of 2x2 cells, and is split into planes of one 16-bit value per cell, so
 * that every lane of a vector does the same work. Planes are a fixed distance apart whatever the
 * frame's width: a kernel then reaches all of them from one register. The unused tail of a plane
 * is never touched and costs no memory.
 */

/** Room for the widest frame and its margins. An odd count of cache lines spreads the planes. */
export const PITCH = 33344;
/** Zeros before each plane, so that a kernel may look left of the first cell. */
export const PAD = 64;
/** Bytes from one cell to the next within a plane. */
export const CELL = 2;

/** The planes of a mosaic row. Unpacking shifts every Bayer order to RGGB. */
export const R = PAD;
export const GR = PAD + PITCH;
export const GB = PAD + 2 * PITCH;
export const B = PAD + 3 * PITCH;

/** A colour row has these three planes for each of the cell's four sites, `SITE` bytes apart. */
export const RED = PAD;
export const GREEN = PAD + PITCH;
export const BLUE = PAD + 2 * PITCH;
export const SITE = 3 * PITCH;

/** Until the gains, samples are half their value on the 16-bit scale, black level included. */
export const RAW_MAX = 32767;
/** From the gains to the matrix, light has 14 bits, which leaves room for colour differences. */
export const LINEAR_WHITE = 16383;
/** After the gamma curve, values are 8-bit levels with 7 more bits of fraction. */
export const DISPLAY_WHITE = 255 * 128;
/** Where frames are compared, a change of one deviation of noise has this value. */
export const CHANGE_UNIT = 8;
