// A frame's header and its table of contents (ISO/IEC 18181-1, annex F).
import { sameSize, type Rect } from '../../../geometry.js';
import { CROP, DURATION, PASS_COUNT, SECTION_BYTES } from '../parser/frame-header.js';
import { FieldWriter, packSigned } from './field-writer.js';
import type { ImageFields } from './image-header.js';

const FRAME_TYPES = { regular: 0, 'low-frequency': 1, reference: 2 };
const FLAGS = { noise: 1, patches: 2, splines: 16, lfFrame: 32, unsmoothedMeans: 128 };
/** At this value, X and B are quantised just as their weights say. */
const NEUTRAL_CHROMA_SCALE = 2;
/** A modular frame's groups are 128 pixels, doubled this many times. */
const GROUP_SIZE_SHIFT = 1;
/** A frame of one group and one pass has this many sections, and stores them as one. */
const LEAST_SECTIONS = 4;
/** A decoder keeps frames in these slots for later ones to use. */
export const Slot = { patches: 0, animation: 1 } as const;

export interface CodedFrame {
  type: keyof typeof FRAME_TYPES;
  /** A frame of low frequencies has none, since it is always an eighth of the image. */
  rect?: Rect;
  modular: boolean;
  flags?: Partial<Record<keyof typeof FLAGS, boolean>>;
  shifts?: number[];
  /** This is how much each neighbour counts in the decoder's smoothing, across and down. */
  gaborish?: number;
  filterPasses?: number;
  /** In a modular frame, this is how strong the edge-preserving filter is. */
  filterSigma?: number;
  sections: FieldWriter[];
}

export interface Timing {
  delayMs: number;
  isLast: boolean;
  /** Whether the next frame is drawn over this one. */
  isKept: boolean;
}

function writeCoding(
  writer: FieldWriter,
  { type, modular, flags = {}, shifts = [0] }: CodedFrame,
  image: ImageFields,
): void {
  const set = Object.entries(FLAGS).filter(([name]) => flags[name as keyof typeof FLAGS]);
  writer.bits(2, FRAME_TYPES[type]).flag(modular);
  writer.u64(set.reduce((sum, [, bit]) => sum + bit, 0));
  if (!flags.lfFrame) writer.bits(image.hasAlpha ? 4 : 2, 0); // upsampling, ec_upsampling
  if (modular) writer.bits(2, GROUP_SIZE_SHIFT);
  else writer.bits(3, NEUTRAL_CHROMA_SCALE).bits(3, NEUTRAL_CHROMA_SCALE);
  if (type !== 'reference') writer.u32(PASS_COUNT, shifts.length);
  if (shifts.length > 1) writer.zero(); // num_ds
  for (const shift of shifts.slice(0, -1)) writer.bits(2, shift);
  if (type === 'low-frequency') writer.zero(); // lf_level
}

function writePlacement(
  writer: FieldWriter,
  { type }: CodedFrame,
  rect: Rect,
  image: ImageFields,
  timing: Timing,
): void {
  const isCropped = !sameSize(rect, image);
  writer.flag(isCropped);
  if (isCropped && type === 'regular') writer.u32(CROP, packSigned(rect.left)).u32(CROP, packSigned(rect.top));
  if (isCropped) writer.u32(CROP, rect.width).u32(CROP, rect.height);
  if (type === 'reference') return void writer.bits(2, Slot.patches).flag(true); // save_before_ct
  // Colour and alpha each replace what is there.
  for (let blending = 0; blending <= Number(image.hasAlpha); blending++) {
    writer.zero();
    if (isCropped) writer.bits(2, Slot.animation);
  }
  // A frame of no duration would be a mere layer of the next.
  if (image.loop !== undefined) writer.u32(DURATION, Math.max(1, Math.round(timing.delayMs)));
  writer.flag(timing.isLast);
  if (timing.isLast) return;
  writer.bits(2, timing.isKept ? Slot.animation : 0);
  if (timing.isKept && !isCropped) writer.flag(false); // save_before_ct
}

function writeFilters(writer: FieldWriter, { modular, gaborish, filterPasses = 0, filterSigma }: CodedFrame): void {
  writer.flag(false).flag(!!gaborish); // all_default, gab
  if (gaborish) writer.flag(true);
  for (let channel = 0; gaborish && channel < 3; channel++) writer.f16(gaborish).f16(gaborish ** 2);
  writer.bits(2, filterPasses);
  if (filterPasses > 0) writer.bits(modular ? 2 : 3, 0); // epf_sharp_custom, epf_weight_custom, epf_sigma_custom
  if (filterPasses > 0 && modular) writer.f16(filterSigma!);
  writer.zero(); // extensions
}

/** Only a regular frame uses `timing`. */
export function partsOfFrame(frame: CodedFrame, image: ImageFields, timing: Timing): Uint8Array[] {
  const head = new FieldWriter().flag(false); // all_default
  writeCoding(head, frame, image);
  if (frame.rect) writePlacement(head, frame, frame.rect, image, timing);
  writeFilters(head.zero(), frame); // name_len
  head.zero().flag(false).align(); // There are no extensions, and the sections are in their usual order.
  const { sections } = frame;
  const stored =
    sections.length === LEAST_SECTIONS ? [sections.reduce((all, each) => all.add(each), new FieldWriter())] : sections;
  for (const { bytes } of stored) head.u32(SECTION_BYTES, bytes.length);
  return [head, ...stored].map(({ bytes }) => bytes);
}
