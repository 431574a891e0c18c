// The trees and probabilities of a macroblock's header (RFC 6386, sections 10 and 11).
// Modes are numbered as in `assembly/shared/layout.ts`.
import type { Workspace } from '../../../kernels/workspace.js';
import { bitsOf, Spellings, type Decision } from './decisions.js';
import { BLOCK_MODE_PROBABILITIES } from './tables.js';

const BLOCK_MODES = 10;
const SPLIT: Decision[] = [[145, 0]];
// prettier-ignore
const WHOLE_MODES: Decision[][] = [
  [[145, 1], [156, 0], [163, 0]],
  [[145, 1], [156, 1], [128, 1]],
  [[145, 1], [156, 0], [163, 1]],
  [[145, 1], [156, 1], [128, 0]],
];
// prettier-ignore
const CHROMA_MODES: Decision[][] = [
  [[142, 0]],
  [[142, 1], [114, 1], [183, 1]],
  [[142, 1], [114, 0]],
  [[142, 1], [114, 1], [183, 0]],
];
/** For each mode of a block, the outcome at each of the tree's nine nodes, or a dash where its path does not pass. */
// prettier-ignore
const BLOCK_MODE_PATHS = ['0', '10', '110', '11100', '111010', '111011', '1111--0', '1111--10', '1111--110', '1111--111'];

/** One for each mode above, each to the left, and each of the block's own. */
const BLOCK_MODE_DECISIONS: Decision[][] = Array.from({ length: BLOCK_MODES ** 3 }, (_, index) =>
  [...BLOCK_MODE_PATHS[index % BLOCK_MODES]!].flatMap((bit, node): Decision[] =>
    bit === '-' ? [] : [[BLOCK_MODE_PROBABILITIES[9 * Math.floor(index / BLOCK_MODES) + node]!, Number(bit)]],
  ),
);

/** It is in sixteenths of a bit, and rounded up so that a sum of them bounds the first partition. */
function costOf(decisions: Decision[]): number {
  return Math.ceil(16 * decisions.reduce((sum, [probability, bit]) => sum + bitsOf(probability, bit), 0));
}

function modeCosts(): Int16Array {
  const costs = new Int16Array(16 * (1 + BLOCK_MODES ** 2));
  costs.set([...WHOLE_MODES, SPLIT].map(costOf));
  costs.set(CHROMA_MODES.map(costOf), 8);
  BLOCK_MODE_DECISIONS.forEach((decisions, index) => {
    costs[16 * (1 + Math.floor(index / BLOCK_MODES)) + (index % BLOCK_MODES)] = costOf(decisions);
  });
  return costs;
}

export const MODE_COSTS = modeCosts();
/** This is what a macroblock costs with DC prediction for all its planes, which is the least that it can. */
export const PLAIN_MODE_COST = costOf(WHOLE_MODES[0]!) + costOf(CHROMA_MODES[0]!);

/** A frame that has no segments, or skips no macroblock, leaves that probability out. */
export interface HeaderProbabilities {
  segments?: [high: number, second: number, fourth: number];
  skip?: number;
}

export function spellHeaders(work: Workspace, { segments, skip }: HeaderProbabilities): Spellings {
  const segmentOf = (segment: number): Decision[] =>
    segments
      ? [
          [segments[0], segment >> 1],
          [segments[1 + (segment >> 1)]!, segment & 1],
        ]
      : [];
  const symbols = [
    ...[0, 1, 2, 3].map(segmentOf),
    ...[0, 1].map((bit): Decision[] => (skip === undefined ? [] : [[skip, bit]])),
    ...WHOLE_MODES,
    SPLIT,
    ...CHROMA_MODES,
    ...BLOCK_MODE_DECISIONS,
  ];
  const spellings = new Spellings(work, symbols.length);
  symbols.forEach((decisions, symbol) => {
    for (const decision of decisions) spellings.append(symbol, decision[0], decision[1]);
  });
  return spellings;
}
