// Our own encoder of VP8 key frames (RFC 6386), which are what a lossy WebP holds.
import { ByteWriter } from '../../../bytes/byte-writer.js';
import type { Workspace } from '../../../kernels/workspace.js';
import type { Planes } from '../../../raster/raster.js';
import { EFFORTS } from './efforts.js';
import { codeMacroblocks, type PassSettings } from './macroblock-pass.js';
import { MAX_FIRST_PARTITION_BYTES, ModeBudget } from './mode-budget.js';
import { writeModes, writeTokens } from './partitions.js';
import { stepOf } from './quality.js';
import { chooseQuantisation } from './quantisers.js';
import { allocateMacroblocks, RECORD, tally } from './records.js';
import { assignSegments, measureDetail } from './segments.js';
import { fitProbabilities } from './tokens.js';

const START_CODE = [0x9d, 0x01, 0x2a];
/** The frame tag's low bits say: a key frame, of version 0, to be shown. */
const SHOWN_KEY_FRAME = 0b10000;

export interface FrameSettings extends Pick<PassSettings, 'reconstruction'> {
  /** It runs from 1 to 100, and may have a fraction. */
  quality: number;
  effort: number;
}

/** `planes` are full-range YCbCr, with chroma halved both ways. The frame comes in parts. */
export function encodeFrame(work: Workspace, planes: Planes, settings: FrameSettings): Uint8Array[] {
  const [luma] = planes;
  const effort = EFFORTS[settings.effort]!;
  using macroblocks = allocateMacroblocks(work, luma);
  const detail = measureDetail(work, luma, macroblocks);
  const { hasOptionalFields } = new ModeBudget(macroblocks.count);
  const indices = assignSegments(macroblocks, detail, stepOf(settings.quality, detail), hasOptionalFields);
  const quantisation = chooseQuantisation(indices, tally(macroblocks, RECORD.segment));

  let knownCounts: Uint32Array | undefined;
  for (let pass = 1; pass < effort.passes; pass++) {
    using trial = codeMacroblocks(work, planes, macroblocks, { quantisation, effort: EFFORTS[4]!, knownCounts });
    knownCounts = trial.counts;
  }
  using tokens = codeMacroblocks(work, planes, macroblocks, { ...settings, quantisation, effort, knownCounts });
  const probabilities = fitProbabilities(tokens.counts);
  const modes = writeModes(work, macroblocks, quantisation, probabilities);
  if (modes.length > MAX_FIRST_PARTITION_BYTES) throw new Error('The modes of a VP8 frame have outgrown their budget');
  const tag = new ByteWriter('little').u24((modes.length << 5) | SHOWN_KEY_FRAME).bytes(START_CODE);
  return [tag.u16(luma.width).u16(luma.height).finish(), modes, writeTokens(work, tokens, probabilities)];
}
