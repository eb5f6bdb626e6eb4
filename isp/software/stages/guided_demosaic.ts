/** The steps of the `best` demosaic, which `kernels/guided.as.ts` describes. */

import { SITE_PLANES, type StageContext, surroundings } from "./stage_context.ts";
import type { Address } from "../kernels/link.ts";
import { BLUE, CELL, GREEN, PAD, PITCH, RED, SITE } from "../kernels/layout.ts";
import { MOSAIC_PLANES, type Producer, type Ring } from "../memory/rows.ts";

/** Rows of directional values have four planes for across, and then four for down. */
const DOWN = MOSAIC_PLANES * PITCH;
const DIRECTIONS = [{ dx: 1, dy: 0, planes: 0 }, { dx: 0, dy: 1, planes: DOWN }];
const GREEN_SITES = [1, 2];
/** Red and blue: the site that has each, and its plane in a colour row. */
const COLOURS = [{ site: 0, plane: RED }, { site: 3, plane: BLUE }];

/** Rows with green at all four sites. */
function greenRows(context: StageContext, mosaic: Ring): Ring {
  const { kernels, window: { span } } = context;
  const differences = context.ring("differences", 8, 5, (row, out) => {
    const at = surroundings(mosaic, row);
    for (const { dx, dy, planes } of DIRECTIONS) {
      SITE_PLANES.forEach((plane, site) =>
        kernels.differAlong(
          out + planes + plane,
          span,
          +GREEN_SITES.includes(site),
          at(site, -2 * dx, -2 * dy),
          at(site, -dx, -dy),
          at(site, 0, 0),
          at(site, dx, dy),
          at(site, 2 * dx, 2 * dy),
        )
      );
    }
  });
  const roughness = context.ring("roughness", 8, 3, (row, out) => {
    const difference = surroundings(differences, row);
    const at = surroundings(mosaic, row);
    for (const { dx, dy, planes } of DIRECTIONS) {
      SITE_PLANES.forEach((plane, site) =>
        kernels.gaugeRoughness(
          out + planes + plane,
          span,
          planes + difference(site, -dx, -dy),
          planes + difference(site, dx, dy),
          at(site, -dx, -dy),
          at(site, dx, dy),
        )
      );
    }
  });
  const areas = context.ring("area roughness", 8, 3, (row, out) => {
    const at = surroundings(roughness, row);
    for (const { planes } of DIRECTIONS) {
      for (const site of GREEN_SITES) {
        kernels.averageAround(
          out + planes + SITE_PLANES[site],
          span,
          planes + at(site, 0, 0),
          planes + at(site, -1, 0),
          planes + at(site, 0, -1),
          planes + at(site, 0, 1),
          planes + at(site, -1, -1),
          planes + at(site, -1, 1),
        );
      }
    }
  });
  return context.ring("greens", MOSAIC_PLANES, 6, (row, out) => {
    const rough = surroundings(areas, row);
    const difference = surroundings(differences, row);
    const samples = mosaic.row(row);
    for (const site of GREEN_SITES) {
      kernels.copyPlane(out + SITE_PLANES[site], samples + SITE_PLANES[site], span);
    }
    for (const { site } of COLOURS) {
      kernels.weighDirections(
        out + SITE_PLANES[site],
        span,
        samples + SITE_PLANES[site],
        difference(site, 0, 0),
        difference(site, -1, 0),
        DOWN + difference(site, 0, 0),
        DOWN + difference(site, 0, -1),
        DOWN + difference(site, 0, 1),
        rough(site, -1, 0),
        DOWN + rough(site, 0, -1),
        DOWN + rough(site, 0, 1),
      );
    }
  });
}

/** In a row of pairs: red's plane, green's at red, blue's, and green's at blue. */
function pairPlane(colour: number, member: number): number {
  return PAD + (2 * colour + member) * PITCH;
}

export function guidedDemosaic(context: StageContext, source: Producer): Producer {
  const { kernels, window: { span } } = context;
  const mosaic = context.ring("linear", MOSAIC_PLANES, 10, source);
  const greens = greenRows(context, mosaic);
  const members = [mosaic, greens];
  /** Runs `step` on each colour's samples and on green at the same sites, green first. */
  const forPairs = (step: (ring: Ring, site: number, plane: number) => void): void =>
    COLOURS.forEach(({ site }, colour) => {
      for (const member of [1, 0]) step(members[member], site, pairPlane(colour, member));
    });

  const laplacians = context.ring(
    "laplacians",
    4,
    3,
    (row, out) =>
      forPairs((ring, site, plane) => {
        const at = surroundings(ring, row);
        kernels.takeLaplacian(out + plane, span, at(site, 0, -2), at(site, -2, 0), at(site, 0, 2));
      }),
  );
  const slopes = context.ring("slopes", 2, 3, (row, out) =>
    COLOURS.forEach((_, colour) => {
      const left = (down: number): Address =>
        laplacians.row(row + down) + pairPlane(colour, 0) - CELL;
      kernels.fitSlopes(out + PAD + colour * PITCH, span, left(-1), left(0), left(1));
    }));
  // A cell's other column is half way to the next red, or half way from the last blue.
  const across = context.ring(
    "halfway across",
    4,
    5,
    (row, out) =>
      forPairs((ring, site, plane) => {
        const left = ring.row(row) + SITE_PLANES[site] - (site & 1) * CELL;
        kernels.interpolateHalfway(
          out + plane,
          span,
          left - CELL,
          left,
          left + CELL,
          left + 2 * CELL,
        );
      }),
  );
  const smooth = context.scratch.planes("halfway down", 2) + PAD;

  return (row, out) => {
    slopes.row(row - 1);
    slopes.row(row + 1);
    across.row(row - 2);
    across.row(row + 2);
    const green = greens.row(row);
    SITE_PLANES.forEach((plane, site) =>
      kernels.copyPlane(out + site * SITE + GREEN, green + plane, span)
    );
    COLOURS.forEach(({ site, plane }, colour) => {
      // `step` is from this cell to the other one whose sample lies beyond the missing pixels.
      const step = site === 0 ? 1 : -1;
      const slope = (x: number, y: number): Address =>
        slopes.row(row + y * step) + PAD + colour * PITCH + x * step * CELL;
      const onLine = (x: number, y: number, member: number): Address =>
        x
          ? across.row(row + y * step) + pairPlane(colour, member)
          : members[member].row(row + y * step) + SITE_PLANES[site];
      const follow = (x: number, y: number, smoothColour: Address, smoothGreen: Address): void => {
        const target = site ^ x ^ (2 * y);
        kernels.followGreen(
          out + target * SITE + plane,
          span,
          smoothColour,
          smoothGreen,
          green + SITE_PLANES[target],
          slope(0, 0),
          slope(x, 0),
          slope(0, y),
          slope(x, y),
        );
      };
      kernels.copyPlane(out + site * SITE + plane, onLine(0, 0, 0), span);
      follow(1, 0, onLine(1, 0, 0), onLine(1, 0, 1));
      for (const x of [0, 1]) {
        for (const member of [0, 1]) {
          const line = (y: number): Address => onLine(x, y, member);
          kernels.interpolateHalfway(
            smooth + member * PITCH,
            span,
            line(-1),
            line(0),
            line(1),
            line(2),
          );
        }
        follow(x, 1, smooth, smooth + PITCH);
      }
    });
  };
}
