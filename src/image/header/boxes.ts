// The box structure of ISO/IEC 14496-12, which HEIF and the JPEG XL container share.
import { malformed } from '../../errors.js';
import type { Budget } from '../bytes/budget.js';
import type { ByteReader } from '../bytes/byte-reader.js';

export const BOX_HEADER_BYTES = 8;

export interface Box {
  type: string;
  body: ByteReader;
  /** This is false if the parent ends first, and `body` then holds what there is. */
  isWhole: boolean;
}

/** Yields boxes until too few bytes remain for another. The last may be cut. */
export function* boxesOf(parent: ByteReader, budget: Budget): Generator<Box> {
  while (parent.remaining >= BOX_HEADER_BYTES) {
    budget.spend();
    const start = parent.position;
    const shortSize = parent.u32();
    const type = parent.latin1(4);
    const size = shortSize === 1 ? parent.uint(8) : shortSize;
    const length = shortSize === 0 ? parent.remaining : size - (parent.position - start);
    if (length < 0) throw malformed('a box is shorter than its own header');
    yield { type, isWhole: length <= parent.remaining, body: parent.window(Math.min(length, parent.remaining)) };
  }
}

/** The boxes inside a box, which must all be whole. */
export function childrenOf(parent: ByteReader, budget: Budget): Box[] {
  const children = [...boxesOf(parent.fork(), budget)];
  if (children.at(-1)?.isWhole === false) throw malformed('a box is longer than its parent');
  return children;
}

export function findBox(boxes: readonly Box[], type: string): ByteReader | undefined {
  return boxes.find((box) => box.type === type)?.body.fork();
}

export function readVersionAndFlags(body: ByteReader): { version: number; flags: number } {
  return { version: body.u8(), flags: body.u24() };
}
