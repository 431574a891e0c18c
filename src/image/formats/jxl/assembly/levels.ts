// From packed varblocks, which `quantise.ts` lays out, to tokens.
import { GROUP_BLOCKS } from './shared/layout';
import { TOKEN_VALUE_BITS } from './tokens';

/** Each block context has this many contexts for a count of coefficients, and this many for the coefficients. */
const COUNT_CONTEXTS: u32 = 37;
const LEVEL_CONTEXTS: u32 = 458;
const FIRST_PREDICTED_COUNT: u32 = 32;
const ORDERS: usize = 13;
/** Tables by position have this many entries for each channel of each order. */
const MAX_POSITIONS: usize = 4096;
const FIELD_MASK: u32 = 31;

/** Listing the tokens leaves this all zero again. */
const ordered = memory.data(<i32>(2 * MAX_POSITIONS), 16);
const counts = memory.data(<i32>(3 * GROUP_BLOCKS * GROUP_BLOCKS), 16);

/** Counts the levels at each position, as u32. Position 0, which never has one, counts the varblocks. */
export function countJxlLevels(packed: usize, end: usize, uses: usize): void {
  while (packed < end) {
    let table = uses + 4 * 3 * MAX_POSITIONS * <usize>(load<u32>(packed) >> 20);
    packed += 4;
    for (let channel = 0; channel < 3; channel++, table += 4 * MAX_POSITIONS) {
      store<u32>(table, load<u32>(table) + 1);
      const last = packed + 4 * <usize>load<u32>(packed);
      for (packed += 4; packed <= last; packed += 4) {
        const at = table + 4 * <usize>load<u16>(packed);
        store<u32>(at, load<u32>(at) + 1);
      }
    }
  }
}

function countContext(at: usize, x: usize, y: usize): u32 {
  const above = <u32>load<u8>(at - GROUP_BLOCKS);
  const left = <u32>load<u8>(at - 1);
  const predicted = y == 0 ? (x == 0 ? FIRST_PREDICTED_COUNT : left) : x == 0 ? above : (above + left + 1) >> 1;
  return predicted < 8 ? predicted : 4 + (predicted >> 1);
}

/**
 * Lists the tokens of a group for one pass, which has the bits of each level from `shift` up that `passMask` keeps.
 * `ranks` says where each position comes in our order. `parts` has the part of a context for each number of levels that
 * are left, and then for each rank, as u16. `blockContexts` has a byte for each order of each channel.
 */
export function tokeniseJxlGroup(
  packed: usize,
  end: usize,
  ranks: usize,
  parts: usize,
  blockContexts: usize,
  blockContextCount: u32,
  shift: u32,
  passMask: u32,
  to: usize,
): usize {
  while (packed < end) {
    const head = load<u32>(packed);
    const x = <usize>(head & FIELD_MASK);
    const y = <usize>((head >> 5) & FIELD_MASK);
    const width = <usize>((head >> 10) & FIELD_MASK);
    const height = <usize>((head >> 15) & FIELD_MASK);
    const order = <usize>(head >> 20);
    const blocks = <u32>(width * height);
    const blockBits = ctz(blocks);
    packed += 4;
    for (let channel: usize = 0; channel < 3; channel++) {
      const table = ranks + 2 * MAX_POSITIONS * (3 * order + channel);
      const last = packed + 4 * <usize>load<u32>(packed);
      let left: u32 = 0;
      for (packed += 4; packed <= last; packed += 4) {
        const level = <i32>load<i16>(packed, 2);
        const size = ((<u32>abs(level)) >> shift) & passMask;
        const rank = <usize>load<u16>(table + 2 * <usize>load<u16>(packed));
        store<u16>(ordered + 2 * rank, 2 * size - ((<u32>(level < 0)) & (<u32>(size > 0))));
        left += <u32>(size > 0);
      }
      const blockContext = <u32>load<u8>(blockContexts + ORDERS * channel + order);
      const corner = counts + (GROUP_BLOCKS * channel + y) * GROUP_BLOCKS + x;
      store<u32>(to, ((blockContextCount * countContext(corner, x, y) + blockContext) << TOKEN_VALUE_BITS) | left);
      to += 4;
      // Only a varblock's last row and last column can be the neighbours of a later one.
      const perBlock = (left + blocks - 1) >> blockBits;
      for (let i: usize = 0; i < width; i++) store<u8>(corner + GROUP_BLOCKS * (height - 1) + i, perBlock);
      for (let i: usize = 1; i < height; i++) store<u8>(corner + GROUP_BLOCKS * (i - 1) + width - 1, perBlock);
      const base = blockContextCount * COUNT_CONTEXTS + LEVEL_CONTEXTS * blockContext;
      for (let rank = blocks, wasLevel = <u32>(left <= 4 * blocks); left > 0; rank++, to += 4) {
        const value = <u32>load<u16>(ordered + 2 * rank);
        store<u16>(ordered + 2 * rank, 0);
        const byLeft = <u32>load<u16>(parts + 2 * ((left + blocks - 1) >> blockBits));
        const context = base + 2 * (byLeft + load<u16>(parts + 2 * (rank >> blockBits), 128)) + wasLevel;
        store<u32>(to, (context << TOKEN_VALUE_BITS) | value);
        wasLevel = <u32>(value != 0);
        left -= wasLevel;
      }
    }
  }
  return to;
}
