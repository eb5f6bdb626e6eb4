import { CamtoolError } from "../../common/errors.ts";
import { describeSize, type Rectangle, type Size } from "../../common/geometry.ts";

/** A request that the hardware cannot meet. Nothing has changed, and the software ISP may do it. */
export class HardwareRefusal extends CamtoolError {
  /** `reason` is a clause that stands alone, such as "the Pi 4's ISP cannot flip a picture". */
  constructor(readonly reason: string) {
    super("unavailable", reason[0].toUpperCase() + reason.slice(1));
  }
}

/** The nearest crop of whole pixels, which must lie inside the frame. */
export function wholeCrop(crop: Rectangle, frame: Size): Rectangle {
  const [x, y] = [Math.round(crop.x), Math.round(crop.y)];
  const width = Math.round(crop.x + crop.width) - x, height = Math.round(crop.y + crop.height) - y;
  const isInside = x >= 0 && y >= 0 && x + width <= frame.width && y + height <= frame.height;
  if (isInside && width > 0 && height > 0) return { x, y, width, height };
  throw new HardwareRefusal(
    `a crop of ${describeSize(crop)} at ${crop.x},${crop.y} is not a part of the ` +
      `${describeSize(frame)} frame`,
  );
}

export function isSameRectangle(a: Rectangle, b: Rectangle): boolean {
  return a.x === b.x && a.y === b.y && a.width === b.width && a.height === b.height;
}
