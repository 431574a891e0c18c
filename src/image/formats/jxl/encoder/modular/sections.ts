// The sections of a modular frame of XYB, in which each group is a stream with a tree of its own.
import type { Rect, Size } from '../../../../geometry.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import { FINAL_ANS_STATE } from '../../parser/entropy.js';
import { PREFIX_CODES, type Coding } from '../entropy/entropy-coder.js';
import { asF16, FieldWriter, type Bits } from '../field-writer.js';
import { areasOf, BLOCK_SIDE, GROUP_PIXELS } from '../../grid.js';
import { HEADER_ORDER } from '../planes.js';
import { channelOf, type Channel, type Model } from './model.js';
import { StreamSet, writeOwnStream, writeSharedHeader, writeTreeAndCodes } from './stream.js';
import { Predictor } from './tree.js';

/** The field that gives a channel's unit holds this many of it. */
export const UNITS_PER_FIELD = 128;
const CONSTANT: Model = { predictor: Predictor.zero, axes: [] };

/** Gives the nearest units that a frame can state. B is stored less Y's whole number, so those two must be the same. */
export function unitsNear(luma: number, red: number): number[] {
  return [luma, red, luma].map((unit) => asF16(unit * UNITS_PER_FIELD) / UNITS_PER_FIELD);
}

/** A frame of one group has its stream in the global section. Otherwise that has a stream of no samples. */
export function placeStreams(streams: Bits[], global: FieldWriter, groups: FieldWriter[], { usesAns }: Coding): void {
  if (streams.length > 1) writeSharedHeader(global).bits(usesAns ? 32 : 0, FINAL_ANS_STATE);
  streams.forEach((stream, group) => (streams.length > 1 ? groups[group]! : global).add(stream));
}

/** `global` has what comes before the units. */
export function modularSections(
  work: Workspace,
  global: FieldWriter,
  size: Size,
  units: number[],
  streams: Bits[],
): FieldWriter[] {
  global.flag(false);
  for (const channel of HEADER_ORDER) global.f16(units[channel]! * UNITS_PER_FIELD);
  // The header that `placeStreams` writes names a global tree, so there must be one.
  global.flag(streams.length > 1);
  if (streams.length > 1)
    writeTreeAndCodes(work, global, [new StreamSet(work, [CONSTANT], [])], [], PREFIX_CODES)[Symbol.dispose]();
  const unused = Array.from({ length: areasOf(size, BLOCK_SIDE * GROUP_PIXELS).length + 1 }, () => new FieldWriter());
  const groups = streams.map(() => new FieldWriter());
  placeStreams(streams, global, groups, PREFIX_CODES);
  return [global, ...unused, ...groups];
}

/** Writes a frame that is not shown, but helps another. Every frame has the image's alpha, so it has one of zeros. */
export function helperSections(
  work: Workspace,
  { size, units, models, hasAlpha }: { size: Size; units: number[]; models: Model[]; hasAlpha: boolean },
  coding: Coding,
  channelsOf: (rect: Rect) => Channel[],
): FieldWriter[] {
  const streams = areasOf(size, GROUP_PIXELS).map((rect) => {
    const channels = [...channelsOf(rect), ...(hasAlpha ? [channelOf(rect)] : [])];
    return writeOwnStream(
      work,
      new FieldWriter(),
      { channels, models: hasAlpha ? [...models, CONSTANT] : models },
      coding,
    );
  });
  return modularSections(work, new FieldWriter(), size, units, streams);
}
