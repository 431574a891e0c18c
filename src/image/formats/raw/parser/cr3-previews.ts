// Canon's CR3 is built as an MP4 is. Its first track is a full-size JPEG, and boxes of Canon's own hold a smaller one and EXIF.
import { malformed, truncated } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import { boxesOf, childrenOf, findBox, type Box } from '../../../header/boxes.js';
import { GPS_LATITUDE_TAG } from '../../../header/exif-facts.js';
import { TiffStructure } from '../../../header/ifd.js';
import { forgiving, MAX_EXIF_FIELDS, summariseMetadata } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import type { RawContainer } from './container.js';

const Uuid = {
  metadata: '\x85\xc0\xb6\x87\x82\x0f\x11\xe0\x81\x11\xf4\xce\x46\x2b\x6a\x48',
  preview: '\xea\xf4\x2b\x5e\x1c\x98\x4b\x88\xb9\xfb\xb7\xdc\x40\x6e\x4d\x16',
};
const MAX_BOXES = 1000;

function findUuid(boxes: Box[], uuid: string): ByteReader | undefined {
  return boxes
    .find(({ type, body }) => type === 'uuid' && body.startsWith(uuid))
    ?.body.fork()
    .skip(uuid.length);
}

function firstSampleOf(track: ByteReader, budget: Budget): Span[] {
  const table = ['mdia', 'minf', 'stbl'].reduce<ByteReader | undefined>(
    (parent, type) => parent && findBox(childrenOf(parent, budget), type),
    track,
  );
  const boxes = table ? childrenOf(table, budget) : [];
  const sizes = findBox(boxes, 'stsz')?.skip(4);
  const offset = findBox(boxes, 'co64')?.skip(8).uint(8) ?? findBox(boxes, 'stco')?.skip(8).u32();
  // A size of zero means that each sample has its own, after the count.
  return sizes && offset ? [{ offset, length: sizes.u32() || sizes.skip(4).u32() }] : [];
}

function smallPreviewOf(boxes: Box[], budget: Budget): Span[] {
  const holder = findUuid(boxes, Uuid.preview);
  const preview = holder && findBox([...boxesOf(holder.skip(8), budget)], 'PRVW');
  // The JPEG's length comes after a version and the picture's size.
  return preview ? [preview.span(preview.skip(12).u32())] : [];
}

function hasPosition(block: ByteReader): boolean {
  const tiff = new TiffStructure(block, new Budget('EXIF fields', MAX_EXIF_FIELDS));
  return tiff.readDirectory(tiff.firstDirectory).fields.has(GPS_LATITUDE_TAG);
}

export function readCr3(file: ByteReader, warn: Warn): RawContainer {
  const budget = new Budget('boxes', MAX_BOXES);
  const boxes = [...boxesOf(file.fork(), budget)];
  const movie = findBox(boxes, 'moov');
  if (boxes.some(({ type, isWhole }) => !isWhole && type !== 'mdat') || !findBox(boxes, 'mdat'))
    throw truncated("it ends before the CR3's pictures");
  if (!movie) throw malformed('the CR3 has no list of its pictures');
  const parts = childrenOf(movie, budget);
  const track = findBox(parts, 'trak');
  const holder = findUuid(parts, Uuid.metadata);
  const blocks = (holder && forgiving(warn, () => childrenOf(holder, budget))) ?? [];
  // Each EXIF directory is a TIFF of its own. The first has the orientation and the credits, and the fourth the position.
  const exif = findBox(blocks, 'CMT1');
  const position = findBox(blocks, 'CMT4');
  const { metadata, orientation } = summariseMetadata(file, { exif: exif && { spans: [exif.span()] } }, warn);
  return {
    kind: 'cr3',
    previews: [...(track ? firstSampleOf(track, budget) : []), ...smallPreviewOf(boxes, budget)],
    orientation: exif && orientation,
    metadata: { ...metadata, gps: !!position && forgiving(warn, () => hasPosition(position)) === true },
  };
}
