// Writes JPEG XL's entropy-coded streams (ISO/IEC 18181-1, annex C): first describe codes that fit some streams, and
// then write each stream with them.
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import { FIRST_COPY_TOKEN, LEAST_COPY_LENGTH } from '../../parser/entropy.js';
import { bitLength } from '../../parser/fields.js';
import { FieldWriter } from '../field-writer.js';
import { ANS_TABLE_LENGTH, LOG_SYMBOLS, writeAnsCode } from './ans-code.js';
import { clusterContexts, type Clusters } from './clusters.js';
import { Histograms, withPlaced } from './histograms.js';
import { MIN_COPY_LENGTH, withCopies, type Lz77Method } from './lz77.js';
import { writeAlphabetSize, writePrefixCode } from './prefix-code.js';
import { FIRST_COPY_SYMBOL, SYMBOLS, TokenList, type TokenStream } from './tokens.js';

/** This is how the kernels split a value into a symbol and raw bits. */
const INTEGER_CODING = { split: 4, top: 1, bottom: 0 };
const PREFIX_LOG_SYMBOLS = 15;
const LEAST_ANS_LOG_SYMBOLS = 5;
const MAX_SIMPLE_MAP_BITS = 3;
const CHUNK_BYTES = 8;
/** Copies make the codes longer and decoding slower, so they must save this many bits, and this share besides. */
const LEAST_SAVED = { bits: 100, share: 0.005 };
/** A shorter map of contexts gains nothing from ANS or from copies. */
const CONTEXTS_FOR_ANS = 200;

export interface Coding {
  usesAns: boolean;
  lz77: Lz77Method | 'off';
}

export const PREFIX_CODES: Coding = { usesAns: false, lz77: 'off' };

function movedToFront(map: Uint8Array): Uint8Array {
  const recent = Uint8Array.from({ length: Math.max(...map) + 1 }, (_, cluster) => cluster);
  return map.map((cluster) => {
    let position = 0;
    while (recent[position] !== cluster) position++;
    for (let at = position; at > 0; at--) recent[at] = recent[at - 1]!;
    recent[0] = cluster;
    return position;
  });
}

export function writeContextMap(work: Workspace, writer: FieldWriter, map: Uint8Array, coding: Coding): void {
  const width = bitLength(Math.max(...map));
  if (width === 0) return void writer.flag(true).zero();
  const tokens = new TokenList();
  for (const position of movedToFront(map)) tokens.add(0, position);
  const own = map.length < CONTEXTS_FOR_ANS ? PREFIX_CODES : coding;
  const coded = writeWholeStream(work, new FieldWriter().flag(false).flag(true), tokens, 1, own); // is_simple, use_mtf
  if (width > MAX_SIMPLE_MAP_BITS || (coded.length < width * map.length && map.length > 2))
    return void writer.add(coded);
  writer.flag(true).bits(2, width);
  for (const cluster of map) writer.bits(width, cluster);
}

export class EntropyCoder implements Disposable {
  private readonly clusters: Block;
  private readonly tables: Block;
  private tokensOf = (stream: TokenStream): Uint32Array => stream.list();

  /** Writes the description of codes that fit `streams`. */
  constructor(
    private readonly work: Workspace,
    writer: FieldWriter,
    streams: TokenStream[],
    contexts: number,
    private readonly coding: Coding,
  ) {
    const { usesAns } = coding;
    const { map, histograms } = this.fit(streams, contexts);
    const hasCopies = map.length > contexts;
    writer.flag(hasCopies);
    // The coding of lengths has a split of 0.
    if (hasCopies) writer.u32(FIRST_COPY_TOKEN, FIRST_COPY_SYMBOL).u32(LEAST_COPY_LENGTH, MIN_COPY_LENGTH).bits(4, 0);
    if (map.length > 1) writeContextMap(work, writer, map, coding);
    writer.flag(!usesAns);
    if (usesAns) writer.bits(2, LOG_SYMBOLS - LEAST_ANS_LOG_SYMBOLS);
    const { split, top, bottom } = INTEGER_CODING;
    const splitBits = bitLength(usesAns ? LOG_SYMBOLS : PREFIX_LOG_SYMBOLS);
    histograms.forEach(() =>
      writer
        .bits(splitBits, split)
        .bits(bitLength(split), top)
        .bits(bitLength(split - top), bottom),
    );

    const { buffer } = work.bytes;
    const tableBytes = usesAns ? 2 * ANS_TABLE_LENGTH : 4 * SYMBOLS;
    this.clusters = work.place(map);
    this.tables = work.allocate(tableBytes * histograms.length);
    if (!usesAns) for (const histogram of histograms) writeAlphabetSize(writer, histogram);
    histograms.forEach((histogram, cluster) => {
      const table = this.tables.address + cluster * tableBytes;
      if (usesAns) writeAnsCode(writer, histogram, new Uint16Array(buffer, table, ANS_TABLE_LENGTH));
      else writePrefixCode(writer, histogram, new Uint32Array(buffer, table, SYMBOLS));
    });
  }

  [Symbol.dispose](): void {
    for (const block of [this.clusters, this.tables]) block[Symbol.dispose]();
  }

  write(writer: FieldWriter, stream: TokenStream): FieldWriter {
    const { work } = this;
    work.checkStop();
    const tokens = this.tokensOf(stream);
    using chunks = work.allocate(CHUNK_BYTES * (1 + tokens.length));
    const code = this.coding.usesAns ? work.kernels.codeByAns : work.kernels.codeByPrefix;
    const chunksEnd = withPlaced(work, tokens, (from, end) =>
      code(from, end, this.clusters.address, this.tables.address, chunks.address),
    );
    return writer.append(chunks.bytes, work.kernels.joinChunks(chunks.address, chunksEnd));
  }

  /** Where copies pay, the result has one context more, for their distances. */
  private fit(streams: TokenStream[], contexts: number): Clusters {
    const { usesAns, lz77 } = this.coding;
    using plain = new Histograms(this.work, contexts + 1);
    for (const stream of streams) plain.add(stream.list());
    let best = plain.counts.subarray(0, SYMBOLS * contexts);
    if (lz77 === 'off') return clusterContexts(best);
    let least = (1 - LEAST_SAVED.share) * plain.bits(usesAns) - LEAST_SAVED.bits;
    let latest = plain.prices(usesAns);
    // The optimal parse goes by the prices that the greedy one led to.
    for (const method of lz77 === 'optimal' ? (['greedy', lz77] as const) : [lz77]) {
      const prices = latest;
      const copying = (stream: TokenStream): Uint32Array =>
        withCopies(stream.list(), stream.rowLength ?? 0, prices, method);
      using copied = new Histograms(this.work, contexts + 1);
      for (const stream of streams) copied.add(copying(stream));
      const bits = copied.bits(usesAns);
      if (bits >= least) break;
      [least, best, latest, this.tokensOf] = [bits, copied.counts.slice(), copied.prices(usesAns), copying];
    }
    return clusterContexts(best);
  }
}

/** Writes a stream that has codes of its own. */
export function writeWholeStream(
  work: Workspace,
  writer: FieldWriter,
  stream: TokenStream,
  contexts: number,
  coding: Coding,
): FieldWriter {
  using coder = new EntropyCoder(work, writer, [stream], contexts, coding);
  return coder.write(writer, stream);
}
