import { sliceSpan } from '../../bytes/span.js';
import type { FormatDescriptor } from '../descriptor.js';
import { jpeg } from '../jpeg/descriptor.js';
import { describeRaw, RAW_SIGNATURE, SIGNATURE_BYTES } from './parser/describe.js';
import { isRawTiff } from './parser/tiff-claim.js';

export const raw: FormatDescriptor<'raw'> = {
  name: 'raw',
  mime: 'image/x-dcraw',
  extension: 'raw',
  otherExtensions: ['dng', 'cr2', 'cr3', 'nef', 'nrw', 'arw', 'raf', 'rw2', 'orf', 'pef'],
  extra: { appearance: () => 'a camera RAW file' },
  input: {
    signature: RAW_SIGNATURE,
    // CR2 starts as a TIFF does, and CR3 as a HEIF does.
    claims: (file) => RAW_SIGNATURE.test(file.fork().latin1(Math.min(SIGNATURE_BYTES, file.length))) || isRawTiff(file),
    parse: describeRaw,
    frames: 'single',
    isLossless: () => false,
    msPerMegapixel: jpeg.input.msPerMegapixel,
    cost: jpeg.input.cost,
    async loadDecoder() {
      const decodeJpeg = await jpeg.input.loadDecoder();
      return (source, request, job) =>
        decodeJpeg({ ...source, bytes: sliceSpan(source.bytes, source.info.preview!) }, request, job);
    },
  },
};
