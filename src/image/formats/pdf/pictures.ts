// Looks for a picture on a page that cannot be decoded. PDFium leaves such a one out, or fills it in, and reports nothing.
import { crc32 } from '../../bytes/crc32.js';
import type { Job } from '../../codec/codec.js';
import type { PdfiumEngine } from '../../codec/engines.js';
import type { Size } from '../../geometry.js';
import { inflatedLength, isJbig2Damaged, isJpegDamaged, isJpxCut } from './picture-data.js';

const ObjectType = { picture: 3, form: 5 } as const;
/** An annotation with either of these flags, Hidden and NoView, is not drawn. */
const UNSEEN_ANNOTATION = 0x02 | 0x20;
/** These are the places of words in FPDF_IMAGEOBJ_METADATA. */
const Metadata = { width: 0, height: 1, bitsPerPixel: 4, words: 7 } as const;
const MAX_FILTER_NAME_BYTES = 32;
const TRIAL_SIDE = 8;
/** Inline pictures may use the short names. */
const Filter = {
  jpx: /^JPXDecode$/,
  jbig2: /^JBIG2Decode$/,
  jpeg: /^DCT(Decode)?$/,
  fax: /^(CCITTFaxDecode|CCF)$/,
  flate: /^(FlateDecode|Fl)$/,
};
/** PDFium reports the depth that it unpacks pixels to. For each of those, these are the lesser ones that it may come from. */
const PACKED_DEPTHS: Record<number, number[]> = { 8: [2, 3, 4, 6], 24: [12, 16] };

interface Page {
  pdfium: PdfiumEngine;
  document: number;
  page: number;
}

function* picturesAmong(pdfium: PdfiumEngine, count: number, objectAt: (index: number) => number): Generator<number> {
  for (let index = 0; index < count; index++) {
    const object = objectAt(index);
    const type = pdfium.call('FPDFPageObj_GetType', object);
    if (type === ObjectType.picture) yield object;
    // PDFium has already bounded how deeply forms nest.
    else if (type === ObjectType.form)
      yield* picturesAmong(pdfium, pdfium.call('FPDFFormObj_CountObjects', object), (inner) =>
        pdfium.call('FPDFFormObj_GetObject', object, inner),
      );
  }
}

function* picturesOn({ pdfium, page }: Page): Generator<number> {
  yield* picturesAmong(pdfium, pdfium.call('FPDFPage_CountObjects', page), (index) =>
    pdfium.call('FPDFPage_GetObject', page, index),
  );
  for (let at = 0, count = pdfium.call('FPDFPage_GetAnnotCount', page); at < count; at++) {
    const annotation = pdfium.call('FPDFPage_GetAnnot', page, at);
    if (!(pdfium.call('FPDFAnnot_GetFlags', annotation) & UNSEEN_ANNOTATION))
      yield* picturesAmong(pdfium, pdfium.call('FPDFAnnot_GetObjectCount', annotation), (index) =>
        pdfium.call('FPDFAnnot_GetObject', annotation, index),
      );
    pdfium.call('FPDFPage_CloseAnnot', annotation);
  }
}

/** "Decoded" data has been through every filter but one that is only for pictures. */
function dataOf(pdfium: PdfiumEngine, picture: number, kind: 'Raw' | 'Decoded'): Uint8Array {
  const length = pdfium.call(`FPDFImageObj_GetImageData${kind}`, picture, 0, 0);
  using buffer = pdfium.heap.allocate(length + 1);
  pdfium.call(`FPDFImageObj_GetImageData${kind}`, picture, buffer.address, length);
  return pdfium.heap.bytes().slice(buffer.address, buffer.address + length);
}

function filtersOf(pdfium: PdfiumEngine, picture: number): { count: number; last: string } {
  const count = pdfium.call('FPDFImageObj_GetImageFilterCount', picture);
  using name = pdfium.heap.allocate(MAX_FILTER_NAME_BYTES);
  const length = pdfium.call('FPDFImageObj_GetImageFilter', picture, count - 1, name.address, MAX_FILTER_NAME_BYTES);
  const end = name.address + (length > MAX_FILTER_NAME_BYTES ? 0 : length - 1);
  return { count, last: String.fromCharCode(...pdfium.heap.bytes().subarray(name.address, end)) };
}

/** With a page, PDFium also opens the picture, and gives a depth of 0 if it cannot. */
function metadataOf(pdfium: PdfiumEngine, picture: number, page: number): Size & { bitsPerPixel: number } {
  using buffer = pdfium.heap.allocate(4 * Metadata.words);
  pdfium.heap.bytes().fill(0, buffer.address, buffer.address + 4 * Metadata.words);
  pdfium.call('FPDFImageObj_GetImageMetadata', picture, page, buffer.address);
  const words = new Uint32Array(pdfium.heap.bytes().buffer, buffer.address, Metadata.words);
  return {
    width: words[Metadata.width]!,
    height: words[Metadata.height]!,
    bitsPerPixel: words[Metadata.bitsPerPixel]!,
  };
}

/** Drawn this small, a JPEG 2000 is decoded only at its lowest resolution. The picture loses its place on the page. */
function canBeDrawn({ pdfium, document, page }: Page, picture: number): boolean {
  pdfium.call('FPDFImageObj_SetMatrix', picture, TRIAL_SIDE, 0, 0, TRIAL_SIDE, 0, 0);
  const bitmap = pdfium.call('FPDFImageObj_GetRenderedBitmap', document, page, picture);
  const start = pdfium.call('FPDFBitmap_GetBuffer', bitmap);
  const hasInk =
    bitmap !== 0 &&
    pdfium.heap
      .bytes()
      .subarray(start, start + 4 * TRIAL_SIDE ** 2)
      .some(Boolean);
  pdfium.call('FPDFBitmap_Destroy', bitmap);
  if (hasInk) return true;
  // A mask may hide all of a sound picture, which only decoding it whole can tell from a damaged one.
  const whole = pdfium.call('FPDFImageObj_GetBitmap', picture);
  pdfium.call('FPDFBitmap_Destroy', whole);
  return whole !== 0;
}

/** PDFium fills in the rows that it has no data for with one value. */
function endsInFiller(pdfium: PdfiumEngine, picture: number, { width, height }: Size): boolean {
  const bitmap = pdfium.call('FPDFImageObj_GetBitmap', picture);
  if (!bitmap) return true;
  const start =
    pdfium.call('FPDFBitmap_GetBuffer', bitmap) + (height - 1) * pdfium.call('FPDFBitmap_GetStride', bitmap);
  const row = pdfium.heap.bytes().subarray(start, start + 3 * width);
  const isFiller = row.every((sample) => sample === row[0]);
  pdfium.call('FPDFBitmap_Destroy', bitmap);
  return isFiller;
}

async function isDamaged(open: Page, picture: number, raw: Uint8Array, job: Job): Promise<boolean> {
  const { pdfium } = open;
  const { count, last } = filtersOf(pdfium, picture);
  const coded = (): Uint8Array => (count === 1 ? raw : dataOf(pdfium, picture, 'Decoded'));
  if (Filter.jpx.test(last)) return isJpxCut(coded()) || !canBeDrawn(open, picture);
  if (Filter.jbig2.test(last)) return isJbig2Damaged(coded()) || !canBeDrawn(open, picture);
  const { bitsPerPixel, ...size } = metadataOf(pdfium, picture, open.page);
  if (bitsPerPixel === 0) return true;
  if (Filter.fax.test(last)) return false;
  if (Filter.jpeg.test(last)) return isJpegDamaged(coded(), job);

  const bytesAt = (depth: number): number => size.height * Math.ceil((size.width * depth) / 8);
  // A picture with a colour key is unpacked to 32 bits, whatever it had.
  const needed = bytesAt(bitsPerPixel > 24 ? 1 : bitsPerPixel);
  const length =
    count === 1 && Filter.flate.test(last)
      ? inflatedLength(raw, needed, job)
      : pdfium.call('FPDFImageObj_GetImageDataDecoded', picture, 0, 0);
  if (length >= needed) return false;
  // A predictor adds a byte to each row.
  const mayBePacked = PACKED_DEPTHS[bitsPerPixel]?.some(
    (depth) => length >= bytesAt(depth) && length <= bytesAt(depth) + size.height + 2,
  );
  return !mayBePacked || (bitsPerPixel === 24 && endsInFiller(pdfium, picture, size));
}

/** Call this once the page is drawn. A picture that is placed many times is decoded once. */
export async function hasDamagedPicture(open: Page, job: Job): Promise<boolean> {
  const checked = new Set<string>();
  for (const picture of picturesOn(open)) {
    job.work.checkStop();
    const raw = dataOf(open.pdfium, picture, 'Raw');
    const { width, height } = metadataOf(open.pdfium, picture, 0);
    const key = [width, height, filtersOf(open.pdfium, picture).last, raw.length, crc32(raw)].join();
    if (!checked.has(key) && (await isDamaged(open, picture, raw, job))) return true;
    checked.add(key);
  }
  return false;
}
