// What a job of the Pi 5's back end must obey, or lock the hardware up: the rules of libpisp's
// tiling, worked backwards from the tiles, and that no tile reaches outside its buffers.
//
// A tile whose address, phase or place in the crop is merely wrong breaks none of them. It is run,
// and shows as a seam.

import { RGB } from "./back_end_config.ts";
import { WORD_16_BIT, WORD_COMPRESSED } from "./raw_memory.ts";

const LEAST = 16;
const CONTEXT = 16;
const MOST_ACROSS = 640;

class Breach extends Error {}

function need(condition, rule) {
  if (!condition) throw new Breach(rule);
}

function checkFormats({ ports, branches, order, rgb }, has32BitRgb) {
  need(order && ports[0]?.node === "input", "the model takes only a Bayer or mono input");
  for (const { node, width, height, word, stride, mode, compressionOffset } of ports) {
    const isCompressed = compressionOffset !== undefined;
    need(
      word === (isCompressed ? WORD_COMPRESSED : WORD_16_BIT),
      `${node}'s format and compression disagree`,
    );
    need(!isCompressed || mode === 1, `${node} has another compression than mode 1`);
    need(
      width === ports[0].width && height === ports[0].height,
      `${node}'s size is not the input's`,
    );
    need(width % 2 === 0 && height % 2 === 0, `${node}'s size is odd`);
    need(
      stride % 16 === 0 && stride >= (isCompressed ? 1 : 2) * width,
      `${node}'s stride is wrong`,
    );
  }
  need(!(rgb & RGB.DOWNSCALE), "branch 0 has no downscaler");
  for (const branch of branches) {
    const { node, kind, width, height, stride, stride2, pixelBytes } = branch;
    need(kind && (pixelBytes !== 4 || has32BitRgb), `${node}'s format is unknown`);
    need(
      stride % 16 === 0 && stride2 % 16 === 0 && stride >= width * pixelBytes,
      `${node}'s stride is wrong`,
    );
    need(
      (kind === "rgb" || width % 2 === 0) && !(branch.isSubsampledDown && height % 2),
      `${node}'s size is odd`,
    );
    for (const { downscale = 4096, resample = 4096 } of branch.axes) {
      need(
        downscale === 4096 || (downscale >= 8192 && downscale <= 32768),
        "the downscaler is out of range",
      );
      need(resample >= 256, "the resampler is out of range");
    }
  }
}

/** Returns the tiles of each row, and those of each column. */
function linesOf(tiles) {
  const columns = tiles.findIndex(({ axes }) => axes[0].isLast) + 1;
  need(columns && tiles.length % columns === 0, "T1: the tiles are no grid");
  const counts = [columns, tiles.length / columns];
  const lines = [1, 0].map((axis) => Array.from({ length: counts[axis] }, () => []));
  tiles.forEach((tile, index) => {
    const places = [index % columns, Math.floor(index / columns)];
    tile.axes.forEach(({ isFirst, isLast, origin, length }, axis) => {
      const place = places[axis], model = tiles[axis ? place * columns : place].axes[axis];
      need(
        isFirst === (place === 0) && isLast === (place === counts[axis] - 1),
        `T1: tile ${index}'s edges are wrong`,
      );
      need(origin === model.origin && length === model.length, `T1: tile ${index} is out of line`);
      lines[axis][places[1 - axis]].push(tile);
    });
  });
  return lines;
}

function checkInput({ axes, addresses }, ports, buffers) {
  const [input] = ports;
  const isKept = ports.some(({ node }) => node.endsWith("output"));
  const across = input.compressionOffset === undefined ? (isKept ? 8 : 2) : (isKept ? 16 : 8);
  axes.forEach(({ origin, length }, axis) => {
    const [side, alignment] = axis ? [input.height, 2] : [input.width, across];
    const end = origin + length;
    need(
      length >= LEAST && end <= side && (axis || length <= MOST_ACROSS),
      `T2: a tile reads ${origin} to ${end}`,
    );
    need(
      origin % alignment === 0 && (end % alignment === 0 || end === side),
      `T3: a tile reads ${origin} to ${end}`,
    );
  });
  for (const { node, stride, compressionOffset } of ports) {
    const [pixelBytes, unit] = compressionOffset === undefined ? [2, 4] : [1, 8];
    const end = addresses[node] + (axes[1].length - 1) * stride + axes[0].length * pixelBytes;
    need(addresses[node] % unit === 0, `T3: a tile's address in ${node} is not aligned`);
    need(end <= buffers[node].length, `a tile reaches outside ${node}`);
  }
}

function checkOutput({ spans, address, address2 }, branch, bytes, chromaBytes) {
  const { node, stride, stride2, pixelBytes, alignment, isSubsampledDown } = branch;
  need(
    spans[0].place % alignment === 0 && address % 16 === 0 && address2 % 16 === 0,
    `T6: a tile of ${node} is not aligned`,
  );
  need(!isSubsampledDown || spans[1].count % 2 === 0, `T6: a tile of ${node} has an odd height`);
  const isInside = (start, rows, step, rowBytes, sizeBytes) => {
    const last = start + (rows - 1) * (branch.axes[1].isFlipped ? -step : step);
    return Math.min(start, last) >= 0 && Math.max(start, last) + rowBytes <= sizeBytes;
  };
  const [{ count: width }, { count: height }] = spans;
  need(
    isInside(address, height, stride, width * pixelBytes, bytes.length),
    `a tile reaches outside ${node}`,
  );
  const chromaWidth = branch.kind === "planar" ? width / 2 : width;
  need(
    !isSubsampledDown || isInside(address2, height / 2, stride2, chromaWidth, chromaBytes),
    `a tile reaches outside ${node}'s chroma`,
  );
}

/**
 * One branch along one row or column of tiles. Spans are `o` in the output, `r` into the
 * resampler and `k` into the downscaler.
 */
function checkLine(line, axis, at, branch, side) {
  const { length: total, isFlipped, resample: s, downscale: d } = branch.axes[axis];
  const pieces = line.filter((tile) => !tile.outputs[at].isIdle).map((tile) => {
    const { dropStart, dropEnd, resampleLength, place, count } = tile.outputs[at].spans[axis];
    const { origin, length, isFirst } = tile.axes[axis];
    const o0 = !isFlipped ? place : total - place - (axis ? 1 : count);
    const r0 = !s ? o0 : isFirst ? 0 : Math.floor(o0 * s / 4096) - 2;
    const k0 = d ? Math.floor(r0 * d / 4096) : r0;
    const kept = length - dropStart - dropEnd;
    need(
      (dropStart >= CONTEXT || origin === 0) && (dropEnd >= CONTEXT || origin + length === side),
      `T4: the tile at ${origin} lacks context`,
    );
    return {
      o0,
      o1: o0 + count,
      r0,
      r1: r0 + (s ? resampleLength : count),
      k0,
      k1: k0 + kept,
      origin,
    };
  });
  if (!pieces.length) return false;
  const last = pieces.at(-1);
  pieces.forEach((piece, index) => {
    const { o0, o1, r0, r1, k0, k1, origin } = piece;
    need(o0 === (pieces[index - 1]?.o1 ?? 0), `T5: ${branch.node} has a gap or overlap at ${o0}`);
    const neededR1 = s ? Math.min(last.r1, Math.floor((o1 - 1) * s / 4096) + 6) : o1;
    const neededK1 = d ? Math.min(last.k1, Math.ceil(r1 * d / 4096)) : r1;
    need(
      r1 === neededR1 && k1 === neededK1,
      `T4: the tile at ${origin} keeps another span than its output needs`,
    );
    const least = axis === 0 && piece === last ? 1 : LEAST;
    need(
      Math.min(o1 - o0, r1 - r0, k1 - k0) >= least,
      `T7: the tile at ${origin} gives too little`,
    );
    need(
      axis || Math.max(o1 - o0, r1 - r0) <= MOST_ACROSS,
      `T8: the tile at ${origin} gives too much`,
    );
  });
  need(last.o1 === total, `T5: ${branch.node} ends at ${last.o1}`);
  need(!s || Math.floor((total - 1) * s / 4096) < last.r1, "T4: the resampler runs out of input");
  need(!d || Math.floor(last.r1 * d / 4096) <= last.k1, "T4: the downscaler runs out of input");
  return true;
}

/** The rule that the job breaks, if any. `chromaStarts` are by node, as the driver works them out. */
export function brokenRule(config, buffers, chromaStarts, has32BitRgb) {
  const { ports, branches, tiles } = config;
  try {
    checkFormats(config, has32BitRgb);
    const lines = linesOf(tiles);
    for (const tile of tiles) checkInput(tile, ports, buffers);
    branches.forEach((branch, at) => {
      lines.forEach((ofAxis, axis) => {
        const side = axis ? ports[0].height : ports[0].width;
        const used = ofAxis.filter((line) => checkLine(line, axis, at, branch, side));
        need(used.length, `T5: no tile makes ${branch.node}`);
      });
      const bytes = buffers[branch.node],
        chromaBytes = bytes.length - chromaStarts[branch.node].at(-1);
      for (const { outputs } of tiles) {
        if (!outputs[at].isIdle) checkOutput(outputs[at], branch, bytes, chromaBytes);
      }
    });
  } catch (error) {
    if (error instanceof Breach) return error.message;
    throw error;
  }
}
