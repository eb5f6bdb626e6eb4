/**
 * Turns an outline into anti-aliased pixels.
 *
 * Each pixel's centre is inside or outside the outline, by its winding number, and lies at some
 * distance from the nearest segment. A pixel whose centre is on the edge is half covered, and one
 * that is half a pixel inside is wholly covered. Adding to the distance makes a bolder letter.
 */

export type Segment = [fromX: number, fromY: number, toX: number, toY: number];

/** A rectangle of pixels, placed in the outline's own coordinates. */
export interface Coverage {
  left: number;
  top: number;
  width: number;
  height: number;
  /** From 0 to 255, by rows. */
  opacities: Uint8ClampedArray;
}

function distanceTo([fromX, fromY, toX, toY]: Segment, x: number, y: number): number {
  const [alongX, alongY] = [toX - fromX, toY - fromY];
  const share = ((x - fromX) * alongX + (y - fromY) * alongY) / (alongX ** 2 + alongY ** 2 || 1);
  const nearest = Math.min(Math.max(share, 0), 1);
  return Math.sqrt((x - fromX - nearest * alongX) ** 2 + (y - fromY - nearest * alongY) ** 2);
}

/** The whole pixels along one axis that lie within `reach` of some positions. */
function spanOf(positions: number[], reach: number): [first: number, end: number] {
  return [Math.floor(Math.min(...positions) - reach), Math.ceil(Math.max(...positions) + reach)];
}

/** `outline` is closed. `growth` moves its edge outwards by that many pixels, or inwards. */
export function coverageOf(outline: readonly Segment[], growth: number): Coverage {
  if (outline.length === 0) {
    return { left: 0, top: 0, width: 0, height: 0, opacities: new Uint8ClampedArray() };
  }
  const reach = Math.abs(growth) + 0.5;
  const [left, right] = spanOf(outline.map(([x]) => x), reach);
  const [top, bottom] = spanOf(outline.map(([, y]) => y), reach);
  const [width, height] = [right - left, bottom - top];
  const distances = new Float32Array(width * height).fill(reach);
  // By how much each pixel's winding number differs from that of the pixel on its left.
  const windingSteps = new Int8Array(width * height + 1);
  for (const segment of outline) {
    const [fromX, fromY, toX, toY] = segment;
    const [firstX, endX] = spanOf([fromX, toX], reach);
    const [firstY, endY] = spanOf([fromY, toY], reach);
    for (let y = Math.max(firstY, top); y < Math.min(endY, bottom); y++) {
      const [rowStart, centreY] = [(y - top) * width - left, y + 0.5];
      for (let x = Math.max(firstX, left); x < Math.min(endX, right); x++) {
        const distance = distanceTo(segment, x + 0.5, centreY);
        if (distance < distances[rowStart + x]) distances[rowStart + x] = distance;
      }
      if (fromY <= centreY === toY <= centreY) continue;
      const crossingX = fromX + (toX - fromX) * (centreY - fromY) / (toY - fromY);
      windingSteps[rowStart + Math.ceil(crossingX - 0.5)] += Math.sign(toY - fromY);
    }
  }
  const opacities = new Uint8ClampedArray(width * height);
  for (let at = 0, winding = 0; at < opacities.length; at++) {
    winding += windingSteps[at];
    opacities[at] = 255 * (0.5 + growth + (winding ? distances[at] : -distances[at]));
  }
  return { left, top, width, height, opacities };
}
