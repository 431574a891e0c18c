// Constants of ITU-T T.81.

/** The position in a block, row by row, of each coefficient in zigzag order. */
export const ZIGZAG: readonly number[] = Array.from({ length: 64 }, (_, position) => position).sort((a, b) => {
  const diagonal = (position: number): number => (position >> 3) + (position & 7);
  return diagonal(a) - diagonal(b) || (diagonal(a) % 2 === 1 ? a - b : b - a);
});

/** K.3 lists the commonest AC symbols first; the rest follow in numeric order. */
function acTable(counts: number[], common: string): Uint8Array {
  const listed = [...Buffer.from(common, 'hex')];
  const rest = Array.from({ length: 256 }, (_, symbol) => symbol).filter(
    (symbol) => (symbol & 15) >= 1 && (symbol & 15) <= 10 && !listed.includes(symbol),
  );
  return Uint8Array.from([...counts, ...listed, ...rest]);
}

const DC_SYMBOLS = Array.from({ length: 12 }, (_, size) => size);

/** Annex K.3, luminance then chrominance, each as in a DHT segment: 16 code counts, then the symbols. */
export const STANDARD_DC_TABLES = [
  Uint8Array.from([0, 1, 5, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, ...DC_SYMBOLS]),
  Uint8Array.from([0, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, ...DC_SYMBOLS]),
];
export const STANDARD_AC_TABLES = [
  acTable(
    [0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125],
    '01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282',
  ),
  acTable(
    [0, 2, 1, 2, 4, 4, 3, 4, 7, 5, 4, 4, 0, 1, 2, 119],
    '000102031104052131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f1',
  ),
];
