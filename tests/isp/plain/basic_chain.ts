// The `fast` preset in plain floating point, a pixel at a time. Colours run from 0 to 1.

import { colourAt } from "../support.ts";

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function reflect(position, size) {
  while (position < 0 || position >= size) {
    position = position < 0 ? -position : 2 * size - 2 - position;
  }
  return position;
}

export function along(curve, x) {
  const next = curve.x.findIndex((knot) => knot > x);
  if (next <= 0) return curve.y.at(next);
  const share = (x - curve.x[next - 1]) / (curve.x[next] - curve.x[next - 1]);
  return curve.y[next - 1] + share * (curve.y[next] - curve.y[next - 1]);
}

/** One sample after decompanding, black level and gains. */
function linear(format, samples, params, x, y) {
  [x, y] = [reflect(x, format.width), reflect(y, format.height)];
  const expand = (level) => params.decompand ? along(params.decompand, level) : level;
  const step = 2 ** (16 - format.bitDepth);
  const site = ((x & 1) + 2 * (y & 1)) ^ Math.max(0, format.order.indexOf("R"));
  const black = params.blackLevels[site];
  const light = (expand(samples[y * format.width + x] * step) - black) /
    (expand(65536 - step) - black);
  const gain = format.order === "MONO" ? 1 : params.colourGains["rgb"[colourAt(format, x, y)]];
  return clamp(light * gain * params.digitalGain, 0, 1);
}

/** `(x, y) => [r, g, b]`, after the mean of each colour's nearest samples, matrix and gamma. */
export function plainPicture(format, samples, params) {
  const nearest = (x, y, colour) => {
    if (format.order === "MONO" || colourAt(format, x, y) === colour) {
      return linear(format, samples, params, x, y);
    }
    const found = [-1, 0, 1].flatMap((dy) => [-1, 0, 1].map((dx) => [x + dx, y + dy]))
      .filter(([u, v]) => colourAt(format, u, v) === colour);
    return found.reduce((sum, [u, v]) => sum + linear(format, samples, params, u, v), 0) /
      found.length;
  };
  return (x, y) => {
    const rgb = [0, 1, 2].map((colour) => nearest(x, y, colour));
    return rgb.map((value, row) => {
      if (params.ccm) {
        value = rgb.reduce((sum, each, at) => sum + each * params.ccm[3 * row + at], 0);
      }
      value = clamp(value, 0, 1);
      return params.gamma ? along(params.gamma, value * 65535) / 65535 : value;
    });
  };
}

/** The picture's pixel at each place of an output that is not scaled. */
export function placed(picture, { crop, hflip, vflip, transpose }) {
  return (x, y) => {
    if (transpose) [x, y] = [y, x];
    return picture(
      crop.x + (hflip ? crop.width - 1 - x : x),
      crop.y + (vflip ? crop.height - 1 - y : y),
    );
  };
}

function grid(width, height, each) {
  return Array.from(
    { length: width * height },
    (_, at) => each(at % width, Math.floor(at / width)),
  );
}

/** The values of an output, unrounded. */
export function plainValues(picture, { width, height, format, yuvEncoding }) {
  if (format !== "yuv420") {
    return grid(width, height, picture).flat().map((value) =>
      value * (format === "rgb24" ? 255 : 65535)
    );
  }
  const [kr, kb] = yuvEncoding === "rec709" ? [0.2126, 0.0722] : [0.299, 0.114];
  const [black, lumaRange, chromaRange] = yuvEncoding === "jpeg" ? [0, 255, 255] : [16, 219, 224];
  const luma = ([r, g, b]) => kr * r + (1 - kr - kb) * g + kb * b;
  const chroma = (colour, k) =>
    grid((width + 1) >> 1, (height + 1) >> 1, (x, y) => {
      const cell = grid(2, 2, (dx, dy) => picture(2 * x + dx, 2 * y + dy));
      const difference = cell.reduce((sum, rgb) => sum + rgb[colour] - luma(rgb), 0) / 4;
      return 128 + chromaRange * difference / (2 - 2 * k);
    });
  const lumas = grid(width, height, (x, y) => black + lumaRange * luma(picture(x, y)));
  return [...lumas, ...chroma(2, kb), ...chroma(0, kr)];
}
