// Writes a key frame's two partitions (RFC 6386, sections 9 and 19).
import type { Workspace } from '../../../kernels/workspace.js';
import { EVEN, packDecision, PartitionWriter, probabilityOf } from './decisions.js';
import type { Tokens } from './macroblock-pass.js';
import { MAX_FIRST_PARTITION_BYTES } from './mode-budget.js';
import { spellHeaders, type HeaderProbabilities } from './modes.js';
import type { Quantisation } from './quantisers.js';
import { RECORD, recordAddress, tally, type Macroblocks } from './records.js';
import { DEFAULT_PROBABILITIES, UPDATE_PROBABILITIES } from './tables.js';
import { spellTokens } from './tokens.js';

const MAX_HEADER_DECISIONS = 128;
const MAX_TOKEN_DECISIONS = 12;
const TOKENS_AT_ONCE = 1024;
/** A literal's eleven decisions and its sign cost no more than this. */
const MAX_LITERAL_BITS = 64;
/** The coder's short range can make an unlikely outcome cost twice as much as its probability says. */
const MAX_CODER_WASTE = 2;
const FLUSH_BYTES = 8;

function frameHeader(
  { indices, filterLevels, deltas }: Quantisation,
  { segments, skip }: HeaderProbabilities,
  probabilities: number[],
): number[] {
  const decisions: number[] = [];
  const unsigned = (value: number, bits: number): void => {
    while (bits-- > 0) decisions.push(packDecision(EVEN, (value >> bits) & 1));
  };
  const flag = (isSet: unknown): boolean => (unsigned(isSet ? 1 : 0, 1), !!isSet);
  const optional = (value: number | undefined, bits: number): void => {
    if (flag(value)) unsigned(2 * Math.abs(value!) + Number(value! < 0), bits + 1);
  };
  unsigned(0, 2); // color_space, clamping_type
  if (flag(segments)) {
    unsigned(0b111, 3); // update_mb_segmentation_map, update_segment_feature_data, absolute values
    for (let segment = 0; segment < 4; segment++) optional(indices[segment], 7);
    for (let segment = 0; segment < 4; segment++) optional(filterLevels[segment], 6);
    for (const probability of segments!) unsigned(0x100 | probability, 9);
  }
  unsigned(0, 1); // filter_type: normal
  // With a level of zero here, decoders filter no segment.
  unsigned(Math.max(...filterLevels), 6);
  unsigned(0, 6); // sharpness_level, loop_filter_adj_enable, log2_nbr_of_dct_partitions
  unsigned(indices[0]!, 7);
  for (const delta of deltas) optional(delta, 4);
  unsigned(0, 1); // refresh_entropy_probs
  probabilities.forEach((probability, index) => {
    const isUpdated = probability !== DEFAULT_PROBABILITIES[index];
    decisions.push(packDecision(UPDATE_PROBABILITIES[index]!, Number(isUpdated)));
    if (isUpdated) unsigned(probability, 8);
  });
  if (flag(skip)) unsigned(skip!, 8);
  return decisions;
}

export function writeModes(
  work: Workspace,
  macroblocks: Macroblocks,
  quantisation: Quantisation,
  probabilities: number[],
): Uint8Array {
  const { columns, rows, count } = macroblocks;
  const [first, second, third, fourth] = tally(macroblocks, RECORD.segment);
  const [coded, skipped] = tally(macroblocks, RECORD.isSkipped);
  const fields: HeaderProbabilities = {
    segments:
      quantisation.indices.length > 1
        ? [probabilityOf(first + second, third + fourth), probabilityOf(first, second), probabilityOf(third, fourth)]
        : undefined,
    skip: skipped > 0 ? probabilityOf(coded, skipped) : undefined,
  };
  const header = frameHeader(quantisation, fields, probabilities);
  const maxBytes = Math.min(header.length + MAX_HEADER_DECISIONS * count, MAX_CODER_WASTE * MAX_FIRST_PARTITION_BYTES);
  using spellings = spellHeaders(work, fields);
  using writer = new PartitionWriter(work, maxBytes, Math.max(header.length, MAX_HEADER_DECISIONS * columns));
  writer.encode(header);
  for (let row = 0; row < rows; row++) {
    const records = [recordAddress(macroblocks, 0, row), row && recordAddress(macroblocks, 0, row - 1)] as const;
    writer.encodeUpTo(
      work.kernels.spellHeaders(...records, columns, spellings.table, spellings.lengths, writer.scratch),
    );
  }
  return writer.finish();
}

export function writeTokens(work: Workspace, { rows, counts }: Tokens, probabilities: number[]): Uint8Array {
  const { bits, literals, ...spelt } = spellTokens(work, counts, probabilities);
  using spellings = spelt.spellings;
  const maxBytes = Math.ceil((MAX_CODER_WASTE * bits + MAX_LITERAL_BITS * literals) / 8) + FLUSH_BYTES;
  using writer = new PartitionWriter(work, maxBytes, MAX_TOKEN_DECISIONS * TOKENS_AT_ONCE);
  for (const { address, bytes } of rows) {
    work.checkStop();
    for (let at = address, end = address + bytes.length; at < end; at += 2 * TOKENS_AT_ONCE) {
      const last = Math.min(end, at + 2 * TOKENS_AT_ONCE);
      writer.encodeUpTo(work.kernels.spellTokens(at, last, spellings.table, spellings.lengths, writer.scratch));
    }
  }
  return writer.finish();
}
