// The extra formats' seeds, and the real resvg and PDFium for their targets to draw with.
import { deflateSync, gzipSync } from 'node:zlib';
import { WorkerEngines } from '../dist/workers/engines.js';
import { MemoryMeter } from '../dist/workers/sandbox/meter.js';
import { be16, be32, bytes, gif, le16, le32, patch } from '../test/support/build.js';
import * as documents from '../test/support/documents.js';
import { noise } from '../test/support/pictures.js';
import { WRITERS } from '../test/support/samples.js';

const meter = new MemoryMeter();
meter.setLimit(2 ** 29);
meter.guardThisThread();
const engines = new WorkerEngines(meter, {});

export const DRAWING_ENGINES = {
  pdfium: () => engines.pdfium(),
  resvg: () => engines.resvg(),
  bundledFonts: () => engines.bundledFonts(),
};

export function svgSeeds() {
  const svg = (body) => documents.svg(body, 'width="9mm" viewBox="0 0 20 10" style="background:red"');
  const shapes = svg(
    '<g id="a" opacity=".5" transform="scale(2)"><path d="M0 0Q9 9 4 1z" stroke="red"/></g><use href="#a" x="3"/>',
  );
  return [
    shapes,
    gzipSync(shapes),
    bytes(
      '<!DOCTYPE svg [<!ENTITY a "&b;&#65;"><!ENTITY b "x">]>',
      svg('<style>text{font:bold 9px serif}</style><text y="9">&a;</text>'),
    ),
    svg(
      '<filter id="f"><feMorphology radius="1"/><feTurbulence numOctaves="2"/></filter><rect width="9" height="9" filter="url(#f)"/>',
    ),
    svg(
      `<image height="5" href="${documents.dataUrl(gif(4, 4, [{ index: 1 }]))}"/><image href="data:,%3Csvg viewBox='0 0 9 9'/%3E"/>`,
    ),
  ];
}

export function pdfSeeds() {
  const font = '/Resources << /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Courier >> >> >>';
  const page = {
    entries: `/MediaBox [0 0 20 12] /Rotate 90 ${font}`,
    content: '1 0 0 rg 0 0 9 9 re f BT /F 9 Tf (a) Tj ET',
  };
  const picture = noise(6, 5);
  return [
    documents.pdf([page, page]),
    documents.scannedPdf(picture, documents.pdfImage(picture, deflateSync(picture.data))),
  ];
}

export async function icoSeeds() {
  const indexed = bytes(le32(40, 3, 4), le16(1, 1), Buffer.alloc(24), le32(0, 0xffffff), Buffer.alloc(16, 0x55));
  return [documents.ico(documents.iconBitmap(noise(4, 4, 4)), await WRITERS.png(noise(8, 8))), documents.ico(indexed)];
}

export function psdSeeds() {
  const resources = [
    documents.psdResource(1005, be32(72 << 16, 0, 72 << 16, 0)),
    documents.psdResource(1057, bytes(be32(1), [1])),
  ];
  const layers = bytes(be32(0, 0), '8BIM', 'Lr16', be32(4), be16(0xffff, 0));
  const gray = documents.psd(noise(4, 2, 1)).subarray(0, -10);
  const packed = bytes(patch(gray, 22, be16(16)), be16(1, 2, 9), [0xf9, 7, 7, 1, 2, 3, 4, 5, 6, 7, 8]);
  return [documents.psd(noise(4, 3, 4), { resources, layers }), packed];
}

export async function rawSeeds() {
  const [large, small] = await Promise.all([16, 8].map((side) => WRITERS.jpeg(noise(side, side))));
  return Object.values(documents.RAW_BUILDERS).map((build) => build(large, small, 6));
}
