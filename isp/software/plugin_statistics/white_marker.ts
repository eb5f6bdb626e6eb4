/** Tests sampled points against the regions of colour that a plug-in counts as white. */

import type { Address } from "../kernels/link.ts";
import type { CellReader } from "./cell_reader.ts";
import { COLOURS, type Points } from "./points.ts";
import type { AwbRequest, ColourBox, WhiteRegion, YuvTube } from "../../plugin_statistics/types.ts";

/** Where each field starts in a point's marks. A field has a bit for each light or exclusion. */
export const FIELD_SHIFTS = { normal: 0, big: 7, uvXy: 14, exclusion: 21 } as const;
export const FIELD_MASK = 127;

const DEFAULT_LIMITS = { min: 0.01, max: 0.9 };
const DEFAULT_MATRIX = [0.5, -0.5, 0, -0.5, -0.5, 0];
const NORMAL = FIELD_MASK << FIELD_SHIFTS.normal;
const BIG = FIELD_MASK << FIELD_SHIFTS.big;
const EXCLUDED_FROM = { normal: NORMAL, big: BIG, both: NORMAL | BIG, none: 0 };
const TUBE_STEPS = 5;

/** The floats that `markQuadrilateral` takes, whichever way round the corners go. */
function sideFloats(corners: NonNullable<WhiteRegion["uv"]>): number[] {
  return corners.flatMap(([u, v], corner) => {
    const [nextU, nextV] = corners[(corner + 1) % 4], [farU, farV] = corners[(corner + 2) % 4];
    const inwards = Math.sign((v - nextV) * (farU - u) + (nextU - u) * (farV - v));
    const a = inwards * (v - nextV), b = inwards * (nextU - u);
    return [a, b, a * u + b * v];
  });
}

/** The floats that `markTube` takes. */
function tubeFloats({ from, to, radii }: YuvTube): number[] {
  const line = from.map((start, axis) => to[axis] - start);
  const length = Math.sqrt(line.reduce((sum, part) => sum + part * part, 0));
  const rises = Array.from(
    { length: TUBE_STEPS },
    (_, step) => step + 1 < radii.length ? radii[step + 1] - radii[step] : 0,
  );
  const direction = line.map((part) => part / length);
  return [...from, ...direction, (radii.length - 1) / length, radii[0], ...rises];
}

/** Works out under which lights each point is white, and which exclusions it falls in. */
export class WhiteMarker {
  readonly marks: Int32Array;
  /** Planes of luma, u, v, x and y. */
  readonly #places: Float32Array;
  readonly #floats: Float32Array;

  constructor(private readonly reader: CellReader, private readonly points: Points) {
    const count = points.width * points.height;
    this.marks = reader.heap.array(Int32Array, count);
    this.#places = reader.heap.array(Float32Array, 5 * count);
    this.#floats = reader.heap.array(Float32Array, 8 + TUBE_STEPS);
  }

  get luma(): Float32Array {
    return this.#places.subarray(0, this.marks.length);
  }

  mark(request: AwbRequest, lights: readonly WhiteRegion[]): void {
    const { marks, points, reader: { kernels } } = this;
    const { limits = {}, exclusions = [] } = request;
    this.#floats.set(request.xyMatrix ?? DEFAULT_MATRIX);
    kernels.placePoints(
      this.#places.byteOffset,
      points.r.byteOffset,
      points.g.byteOffset,
      points.b.byteOffset,
      marks.byteLength,
      this.#floats.byteOffset,
    );
    const everyLight = (1 << lights.length) - 1;
    marks.fill(
      everyLight << FIELD_SHIFTS.normal | everyLight << FIELD_SHIFTS.big |
        everyLight << FIELD_SHIFTS.uvXy | (1 << exclusions.length) - 1 << FIELD_SHIFTS.exclusion,
    );
    for (const name of [...COLOURS, "luma"] as const) {
      const { min, max } = limits[name] ?? DEFAULT_LIMITS;
      const plane = name === "luma" ? this.#places : points[name];
      kernels.markLimits(marks.byteOffset, marks.byteLength, plane.byteOffset, min, max);
    }
    exclusions.forEach((exclusion, index) => {
      const own = 1 << FIELD_SHIFTS.exclusion + index;
      this.#markBox(exclusion.domain, exclusion, EXCLUDED_FROM[exclusion.from ?? "both"], own);
    });
    lights.forEach((light, index) => this.#markLight(light, index));
  }

  #markLight({ uv, xy, bigXy = xy, yuv }: WhiteRegion, index: number): void {
    const { marks, points, reader: { kernels } } = this;
    const normal = 1 << FIELD_SHIFTS.normal + index, big = 1 << FIELD_SHIFTS.big + index;
    const uvXy = 1 << FIELD_SHIFTS.uvXy + index;
    const all = [marks.byteOffset, marks.byteLength] as const;
    if (xy) this.#markBox("xy", xy, 0, normal | uvXy);
    if (bigXy) this.#markBox("xy", bigXy, 0, big);
    if (uv) {
      this.#floats.set(sideFloats(uv));
      const sides = this.#floats.byteOffset;
      kernels.markQuadrilateral(...all, this.#planeOf("uv"), sides, normal | big | uvXy);
    }
    if (!yuv) return;
    this.#floats.set(tubeFloats(yuv));
    const planes = [this.#places.byteOffset, points.r.byteOffset, points.b.byteOffset] as const;
    kernels.markTube(...all, ...planes, this.#floats.byteOffset, normal | big);
  }

  #markBox(
    domain: "uv" | "xy",
    { x, y }: ColourBox,
    lostInside: number,
    lostOutside: number,
  ): void {
    this.reader.kernels.markBox(
      this.marks.byteOffset,
      this.marks.byteLength,
      this.#planeOf(domain),
      x.min,
      x.max,
      y.min,
      y.max,
      lostInside,
      lostOutside,
    );
  }

  #planeOf(domain: "uv" | "xy"): Address {
    return this.#places.byteOffset + (domain === "uv" ? 1 : 3) * this.marks.byteLength;
  }
}
