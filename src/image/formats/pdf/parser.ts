// A page's size may lie in compressed or encrypted objects, so only PDFium can tell it. This checks that the file is whole.
import { truncated } from '../../../errors.js';
import type { ByteReader } from '../../bytes/byte-reader.js';
import { PROVISIONAL, type Description } from '../../header/image-info.js';

const HEAD_BYTES = 1024;
/** Some programs pad a file, or add a signature of their own. */
const TAIL_BYTES = 64 * 1024;
/** A probe does not read what is on a page. */
const UNKNOWN = ['pictures', 'fonts', 'drawingTime'];

/** PDFium would draw what is left of a cut file, and leave the rest of the page white. */
function isWhole(file: ByteReader): boolean {
  const bytes = file
    .fork()
    .seek(Math.max(0, file.length - TAIL_BYTES))
    .bytes();
  const tail = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  // A file that was added to, or made to be read while it loads, has an earlier end too.
  return Math.max(tail.lastIndexOf('startxref'), tail.lastIndexOf('%%EOF')) > tail.lastIndexOf(' obj');
}

export function describePdf(file: ByteReader): Description {
  const version = /%PDF-(\d(\.\d)?)/.exec(file.fork().latin1(Math.min(HEAD_BYTES, file.length)))?.[1];
  if (!isWhole(file)) throw truncated("it ends before the PDF's last line");
  return { ...PROVISIONAL, format: 'pdf', channels: 3, codec: { version, unknown: UNKNOWN } };
}
