// One picture in each input format, written by encoders other than the service's.
import { bmp, qoi } from './build.js';
import { dataUrl, ico, iconBitmap, plainDng, psd, scannedPdf, svg } from './documents.js';
import { toSharp } from './pictures.js';
import { make } from './tools.js';

const viaPng = (command, output) => async (picture) =>
  make(command, { 'in.png': await toSharp(picture).png({ compressionLevel: 1 }).toBuffer() }, output);

export const WRITERS = {
  jpeg: (picture) => toSharp(picture).jpeg({ quality: 92 }).toBuffer(),
  png: (picture) => toSharp(picture).png({ adaptiveFiltering: true }).toBuffer(),
  gif: (picture) => toSharp(picture).gif({ effort: 1 }).toBuffer(),
  webp: (picture) => toSharp(picture).webp({ quality: 90, effort: 1 }).toBuffer(),
  avif: (picture) => toSharp(picture).avif({ quality: 80, effort: 0, chromaSubsampling: '4:2:0' }).toBuffer(),
  heic: viaPng('heif-enc -q 60 -p preset=ultrafast -o out.heic in.png', 'out.heic'),
  jxl: viaPng('cjxl -e 3 in.png out.jxl', 'out.jxl'),
  qoi: async (picture) => qoi(picture),
  bmp: async (picture) => bmp(picture),
  tiff: (picture) => toSharp(picture).tiff({ compression: 'deflate' }).toBuffer(),
  svg: async (picture) =>
    svg(
      `<image href="${dataUrl(await WRITERS.png(picture))}"/>`,
      `width="${picture.width}" height="${picture.height}"`,
    ),
  psd: async (picture) => psd(picture),
  ico: async (picture) => ico(iconBitmap(picture)),
  raw: async (picture) => plainDng(await WRITERS.jpeg(picture)),
  pdf: async (picture) => scannedPdf(picture),
};

/** The system tools that some writers need. */
export const WRITER_TOOLS = { heic: ['heif-enc'], jxl: ['cjxl'] };
