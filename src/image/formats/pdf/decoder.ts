// Draws a page with PDFium. No form environment is made, and this build has no JavaScript engine, so nothing in a file can run.
import { failure, malformed, unsupported } from '../../../errors.js';
import type { Decoder, Inspector, Job } from '../../codec/codec.js';
import type { PdfiumEngine } from '../../codec/engines.js';
import type { Size } from '../../geometry.js';
import { frameFromRows } from '../../raster/raster.js';
import { hasDamagedPicture } from './pictures.js';

/** A page has this many pixels an inch unless a size is asked for. Small print can be read at it. */
const DENSITY = 150;
const POINTS_PER_INCH = 72;
const LoadError = { password: 4, securityHandler: 5 } as const;
const BGRX = 3;
const WHITE = 0xff;
const Flag = { annotations: 0x01, rgbOrder: 0x10, limitImageCache: 0x200 } as const;

function placeFloats({ heap }: PdfiumEngine, values: number[]): number {
  const { address } = heap.allocate(4 * values.length);
  new Float32Array(heap.bytes().buffer, address).set(values);
  return address;
}

/** Nothing is closed or freed, since the engine's memory is restored before its next use. */
async function open(file: Uint8Array, job: Job): Promise<{ pdfium: PdfiumEngine; document: number }> {
  const pdfium = await job.engines.pdfium();
  const { address } = pdfium.heap.allocate(file.length);
  pdfium.heap.bytes().set(file, address);
  const document = pdfium.call('FPDF_LoadMemDocument64', address, file.length, 0);
  if (document) return { pdfium, document };
  const error = pdfium.call('FPDF_GetLastError');
  if (error === LoadError.password)
    throw failure('unsupported_feature', 'The PDF is protected by a password. Send a copy that opens without one.');
  throw error === LoadError.securityHandler
    ? unsupported("This PDF's kind of encryption")
    : malformed('the PDF cannot be opened');
}

/** This is the size of the crop box in points, once the page is rotated. */
function pageSize(pdfium: PdfiumEngine, document: number, page: number): Size {
  const address = placeFloats(pdfium, [0, 0]);
  const isFound = pdfium.call('FPDF_GetPageSizeByIndexF', document, page, address);
  const [width = 0, height = 0] = new Float32Array(pdfium.heap.bytes().buffer, address, 2);
  if (!isFound || !(width > 0 && height > 0 && Number.isFinite(width + height)))
    throw malformed(`page ${page} of the PDF is missing or has no size`);
  return { width, height };
}

export const inspectPdf: Inspector = async ({ bytes }, page, job) => {
  const { pdfium, document } = await open(bytes, job);
  const frames = pdfium.call('FPDF_GetPageCount', document);
  if (frames < 1) throw malformed('the PDF has no pages');
  // A page that does not exist is the planner's to refuse.
  const points = pageSize(pdfium, document, page < frames ? page : 0);
  const pixels = (length: number): number => Math.max(1, Math.round((length * DENSITY) / POINTS_PER_INCH));
  const rounded = (length: number): number => Math.round(100 * length) / 100;
  return {
    width: pixels(points.width),
    height: pixels(points.height),
    frames,
    codec: { widthPoints: rounded(points.width), heightPoints: rounded(points.height), density: DENSITY },
  };
};

export const decodePdf: Decoder = async ({ bytes, info }, { frames, crop, size = crop }, job) => {
  const { pdfium, document } = await open(bytes, job);
  const points = pageSize(pdfium, document, frames.first);
  const page = pdfium.call('FPDF_LoadPage', document, frames.first);
  if (!page) throw malformed(`page ${frames.first} of the PDF cannot be read`);
  const { width, height } = size;
  const stride = 4 * width;
  const { address } = pdfium.heap.allocate(stride * height);
  pdfium.heap.bytes().fill(WHITE, address, address + stride * height);
  const bitmap = pdfium.call('FPDFBitmap_CreateEx', width, height, BGRX, address, stride);

  const across = width / crop.width;
  const down = height / crop.height;
  const scale = { across: (across * info.width) / points.width, down: (down * info.height) / points.height };
  const matrix = placeFloats(pdfium, [scale.across, 0, 0, scale.down, -across * crop.left, -down * crop.top]);
  const clip = placeFloats(pdfium, [0, 0, width, height]);
  const flags = Flag.annotations | Flag.rgbOrder | Flag.limitImageCache;
  pdfium.call('FPDF_RenderPageBitmapWithMatrix', bitmap, page, matrix, clip, flags);
  if (await hasDamagedPicture({ pdfium, document, page }, job)) {
    // The first of these is the one that `integrity=strict` refuses.
    job.warn('pixels_recovered');
    job.warn('content_dropped');
  }

  const pixels = pdfium.heap.bytes().subarray(address);
  const frame = frameFromRows(job.work, { width, height, channels: 4, sample: 'u8' }, (row, y) =>
    row.set(pixels.subarray(y * stride, (y + 1) * stride)),
  );
  return { frames: [frame], covers: crop };
};
