// The board's settings, and how they become the parameters of its module (board/settings.c).
// Frames are numbered as in the board's log: from 0 for each command, and on through restarts.
// A list holds at most 64 numbers.

import assert from "node:assert/strict";

/** Drivers read these once, so only `plugIn` takes them. */
export const HARDWARE = {
  /** imx219, ov5647, imx296 or imx290. */
  sensor: "imx219",
  /** unicam or rkisp1. */
  receiver: "unicam",
  /** Adds the Pi 5's ISP back end, pisp_be. */
  hasBackEnd: false,
  /** Offers contiguous dma-bufs at /dev/dma_heap/linux,cma, as a Pi does. */
  hasHeap: true,
  /** How the sensor is mounted: 0 or 180 degrees. */
  rotation: 0,
  /** No colour filter. Of the drivers, only imx296's notices. */
  mono: false,
};

/** Undefined leaves the sensor as it really is. */
export const CONDITIONS = {
  /**
   * The wall's green, on the 16-bit scale, after 1 ms at a gain of 1. The levels of a list last
   * `lightStepFrames` each, and repeat.
   */
  light: 1000,
  lightStepFrames: 1,
  /** The standard deviation of each sample, on the 16-bit scale, whatever the light and gain. */
  noise: 0,
  noiseSeed: 1,

  /** The true colour filter without flips: RGGB, GRBG, GBRG or BGGR. */
  order: undefined,
  /** Whether flips truly move that order, whatever the driver says. */
  flipsMoveOrder: undefined,
  /** The true pixel clock over the one that the registers ask for. */
  pixelClockScale: 1,
  /** A value that is written during frame N shows in frame N + delay. From 1 to 8. */
  exposureDelay: undefined,
  gainDelay: undefined,
  frameLengthDelay: undefined,
  /**
   * Frames start only on outside pulses, so far apart. A list repeats. The first pulse comes one
   * period after the sensor first starts, and one that comes while it is busy or stopped is lost.
   */
  triggerPeriodsMs: [],

  /** The interrupt for the start, or the end, of these frames never comes. */
  lostStartFrames: [],
  lostEndFrames: [],
  /** Ahead of each of these frames the sensor falls silent, until it is restarted. */
  stallFrames: [],
  /**
   * From the start of each of these frames, `i2cGoodCount` transfers succeed and then
   * `i2cErrorCount` fail, however long the driver takes to make that many.
   */
  i2cErrorFrames: [],
  i2cGoodCount: 0,
  i2cErrorCount: 1,
  /** From the start of each of these frames, the program sleeps for `readerLagMs`. */
  readerLagFrames: [],
  readerLagMs: 250,
  /** A loose cable: after so many frames no more come, and the sensor does not answer. */
  deadFromFrame: undefined,
  /** The most memory that drivers get for buffers. */
  memoryMib: undefined,
};

/** In the order of `enum bayer_order`. */
const ORDERS = ["RGGB", "GRBG", "GBRG", "BGGR"];

const oneOf = (...choices) => (value) => choices.includes(value);
const isDelay = (frames) => frames >= 1 && frames <= 8;
const isPositive = (value) => value > 0;
const isNotNegative = (value) => value >= 0;

/** The board trusts its parameters, and would divide by zero or spin on some. */
const CHECKS = {
  sensor: oneOf("imx219", "ov5647", "imx296", "imx290"),
  receiver: oneOf("unicam", "rkisp1"),
  rotation: oneOf(0, 90, 180, 270),
  order: oneOf(...ORDERS),
  lightStepFrames: isPositive,
  pixelClockScale: isPositive,
  triggerPeriodsMs: isPositive,
  exposureDelay: isDelay,
  gainDelay: isDelay,
  frameLengthDelay: isDelay,
};

/** The kernel has no fractions, so these go in a finer unit, under another name. */
const FINER_UNITS = {
  pixelClockScale: { name: "pixelClockMillionths", factor: 1e6 },
  triggerPeriodsMs: { name: "triggerPeriodsUs", factor: 1000 },
  readerLagMs: { name: "readerLagUs", factor: 1000 },
};
const UNSET = -1;

function parameterOf(setting, value) {
  const { name, factor } = FINER_UNITS[setting] ?? { name: setting, factor: 1 };
  const values = [value ?? []].flat().map((each) => {
    assert.ok((CHECKS[setting] ?? isNotNegative)(each), `${setting} cannot be ${each}`);
    if (setting === "order") return ORDERS.indexOf(each);
    return typeof each === "string" ? each : Math.round(each * factor);
  });
  const snakeCase = name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  return { name: snakeCase, text: values.join(",") || `${UNSET}` };
}

/** The module's parameters for some settings, each of which must be a key of `defaults`. */
export function moduleParameters(settings, defaults) {
  return Object.entries(settings).map(([setting, value]) => {
    assert.ok(setting in defaults, `${setting} is none of ${Object.keys(defaults).join(", ")}`);
    return parameterOf(setting, value ?? defaults[setting]);
  });
}
