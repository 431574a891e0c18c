import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import { area } from '../../../geometry.js';
import { animationCanvasSamples, animationOf, exposesCanvas, type Description } from '../../../header/image-info.js';
import { checkProfile, summariseMetadata } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { parseGif, type GifStructure } from './blocks.js';

const FEW_COLORS = 32;
// LZW packs flat artwork far below this, and dithered photographs above it.
const PHOTOGRAPHIC_BITS_PER_PIXEL = 2;

function colorsIn(palette: Span | undefined): number {
  return (palette?.length ?? 0) / 3;
}

function describePalettes({ version, globalPalette, images }: GifStructure): Record<string, unknown> {
  const largest = images.reduce((most, image) => Math.max(most, colorsIn(image.localPalette ?? globalPalette)), 0);
  const pixels = images.reduce((sum, image) => sum + area(image.rect), 0);
  const bits = images.reduce((sum, image) => sum + 8 * image.data.length, 0);
  const photographic = largest > FEW_COLORS && bits > PHOTOGRAPHIC_BITS_PER_PIXEL * pixels;
  return {
    version,
    globalPaletteSize: colorsIn(globalPalette),
    localPalettes: images.filter((image) => image.localPalette).length,
    maxPaletteSize: largest,
    transparency: images.some((image) => image.transparentIndex !== undefined),
    reencode: photographic ? 'lossy' : 'lossless',
  };
}

export function describeGif(file: ByteReader, warn: Warn): Description {
  const structure = parseGif(file, warn);
  const { canvas, images } = structure;
  const hasAlpha =
    images.length === 0 || exposesCanvas(canvas, images, (image) => image.transparentIndex === undefined);
  // A frame that passes the canvas is clipped, but all of it is still decompressed.
  const pixels = images.reduce((most, image) => Math.max(most, area(image.rect)), area(canvas));
  return {
    format: 'gif',
    ...canvas,
    frames: Math.max(1, images.length),
    animation: animationOf(images, structure.loop),
    channels: hasAlpha ? 4 : 3,
    hasAlpha,
    progressive: images[0]?.interlaced,
    color: { model: 'rgb', icc: checkProfile(file, structure.icc, 'rgb', warn) },
    metadata: summariseMetadata(file, { xmp: structure.xmp, hasComments: structure.hasComments }, warn).metadata,
    codec: describePalettes(structure),
    cost: { pixels, canvasSamples: animationCanvasSamples(canvas, images) },
    defect: structure.defect,
  };
}
