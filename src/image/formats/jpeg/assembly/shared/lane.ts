/** One block of an MCU, and where its coefficients go. `decoder/lanes.ts` has a copy of this layout. */
@unmanaged
export class Lane {
  /** When decoding, the address of a Huffman table; when encoding, the first of its token slots. */
  dcTable!: usize;
  acTable!: usize;
  /** The address of the component's last DC value. */
  predictor!: usize;
  /** For each zigzag position, the byte offset of its coefficient in a block; those not kept share a spare one. */
  slots!: usize;
  /** The last zigzag position that is kept. */
  lastKept!: u32;
  block!: usize;
  blockStep!: usize;
  /** Progressive AC scans only: a u64 a block, with bit k set once coefficient k is not zero. */
  nonzero!: usize;
}
