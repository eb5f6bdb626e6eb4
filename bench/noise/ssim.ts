/** Structural similarity (Wang and others, 2004) of brightness, in Gaussian windows of 11 pixels. */

const REACH = 5;
const BELL = Array.from({ length: 2 * REACH + 1 }, (_, at) => Math.exp(-((at - REACH) ** 2) / 4.5));
const WINDOW = Float32Array.from(BELL, (tap) => tap / BELL.reduce((sum, each) => sum + each));
const STEADY_MEAN = (0.01 * 255) ** 2;
const STEADY_SPREAD = (0.03 * 255) ** 2;

function blurredAlong(plane: Float32Array, step: number): Float32Array {
  const out = new Float32Array(plane.length);
  for (let at = REACH * step; at < plane.length - REACH * step; at++) {
    let sum = WINDOW[REACH] * plane[at];
    for (let tap = 1; tap <= REACH; tap++) {
      sum += WINDOW[REACH + tap] * (plane[at - tap * step] + plane[at + tap * step]);
    }
    out[at] = sum;
  }
  return out;
}

/** The similarity at each pixel of two 8-bit RGB pictures. It is wrong within 5 pixels of an edge. */
export function similarities(picture: Uint8Array, truth: Uint8Array, width: number): Float32Array {
  const plane = (valueAt: (at: number) => number): Float32Array => {
    const out = new Float32Array(truth.length / 3);
    for (let at = 0; at < out.length; at++) out[at] = valueAt(at);
    return out;
  };
  const [a, b] = [picture, truth].map((rgb) =>
    plane((at) => 0.299 * rgb[3 * at] + 0.587 * rgb[3 * at + 1] + 0.114 * rgb[3 * at + 2])
  );
  const [meanA, meanB, squares, products] = [
    ...[a, b, plane((at) => a[at] ** 2 + b[at] ** 2), plane((at) => a[at] * b[at])],
  ].map((values) => blurredAlong(blurredAlong(values, 1), width));
  return plane((at) => {
    const both = meanA[at] * meanB[at], each = meanA[at] ** 2 + meanB[at] ** 2;
    return (2 * both + STEADY_MEAN) * (2 * (products[at] - both) + STEADY_SPREAD) /
      ((each + STEADY_MEAN) * (squares[at] - each + STEADY_SPREAD));
  });
}
