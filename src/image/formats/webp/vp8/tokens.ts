// The probabilities of coefficients (RFC 6386, section 13), fitted to the tokens that the kernels count.
// `assembly/shared/symbols.ts` says how tokens are numbered.
import type { Workspace } from '../../../kernels/workspace.js';
import { bitsOf, EVEN, probabilityOf, Spellings } from './decisions.js';
import { DEFAULT_PROBABILITIES, UPDATE_PROBABILITIES } from './tables.js';

const KINDS = 4;
const BANDS = [0, 1, 2, 3, 6, 4, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7];
const BAND_COUNT = 8;
const NODES = 11;
const AFTER_ZERO = 3;
const SYMBOLS = 19;
const LARGEST_SMALL_LEVEL = 6;
const END_OF_BLOCK = 13;
const FIRST_CATEGORY_EXTRA_BIT = 159;
/** The first decision of each token says whether the block goes on. */
const GOES_ON = '0:1';
/** The format's own probabilities count as this many decisions, until the picture has given more. */
const PRIOR_WEIGHT = 12;
const RATE_TABLE_BYTES = 16;
const LARGEST_RATED_LEVEL = 4;

export const TOKEN_COUNT = KINDS * BAND_COUNT * 4 * SYMBOLS;
export const RATES_BYTES = KINDS * 17 * 2 * RATE_TABLE_BYTES;

/** A way through the tree of tokens, as nodes and outcomes. A node past the tree's own is a fixed probability. */
type Path = { node: number; bit: number }[];

const MAGNITUDE_PATHS = [
  '1:0',
  '1:1 2:0',
  '1:1 2:1 3:0 4:0',
  '1:1 2:1 3:0 4:1 5:0',
  '1:1 2:1 3:0 4:1 5:1',
  `1:1 2:1 3:1 6:0 7:0 ${FIRST_CATEGORY_EXTRA_BIT}:0`,
  `1:1 2:1 3:1 6:0 7:0 ${FIRST_CATEGORY_EXTRA_BIT}:1`,
];
const CATEGORY_PATHS = ['6:0 7:1', '6:1 8:0 9:0', '6:1 8:0 9:1', '6:1 8:1 10:0', '6:1 8:1 10:1'];

function pathOf(symbol: number): Path {
  const level = symbol - LARGEST_SMALL_LEVEL;
  const sign = level === 0 ? '' : ` ${EVEN}:${Number(level < 0)}`;
  const text =
    symbol < END_OF_BLOCK
      ? `${GOES_ON} ${MAGNITUDE_PATHS[Math.abs(level)]}${sign}`
      : symbol === END_OF_BLOCK
        ? '0:0'
        : `${GOES_ON} 1:1 2:1 3:1 ${CATEGORY_PATHS[symbol - END_OF_BLOCK - 1]}`;
  return text.split(' ').map((step) => ({ node: parseInt(step), bit: Number(step.at(-1)) }));
}

const PATHS = Array.from({ length: SYMBOLS }, (_, symbol) => pathOf(symbol));
const PATHS_AFTER_ZERO = PATHS.map((path) => path.slice(1));

/** Calls `visit` for each token that occurs, with the index of its first probability. */
function forEachToken(counts: Uint32Array, visit: (token: number, first: number, path: Path) => void): void {
  for (let token = 0; token < TOKEN_COUNT; token++) {
    if (counts[token] === 0) continue;
    const slot = Math.floor(token / SYMBOLS);
    const context = slot & 3;
    const paths = context === AFTER_ZERO ? PATHS_AFTER_ZERO : PATHS;
    visit(token, NODES * (3 * (slot >> 2) + (context % 3)), paths[token % SYMBOLS]!);
  }
}

/** Counts the zeros and the ones of each probability. */
function outcomesOf(counts: Uint32Array): Float64Array {
  const outcomes = new Float64Array(2 * DEFAULT_PROBABILITIES.length);
  forEachToken(counts, (token, first, path) => {
    for (const { node, bit } of path) if (node < NODES) outcomes[2 * (first + node) + bit]! += counts[token]!;
  });
  return outcomes;
}

function bitsOfPath(path: Path, probabilities: number[], first: number): number {
  let bits = 0;
  for (const { node, bit } of path) bits += bitsOf(node < NODES ? probabilities[first + node]! : node, bit);
  return bits;
}

/** Replaces each of the format's probabilities where that saves more than it costs to say so. */
export function fitProbabilities(counts: Uint32Array): number[] {
  const outcomes = outcomesOf(counts);
  return DEFAULT_PROBABILITIES.map((usual, index) => {
    const zeros = outcomes[2 * index]!;
    const ones = outcomes[2 * index + 1]!;
    const fitted = probabilityOf(zeros, ones);
    const bitsWith = (probability: number, isUpdated: number): number =>
      zeros * bitsOf(probability, 0) + ones * bitsOf(probability, 1) + bitsOf(UPDATE_PROBABILITIES[index]!, isUpdated);
    return bitsWith(fitted, 1) + 8 < bitsWith(usual, 0) ? fitted : usual;
  });
}

/** Fills the tables that the trellis takes its rates from, by the tokens so far. */
export function writeRates(counts: Uint32Array, rates: Uint8Array): void {
  const outcomes = outcomesOf(counts);
  const probabilities = DEFAULT_PROBABILITIES.map((usual, index) =>
    probabilityOf(
      outcomes[2 * index]! + (PRIOR_WEIGHT * usual) / 256,
      outcomes[2 * index + 1]! + PRIOR_WEIGHT * (1 - usual / 256),
    ),
  );
  for (let kind = 0; kind < KINDS; kind++) {
    for (let position = 0; position < 16; position++) {
      const isFirst = position === (kind === 0 ? 1 : 0);
      for (let context = 0; context < 3; context++) {
        const first = NODES * (3 * (BAND_COUNT * kind + BANDS[position]!) + context);
        const rateOf = (path: Path): number => Math.min(255, Math.round(16 * bitsOfPath(path, probabilities, first)));
        const paths = context === 0 && !isFirst ? PATHS_AFTER_ZERO : PATHS;
        const at = 2 * RATE_TABLE_BYTES * (17 * kind + position) + 1 + 5 * context;
        for (let level = 0; level <= LARGEST_RATED_LEVEL; level++)
          rates[at + level] = rateOf(paths[LARGEST_SMALL_LEVEL + level]!);
        rates[at + RATE_TABLE_BYTES] = rateOf(PATHS[END_OF_BLOCK]!);
      }
    }
  }
}

/** Gives the spellings of the tokens that occur, and their bits, without those of the literals. */
export function spellTokens(
  work: Workspace,
  counts: Uint32Array,
  probabilities: number[],
): { spellings: Spellings; bits: number; literals: number } {
  const result = { spellings: new Spellings(work, TOKEN_COUNT), bits: 0, literals: 0 };
  forEachToken(counts, (token, first, path) => {
    for (const { node, bit } of path)
      result.spellings.append(token, node < NODES ? probabilities[first + node]! : node, bit);
    result.bits += counts[token]! * bitsOfPath(path, probabilities, first);
    if (token % SYMBOLS > END_OF_BLOCK) result.literals += counts[token]!;
  });
  return result;
}
