/** A 3x3 matrix as nine numbers in row order. */
export type Matrix3 = readonly number[];
export type Vector3 = readonly [number, number, number];

export const IDENTITY: Matrix3 = diagonal(1, 1, 1);

export function diagonal(first: number, second: number, third: number): Matrix3 {
  return [first, 0, 0, 0, second, 0, 0, 0, third];
}

/** The product of the matrices, so that the last is applied to a vector first. */
export function multiply(...matrices: Matrix3[]): Matrix3 {
  return matrices.reduce((left, right) =>
    left.map((_, index) => {
      const column = index % 3;
      const row = index - column;
      return left[row] * right[column] + left[row + 1] * right[column + 3] +
        left[row + 2] * right[column + 6];
    })
  );
}

export function transform(m: Matrix3, [x, y, z]: Vector3): Vector3 {
  return [
    m[0] * x + m[1] * y + m[2] * z,
    m[3] * x + m[4] * y + m[5] * z,
    m[6] * x + m[7] * y + m[8] * z,
  ];
}

/** The inverse, or undefined for a singular matrix. */
export function invert(m: Matrix3): Matrix3 | undefined {
  const at = (row: number, column: number): number => m[(row % 3) * 3 + (column % 3)];
  const cofactor = (row: number, column: number): number =>
    at(row + 1, column + 1) * at(row + 2, column + 2) -
    at(row + 1, column + 2) * at(row + 2, column + 1);
  const determinant = m[0] * cofactor(0, 0) + m[1] * cofactor(0, 1) + m[2] * cofactor(0, 2);
  if (!(Math.abs(determinant) > 1e-12)) return undefined;
  return m.map((_, index) => cofactor(index % 3, Math.floor(index / 3)) / determinant);
}
