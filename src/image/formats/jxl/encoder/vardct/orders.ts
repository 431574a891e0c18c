// Orders of our own for the coefficients, with the positions that are most often used first.
import { area } from '../../../../geometry.js';
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import type { U32Coding } from '../../parser/fields.js';
import { PERMUTATION_CONTEXTS, permutationContext } from '../../parser/frame-header.js';
import type { Transform } from '../../transforms.js';
import { writeWholeStream, type Coding } from '../entropy/entropy-coder.js';
import { TokenList } from '../entropy/tokens.js';
import type { FieldWriter } from '../field-writer.js';
import { HEADER_ORDER } from '../planes.js';
import { COEFFICIENTS } from './bases.js';

const USED_ORDERS: U32Coding = [0x5f, 0x13, 0, [0, 13]];
/** The kernels' tables by position have this many entries for each channel of each order. */
const MAX_POSITIONS = 4096;
/**
 * An order saves more than it takes to write once it serves this many varblocks for each of its positions. Counts are
 * alike if they are within the tolerance, once the floor is added to each.
 */
const ORDERS = { varblocksPerPosition: 0.3, tolerance: 1.3, floor: 30 };

/** Positions whose counts are alike keep their usual order, which takes no bits to say. */
function orderFor(uses: Uint32Array, lowest: number): number[] {
  const classes = Array.from(uses, (count, position) =>
    position < lowest ? 2 ** 30 : Math.floor(Math.log(ORDERS.floor + count) / Math.log(ORDERS.tolerance)),
  );
  return [...uses.keys()].sort((a, b) => classes[b]! - classes[a]!);
}

/** A permutation is written as its Lehmer code, up to the last number that is not zero. */
function listOrder(tokens: TokenList, order: number[], lowest: number): void {
  const left = order.slice(lowest).sort((a, b) => a - b);
  const code = order.slice(lowest).map((position) => {
    const index = left.indexOf(position);
    left.splice(index, 1);
    return index;
  });
  code.length = code.findLastIndex(Boolean) + 1;
  tokens.add(permutationContext(order.length), code.length);
  code.forEach((value, index) => tokens.add(permutationContext(code[index - 1] ?? 0), value));
}

export class Orders implements Disposable {
  /** This has the rank of each position, as `tokeniseJxlGroup` reads it. */
  readonly ranks: Block;
  private readonly tokens = new TokenList();
  /** This has a bit for each order that is our own. */
  private mask = 0;

  constructor(
    private readonly work: Workspace,
    groups: Block[],
    used: Transform[],
    mayBeOwn: boolean,
  ) {
    const { buffer } = work.bytes;
    const sorted = [...new Map(used.map((transform) => [transform.order, transform]))].sort(([a], [b]) => a - b);
    const entries = 3 * MAX_POSITIONS * (sorted.at(-1)![0] + 1);
    this.ranks = work.allocate(2 * entries);
    using counted = work.allocate(4 * entries);
    for (const { address, bytes } of mayBeOwn ? groups : [])
      work.kernels.countJxlLevels(address, address + bytes.length, counted.address);
    const uses = new Uint32Array(buffer, counted.address, entries);
    const ranks = new Uint16Array(buffer, this.ranks.address, entries);
    for (const [number, transform] of sorted) {
      const positions = area(transform);
      const isOwn = uses[3 * MAX_POSITIONS * number]! >= ORDERS.varblocksPerPosition * positions;
      this.mask |= Number(isOwn) << number;
      for (const channel of HEADER_ORDER) {
        const start = MAX_POSITIONS * (3 * number + channel);
        const order = isOwn && orderFor(uses.subarray(start, start + positions), positions / COEFFICIENTS);
        for (let rank = 0; rank < positions; rank++) ranks[start + (order ? order[rank]! : rank)] = rank;
        if (order) listOrder(this.tokens, order, positions / COEFFICIENTS);
      }
    }
  }

  [Symbol.dispose](): void {
    this.ranks[Symbol.dispose]();
  }

  write(writer: FieldWriter, coding: Coding): void {
    writer.u32(USED_ORDERS, this.mask);
    if (this.mask) writeWholeStream(this.work, writer, this.tokens, PERMUTATION_CONTEXTS, { ...coding, lz77: 'off' });
  }
}
