// Puts the file together around its compressed frames, animated or not.
import { zlibSync } from 'fflate';
import { ByteWriter } from '../../../bytes/byte-writer.js';
import { changesOf } from '../../../codec/changes.js';
import { stillOf, type Encoder, type OutputImage } from '../../../codec/codec.js';
import { profileOf } from '../../../codec/profile.js';
import { hdrKindOf } from '../../../color/cicp.js';
import { wholeOf, type Rect } from '../../../geometry.js';
import { INCHES_PER_METRE } from '../../../header/exif-facts.js';
import { asPhotoshopResource } from '../../../metadata/iptc.js';
import { frameOf } from '../../../raster/raster.js';
import { PngWriter } from '../chunk-writer.js';
import type { PngOptions } from '../options.js';
import { IPTC_KEYWORD, PHYSICAL_UNIT_METRE, XMP_KEYWORD } from '../parser/metadata.js';
import { compressFrame, compressStill, type Compressed } from './image-data.js';

const MAX_DELAY_NUMERATOR = 0xffff;

interface EncodedFrame extends Compressed {
  rect: Rect;
  delayMs: number;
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
  const [{ bitDepth, colorType, chunks }] = frames as [EncodedFrame];
  const png = new PngWriter({ width: image.width, height: image.height, bitDepth, colorType, interlaced: false });
  writeColorAndMetadata(png, image);
  for (const [type, data] of chunks) png.chunk(type, [data]);
  const isAnimated = frames.length > 1;
  if (isAnimated) png.chunk('acTL', [new ByteWriter().u32(frames.length).u32(image.loop).finish()]);
  let sequence = 0;
  for (const frame of frames) {
    const { data } = frame;
    if (isAnimated) png.chunk('fcTL', [frameControl(sequence++, frame)]);
    if (frame === frames[0]) png.chunk('IDAT', data);
    else png.chunk('fdAT', [new ByteWriter().u32(sequence++).finish(), ...data]);
  }
  return png.finish();
}

export const encodePng: Encoder<PngOptions> = async (image, settings, job) => {
  if (image.delaysMs.length > 1) {
    const frames = Array.from(changesOf(job.work, image, 1), ({ pixels, rect, delayMs }) => ({
      ...compressFrame(job.work, frameOf(pixels), settings),
      rect,
      delayMs,
    }));
    return assemble(image, frames);
  }
  const still = await compressStill(stillOf(image), settings, job);
  return assemble(image, [{ ...still, rect: wholeOf(image), delayMs: 0 }]);
};
