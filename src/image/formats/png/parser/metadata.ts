// Where a PNG's metadata lies. Text is never inflated here.
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { INCHES_PER_METRE, makeResolution } from '../../../header/exif-facts.js';
import { TEXT_KEYWORDS, type MetadataInfo, type Payload, type Resolution } from '../../../header/image-info.js';
import { exifPayload, forgiving, windowOn } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { MAX_KEYWORD_LENGTH, type PngChunk } from './chunks.js';

export const XMP_KEYWORD = 'XML:com.adobe.xmp';
export const IPTC_KEYWORD = 'Raw profile type iptc';
export const PHYSICAL_UNIT_METRE = 1;
const MAX_TEXT_CHUNKS_SEARCHED = 2000;
const BLOCK_KEYWORDS = new Map<string, 'exif' | 'xmp' | 'iptc'>([
  [XMP_KEYWORD, 'xmp'],
  [IPTC_KEYWORD, 'iptc'],
  ['Raw profile type 8bim', 'iptc'],
  ['Raw profile type xmp', 'xmp'],
  ['Raw profile type exif', 'exif'],
  ['Raw profile type APP1', 'exif'],
]);
/** ImageMagick notes its own file times, and repeats EXIF's fields, under such keywords. */
const BOOKKEEPING = /^(date|exif|icc):/;

type Blocks = Omit<MetadataInfo, 'gps'>;

/** `body` must be positioned after the keyword. */
function locateText(type: string, body: ByteReader, isHex: boolean): Payload {
  const encodings: Payload['encodings'] = [];
  const isCompressed = type === 'zTXt' || (type === 'iTXt' && body.u8() === 1);
  if (type !== 'tEXt') body.skip(1); // compression method
  if (type === 'iTXt') {
    body.zeroTerminated(MAX_KEYWORD_LENGTH); // language tag
    body.zeroTerminated(MAX_KEYWORD_LENGTH); // translated keyword
  }
  if (isCompressed) encodings.push('deflate');
  if (isHex) encodings.push('hex');
  return { spans: [body.span()], encodings };
}

function noteText(type: string, body: ByteReader, blocks: Blocks): void {
  const keyword = body.zeroTerminated(MAX_KEYWORD_LENGTH);
  const kind = BLOCK_KEYWORDS.get(keyword);
  const known = TEXT_KEYWORDS.find((name) => name.toLowerCase() === keyword.toLowerCase());
  if (kind) blocks[kind] ??= locateText(type, body, keyword !== XMP_KEYWORD);
  else if (known) (blocks.texts ??= {})[known] ??= locateText(type, body, false);
  else if (!BOOKKEEPING.test(keyword)) blocks.hasComments = true;
}

function parsePhysicalSize(body: ByteReader): Resolution | undefined {
  return makeResolution(body.u32(), body.u32(), body.u8() === PHYSICAL_UNIT_METRE ? 1 / INCHES_PER_METRE : undefined);
}

export function findPngMetadata(file: ByteReader, chunks: PngChunk[], warn: Warn): Blocks {
  const blocks: Blocks = {};
  const texts = chunks.filter(({ type }) => type === 'iTXt' || type === 'zTXt' || type === 'tEXt');
  for (const { type, data } of texts.slice(0, MAX_TEXT_CHUNKS_SEARCHED))
    forgiving(warn, () => noteText(type, windowOn(file, data), blocks));
  const exif = chunks.find(({ type }) => type === 'eXIf');
  if (exif) blocks.exif = exifPayload(windowOn(file, exif.data));
  const physical = chunks.find(({ type }) => type === 'pHYs');
  if (physical) blocks.resolution = forgiving(warn, () => parsePhysicalSize(windowOn(file, physical.data)));
  return blocks;
}
