import { area } from '../../geometry.js';
import { PROVISIONAL } from '../../header/image-info.js';
import { MIB } from '../costs.js';
import type { CodecCost, FormatDescriptor, InputPlan } from '../descriptor.js';
import { MAX_SOURCE_BYTES, maxPicturePixels } from './limits.js';

/** This covers resvg itself and its fonts. */
const RESVG_BYTES = 10 * MIB;
const RGBA_BYTES = 4;
/** The source is held as bytes, as text and as a tree. */
const BYTES_PER_SOURCE_BYTE = 5;
/** Until it has been unpacked, an SVGZ is taken to be this many times its size. */
const USUAL_PACKING = 8;
/** A picture is held as a PNG in base64 on both sides. resvg also has the PNG itself, and its pixels twice. */
const PICTURE_BYTES_PER_PIXEL = { heap: 22, outside: 10 };

function cost({ info, size }: InputPlan): CodecCost {
  const { drawing } = info.cost;
  if (!drawing) {
    const outside = BYTES_PER_SOURCE_BYTE * Math.min(MAX_SOURCE_BYTES, USUAL_PACKING * info.bytes);
    return { heap: 0, outside, usesLibvips: false };
  }
  const picturePixels = Math.min(drawing.picturePixels, maxPicturePixels(size));
  const canvases = RGBA_BYTES * area(size) * (1 + drawing.layers);
  return {
    heap: RESVG_BYTES + drawing.heapBytes + canvases + PICTURE_BYTES_PER_PIXEL.heap * picturePixels,
    outside:
      drawing.outsideBytes +
      BYTES_PER_SOURCE_BYTE * drawing.sourceBytes +
      PICTURE_BYTES_PER_PIXEL.outside * picturePixels,
    usesLibvips: drawing.usesLibvips,
  };
}

function appearanceOf(head: string): string {
  if (head.startsWith('\x1f')) return 'a compressed archive, or else an SVGZ drawing';
  return /svg[\s>:/]/i.test(head.replaceAll('\0', '')) ? 'an SVG drawing' : 'an XML document, or else an SVG drawing';
}

export const svg: FormatDescriptor<'svg'> = {
  name: 'svg',
  mime: 'image/svg+xml',
  extension: 'svg',
  aliases: ['svgz'],
  extra: { appearance: appearanceOf },
  input: {
    // Comments and a doctype may come first, so any XML or gzip file is a candidate until it has been inspected.
    // eslint-disable-next-line no-control-regex
    signature: /^(\x1f\x8b\x08|(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?(\0?\s)*\0?<(?!!doctype html|html|head|body|script))/i,
    parse: () => ({ ...PROVISIONAL, format: 'svg', channels: 4, hasAlpha: true, codec: {} }),
    frames: 'single',
    isLossless: () => true,
    msPerMegapixel: 40,
    cost,
    loadInspector: async () => (await import('./inspector.js')).inspectSvg,
    loadDecoder: async () => (await import('./decoder.js')).decodeSvg,
  },
};
