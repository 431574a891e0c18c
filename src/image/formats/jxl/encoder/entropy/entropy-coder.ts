// Writes JPEG XL's entropy-coded streams (ISO/IEC 18181-1, annex C): first count every token, then describe the codes,
// and then write any number of streams with them.
import type { Address } from '../../../../kernels/kernels.js';
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import { bitLength } from '../../parser/fields.js';
import { FieldWriter } from '../field-writer.js';
import { ANS_TABLE_LENGTH, LOG_SYMBOLS, writeAnsCode } from './ans-code.js';
import { clusterContexts, SYMBOLS } from './clusters.js';
import { writeAlphabetSize, writePrefixCode } from './prefix-code.js';

/** This is how the kernels split a value into a symbol and raw bits. */
const INTEGER_CODING = { split: 4, top: 1, bottom: 0 };
const PREFIX_LOG_SYMBOLS = 15;
const LEAST_ANS_LOG_SYMBOLS = 5;
const MAX_SIMPLE_MAP_BITS = 3;
const CHUNK_BYTES = 8;

/** These are the first and the end address of some tokens. */
export type Tokens = [from: Address, end: Address];

/** Tokens that are listed in TypeScript, for the small streams. */
export class TokenList {
  private values = new Uint32Array(256);
  private length = 0;
  private readonly valueBits: number;

  constructor(private readonly work: Workspace) {
    this.valueBits = work.kernels.TOKEN_VALUE_BITS.value;
  }

  add(context: number, value: number): void {
    if (this.length === this.values.length) {
      const larger = new Uint32Array(2 * this.length);
      larger.set(this.values);
      this.values = larger;
    }
    this.values[this.length++] = (context << this.valueBits) | value;
  }

  use(run: (tokens: Tokens) => void): void {
    using placed = this.work.place(this.values.subarray(0, this.length));
    run([placed.address, placed.address + placed.bytes.length]);
  }
}

function movedToFront(map: Uint8Array): Uint8Array {
  const recent = Array.from({ length: Math.max(...map) + 1 }, (_, cluster) => cluster);
  return map.map((cluster) => {
    const position = recent.indexOf(cluster);
    if (position > 0) recent.unshift(...recent.splice(position, 1));
    return position;
  });
}

export function writeContextMap(work: Workspace, writer: FieldWriter, map: Uint8Array): void {
  const width = bitLength(Math.max(...map));
  const tokens = new TokenList(work);
  for (const position of movedToFront(map)) tokens.add(0, position);
  const coded = [false, true]
    .map((usesAns) => writeWholeStream(work, new FieldWriter().flag(false).flag(true), tokens, 1, usesAns))
    .reduce((prefixed, byAns) => (byAns.length < prefixed.length ? byAns : prefixed));
  if (width > MAX_SIMPLE_MAP_BITS || coded.length < width * map.length)
    return void writer.append(coded.finish(), coded.length);
  writer.flag(true).bits(2, width);
  for (const cluster of map) writer.bits(width, cluster);
}

export class EntropyCoder implements Disposable {
  private readonly histograms: Block;
  private clusters: Block | undefined;
  private tables: Block | undefined;

  constructor(
    private readonly work: Workspace,
    private readonly contexts: number,
    private readonly usesAns: boolean,
  ) {
    this.histograms = work.allocate(4 * SYMBOLS * contexts);
  }

  [Symbol.dispose](): void {
    for (const block of [this.histograms, this.clusters, this.tables]) block?.[Symbol.dispose]();
  }

  count(tokens: Tokens): void {
    this.work.kernels.countJxlTokens(...tokens, this.histograms.address);
  }

  writeCodes(writer: FieldWriter): void {
    const { work, usesAns } = this;
    const { buffer } = work.bytes;
    const { map, histograms } = clusterContexts(
      new Uint32Array(buffer, this.histograms.address, SYMBOLS * this.contexts),
    );
    this.clusters = work.place(map);
    writer.flag(false); // lz77.enabled
    if (map.length > 1) writeContextMap(work, writer, map);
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

    const tableBytes = usesAns ? 2 * ANS_TABLE_LENGTH : 4 * SYMBOLS;
    const { address } = (this.tables = work.allocate(tableBytes * histograms.length));
    if (!usesAns) for (const histogram of histograms) writeAlphabetSize(writer, histogram);
    histograms.forEach((histogram, cluster) => {
      const table = address + cluster * tableBytes;
      if (usesAns) writeAnsCode(writer, histogram, new Uint16Array(buffer, table, ANS_TABLE_LENGTH));
      else writePrefixCode(writer, histogram, new Uint32Array(buffer, table, SYMBOLS));
    });
  }

  write(writer: FieldWriter, [from, end]: Tokens): void {
    const { kernels } = this.work;
    using chunks = this.work.allocate(CHUNK_BYTES * (1 + (end - from) / 4));
    const code = this.usesAns ? kernels.codeByAns : kernels.codeByPrefix;
    const chunksEnd = code(from, end, this.clusters!.address, this.tables!.address, chunks.address);
    writer.append(chunks.bytes, kernels.joinChunks(chunks.address, chunksEnd));
  }
}

/** Writes a stream that has codes of its own. */
export function writeWholeStream(
  work: Workspace,
  writer: FieldWriter,
  list: TokenList,
  contexts: number,
  usesAns: boolean,
): FieldWriter {
  using coder = new EntropyCoder(work, contexts, usesAns);
  list.use((tokens) => {
    coder.count(tokens);
    coder.writeCodes(writer);
    coder.write(writer, tokens);
  });
  return writer;
}
