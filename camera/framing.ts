/** Works out which part of a frame each picture shows, which way up and at what size. */

import type { Rectangle, Size } from "../common/geometry.ts";
import { clamp } from "../common/numbers.ts";
import type { ImageFormat, YuvEncoding } from "../formats/image.ts";
import {
  combinedTurn,
  ORIENTATION_OF_ROTATION,
  orientationOfTurn,
  type Turn,
  turnOfOrientation,
} from "../formats/orientation.ts";
import { checkFrameSize } from "../formats/raw_format.ts";
import type { OutputSpec } from "../isp/isp.ts";
import type { Rotation } from "./rotation.ts";

/** A picture to make from each frame. */
export interface PictureWish {
  /** As seen, after any turn. With one side given, the other keeps the frame's shape. With neither, nothing is scaled. */
  width?: number;
  /** See `width`. */
  height?: number;
  /** `yuv420` by default. */
  format?: ImageFormat;
  /** `jpeg` by default; `video` is limited range, BT.709 from 720p up and BT.601 below. */
  yuvEncoding?: YuvEncoding | "video";
}

export interface View {
  /** The part of the raw frame that is meant to be seen. */
  area: Rectangle;
  /** TIFF's orientation code. */
  orientation: number;
  /** Mirroring of the upright picture. */
  hflip: boolean;
  vflip: boolean;
  /** It comes after the mirroring. */
  rotation: Rotation;
  /** The part of the finished picture to keep, as fractions of it. */
  roi?: Rectangle;
  /** Whether a region is enlarged to the whole area's size, as digital zoom does. */
  zooms: boolean;
}

/** All that is done to a raw frame to show it as the view does. */
export function turnOf({ orientation, hflip, vflip, rotation }: View): Turn {
  return [
    turnOfOrientation(orientation),
    { hflip, vflip, transpose: false },
    turnOfOrientation(ORIENTATION_OF_ROTATION[rotation]),
  ].reduce(combinedTurn);
}

/** The same as TIFF's code. */
export function orientationOf(view: View): number {
  return orientationOfTurn(turnOf(view));
}

function turned(size: Size, transpose: boolean): Size {
  return transpose ? { width: size.height, height: size.width } : size;
}

/** Fractions of the finished picture as pixels of the raw frame. */
function regionOf(area: Rectangle, roi: Rectangle, turn: Turn): Rectangle {
  const [across, down] = turn.transpose ? [roi.y, roi.x] : [roi.x, roi.y];
  const share = turned(roi, turn.transpose);
  const span = (start: number, length: number, pixels: number, flip: boolean): [number, number] => {
    const size = clamp(Math.round(length * pixels), 2, pixels);
    return [
      clamp(Math.round((flip ? 1 - start - length : start) * pixels), 0, pixels - size),
      size,
    ];
  };
  const [x, width] = span(across, share.width, area.width, turn.hflip);
  const [y, height] = span(down, share.height, area.height, turn.vflip);
  return { x: area.x + x, y: area.y + y, width, height };
}

/** The largest centred part of an area that has a given shape. */
function trimToShape(area: Rectangle, shape: Size): Rectangle {
  const scale = Math.min(area.width / shape.width, area.height / shape.height);
  const width = Math.max(2, Math.round(shape.width * scale));
  const height = Math.max(2, Math.round(shape.height * scale));
  const margin = (spare: number): number => 2 * Math.floor(spare / 4);
  return {
    x: area.x + margin(area.width - width),
    y: area.y + margin(area.height - height),
    width,
    height,
  };
}

/** A size with any missing side made up from a shape. */
export function completeSize({ width, height }: Partial<Size>, shape: Size): Size {
  const even = (side: number): number => Math.max(2, 2 * Math.round(side / 2));
  if (width) return { width, height: height || even(width * shape.height / shape.width) };
  if (height) return { width: even(height * shape.width / shape.height), height };
  return { width: shape.width, height: shape.height };
}

export function frameOutput(wish: PictureWish, view: View): OutputSpec {
  const turn = turnOf(view);
  const region = view.roi ? regionOf(view.area, view.roi, turn) : view.area;
  const [shown, whole] = [region, view.area].map((size) => turned(size, turn.transpose));
  const isWide = shown.width * whole.height >= shown.height * whole.width;
  const zoomed = isWide ? { width: whole.width } : { height: whole.height };
  const isSized = Boolean(wish.width || wish.height);
  const size = completeSize(!isSized && view.roi && view.zooms ? zoomed : wish, shown);
  checkFrameSize(size, "The picture's size", "usage");
  const { format = "yuv420", yuvEncoding = "jpeg" } = wish;
  const videoEncoding = size.width >= 1280 || size.height >= 720 ? "rec709" : "smpte170m";
  return {
    ...size,
    ...turn,
    format,
    yuvEncoding: yuvEncoding === "video" ? videoEncoding : yuvEncoding,
    // A region is shown whole, since the user chose its edges.
    crop: view.roi || !(wish.width && wish.height)
      ? region
      : trimToShape(region, turned(size, turn.transpose)),
  };
}
