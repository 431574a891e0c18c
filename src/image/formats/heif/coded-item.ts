// One coded picture, apart from its file.
import { truncated } from '../../../errors.js';
import { joinSpans, sliceSpan, totalLength } from '../../bytes/span.js';
import type { CodedPicture } from './parser/pictures.js';
import type { StreamHeader } from './parser/video/syntax.js';

export interface CodedItem {
  /** This is the body of the codec's configuration box. */
  config: Uint8Array;
  data: Uint8Array;
  stream: StreamHeader;
}

export function codedItemOf(file: Uint8Array, { item, config, stream }: CodedPicture): CodedItem {
  const data = joinSpans(file, item.extents);
  if (data.length < totalLength(item.extents)) throw truncated('it ends inside the pixel data');
  return { config: sliceSpan(file, config), data, stream };
}
