// ISO/IEC 18181-2: the optional boxes around a codestream.
import { truncated } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import { ByteReader } from '../../../bytes/byte-reader.js';
import { totalLength, type Span } from '../../../bytes/span.js';
import { boxesOf } from '../../../header/boxes.js';
import type { Payload } from '../../../header/image-info.js';
import { forgiving, skipToTiffHeader } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';

export const CODESTREAM_SIGNATURE = '\xff\x0a';
const MAX_BOXES = 10_000;
const LAST_PART = 0x80000000;

export interface JxlContainer {
  isBare: boolean;
  codestream: Span[];
  exif?: Payload;
  xmp?: Payload;
  gainMap: boolean;
  jpegReconstruction: boolean;
}

export function parseJxlContainer(file: ByteReader, warn: Warn): JxlContainer {
  const isBare = file.startsWith(CODESTREAM_SIGNATURE);
  const found: JxlContainer = { isBare, codestream: [], gainMap: false, jpegReconstruction: false };
  if (isBare) return { ...found, codestream: [file.fork().span()] };
  let isComplete = false;
  forgiving(warn, () => {
    for (const { type, body, isWhole } of boxesOf(file.fork(), new Budget('JPEG XL boxes', MAX_BOXES))) {
      if (!isComplete && (type === 'jxlc' || type === 'jxlp')) {
        isComplete = type === 'jxlc' || body.u32() >= LAST_PART;
        found.codestream.push(body.span());
      } else if (!isWhole) warn('metadata_damaged');
      else if (type === 'Exif') found.exif ??= forgiving(warn, () => ({ spans: [skipToTiffHeader(body).span()] }));
      else if (type === 'xml ') found.xmp ??= { spans: [body.span()] };
      else if (type === 'brob' && body.consume('Exif'))
        found.exif ??= { spans: [body.span()], encodings: ['brotli', 'exif-box'] };
      else if (type === 'brob' && body.consume('xml ')) found.xmp ??= { spans: [body.span()], encodings: ['brotli'] };
      found.gainMap ||= type === 'jhgm';
      found.jpegReconstruction ||= type === 'jbrd';
    }
  });
  if (found.codestream.length === 0) throw truncated('it ends before the JPEG XL codestream');
  return found;
}

/** Reads a codestream that lies in pieces, copying only the few bytes that are asked for. */
export class Codestream {
  readonly length: number;
  private index = 0;
  private indexStart = 0;

  constructor(
    private readonly file: ByteReader,
    private readonly parts: Span[],
  ) {
    this.length = totalLength(parts);
  }

  /** At least `count` bytes from `position`, or all there are. Positions must not go back. */
  readerAt(position: number, count: number): ByteReader {
    while (this.index < this.parts.length - 1 && position >= this.indexStart + this.parts[this.index]!.length) {
      this.indexStart += this.parts[this.index++]!.length;
    }
    const copy = new Uint8Array(Math.min(count, this.length - position));
    for (let i = this.index, skip = position - this.indexStart, at = 0; at < copy.length; i++, skip = 0) {
      const part = this.parts[i]!;
      const taken = Math.min(part.length - skip, copy.length - at);
      copy.set(this.file.seek(part.offset + skip).bytes(taken), at);
      at += taken;
    }
    return ByteReader.of(copy);
  }
}
