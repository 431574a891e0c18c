// Chooses a group's transforms by their estimated cost. Each square, from a block up to a tile, is either one
// transform, or two halves, each of which is one transform, two strips, or the two smaller squares that it holds.
import type { Size } from '../../../../geometry.js';
import { isSmall, PLAIN, TRANSFORMS, type Transform } from '../../transforms.js';
import { areasOf, BLOCK_SIDE, TILE_SIDE } from '../../grid.js';
import { gainOf, largenessOf } from './quantisation.js';
import { SEARCH } from '../tuning.js';
import { fits, inRasterOrder, varblockOf } from './varblocks.js';

/** Gives a varblock's estimated bits, and the bits that its error is worth. */
export type Pricer = (varblock: number) => Float32Array;

interface Choice {
  cost: number;
  varblocks: number[];
}

const NOTHING: Choice = { cost: 0, varblocks: [] };
const IMPOSSIBLE: Choice = { cost: Infinity, varblocks: [] };

function both(a: Choice, b: Choice): Choice {
  return { cost: a.cost + b.cost, varblocks: a.varblocks.concat(b.varblocks) };
}

function cheaper(a: Choice, b: Choice): Choice {
  return b.cost < a.cost ? b : a;
}

/** The estimate errs by this much, or the metrics mind a transform's errors more than their size says. */
function biasOf(transform: Transform): number {
  if (transform.table === TRANSFORMS.identity.table) return SEARCH.identityBias;
  if (transform.table === TRANSFORMS['2x2'].table) return SEARCH.haarBias;
  return isSmall(transform) ? SEARCH.smallBias : SEARCH.largeBias ** largenessOf(transform);
}

export function searchTransforms(blocks: Size, transforms: Transform[], price: Pricer): number[] {
  const candidates = transforms.map((transform) => ({ transform, bias: biasOf(transform), gain: gainOf(transform) }));
  type Candidate = (typeof candidates)[number];
  const small = candidates.filter(({ transform }) => isSmall(transform));
  const keyOf = (columns: number, rows: number): number => columns * (TILE_SIDE + 1) + rows;
  const bySize: Candidate[] = [];
  for (const each of candidates.filter(({ transform }) => !isSmall(transform)))
    bySize[keyOf(each.transform.width / BLOCK_SIDE, each.transform.height / BLOCK_SIDE)] = each;

  function tryOne(x: number, y: number, candidate: Candidate | undefined): Choice {
    if (!candidate || !fits(x, y, candidate.transform, blocks)) return IMPOSSIBLE;
    const varblock = varblockOf(x, y, candidate.transform);
    const parts = price(varblock);
    const cost = candidate.bias * (parts[0]! + parts[1]! / candidate.gain ** 2) + SEARCH.varblockCost;
    return { cost, varblocks: [varblock] };
  }
  const trySize = (x: number, y: number, columns: number, rows: number): Choice =>
    tryOne(x, y, bySize[keyOf(columns, rows)]);

  function bestBlock(x: number, y: number): Choice {
    const plain = trySize(x, y, PLAIN.width / BLOCK_SIDE, 1);
    if (plain.cost < SEARCH.leastCostForSmall) return plain;
    return small.reduce((best, candidate) => cheaper(best, tryOne(x, y, candidate)), plain);
  }

  function bestHalf(x: number, y: number, columns: number, rows: number, squares: Choice): Choice {
    const best = cheaper(squares, trySize(x, y, columns, rows));
    if (Math.min(columns, rows) !== 2) return best;
    const strips =
      columns > rows
        ? both(trySize(x, y, columns, 1), trySize(x, y + 1, columns, 1))
        : both(trySize(x, y, 1, rows), trySize(x + 1, y, 1, rows));
    return cheaper(best, strips);
  }

  function bestSquare(x: number, y: number, side: number): Choice {
    if (x >= blocks.width || y >= blocks.height) return NOTHING;
    if (side === 1) return bestBlock(x, y);
    const half = side / 2;
    const a = bestSquare(x, y, half);
    const b = bestSquare(x + half, y, half);
    const c = bestSquare(x, y + half, half);
    const d = bestSquare(x + half, y + half, half);
    const stacked = both(bestHalf(x, y, side, half, both(a, b)), bestHalf(x, y + half, side, half, both(c, d)));
    const sideBySide = both(bestHalf(x, y, half, side, both(a, c)), bestHalf(x + half, y, half, side, both(b, d)));
    return cheaper(cheaper(stacked, sideBySide), trySize(x, y, side, side));
  }

  return inRasterOrder(
    areasOf(blocks, TILE_SIDE).flatMap(({ left, top }) => bestSquare(left, top, TILE_SIDE).varblocks),
  );
}
