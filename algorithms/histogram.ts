/**
 * A histogram as a continuous distribution. Positions are in bins, and each bin's pixels are spread
 * evenly from its lower edge to its upper one. The number of pixels below a position is then a
 * rising chain of straight lines, with a corner at each edge. `countBelow` reads that chain
 * forwards, and `quantile` backwards. Both round to whole pixels, as Raspberry Pi's method does
 * (see NOTICE).
 */
export class Histogram {
  readonly bins: number;
  readonly total: number;
  /** The chain's height at each edge. A copy, as the ISP may reuse its buffer. */
  readonly #pixelsBelowEdge: Float64Array;

  constructor(counts: Float64Array) {
    this.bins = counts.length;
    const heights = this.#pixelsBelowEdge = new Float64Array(counts.length + 1);
    for (let bin = 0; bin < counts.length; bin++) heights[bin + 1] = heights[bin] + counts[bin];
    this.total = heights[this.bins];
  }

  /** The whole number of pixels below a position. */
  countBelow(position: number): number {
    if (position >= this.bins) return this.total;
    const edge = Math.floor(position);
    return Math.floor(this.#pixelsBelowEdge[edge] + (position - edge) * this.#pixelsIn(edge));
  }

  /** The position below which `share` of the pixels lie. Over empty bins, it is the highest such. */
  quantile(share: number): number {
    const height = Math.floor(share * this.total);
    const edge = this.#lastEdgeUpTo(height);
    const slope = this.#pixelsIn(edge);
    return edge + (slope > 0 ? (height - this.#pixelsBelowEdge[edge]) / slope : 0);
  }

  /**
   * The centre of mass of the pixels between two positions, or `to` if there are none. The part of
   * a bin that lies between them counts as if it were at the bin's middle.
   */
  meanBetween(from: number, to: number): number {
    let mass = 0;
    let moment = 0;
    // Recordings hold checksums of what follows from these sums, so their order must not change.
    for (let edge = Math.floor(from); edge < to; edge++) {
      const pixels = this.#pixelsIn(edge) * (Math.min(edge + 1, to) - Math.max(edge, from));
      mass += pixels;
      moment += pixels * edge;
    }
    return mass > 0 ? moment / mass + 0.5 : to;
  }

  /** The mean of the pixels between two quantiles, as a share of full scale. */
  interQuantileMean(lowShare: number, highShare: number): number {
    return this.meanBetween(this.quantile(lowShare), this.quantile(highShare)) / this.bins;
  }

  #pixelsIn(bin: number): number {
    return this.#pixelsBelowEdge[bin + 1] - this.#pixelsBelowEdge[bin];
  }

  /** The last lower edge at which the chain has not passed a height, found bit by bit from the top. */
  #lastEdgeUpTo(height: number): number {
    let edge = 0;
    for (let bit = 1 << (31 - Math.clz32(this.bins)); bit > 0; bit >>= 1) {
      const further = edge | bit;
      if (further < this.bins && this.#pixelsBelowEdge[further] <= height) edge = further;
    }
    return edge;
  }
}
