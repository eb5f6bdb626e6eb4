// The two simplest ways from a mosaic row to a colour row.

import { mean } from "./lanes.as.ts";
import { B, BLUE, CELL, GB, GR, GREEN, R, RED, SITE } from "./layout.ts";

// @inline
export function storeColour(site: usize, red: v128, green: v128, blue: v128): void {
  v128.store(site, red, RED);
  v128.store(site, green, GREEN);
  v128.store(site, blue, BLUE);
}

export function demosaicBilinear(
  out: usize,
  above: usize,
  here: usize,
  below: usize,
  span: usize,
): void {
  for (let at: usize = 0; at < span; at += 16) {
    const up = above + at, row = here + at, down = below + at, to = out + at;
    const r = v128.load(row, R), gr = v128.load(row, GR);
    const gb = v128.load(row, GB), b = v128.load(row, B);
    const redAcross = mean(r, v128.load(row, R + CELL));
    const blueAcross = mean(b, v128.load(row, B - CELL));
    const redBelow = v128.load(down, R), blueAbove = v128.load(up, B);
    const greens = mean(gr, gb);
    storeColour(
      to,
      r,
      mean(greens, mean(v128.load(row, GR - CELL), v128.load(up, GB))),
      mean(blueAcross, mean(blueAbove, v128.load(up, B - CELL))),
    );
    storeColour(to + SITE, redAcross, gr, mean(b, blueAbove));
    storeColour(to + 2 * SITE, mean(r, redBelow), gb, blueAcross);
    storeColour(
      to + 3 * SITE,
      mean(redAcross, mean(redBelow, v128.load(down, R + CELL))),
      mean(greens, mean(v128.load(row, GB + CELL), v128.load(down, GR))),
      b,
    );
  }
}

/** Makes one site's samples grey pixels. */
export function spreadGrey(site: usize, plane: usize, span: usize): void {
  for (let at: usize = 0; at < span; at += 16) {
    const grey = v128.load(plane + at);
    storeColour(site + at, grey, grey, grey);
  }
}
