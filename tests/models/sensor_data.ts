// The sensors' drivers and silicon, stated apart from camtool's own table so as to check it.

/** `crop` is within the active area; `line` is the least line length in pixels. */
function mode(width, height, bits, crop, rateMhz, line, minVblank, extras = {}) {
  const [x, y, cropWidth, cropHeight] = crop;
  const area = { x, y, width: cropWidth, height: cropHeight };
  return {
    width,
    height,
    bits,
    crop: area,
    rateHz: Math.round(rateMhz * 1e6),
    line,
    minVblank,
    ...extras,
  };
}

const SONY_GAIN = (code) => 1024 / (1024 - code);
const SLOW_BLANKING = { exposure: 2, gain: 2, frameLength: 3, shift: 3, lineLength: 3 };
const EVEN_DELAYS = { exposure: 2, gain: 2, frameLength: 2, shift: 2, lineLength: 2 };

const imx219Modes = (smallest) =>
  [10, 8].flatMap((bits) => [
    mode(3280, 2464, bits, [0, 0, 3280, 2464], 182.4, 3448, 32),
    mode(1920, 1080, bits, [680, 692, 1920, 1080], 182.4, 3448, 32),
    mode(1640, 1232, bits, [0, 0, 3280, 2464], 182.4, 3448, 32),
    { ...mode(640, 480, bits, [1000, 752, 1280, 960], 182.4, 3448, 32), ...smallest },
  ]);

const imx219 = {
  address: "10",
  active: { x: 8, y: 8, width: 3280, height: 2464 },
  order: "RGGB",
  rotation: 180,
  embeddedBytes: 16384,
  exposure: { min: 4, margin: 4 },
  gain: { min: 0, max: 232, of: (code) => 256 / (256 - code) },
  maxFrameLines: 65535,
  maxLine: 32752,
  delays: { ...EVEN_DELAYS, gain: 1 },
  black: 4096,
  modes: imx219Modes({}),
};

/** The mainline driver has no flips and no extra gain delay, and misstates its binned line. */
const MAINLINE_IMX296 = {
  lacksFlips: true,
  delays: { ...EVEN_DELAYS, gain: 1 },
  modes: [
    mode(1456, 1088, 10, [0, 0, 1456, 1088], 118.8, 1760, 30),
    mode(728, 544, 10, [0, 0, 1456, 1088], 118.8, 1760, 30, { statedLine: 1032 }),
  ],
};

const imx296 = {
  address: "1a",
  active: { x: 0, y: 0, width: 1456, height: 1088 },
  order: "RGGB",
  rotation: 180,
  exposure: { min: 1, margin: 4, fixedMax: 1048575, countsFromEnd: true, extraUs: 14.26 },
  gain: { min: 0, max: 480, of: (code) => 10 ** (code / 200) },
  maxFrameLines: 1048575,
  delays: EVEN_DELAYS,
  black: 3840,
  modes: [mode(1456, 1088, 10, [0, 0, 1456, 1088], 118.8, 1760, 30)],
  mainline: MAINLINE_IMX296,
};

const BINNED_708 = { sensitivity: 2, minExposure: 4, exposureStep: 2 };

export const SENSOR_DATA = {
  ov5647: {
    address: "36",
    active: { x: 16, y: 6, width: 2592, height: 1944 },
    order: "GBRG",
    rotation: 0,
    exposure: { min: 4, margin: 4 },
    gain: { min: 16, max: 1023, of: (code) => code / 16 },
    maxFrameLines: 32767,
    maxLine: 8191,
    delays: EVEN_DELAYS,
    black: 1024,
    spoiledFrames: 2,
    hasAutomation: true,
    modes: [
      mode(2592, 1944, 10, [0, 0, 2592, 1944], 87.5, 2844, 24),
      mode(1920, 1080, 10, [348, 434, 1928, 1080], 87.5, 2416, 24),
      mode(1296, 972, 10, [0, 0, 2592, 1944], 87.5, 1896, 24),
      mode(640, 480, 10, [16, 0, 2560, 1920], 58.333, 1852, 24),
    ],
  },
  imx219,
  /** A later driver, which bins before digitising: it doubles the rate and halves each count. */
  imx219_paired: {
    ...imx219,
    name: "imx219",
    modes: imx219Modes({ rateHz: 364.8e6, exposureStep: 2, frameStep: 2 }),
  },
  imx477: {
    address: "1a",
    active: { x: 8, y: 16, width: 4056, height: 3040 },
    order: "RGGB",
    rotation: 180,
    embeddedBytes: 16384,
    sendsRegisters: true,
    exposure: { min: 4, margin: 22 },
    gain: { min: 0, max: 978, of: SONY_GAIN },
    maxFrameLines: 128 * 65500,
    shiftAbove: 65500,
    maxLine: 65520,
    delays: SLOW_BLANKING,
    black: 4096,
    modes: [
      mode(4056, 3040, 12, [0, 0, 4056, 3040], 840, 24000, 460),
      mode(2028, 1520, 12, [0, 0, 4056, 3040], 840, 12740, 128),
      mode(2028, 1080, 12, [0, 440, 4056, 2160], 840, 12740, 238),
      mode(1332, 990, 10, [696, 528, 2664, 1980], 840, 6664, 60),
    ],
  },
  imx708: {
    address: "1a",
    isNamedBare: true,
    active: { x: 16, y: 24, width: 4608, height: 2592 },
    order: "RGGB",
    rotation: 180,
    embeddedBytes: 28800,
    sendsRegisters: true,
    hasLens: true,
    keepsExposureLimit: true,
    exposure: { min: 1, margin: 48 },
    gain: { min: 112, max: 960, of: SONY_GAIN },
    maxFrameLines: 128 * 65535,
    shiftAbove: 65535,
    delays: SLOW_BLANKING,
    black: 4096,
    modes: [
      mode(4608, 2592, 10, [0, 0, 4608, 2592], 595.2, 15648, 58, { minExposure: 8 }),
      mode(2304, 1296, 10, [0, 0, 4608, 2592], 585.6, 7824, 40, BINNED_708),
      mode(1536, 864, 10, [768, 432, 3072, 1728], 566.4, 5216, 40, BINNED_708),
      mode(2304, 1296, 10, [0, 0, 4608, 2592], 777.6, 5216, 3673, {
        ...{ hdr: true, sensitivity: 2, minExposure: 128, exposureStep: 32 },
      }),
    ],
  },
  imx296,
  /** An earlier driver, without flips, for the mono part. */
  imx296_mono: {
    ...imx296,
    name: "imx296",
    order: "MONO",
    lacksFlips: true,
    delays: MAINLINE_IMX296.delays,
  },
  /** A sensor that camtool does not know. */
  xy1234: {
    ...imx219,
    embeddedBytes: undefined,
    exposure: { min: 2, margin: 12 },
    gain: { min: 0, max: 80, of: (code) => 10 ** (code * 0.3 / 20) },
    delays: { ...EVEN_DELAYS, gain: 3 },
  },
};
