// The `meta` box of ISO/IEC 23008-12: which items there are, where they lie, and how they relate.
import { malformed } from '../../../../errors.js';
import type { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import { childrenOf, findBox, readVersionAndFlags, type Box } from '../../../header/boxes.js';

const MAX_NAME_LENGTH = 255;
const Construction = { file: 0, idat: 1 } as const;

export interface Item {
  id: number;
  type: string;
  contentType?: string;
  /** This is true for an item that is encrypted, compressed, or stored outside this file. */
  opaque: boolean;
  /** May pass the end of a file that is cut short. */
  extents: Span[];
  /** Properties are listed in the order in which they apply. */
  properties: Box[];
  references: { type: string; target: Item }[];
  referrers: { type: string; source: Item }[];
}

export interface ItemSet {
  items: Map<number, Item>;
  primary?: Item;
}

export function newItem(id: number, type: string): Item {
  return { id, type, opaque: false, extents: [], properties: [], references: [], referrers: [] };
}

export function link(source: Item, type: string, target: Item): void {
  source.references.push({ type, target });
  target.referrers.push({ type, source });
}

export function targetsOf(item: Item, type: string): Item[] {
  return item.references.filter((reference) => reference.type === type).map(({ target }) => target);
}

export function sourcesOf(item: Item, type: string): Item[] {
  return item.referrers.filter((referrer) => referrer.type === type).map(({ source }) => source);
}

function parseItemInfo(iinf: ByteReader, budget: Budget): Map<number, Item> {
  const items = new Map<number, Item>();
  iinf.skip(readVersionAndFlags(iinf).version === 0 ? 2 : 4); // entry_count
  for (const { type, body } of childrenOf(iinf, budget)) {
    const version = type === 'infe' ? readVersionAndFlags(body).version : 0;
    if (version < 2) continue;
    const id = body.uint(version === 2 ? 2 : 4);
    const protectionIndex = body.u16();
    const item = newItem(id, body.latin1(4));
    item.opaque = protectionIndex !== 0;
    if (item.type === 'mime') {
      const start = body.position;
      body.zeroTerminated(MAX_NAME_LENGTH); // item_name
      item.contentType = body.zeroTerminated(MAX_NAME_LENGTH);
      item.opaque ||= body.zeroTerminated(MAX_NAME_LENGTH) !== ''; // content_encoding
      budget.spend((body.position - start) >> 4);
    }
    if (items.has(id)) throw malformed('two HEIF items have the same id');
    items.set(id, item);
  }
  return items;
}

function readLocations(iloc: ByteReader, items: Map<number, Item>, stores: (Span | undefined)[], budget: Budget): void {
  const { version } = readVersionAndFlags(iloc);
  const sizes = iloc.u8();
  const moreSizes = iloc.u8();
  const idBytes = version < 2 ? 2 : 4;
  for (let count = iloc.uint(idBytes); count > 0; count--) {
    const item = items.get(iloc.uint(idBytes));
    const method = version > 0 ? iloc.u16() & 15 : Construction.file;
    const dataReference = iloc.u16();
    const base = iloc.uint(moreSizes >> 4);
    const extentCount = iloc.u16();
    budget.spend(1 + extentCount);
    const store = dataReference === 0 ? stores[method] : undefined;
    if (item && !store) item.opaque = true;
    for (let i = 0; i < extentCount; i++) {
      iloc.skip(version > 0 ? moreSizes & 15 : 0); // extent_index
      const offset = base + iloc.uint(sizes >> 4);
      const length = iloc.uint(sizes & 15);
      if (!item || !store) continue;
      if (method === Construction.idat && offset + length > store.length)
        throw malformed('a HEIF item passes its idat box');
      item.extents.push({ offset: store.offset + offset, length: length || Math.max(0, store.length - offset) });
    }
  }
}

function readReferences(iref: ByteReader, items: Map<number, Item>, budget: Budget): void {
  const idBytes = readVersionAndFlags(iref).version === 0 ? 2 : 4;
  for (const { type, body } of childrenOf(iref, budget)) {
    const source = items.get(body.uint(idBytes));
    for (let count = body.u16(); count > 0; count--) {
      budget.spend();
      const target = items.get(body.uint(idBytes));
      if (source && target) link(source, type, target);
      else if (type === 'dimg') throw malformed('a HEIF image is built from an item that does not exist');
    }
  }
}

function readProperties(iprp: ByteReader, items: Map<number, Item>, budget: Budget): void {
  const boxes = childrenOf(iprp, budget);
  const ipco = findBox(boxes, 'ipco');
  const properties = ipco ? childrenOf(ipco, budget) : [];
  for (const { body } of boxes.filter((box) => box.type === 'ipma')) {
    const { version, flags } = readVersionAndFlags(body);
    const indexMask = flags & 1 ? 0x7fff : 0x7f; // less the essential bit
    for (let entries = body.u32(); entries > 0; entries--) {
      const item = items.get(body.uint(version < 1 ? 2 : 4));
      const count = body.u8();
      budget.spend(1 + count);
      for (let i = 0; i < count; i++) {
        const index = body.uint(flags & 1 ? 2 : 1) & indexMask;
        if (index > properties.length) throw malformed('a HEIF item has a property that does not exist');
        if (index > 0) item?.properties.push(properties[index - 1]!);
      }
    }
  }
}

export function parseItems(meta: ByteReader, fileBytes: number, budget: Budget): ItemSet {
  const boxes = childrenOf(meta.skip(4), budget); // after version and flags
  const [iinf, iloc, iref, iprp, pitm] = ['iinf', 'iloc', 'iref', 'iprp', 'pitm'].map((type) => findBox(boxes, type));
  const items = iinf ? parseItemInfo(iinf, budget) : new Map<number, Item>();
  if (iloc) readLocations(iloc, items, [{ offset: 0, length: fileBytes }, findBox(boxes, 'idat')?.span()], budget);
  if (iref) readReferences(iref, items, budget);
  if (iprp) readProperties(iprp, items, budget);
  return { items, primary: pitm && items.get(pitm.uint(readVersionAndFlags(pitm).version === 0 ? 2 : 4)) };
}
