// The sections that hold the varblocks' coefficients, in one pass or several.
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import type { Tools } from '../../efforts.js';
import { bitLength } from '../../parser/fields.js';
import type { Transform } from '../../transforms.js';
import { EntropyCoder, writeContextMap } from '../entropy/entropy-coder.js';
import type { TokenStream } from '../entropy/tokens.js';
import { FieldWriter } from '../field-writer.js';
import { GROUP_PIXELS } from '../grid.js';
import { COEFFICIENTS } from './bases.js';
import { Orders } from './orders.js';

const CONTEXTS_PER_BLOCK_CONTEXT = 37 + 458;
/** Each of these gives every order a class. More classes fit better, and take more bytes to describe. */
export const CLASSES = {
  one: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
  two: [0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1],
  five: [0, 1, 2, 3, 4, 4, 2, 3, 3, 3, 3, 3, 3],
};
/** From these sizes of the packed levels on, Y has two classes and then five, and X and B one and then two. */
export const BYTES_FOR_CLASSES = { two: 40_000, five: 200_000 };

/** From each of these numbers of levels left on, a coefficient's context starts at the second number. */
// prettier-ignore
const LEFT_CONTEXTS = [[1, 0], [2, 31], [3, 62], [5, 93], [9, 123], [13, 152], [21, 180], [33, 206]] as const;
const CONTEXT_PARTS = Uint16Array.from({ length: 2 * COEFFICIENTS }, (_, index) => {
  if (index < COEFFICIENTS) return LEFT_CONTEXTS.findLast(([least]) => index >= least)?.[1] ?? 0;
  const position = index - COEFFICIENTS;
  return position < 16 ? Math.max(0, position - 1) : position < 32 ? 7 + (position >> 1) : 15 + (position >> 2);
});

export interface Levels {
  /** Each group has its packed varblocks. */
  groups: Block[];
  used: Transform[];
}

/** Gives the block context of each order of each channel. They are numbered without gaps. */
export function blockContextsOf({ groups, used }: Levels, { hasManyContexts }: Tools): Uint8Array {
  const bytes = groups.reduce((sum, group) => sum + group.bytes.length, 0);
  const { one, two, five } = CLASSES;
  const channels =
    bytes >= BYTES_FOR_CLASSES.five ? [five, two, two] : [bytes >= BYTES_FOR_CLASSES.two ? two : one, one, one];
  const keys = channels.flatMap((classes, channel) =>
    classes.map((_, order) => {
      const own = classes[used.some((each) => each.order === order) ? order : used[0]!.order];
      return `${hasManyContexts ? channel : Math.min(1, channel)}.${own}`;
    }),
  );
  const distinct = [...new Set(keys)];
  return Uint8Array.from(keys, (key) => distinct.indexOf(key));
}

export function writeBlockContexts(work: Workspace, writer: FieldWriter, contexts: Uint8Array, tools: Tools): void {
  writer.flag(false).bits(4 * 4, 0); // There are no thresholds, for the three means or the factor.
  writeContextMap(work, writer, contexts, tools.coding);
}

/** Adds each pass's orders and codes to `global`, and gives a section for each group of each pass. */
export function writeHighFrequencies(
  work: Workspace,
  global: FieldWriter,
  { groups, used }: Levels,
  blockContexts: Uint8Array,
  { shifts, coding, hasOwnOrders }: Tools,
): FieldWriter[] {
  using orders = new Orders(work, groups, used, hasOwnOrders);
  using parts = work.place(CONTEXT_PARTS);
  using contexts = work.place(blockContexts);
  using list = work.allocate(4 * 3 * GROUP_PIXELS ** 2);
  const count = Math.max(...blockContexts) + 1;
  const tables = [orders.ranks.address, parts.address, contexts.address, count] as const;

  global.bits(bitLength(groups.length - 1), 0); // All groups share one set of codes.
  return shifts.flatMap((shift, pass) => {
    const mask = pass === 0 ? -1 : (1 << (shifts[pass - 1]! - shift)) - 1;
    // Listing a group's tokens each time takes less than keeping those of all groups.
    const streams = groups.map(({ address, bytes }): TokenStream => ({
      list() {
        const end = work.kernels.tokeniseJxlGroup(
          address,
          address + bytes.length,
          ...tables,
          shift,
          mask,
          list.address,
        );
        return new Uint32Array(work.bytes.buffer, list.address, (end - list.address) / 4);
      },
    }));
    orders.write(global, coding);
    using coder = new EntropyCoder(work, global, streams, count * CONTEXTS_PER_BLOCK_CONTEXT, coding);
    return streams.map((stream) => coder.write(new FieldWriter(), stream));
  });
}
