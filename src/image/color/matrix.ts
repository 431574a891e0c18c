export type Vector = [number, number, number];
/** A matrix is stored as three rows. */
export type Matrix = [Vector, Vector, Vector];

function each<T>(make: (index: 0 | 1 | 2) => T): [T, T, T] {
  return [make(0), make(1), make(2)];
}

export function transpose(m: Matrix): Matrix {
  return each((row) => each((column) => m[column][row]));
}

export function apply(m: Matrix, [x, y, z]: Vector): Vector {
  return each((row) => m[row][0] * x + m[row][1] * y + m[row][2] * z);
}

export function multiply(a: Matrix, b: Matrix): Matrix {
  return each((row) => apply(transpose(b), a[row]));
}

export function diagonal(values: Vector): Matrix {
  return each((row) => each((column) => (row === column ? values[row] : 0)));
}

/** Inverts a matrix. The result is not finite if the matrix is singular. */
export function inverse(m: Matrix): Matrix {
  const at = (row: number, column: number): number => m[row % 3]![column % 3]!;
  const cofactor = (r: number, c: number): number =>
    at(r + 1, c + 1) * at(r + 2, c + 2) - at(r + 1, c + 2) * at(r + 2, c + 1);
  const determinant = at(0, 0) * cofactor(0, 0) + at(0, 1) * cofactor(0, 1) + at(0, 2) * cofactor(0, 2);
  return each((row) => each((column) => cofactor(column, row) / determinant));
}

export function isNear(a: Matrix, b: Matrix, tolerance: number): boolean {
  const others = b.flat();
  return a.flat().every((value, i) => Math.abs(value - others[i]!) <= tolerance);
}
