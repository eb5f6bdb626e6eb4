// The pictures of the Pi 5's back end. Each tile reads only its own input, and writes by its own
// addresses, phases and grid offsets.

import { BAYER, colourOf } from "./back_end_config.ts";
import { noiseTable } from "./cells.ts";
import { clip, develop } from "./develop.ts";
import { SLIP_PIXELS, spoilColour } from "./faults.ts";
import { addSpan, makeFilter, stepFor } from "./filter.ts";
import { pictureWriter } from "./picture_writer.ts";
import { PispFrame, redSiteOf, scratch } from "./raw_memory.ts";

const tilePixels = scratch(Uint16Array), pastRow = new Uint16Array(648);
const within = (index, length) => index < 0 ? 0 : index >= length ? length - 1 : index;

/** Follows the history while a pixel differs from it by no more than noise. */
function denoiseRow(pixels, at, count, { black, ratio, reciprocals, leastShare }) {
  for (let x = 0; x < count; x++, at++) {
    const level = pixels[at], past = black + (pastRow[x] - black) * ratio;
    const surprise = (level - past) * reciprocals[level >> 6];
    const share = leastShare + surprise * surprise;
    if (share < 1) pixels[at] = clip(past + share * (level - past) + 0.5);
  }
}

function temporalSettings(view) {
  const short = (at) => view.getUint16(at, true);
  const black = short(176), noise = noiseTable(short(180), short(182) / 256);
  const reciprocals = new Float32Array(1024).map((_, at) =>
    1 / Math.max(64, 4 * noise[Math.max(0, at - (black >> 6))])
  );
  return { black, ratio: short(178) / 16384, reciprocals, leastShare: short(184) / 65536 };
}

/** The result is on the short exposure's scale, and takes that one where the long one is bright. */
function stitchRow(pixels, at, count, view) {
  const threshold = view.getUint16(272, true), slope = 2 ** -view.getUint8(274);
  const word = view.getUint16(276, true), ratio = (word & 0x7fff) / 32768, isLong = word >> 15;
  for (let x = 0; x < count; x++, at++) {
    const long = isLong ? pixels[at] : pastRow[x], short = isLong ? pastRow[x] : pixels[at];
    const share = long <= threshold ? 0 : Math.min(1, (long - threshold) * slope);
    pixels[at] = long * ratio + share * (short - long * ratio) + 0.5;
  }
}

function subtractRow(pixels, at, count, even, odd) {
  for (const end = at + count; at < end; at += 2) {
    pixels[at] = clip(pixels[at] - even);
    pixels[at + 1] = clip(pixels[at + 1] - odd);
  }
}

/** Reads a tile through the blocks that have buffers of their own. */
function readTile({ axes, addresses }, { view, frames, blacks, site, temporal }) {
  const [{ length: width }, { length: height }] = axes;
  const stride = width + 7 & ~7, pixels = tilePixels(stride * height);
  const move = (node, way, y, row, at) =>
    frames[node]?.memory[way](addresses[node] + y * frames[node].stride, width, row, at);
  for (let y = 0, at = 0; y < height; y++, at += stride) {
    move("input", "read", y, pixels, at);
    if (frames.tdn_input) {
      move("tdn_input", "read", y, pastRow, 0);
      denoiseRow(pixels, at, width, temporal);
    }
    move("tdn_output", "write", y, pixels, at);
    if (!blacks) continue;
    const channel = 2 * (y & 1 ^ site.redY) + site.redX;
    subtractRow(pixels, at, width, blacks[channel], blacks[channel ^ 1]);
    move("stitch_output", "write", y, pixels, at);
    if (!frames.stitch_input) continue;
    move("stitch_input", "read", y, pastRow, 0);
    stitchRow(pixels, at, width, view);
  }
  return { pixels, stride, width, height, ...site };
}

/** The crop, the downscaler and the resampler as one filter. Each repeats its input's last pixel. */
function filterOf(input, span, { downscale, reciprocal, resample }, taps, slip) {
  const kept = input.length - span.dropStart - span.dropEnd;
  const step = stepFor((downscale ?? 4096) * (resample ?? 4096) / 2 ** 24);
  const addKept = (pixel, weight, add) => add(span.dropStart + within(pixel, kept) + slip, weight);
  const addDownscaled = !downscale ? addKept : (index, weight, add) => {
    const start = (4096 - span.downscalePhases[0] + index * downscale) / 4096;
    addSpan(start, start + downscale / 4096, weight * reciprocal / 4096, (pixel, share) => {
      addKept(pixel, share, add);
    });
  };
  return makeFilter({ ...input, count: span.count, step }, (index, add) => {
    if (!resample) return addDownscaled(index, 1, add);
    const place = span.resamplePhases[0] + index * resample;
    const first = (place >> 12) - (input.isFirst ? 2 : 0), phase = 6 * (place >> 8 & 15);
    for (let tap = 0; tap < 6; tap++) {
      addDownscaled(within(first + tap, span.resampleLength), taps[phase + tap], add);
    }
  });
}

function targetOf(branch, { spans, address, address2 }, [uStart, vStart]) {
  const { kind, isSwapped = false, pixelBytes, matrix, limits, axes } = branch;
  const [stride, stride2] = [branch.stride, branch.stride2].map((s) => axes[1].isFlipped ? -s : s);
  const swap = Number(isSwapped), shared = uStart + address2;
  const chroma = {
    planar: { u: shared, v: vStart + address2, step: 1, stride: stride2, rows: 2 },
    semiplanar: { u: shared + swap, v: shared + 1 - swap, step: 2, stride: stride2, rows: 2 },
    packed: { u: address + 1 - swap, v: address + 3 - swap, step: 4, stride, rows: 1 },
  }[kind];
  return {
    ...{ width: spans[0].count, stride, pixelBytes, chroma, matrix, limits },
    address: address + (kind === "packed" ? swap : 0),
    isMirrored: axes[0].isFlipped,
  };
}

/** Black is subtracted, and what is left is not stretched to the full scale. */
export function runJob(config, buffers, chromaStarts, faults) {
  const { view, bayer, ports, branches, tiles } = config;
  const frames = Object.fromEntries(ports.map(({ node, stride, compressionOffset }) => {
    return [node, { stride, memory: new PispFrame(buffers[node], compressionOffset) }];
  }));
  const blacks = [220, 222, 224, 226].map((at) =>
    bayer & BAYER.BLACK ? view.getUint16(at, true) - view.getUint16(228, true) : 0
  );
  const isSubtractedEarly = frames.stitch_output || frames.stitch_input || blacks[1] !== blacks[2];
  const site = redSiteOf(config.order);
  site.isMono ||= !(bayer & BAYER.DEMOSAIC);
  const temporal = frames.tdn_input && temporalSettings(view);
  const reading = { view, frames, site, temporal, blacks: isSubtractedEarly && blacks };
  const colour = spoilColour(colourOf(config), faults);
  colour.black = isSubtractedEarly ? [0, 0, 0] : [blacks[0], blacks[1], blacks[3]];
  for (const tile of tiles) {
    const mosaic = readTile(tile, reading);
    const [{ gridOffset: x0 }, { gridOffset: y0 }] = tile.axes;
    const shading = colour.shading && { ...colour.shading, x0, y0 };
    const slip = faults.has("shift") && tile === tiles[tiles.length >> 1] ? SLIP_PIXELS : 0;
    branches.forEach((branch, at) => {
      const output = tile.outputs[at];
      if (output.isIdle) return;
      const [across, down] = [0, 1].map((axis) =>
        filterOf(tile.axes[axis], output.spans[axis], branch.axes[axis], branch.taps, slip)
      );
      const target = targetOf(branch, output, chromaStarts[branch.node]);
      develop(
        mosaic,
        { ...colour, shading },
        across,
        down,
        pictureWriter(buffers[branch.node], target),
      );
    });
  }
}
