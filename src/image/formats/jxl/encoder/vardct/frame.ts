// One VarDCT frame: its header, its table of contents and its sections (ISO/IEC 18181-1, annexes F and G).
import type { Workspace } from '../../../../kernels/workspace.js';
import { withChannels } from '../../../../raster/convert.js';
import type { Frame } from '../../../../raster/raster.js';
import { PASS_COUNT, SECTION_BYTES } from '../../parser/frame-header.js';
import { FieldWriter } from '../field-writer.js';
import { quantiseFrame } from './blocks.js';
import { writeBlockContexts, writeHighFrequencies } from './high-frequencies.js';
import { writeLowFrequencies } from './low-frequencies.js';
import { Quantisation } from './quantisation.js';

/** At this value, X and B are quantised just as their weights say. */
const NEUTRAL_CHROMA_SCALE = 2;
/** A frame of one group and one pass has this many sections, and stores them as one. */
const LEAST_SECTIONS = 4;

export interface FrameSettings {
  /** Each pass brings the bits of the levels from its shift up that no earlier pass did. */
  shifts: number[];
  distance: number;
  filterPasses: number;
}

function headerOf({ shifts, filterPasses }: FrameSettings): FieldWriter {
  const writer = new FieldWriter().flag(false); // all_default
  writer.zero().flag(false).zero().zero(); // frame_type, encoding, flags, upsampling
  writer.bits(3, NEUTRAL_CHROMA_SCALE).bits(3, NEUTRAL_CHROMA_SCALE);
  writer.u32(PASS_COUNT, shifts.length);
  if (shifts.length > 1) writer.zero(); // num_ds
  for (const shift of shifts.slice(0, -1)) writer.bits(2, shift);
  writer.flag(false).zero().flag(true).zero(); // have_crop, the blend mode, is_last, name_len
  writer.flag(false).flag(false).bits(2, filterPasses); // the restoration filter's all_default, gab, epf_iters
  if (filterPasses > 0) writer.bits(3, 0); // epf_sharp_custom, epf_weight_custom, epf_sigma_custom
  return writer.zero().zero(); // the filter's extensions, and the frame's
}

function joined(sections: FieldWriter[]): FieldWriter {
  return sections.reduce((all, section) => all.append(section.finish(), section.length), new FieldWriter());
}

export function encodeFrame(work: Workspace, pixels: Frame, settings: FrameSettings): Uint8Array[] {
  const quantisation = new Quantisation(settings.distance);
  using frame = quantiseFrame(work, withChannels(work, pixels, 3), quantisation);

  const lowGlobal = new FieldWriter();
  quantisation.writeScales(lowGlobal);
  writeBlockContexts(work, lowGlobal);
  lowGlobal.flag(true); // Chroma is predicted from luma in the default units.
  const low = writeLowFrequencies(work, lowGlobal, frame);
  const highGlobal = new FieldWriter();
  quantisation.writeWeights(highGlobal);
  const high = writeHighFrequencies(work, highGlobal, frame, settings.shifts);

  const all = [lowGlobal, ...low, highGlobal, ...high];
  const sections = (all.length === LEAST_SECTIONS ? [joined(all)] : all).map((section) => section.finish());
  const head = headerOf(settings).flag(false).align(); // The sections are in their usual order.
  for (const { length } of sections) head.u32(SECTION_BYTES, length);
  return [head.finish(), ...sections];
}
