// A sequence with no still of its own: its first sample is dressed as an item, so the rest of the parser need not know.
import { malformed } from '../../../../errors.js';
import type { Budget } from '../../../bytes/budget.js';
import { ByteReader } from '../../../bytes/byte-reader.js';
import { ByteWriter } from '../../../bytes/byte-writer.js';
import { childrenOf, findBox, type Box } from '../../../header/boxes.js';
import { link, newItem, type Item } from './items.js';
import { ALPHA_URN } from './properties.js';

const SAMPLE_ENTRY_SIZE_POSITION = 24;
const SAMPLE_ENTRY_FIELD_BYTES = 78;

export interface Sequence {
  firstSample: Item;
  sampleCount: number;
}

interface Track extends Sequence {
  handler: string;
  isAlpha: boolean;
}

function madeProperty(type: string, body: ByteWriter): Box {
  return { type, body: ByteReader.of(body.finish()).window(), isWhole: true };
}

function parseTrack(trak: ByteReader, budget: Budget): Track | undefined {
  const descend = (boxes: Box[], type: string): Box[] => {
    const box = findBox(boxes, type);
    return box ? childrenOf(box, budget) : [];
  };
  const mdia = descend(childrenOf(trak, budget), 'mdia');
  const handler = findBox(mdia, 'hdlr')?.skip(8).latin1(4);
  if (handler !== 'pict' && handler !== 'vide' && handler !== 'auxv') return undefined;

  const table = descend(descend(mdia, 'minf'), 'stbl');
  const [stsd, stsz, stco, co64] = ['stsd', 'stsz', 'stco', 'co64'].map((type) => findBox(table, type));
  const entry = stsd && childrenOf(stsd.skip(8), budget)[0];
  const offset = stco?.skip(8).u32() ?? co64?.skip(8).uint(8);
  if (!entry || !stsz || offset === undefined) throw malformed('a HEIF track has no samples');
  const commonSize = stsz.skip(4).u32();
  const sampleCount = stsz.u32();

  const item = newItem(0, entry.type === 'hev1' ? 'hvc1' : entry.type);
  const width = entry.body.seek(SAMPLE_ENTRY_SIZE_POSITION).u16();
  const height = entry.body.u16();
  const boxes = childrenOf(entry.body.seek(SAMPLE_ENTRY_FIELD_BYTES), budget);
  item.extents = [{ offset, length: commonSize || stsz.u32() }];
  item.properties = [madeProperty('ispe', new ByteWriter().u32(0).u32(width).u32(height)), ...boxes];
  const role = findBox(boxes, 'auxi')?.skip(4);
  const isAlpha =
    handler === 'auxv' && (!role || role.startsWith(ALPHA_URN) || role.startsWith('urn:mpeg:hevc:2015:auxid:1'));
  if (isAlpha) item.properties.push(madeProperty('auxC', new ByteWriter().u32(0).latin1(ALPHA_URN)));
  return { handler, isAlpha, firstSample: item, sampleCount };
}

export function parseSequence(moov: ByteReader, budget: Budget): Sequence | undefined {
  const traks = childrenOf(moov, budget).filter((box) => box.type === 'trak');
  const tracks = traks.flatMap(({ body }) => parseTrack(body, budget) ?? []);
  const pictures = tracks.find((track) => track.handler === 'pict') ?? tracks.find((track) => track.handler === 'vide');
  const alpha = tracks.find((track) => track.isAlpha);
  if (pictures && alpha) link(alpha.firstSample, 'auxl', pictures.firstSample);
  return pictures;
}
