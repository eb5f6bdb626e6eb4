// docs/statistics.md in plain double-precision arithmetic, on unpacked samples.
// `slack` moves every threshold towards counting more, so that two runs bracket a rounded answer.

const WHOLE = { x: 0, y: 0, width: 1, height: 1 };
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const list = (length, at) => Array.from({ length }, (_, index) => at(index));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const rgb = (of) => ({ r: of("r"), g: of("g"), b: of("b") });
const lumaOf = ({ r, g, b }) => 0.299 * r + 0.587 * g + 0.114 * b;

function curveAt(points, x) {
  const next = points.findIndex(([knot]) => knot > x);
  if (next <= 0) return points.at(next)[1];
  const [[x0, y0], [x1, y1]] = points.slice(next - 1);
  return y0 + (y1 - y0) * (x - x0) / (x1 - x0);
}

/** The frame as cells, with the shading and the gains that the picture gets. */
export function plainFrame(format, samples, request, whiteLevel) {
  const { width, height, order, bitDepth } = format, isMono = order === "MONO";
  const { decompand, blackLevels, shading, colourGains, digitalGain = 1 } = request;
  const knots = decompand?.x.map((x, at) => [x, decompand.y[at]]);
  // The ISP's table has 32768 entries, of even values.
  const expand = (value) =>
    knots ? 2 * Math.round(curveAt(knots, (value >> 1) * 65535 / 32767) * 32767 / 65535) : value;
  const top = whiteLevel ?? 65536 - 2 ** (16 - bitDepth);
  const white = knots ? curveAt(knots, top) - 2 : top;
  const red = isMono ? 0 : order.indexOf("R");
  const columns = width >> 1, rows = height >> 1;
  const cell = (column, row) => {
    const [r, gr, gb, b] = list(4, (site) => {
      const x = 2 * Math.min(column, columns - 1) + ((site ^ red) & 1);
      const y = 2 * Math.min(row, rows - 1) + ((site ^ red) >> 1);
      const black = blackLevels[isMono ? 1 : site];
      return clamp(
        (expand(samples[y * width + x] << 16 - bitDepth) - black) / (white - black),
        0,
        1,
      );
    });
    const g = (gr + gb) / 2;
    return isMono ? { r: g, g, b: g } : { r, g, b };
  };
  const least = rgb((colour) => shading ? Math.min(...shading[isMono ? "g" : colour]) : 1);
  const shadingAt = (colour, x, y) => {
    if (!shading) return 1;
    const along = (count, place, at) => {
      const first = clamp(Math.floor(place * count - 0.5), 0, count - 2);
      return count === 1
        ? at(0)
        : at(first) + (at(first + 1) - at(first)) * (place * count - 0.5 - first);
    };
    const grid = shading[isMono ? "g" : colour];
    const inRow = (row) => along(shading.columns, x, (at) => grid[row * shading.columns + at]);
    return Math.max(least[colour], along(shading.rows, y, inRow));
  };
  const balance = isMono ? rgb(() => 1) : colourGains;
  const weakest = Math.min(1, ...[..."rgb"].map((c) => balance[c] * Math.min(1, least[c])));
  const gains = rgb((colour) => balance[colour] * digitalGain / weakest);
  return { width, height, columns, rows, cell, shadingAt, gains };
}

function spans({ columns, rows }, { x, y, width, height }, least) {
  return [[x, width, columns], [y, height, rows]].map(([from, size, cells]) => {
    let start = Math.round(from * cells), length = Math.round((from + size) * cells) - start;
    if (length < least) [start, length] = [start - Math.floor((least - length) / 2), least];
    return { start: Math.max(0, Math.min(start, cells - length)), length };
  });
}

function lattice(frame, window, across, down, side) {
  const cellsOf = ({ start, length }, at, count) =>
    list(
      side,
      (step) =>
        start + Math.min(Math.floor((at + 0.5) * (length - side + 1) / count) + step, length - 1),
    );
  const [columns, rows] = spans(frame, window ?? WHOLE, 1);
  return list(15 * down, (row) =>
    list(15 * across, (column) => {
      const xs = cellsOf(columns, column, 15 * across), ys = cellsOf(rows, row, 15 * down);
      const cells = ys.flatMap((y) => xs.map((x) => frame.cell(x, y)));
      return {
        ...rgb((colour) => mean(cells.map((cell) => cell[colour]))),
        atX: (2 * mean(xs) + 1) / frame.width,
        atY: (2 * mean(ys) + 1) / frame.height,
        block: 15 * Math.floor(row / down) + Math.floor(column / across),
      };
    })).flat();
}

function gained(frame, point, gains) {
  const scaled = (c) => point[c] * gains[c] * frame.shadingAt(c, point.atX, point.atY);
  return { ...point, ...rgb((colour) => Math.min(1, scaled(colour))) };
}

function perBlock(points, of) {
  const blocks = Map.groupBy(points, ({ block }) => block);
  return list(225, (block) => of(blocks.get(block) ?? []));
}

export function plainAe(frame, { window, weights = list(225, () => 1) }) {
  const brightness = (points) => {
    const total = sum(points.map(({ block }) => weights[block])), histogram = list(256, () => 0);
    for (const point of points) {
      histogram[Math.min(255, Math.floor(256 * lumaOf(point)))] += weights[point.block] / total;
    }
    return {
      ...rgb((colour) => perBlock(points, (own) => mean(own.map((point) => point[colour])))),
      luma: perBlock(points, (own) => mean(own.map(lumaOf))),
      meanLuma: sum(points.map((point) => weights[point.block] * lumaOf(point))) / total,
      histogram,
    };
  };
  const points = lattice(frame, window, 12, 8, 1);
  return {
    raw: brightness(points),
    afterGains: brightness(points.map((point) => gained(frame, point, frame.gains))),
  };
}

function inQuadrilateral(corners, [u, v], slack) {
  const sides = corners.map(([u0, v0], at) => {
    const [u1, v1] = corners[(at + 1) % 4];
    return ((u1 - u0) * (v - v0) - (v1 - v0) * (u - u0)) / Math.hypot(u1 - u0, v1 - v0);
  });
  return sides.every((side) => side >= -slack) || sides.every((side) => side <= slack);
}

function inTube({ from, to, radii }, { r, b, luma }, slack) {
  const offset = [luma, b - luma, r - luma].map((part, axis) => part - from[axis]);
  const line = to.map((part, axis) => part - from[axis]);
  const share = sum(line.map((part, axis) => part * offset[axis])) / Math.hypot(...line) ** 2;
  const radius = curveAt(radii.map((radius, at) => [at / (radii.length - 1 || 1), radius]), share);
  return Math.hypot(...offset.map((part, axis) => part - share * line[axis])) <= radius + slack;
}

export function plainAwb(frame, request, slack) {
  const { lights = [{}], exclusions = [], subWindows = [], limits = {}, blockLight } = request;
  const { blockPoints = "all", histogramRange = "normal", correctShading = true } = request;
  const m = request.xyMatrix ?? [0.5, -0.5, 0, -0.5, -0.5, 0];
  const within = (value, { min, max }, slack) => value >= min - slack && value <= max + slack;
  const inBox = (box, [x, y], slack) => !box || within(x, box.x, slack) && within(y, box.y, slack);
  const points = lattice(frame, request.window, 8, 5, 2).map((raw) => {
    const point = correctShading ? gained(frame, raw, rgb(() => 1)) : raw;
    const luma = lumaOf(point);
    const [r, g, b, y] = [point.r, point.g, point.b, luma].map((level) =>
      Math.max(level, 2 ** -16)
    );
    const [logR, logB] = [Math.log2(r / g), Math.log2(b / g)];
    const xy = [0, 3].map((row) => m[row] * logR + m[row + 1] * logB + m[row + 2]);
    const weight = (request.lumaWeights ? curveAt(request.lumaWeights, luma) : 1) *
      (request.blockWeights?.[point.block] ?? 1);
    return { ...point, luma, uv: [b / y - 1, r / y - 1], xy, weight };
  });
  const usable = points.filter((point) =>
    ["r", "g", "b", "luma"].every((name) =>
      within(point[name], limits[name] ?? { min: 0.01, max: 0.9 }, slack)
    )
  );
  const inUvXy = (point, { uv, xy, bigXy = xy }, range) =>
    (!uv || inQuadrilateral(uv, point.uv, slack)) &&
    inBox(range === "big" ? bigXy : xy, point.xy, slack);
  const isExcluded = (point, range) =>
    exclusions.some((box) =>
      [range, "both"].includes(box.from ?? "both") && inBox(box, point[box.domain], -slack)
    );
  const white = lights.map((light) => {
    const whiteIn = (range) =>
      usable.filter((point) =>
        inUvXy(point, light, range) && (!light.yuv || inTube(light.yuv, point, slack)) &&
        !isExcluded(point, range)
      );
    return { normal: whiteIn("normal"), big: whiteIn("big") };
  });
  const sums = (some) => ({
    count: some.length,
    weight: sum(some.map(({ weight }) => weight)),
    ...rgb((colour) => sum(some.map((point) => point.weight * point[colour]))),
  });
  const sumsIn = ({ x, y, width, height }) => {
    const isInside = ({ atX, atY }) => atX >= x && atX < x + width && atY >= y && atY < y + height;
    return white.map(({ normal, big }) => ({
      normal: sums(normal.filter(isInside)),
      big: sums(big.filter(isInside)),
    }));
  };
  const anyWhite = (range, some = white) => [...new Set(some.flatMap((light) => light[range]))];
  const summed = blockPoints === "all"
    ? points
    : anyWhite(blockPoints, blockLight === undefined ? white : [white[blockLight]]);
  const counted = anyWhite(histogramRange);
  const inBin = (luma, bin) =>
    luma >= bin / 32 - slack && (bin === 31 || luma < (bin + 1) / 32 + slack);
  return {
    pointCount: points.length,
    lights: sumsIn(WHOLE).map((both, at) => ({
      ...both,
      uvXyCount: usable.filter((point) => inUvXy(point, lights[at], "normal")).length,
    })),
    subWindows: subWindows.map(sumsIn),
    exclusions: exclusions.map((box) =>
      sums(
        usable.filter((point) => inBox(box, point[box.domain], slack)).map((point) => ({
          ...point,
          weight: 1,
        })),
      )
    ),
    blocks: {
      ...rgb((colour) => perBlock(summed, (own) => sum(own.map((point) => point[colour])))),
      count: perBlock(summed, (own) => own.length),
    },
    histogram: list(32, (bin) => counted.filter(({ luma }) => inBin(luma, bin)).length),
  };
}

function fade({ start, end, floor = 0 }, level) {
  return 1 + (floor - 1) * clamp((level - start) / (end - start), 0, 1);
}

function focusValues(line, { filter, lumaGain = {}, threshold = 0, sum = "square" }, slack) {
  let rebuilt = 0;
  let values = line.map((level, at) => {
    const peak = Math.max(...line.slice(Math.max(0, at - 8), at + 8));
    const gain = (lumaGain.dark ? fade(lumaGain.dark, peak) : 1) *
      (lumaGain.bright ? fade(lumaGain.bright, peak) : 1);
    return rebuilt += gain * (level - (line[at - 1] ?? level));
  });
  for (const [b0, b1, b2, a1, a2] of filter) {
    const x = [0, 0, ...values], y = [0, 0];
    for (let n = 2; n < x.length; n++) {
      y[n] = b0 * x[n] + b1 * x[n - 1] + b2 * x[n - 2] - a1 * y[n - 1] - a2 * y[n - 2];
    }
    values = y.slice(2);
  }
  return values.map(Math.abs).map((size) =>
    size < threshold - slack ? 0 : sum === "square" ? size ** 2 : size
  );
}

/** `filters` are the defaults of the coarse and the fine filter. */
export function plainAf(frame, request, [coarse, fine], slack) {
  const { gamma = 2, highlightLevel = 0.9, lumaGain, threshold } = request;
  const green = (x, y) => {
    const level = Math.round(4096 * frame.cell(x, y).g) / 4096;
    return typeof gamma === "number" ? level ** (1 / gamma) : curveAt(gamma, level);
  };
  const measure = (window, side, count) => {
    const [across, down] = spans(frame, window, 15);
    const place = ({ start, length }, at) => start + Math.floor((at + 0.5) * length / count);
    const rows = list(
      count,
      (at) => list(across.length, (x) => green(across.start + x, place(down, at))),
    );
    const columns = list(
      count,
      (at) => list(down.length, (y) => green(place(across, at), down.start + y)),
    );
    const blockMeans = (lines, valuesOf) => {
      const values = lines.map(valuesOf), edge = (at) => Math.floor(at * lines[0].length / side);
      return list(side * side, (block) => {
        const place = [block % side, Math.floor(block / side)];
        const [along, beside] = lines === rows ? place : place.reverse();
        const own = values.slice(beside * count / side, (beside + 1) * count / side);
        return mean(own.flatMap((line) => line.slice(edge(along), edge(along + 1))));
      });
    };
    const pixelsIn = (block) =>
      4 * down.length / side *
      (Math.floor((block % side + 1) * across.length / side) -
        Math.floor(block % side * across.length / side));
    return {
      h: (settings) => blockMeans(rows, (line) => focusValues(line, settings, slack)),
      v: (settings) => blockMeans(columns, (line) => focusValues(line, settings, slack)),
      luma: blockMeans(rows, (line) => line),
      highlights: blockMeans(
        rows,
        (line) => line.map((level) => Number(level > highlightLevel - slack)),
      )
        .map((share, block) => share * pixelsIn(block)),
    };
  };
  const a = measure(request.windowA ?? WHOLE, 15, 60);
  const b = measure(request.windowB ?? { x: 1 / 3, y: 1 / 3, width: 1 / 3, height: 1 / 3 }, 1, 16);
  const settings = (name, filter) => ({
    filter,
    lumaGain,
    threshold,
    sum: request.sum,
    ...request[name],
  });
  const steps = { filter: [[1, -1, 0, 0, 0]] };
  return {
    windowA: {
      h1: a.h(settings("h1", coarse)),
      h2: a.h(settings("h2", fine)),
      v1: a.v(settings("v1", coarse)),
      v2: a.v(settings("v2", fine)),
      luma: a.luma,
      highlights: a.highlights,
    },
    windowB: { focus: b.h(steps)[0] + b.v(steps)[0], luma: b.luma[0], highlights: b.highlights[0] },
  };
}
