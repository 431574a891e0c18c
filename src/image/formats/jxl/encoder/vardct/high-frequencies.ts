// The sections that hold the blocks' coefficients, in one pass or several.
import { area } from '../../../../geometry.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import { ZIGZAG } from '../../../jpeg/tables.js';
import { bitLength, type U32Coding } from '../../parser/fields.js';
import { PERMUTATION_CONTEXTS, permutationContext } from '../../parser/frame-header.js';
import { EntropyCoder, TokenList, writeContextMap, writeWholeStream, type Tokens } from '../entropy/entropy-coder.js';
import { FieldWriter } from '../field-writer.js';
import type { QuantisedFrame } from './blocks.js';
import { areasOf, GROUP_SIDE } from './grid.js';
import { COEFFICIENTS, HEADER_ORDER } from './quantisation.js';

const CONTEXTS = 3 * (37 + 458);
const KINDS_OF_ORDER = 13;
const USED_ORDERS: U32Coding = [0x5f, 0x13, 0, [0, 13]];
/** A smaller frame saves less by orders of its own than it takes to write them. */
const BLOCKS_FOR_OWN_ORDERS = 1000;
/** Places whose counts are within this factor keep their usual order, which takes no bits to say. */
const ORDER_TOLERANCE = 1.25;

/** From each of these numbers of levels left on, a coefficient's context starts at the second number. */
// prettier-ignore
const LEFT_CONTEXTS = [[1, 0], [2, 31], [3, 62], [5, 93], [9, 123], [13, 152], [21, 180], [33, 206]] as const;
const CONTEXT_PARTS = Uint16Array.from({ length: 2 * COEFFICIENTS }, (_, index) => {
  if (index < COEFFICIENTS) return LEFT_CONTEXTS.findLast(([least]) => index >= least)?.[1] ?? 0;
  const position = index - COEFFICIENTS;
  return position < 16 ? Math.max(0, position - 1) : position < 32 ? 7 + (position >> 1) : 15 + (position >> 2);
});

/** Gives each channel one block context, for every kind of transform. */
export function writeBlockContexts(work: Workspace, writer: FieldWriter): void {
  writer.flag(false).bits(4 * 4, 0); // There are no thresholds, for the three means or the factor.
  writeContextMap(
    work,
    writer,
    Uint8Array.from({ length: 3 * KINDS_OF_ORDER }, (_, index) => index / KINDS_OF_ORDER),
  );
}

/** An order is a list of positions in the zigzag, with the mean first. */
function orderFor(uses: Uint32Array): number[] {
  const classOf = (position: number): number =>
    position === 0 ? Infinity : Math.floor(Math.log(8 + uses[ZIGZAG[position]!]!) / Math.log(ORDER_TOLERANCE));
  return [...ZIGZAG.keys()].sort((a, b) => classOf(b) - classOf(a));
}

/** A permutation is written as its Lehmer code, up to the last number that is not zero. */
function writeOrders(work: Workspace, writer: FieldWriter, orders: number[][]): void {
  const tokens = new TokenList(work);
  for (const channel of HEADER_ORDER) {
    const order = orders[channel]!.slice(1);
    const code = order.map((position, index) => order.slice(index).filter((later) => later < position).length);
    code.length = code.findLastIndex(Boolean) + 1;
    tokens.add(permutationContext(COEFFICIENTS), code.length);
    code.forEach((value, index) => tokens.add(permutationContext(code[index - 1] ?? 0), value));
  }
  writeWholeStream(work, writer, tokens, PERMUTATION_CONTEXTS, false);
}

/** Adds each pass's orders and codes to `global`, and gives a section for each group of each pass. */
export function writeHighFrequencies(
  work: Workspace,
  global: FieldWriter,
  frame: QuantisedFrame,
  shifts: number[],
): FieldWriter[] {
  const areas = areasOf(frame.size, GROUP_SIDE);
  const hasOrders = area(frame.size) >= BLOCKS_FOR_OWN_ORDERS;
  const orders = [0, 1, 2].map((channel) =>
    hasOrders ? orderFor(frame.uses.subarray(channel * COEFFICIENTS)) : [...ZIGZAG.keys()],
  );
  using ranks = work.allocate(3 * COEFFICIENTS);
  orders.forEach((order, channel) =>
    order.forEach((position, rank) => (ranks.bytes[channel * COEFFICIENTS + ZIGZAG[position]!] = rank)),
  );
  using contexts = work.place(CONTEXT_PARTS);
  using counts = work.allocate(3 * GROUP_SIDE);
  using list = work.allocate(4 * 3 * COEFFICIENTS * area(areas[0]!));

  global.bits(bitLength(areas.length - 1), 0); // All groups share one set of codes.
  return shifts.flatMap((shift, pass) => {
    const mask = pass === 0 ? -1 : (1 << (shifts[pass - 1]! - shift)) - 1;
    // Listing a group's tokens twice takes less than keeping those of all groups.
    const tokensOf = (group: number): Tokens => {
      work.checkStop();
      const { width, height } = areas[group]!;
      const blocks = [frame.groups[group]!.address, width, height, ranks.address, contexts.address] as const;
      return [list.address, work.kernels.tokeniseJxlGroup(...blocks, shift, mask, counts.address, list.address)];
    };
    using coder = new EntropyCoder(work, CONTEXTS, true);
    areas.forEach((_, group) => coder.count(tokensOf(group)));
    global.u32(USED_ORDERS, Number(hasOrders));
    if (hasOrders) writeOrders(work, global, orders);
    coder.writeCodes(global);
    return areas.map((_, group) => {
      const section = new FieldWriter();
      coder.write(section, tokensOf(group));
      return section;
    });
  });
}
