/** Picks out the zones that white balance can trust, as mean colours. */

import type { Rgb } from "../../common/numbers.ts";
import type { ShadingGrid } from "../../formats/shot.ts";
import type { ColourCells, ColourZones } from "../../isp/statistics.ts";
import type { AwbParameters, CellAwbParameters } from "./schema.ts";

const CELL_ZONE_COLUMNS = 16;
const CELL_ZONE_ROWS = 12;

/** The mean colours of `count` zones, and each one's place in the grid, in row order. */
export class UsableZones implements Rgb<Float64Array> {
  readonly columns: number;
  readonly gridSize: number;
  readonly r: Float64Array;
  readonly g: Float64Array;
  readonly b: Float64Array;
  readonly places: Int32Array;
  count = 0;

  constructor(columns: number, rows: number) {
    const size = this.gridSize = columns * rows;
    this.columns = columns;
    [this.r, this.g, this.b] = [0, 1, 2].map(() => new Float64Array(size));
    this.places = new Int32Array(size);
  }

  add(place: number, red: number, green: number, blue: number): void {
    const zone = this.count++;
    this.places[zone] = place;
    this.r[zone] = red;
    this.g[zone] = green;
    this.b[zone] = blue;
  }
}

export interface ZoneCorrections {
  /** For statistics that were gathered before lens shading. */
  shading?: ShadingGrid;
  /** The R/G and B/G of the grey that `bias_proportion` adds. */
  bias?: { r: number; b: number };
}

export function usableZones(
  zones: ColourZones,
  parameters: AwbParameters,
  { shading, bias }: ZoneCorrections,
): UsableZones {
  const counts = zones.count;
  const usable = new UsableZones(zones.columns, zones.rows);
  for (let place = 0; place < counts.length; place++) {
    const count = counts[place];
    if (count === 0 || count < parameters.min_pixels) continue;
    let green = Math.floor(zones.g[place] / count);
    if (green < parameters.min_G) continue;
    let red = Math.floor(zones.r[place] / count);
    let blue = Math.floor(zones.b[place] / count);
    if (bias) {
      const grey = Math.floor(parameters.bias_proportion * count);
      red += grey * bias.r;
      green += grey;
      blue += grey * bias.b;
    }
    if (shading) {
      red *= shading.r[place];
      green *= shading.g[place];
      blue *= shading.b[place];
    }
    usable.add(place, red, green, blue);
  }
  return usable;
}

/** Groups the IPU3's cells into 16x12 zones. Cells left over at the right and bottom are unused. */
export function zonesFromCells(cells: ColourCells, parameters: CellAwbParameters): UsableZones {
  const columns = Math.min(CELL_ZONE_COLUMNS, cells.columns);
  const rows = Math.min(CELL_ZONE_ROWS, cells.rows);
  const across = Math.floor(cells.columns / columns);
  const down = Math.floor(cells.rows / rows);
  const usable = new UsableZones(columns, rows);
  for (let place = 0; place < usable.gridSize; place++) {
    const corner = Math.floor(place / columns) * down * cells.columns + place % columns * across;
    let [red, green, blue, count] = [0, 0, 0, 0];
    for (let row = 0; row < down; row++) {
      const start = corner + row * cells.columns;
      for (let cell = start; cell < start + across; cell++) {
        const saturated = cells.saturatedShare[cell];
        if (saturated > parameters.max_saturated || saturated >= 1) continue;
        red += cells.r[cell];
        green += cells.g[cell];
        blue += cells.b[cell];
        count++;
      }
    }
    if (count === 0 || count < parameters.min_cells * across * down) continue;
    if (green / count < parameters.min_G) continue;
    usable.add(place, red / count, green / count, blue / count);
  }
  return usable;
}
