/** A chart placed by the centres of its corner patches. */

import { CamtoolError } from "../../../common/errors.ts";
import { describeSize, type Size } from "../../../common/geometry.ts";
import { BlobIndex } from "./blob_index.ts";
import { findBlobs } from "./blobs.ts";
import { anchorsIn, type Candidate, cellsOf, settle, weigh } from "./candidate.ts";
import { CORNER_PATCHES, PLACES } from "./layout.ts";
import { cellWidth, fitPerspective, type SensorPoint } from "./mapping.ts";
import { type Layer, layerFor } from "./pyramid.ts";

/** The centres of dark skin, bluish green, black and white, in sensor pixels. */
export type Corners = readonly [SensorPoint, SensorPoint, SensorPoint, SensorPoint];

/** From each one's x and y in turn. */
export function cornersOf(numbers: readonly number[]): Corners {
  const point = (at: number): SensorPoint => ({ x: numbers[2 * at], y: numbers[2 * at + 1] });
  return [point(0), point(1), point(2), point(3)];
}

const USUAL_SHARE = 0.5;
/** With this many patches outlined, their own centres are better than straight lines. */
const LEAST_OUTLINED = 14;

function checkCorners(corners: Corners, frame: Size, marginPixels: number): void {
  for (const { x, y } of corners) {
    if (x >= 0 && y >= 0 && x <= frame.width + marginPixels && y <= frame.height + marginPixels) {
      continue;
    }
    throw new CamtoolError(
      "usage",
      `The chart's corner at ${x},${y} is outside the ${describeSize(frame)} frame`,
    );
  }
  const turns = corners.map((from, at) => {
    const [via, to] = [corners[(at + 1) % 4], corners[(at + 2) % 4]];
    return (via.x - from.x) * (to.y - via.y) - (via.y - from.y) * (to.x - via.x);
  });
  if (turns.every((turn) => turn * Math.sign(turns[0]) > 15 * marginPixels ** 2)) return;
  throw new CamtoolError(
    "usage",
    "The corners do not go round a chart. Give the centres of dark skin, bluish green, black " +
      "and white, in that order and in sensor pixels",
  );
}

/** The corners stay as given; the patches between follow the lens's distortion if it shows. */
export function placeByCorners(corners: Corners, frame: Size, layers: Layer[]): Candidate {
  checkCorners(corners, frame, layers.at(-1)!.scale);
  const given = corners.map(({ x, y }, at) => ({ x, y, ...PLACES[CORNER_PATCHES[at]] }));
  const straight = cellsOf(fitPerspective(given, frame));
  const width = Math.min(...straight.map(cellWidth));
  const layer = layerFor(layers, width, 14);
  const blobs = new BlobIndex(findBlobs(layer));
  const anchors = anchorsIn(straight, USUAL_SHARE, blobs);
  const others = anchors.filter(({ column, row }) =>
    !given.some((corner) => corner.column === column && corner.row === row)
  );
  const settled = settle([...given, ...others], USUAL_SHARE, { frame, layers, blobs });
  const cells = settled && settled.anchors.length >= LEAST_OUTLINED ? settled.cells : straight;
  CORNER_PATCHES.forEach((patch, at) => cells[patch].centre = corners[at]);
  return weigh(cells, anchors, USUAL_SHARE, layers);
}
