/** Quantiles and means of a histogram, in bins, with each bin's pixels spread evenly across it. */
export class Histogram {
  readonly bins: number;
  readonly total: number;
  /** Entry i counts the pixels in the bins below i. A copy, as the ISP may reuse its buffer. */
  readonly #below: Float64Array;

  constructor(counts: Float64Array) {
    this.bins = counts.length;
    const below = this.#below = new Float64Array(counts.length + 1);
    for (let bin = 0; bin < counts.length; bin++) below[bin + 1] = below[bin] + counts[bin];
    this.total = below[this.bins];
  }

  #count(bin: number): number {
    return this.#below[bin + 1] - this.#below[bin];
  }

  /** The whole number of pixels below a position. */
  countBelow(position: number): number {
    if (position >= this.bins) return this.total;
    const bin = Math.floor(position);
    return Math.floor(this.#below[bin] + (position - bin) * this.#count(bin));
  }

  /** The position below which `share` of the pixels lie. */
  quantile(share: number): number {
    const pixels = Math.floor(share * this.total);
    let low = 0;
    let high = this.bins - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#below[middle + 1] > pixels) high = middle;
      else low = middle + 1;
    }
    const count = this.#count(low);
    return count > 0 ? low + (pixels - this.#below[low]) / count : low;
  }

  /** The mean of the pixels between two positions, or `to` if there are none. */
  meanBetween(from: number, to: number): number {
    let weight = 0;
    let sum = 0;
    for (let bin = Math.floor(from); bin < to; bin++) {
      const pixels = this.#count(bin) * (Math.min(bin + 1, to) - Math.max(bin, from));
      weight += pixels;
      sum += pixels * bin;
    }
    return weight > 0 ? sum / weight + 0.5 : to;
  }

  /** The mean of the pixels between two quantiles, as a share of full scale. */
  interQuantileMean(lowShare: number, highShare: number): number {
    return this.meanBetween(this.quantile(lowShare), this.quantile(highShare)) / this.bins;
  }
}
