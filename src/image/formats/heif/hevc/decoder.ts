import type { Job } from '../../../codec/codec.js';
import type { CodedItem } from '../coded-item.js';
import type { HeldPlanes } from '../planes.js';
import { decodeWithLibde265 } from './libde265.js';
import { firstPictureOf } from './nal-units.js';

export function decodeHevc(item: CodedItem, job: Job): HeldPlanes {
  return decodeWithLibde265(firstPictureOf(item), item.stream, job);
}
