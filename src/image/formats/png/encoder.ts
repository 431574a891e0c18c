// libpng compresses each frame; the file around them, animated or not, is put together here.
import { zlibSync } from 'fflate';
import { ByteReader } from '../../bytes/byte-reader.js';
import { ByteWriter } from '../../bytes/byte-writer.js';
import { sliceSpan } from '../../bytes/span.js';
import { changesOf } from '../../codec/changes.js';
import { stripsOf, type Encoder, type OutputImage } from '../../codec/codec.js';
import { profileOf } from '../../codec/profile.js';
import { withVipsImage } from '../../codec/vips/write.js';
import { hdrKindOf } from '../../color/cicp.js';
import { wholeOf, type Rect } from '../../geometry.js';
import { INCHES_PER_METRE } from '../../header/exif-facts.js';
import { asPhotoshopResource } from '../../metadata/iptc.js';
import type { Raster, Shape } from '../../raster/raster.js';
import { PngWriter } from './chunk-writer.js';
import type { PngOptions } from './options.js';
import { parsePng, type PngStructure } from './parser/chunks.js';
import { IPTC_KEYWORD, PHYSICAL_UNIT_METRE, XMP_KEYWORD } from './parser/metadata.js';

const LOWEST_FILTERED_EFFORT = 2;
const MAX_DELAY_NUMERATOR = 0xffff;

interface EncodedFrame {
  rect: Rect;
  delayMs: number;
  file: Uint8Array;
  structure: PngStructure;
}

function writeColorAndMetadata(png: PngWriter, image: OutputImage): void {
  const { cicp } = image.color;
  const { exif, xmp, iptc, texts = [], resolution } = image.metadata;
  if (cicp) png.chunk('cICP', [[cicp.primaries, cicp.transfer, 0, 1]]);
  // Readers that predate cICP need the profile, but no profile shows HDR right.
  const profile = hdrKindOf(cicp) ? undefined : profileOf(image);
  if (profile) png.chunk('iCCP', ['icc\0\0', zlibSync(profile)]);
  if (resolution) {
    const perMetre = (perInch: number): number => Math.round(perInch * INCHES_PER_METRE);
    const size = new ByteWriter().u32(perMetre(resolution.across)).u32(perMetre(resolution.down));
    png.chunk('pHYs', [size.u8(PHYSICAL_UNIT_METRE).finish()]);
  }
  for (const { keyword, text } of texts) {
    const isAscii = Buffer.byteLength(text) === text.length;
    png.chunk(isAscii ? 'tEXt' : 'iTXt', [keyword, isAscii ? '\0' : '\0\0\0\0\0', Buffer.from(text)]);
  }
  if (exif) png.chunk('eXIf', [exif]);
  if (xmp) png.chunk('iTXt', [`${XMP_KEYWORD}\0\0\0\0\0`, xmp]);
  if (iptc) {
    const resource = Buffer.from(asPhotoshopResource(iptc));
    png.chunk('tEXt', [`${IPTC_KEYWORD}\0\nIPTC profile\n${resource.length}\n${resource.toString('hex')}\n`]);
  }
}

function frameControl(sequence: number, { rect, delayMs }: EncodedFrame): Uint8Array {
  const perSecond = delayMs <= MAX_DELAY_NUMERATOR ? 1000 : delayMs <= 10 * MAX_DELAY_NUMERATOR ? 100 : 1;
  const delay = Math.min(MAX_DELAY_NUMERATOR, Math.round((delayMs * perSecond) / 1000));
  const control = new ByteWriter().u32(sequence).u32(rect.width).u32(rect.height).u32(rect.left).u32(rect.top);
  return control.u16(delay).u16(perSecond).skip(2).finish(); // keep the canvas; replace, do not blend
}

function assemble(image: OutputImage, frames: EncodedFrame[]): Uint8Array {
  const png = new PngWriter(frames[0]!.structure.header);
  writeColorAndMetadata(png, image);
  const [{ file, structure }] = frames as [EncodedFrame];
  for (const { type, data } of structure.chunks)
    if (type === 'PLTE' || type === 'tRNS') png.chunk(type, [sliceSpan(file, data)]);
  const isAnimated = frames.length > 1;
  if (isAnimated) png.chunk('acTL', [new ByteWriter().u32(frames.length).u32(image.loop).finish()]);
  let sequence = 0;
  for (const frame of frames) {
    const data = frame.structure.imageData.map((span) => sliceSpan(frame.file, span));
    if (isAnimated) png.chunk('fcTL', [frameControl(sequence++, frame)]);
    if (frame === frames[0]) png.chunk('IDAT', data);
    else png.chunk('fdAT', [new ByteWriter().u32(sequence++).finish(), ...data]);
  }
  return png.finish();
}

export const encodePng: Encoder<PngOptions> = async (image, { options }, job) => {
  const vips = await job.engines.vips();
  const compression = options['png.effort'];
  // Grey has no more than 256 levels as it is, and its profile would not suit a palette.
  const palette = options['png.palette'] && image.channels >= 3;
  const filter = compression >= LOWEST_FILTERED_EFFORT && !palette ? 'all' : 'none';
  const compress = (shape: Shape, strips: Iterable<Raster>, rect: Rect, delayMs: number): EncodedFrame => {
    const file = withVipsImage(vips, job.work, shape, strips, (pixels) =>
      pixels.pngsaveBuffer({ compression, filter, palette, keep: 'none' }),
    );
    return { rect, delayMs, file, structure: parsePng(ByteReader.of(file), job.warn) };
  };
  if (image.delaysMs.length === 1) return assemble(image, [compress(image, stripsOf(image), wholeOf(image), 0)]);
  return assemble(
    image,
    Array.from(changesOf(job.work, image, 1), ({ pixels, rect, delayMs }) => compress(pixels, [pixels], rect, delayMs)),
  );
};
