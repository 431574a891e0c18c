// One pass over a picture's macroblocks, eight at a time, which decides their modes and makes their tokens.
import type { Block, Workspace } from '../../../kernels/workspace.js';
import { rowAddress, type Planes } from '../../../raster/raster.js';
import type { Effort } from './efforts.js';
import { ModeBudget } from './mode-budget.js';
import { MODE_COSTS } from './modes.js';
import { segmentTable, type Quantisation } from './quantisers.js';
import { recordAddress, type Macroblocks } from './records.js';
import { RATES_BYTES, TOKEN_COUNT, writeRates } from './tokens.js';

const LANES = 8;
/** A macroblock needs the one above and to its right, so each row runs this far behind the one before. */
const LAG = 2;
/** Each of a macroblock's 400 coefficients may take a token and a literal. */
const MAX_TOKEN_BYTES = 400 * 2 * 2;
/** The rates follow the tokens so far, at steps that double from the first up to the widest spacing. */
const RATE_UPDATES = { first: 16, widest: 512 };
const PLAINEST: Effort = { wholeModes: 1, wholeTrials: 1, blockModes: 0, blockTrials: 1, chromaTrials: 1, passes: 1 };

export interface Tokens extends Disposable {
  /** Each row of macroblocks has a list. */
  rows: Block[];
  counts: Uint32Array;
}

export interface PassSettings {
  quantisation: Quantisation;
  effort: Effort;
  /** The counts of an earlier pass, which then give the rates throughout. */
  knownCounts?: Uint32Array;
  /** These planes, of whole macroblocks, get the picture that later macroblocks were predicted from. */
  reconstruction?: Planes;
}

export function codeMacroblocks(
  work: Workspace,
  planes: Planes,
  macroblocks: Macroblocks,
  { quantisation, effort, knownCounts, reconstruction }: PassSettings,
): Tokens {
  const { kernels } = work;
  const { columns, rows } = macroblocks;
  // The first lane must not start its next row before the last lane is far enough into the row above.
  const period = Math.max(columns, LAG * LANES);
  using grid = work.allocate(kernels.VP8_GRID_BYTES.value);
  using history = work.allocate(period * kernels.VP8_HISTORY_BYTES.value);
  using source = work.place(Uint32Array.from(planes.flatMap((p) => [p.address, p.stride, p.width, p.height])));
  using segments = work.place(segmentTable(quantisation));
  using modeCosts = work.place(MODE_COSTS);
  using rates = work.allocate(RATES_BYTES);
  using counted = work.allocate(4 * TOKEN_COUNT);
  // The kernel writes two vectors past the end of a list.
  const listBytes = MAX_TOKEN_BYTES * columns + 32;
  using lists = work.allocate(LANES * listBytes);
  const listOf = (lane: number): number => lists.address + lane * listBytes;
  using ends = work.place(Uint32Array.from({ length: LANES }, (_, lane) => listOf(lane)));
  const cursors = new Uint32Array(work.bytes.buffer, ends.address, LANES);
  const counts = new Uint32Array(work.bytes.buffer, counted.address, TOKEN_COUNT);
  const budget = new ModeBudget(macroblocks.count);
  const tokenRows: Block[] = [];

  const forEachLane = (step: number, visit: (lane: number, column: number, row: number) => void): number => {
    let active = 0;
    for (let lane = 0; lane < LANES && LAG * lane <= step; lane++) {
      const column = (step - LAG * lane) % period;
      const row = LANES * Math.floor((step - LAG * lane) / period) + lane;
      if (column >= columns || row >= rows) continue;
      visit(lane, column, row);
      active++;
    }
    return active;
  };
  const fetch = (lane: number, column: number, row: number): void =>
    kernels.fetchMacroblock(grid.address, lane, source.address, column, row, recordAddress(macroblocks, column, row));
  const collect = (lane: number, column: number, row: number): void => {
    reconstruction?.forEach((plane, index) => {
      const side = index === 0 ? 16 : 8;
      kernels.storeReconstruction(
        grid.address,
        lane,
        index,
        rowAddress(plane, side * row) + side * column,
        plane.stride,
      );
    });
    if (column < columns - 1) return;
    tokenRows.push(work.place(work.bytes.subarray(listOf(lane), cursors[lane])));
    cursors[lane] = listOf(lane);
  };

  for (let step = 0, nextUpdate = 0; tokenRows.length < rows; step++) {
    work.checkStop();
    if (step === nextUpdate) {
      writeRates(knownCounts ?? counts, rates.bytes);
      nextUpdate += knownCounts ? Infinity : Math.max(RATE_UPDATES.first, Math.min(RATE_UPDATES.widest, step));
    }
    const active = forEachLane(step, fetch);
    if (active === 0) continue;
    const { wholeModes, wholeTrials, blockModes, blockTrials, chromaTrials } = budget.isExhausted ? PLAINEST : effort;
    const tables = [grid.address, rates.address, modeCosts.address] as const;
    kernels.startMacroblocks(grid.address, segments.address, history.address, period, step);
    kernels.codeLuma(...tables, wholeModes, wholeTrials, blockModes, blockTrials, budget.splitPenalty);
    kernels.codeChroma(...tables, wholeModes, chromaTrials);
    kernels.tokenizeMacroblocks(grid.address, ends.address, counted.address, budget.hasOptionalFields);
    forEachLane(step, collect);
    budget.spend(kernels.finishMacroblocks(grid.address, history.address, period, step), active);
  }
  return {
    rows: tokenRows,
    counts: counts.slice(),
    [Symbol.dispose]: () => tokenRows.forEach((row) => row[Symbol.dispose]()),
  };
}
