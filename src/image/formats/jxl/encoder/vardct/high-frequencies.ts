// The sections that hold the varblocks' coefficients, in one pass or several.
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import type { Tools } from '../../efforts.js';
import { bitLength } from '../../parser/fields.js';
import type { Transform } from '../../transforms.js';
import { EntropyCoder, writeContextMap } from '../entropy/entropy-coder.js';
import type { TokenStream } from '../entropy/tokens.js';
import { FieldWriter } from '../field-writer.js';
import { GROUP_PIXELS } from '../../grid.js';
import { COEFFICIENTS } from './bases.js';
import { Orders } from './orders.js';

const CONTEXTS_PER_BLOCK_CONTEXT = 37 + 458;
const KINDS_OF_ORDER = 13;

/** From each of these numbers of levels left on, a coefficient's context starts at the second number. */
// prettier-ignore
const LEFT_CONTEXTS = [[1, 0], [2, 31], [3, 62], [5, 93], [9, 123], [13, 152], [21, 180], [33, 206]] as const;
const CONTEXT_PARTS = Uint16Array.from({ length: 2 * COEFFICIENTS }, (_, index) => {
  if (index < COEFFICIENTS) return LEFT_CONTEXTS.findLast(([least]) => index >= least)?.[1] ?? 0;
  const position = index - COEFFICIENTS;
  return position < 16 ? Math.max(0, position - 1) : position < 32 ? 7 + (position >> 1) : 15 + (position >> 2);
});

interface Levels {
  /** Each group has its packed varblocks. */
  groups: Block[];
  used: Transform[];
}

/** Gives the block context of each order of each channel. Contexts for each size of transform measure no better. */
function blockContextsOf({ separatesChroma }: Tools): Uint8Array {
  return Uint8Array.from({ length: 3 * KINDS_OF_ORDER }, (_, index) =>
    Math.min(separatesChroma ? 2 : 1, index / KINDS_OF_ORDER),
  );
}

export function writeBlockContexts(work: Workspace, writer: FieldWriter, tools: Tools): void {
  writer.flag(false).bits(4 * 4, 0); // There are no thresholds, for the three means or the factor.
  writeContextMap(work, writer, blockContextsOf(tools), tools.coding);
}

/** Adds each pass's orders and codes to `global`, and gives a section for each group of each pass. */
export function writeHighFrequencies(
  work: Workspace,
  global: FieldWriter,
  { groups, used }: Levels,
  tools: Tools,
): FieldWriter[] {
  const { shifts, coding, hasOwnOrders } = tools;
  const blockContexts = blockContextsOf(tools);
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
