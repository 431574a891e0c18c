/** Describes one block of an MCU and where its coefficients go. `decoder/lanes.ts` has a copy of this layout. */
@unmanaged
export class Lane {
  /** When decoding, the address of a Huffman table; when encoding, the first of its token slots. */
  dcTable!: usize;
  acTable!: usize;
  /** The address of the component's last DC value. */
  predictor!: usize;
  /** This table maps a zigzag position to a byte offset in a block. Coefficients that are not kept share a spare offset. */
  slots!: usize;
  /** The last zigzag position that is kept. */
  lastKept!: u32;
  block!: usize;
  blockStep!: usize;
  /** Progressive AC scans only: a u64 a block, with bit k set once coefficient k is not zero. */
  nonzero!: usize;
}
