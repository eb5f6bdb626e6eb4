import type { PictureWish } from "../../camera/framing.ts";
import type { Size } from "../../common/geometry.ts";
import { followsRpicam } from "../program_name.ts";

/** Given one side, rpicam-still keeps the sensor's other side, where camtool keeps the shape. */
export function withRpicamSides(wish: PictureWish, sensor: Size): PictureWish {
  if (!followsRpicam() || !(wish.width || wish.height)) return wish;
  return { ...wish, width: wish.width || sensor.width, height: wish.height || sensor.height };
}
