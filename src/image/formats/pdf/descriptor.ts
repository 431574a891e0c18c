import { area } from '../../geometry.js';
import { MIB } from '../costs.js';
import type { FormatDescriptor } from '../descriptor.js';
import { describePdf } from './parser.js';

/** PDFium starts with this much, and needs a little more for fonts. */
const PDFIUM_BYTES = 24 * MIB;
/** These are the page itself, and room for one group with transparency or a picture that is stretched over it. */
const BYTES_PER_PIXEL = 8;
/** These are the file, a copy of its largest stream, and that unpacked. What it unpacks to is not known beforehand. */
const BYTES_PER_FILE_BYTE = 4;

export const pdf: FormatDescriptor<'pdf'> = {
  name: 'pdf',
  mime: 'application/pdf',
  extension: 'pdf',
  extra: { appearance: () => 'a PDF document' },
  input: {
    // Readers allow other bytes before the header, and some servers and mail programs put them there.
    signature: /%PDF-\d/,
    parse: describePdf,
    frames: 'pages',
    isLossless: () => true,
    msPerMegapixel: 40,
    cost: ({ info, size }) => ({
      heap: PDFIUM_BYTES + BYTES_PER_FILE_BYTE * info.bytes + BYTES_PER_PIXEL * area(size),
      outside: 0,
      usesLibvips: false,
    }),
    loadInspector: async () => (await import('./decoder.js')).inspectPdf,
    loadDecoder: async () => (await import('./decoder.js')).decodePdf,
  },
};
