// The pictures inside a drawing. Each is decoded as an upload is, and resvg gets a plain PNG of the size that it is drawn at.
import { zlibSync } from 'fflate';
import { PixelgateError, tooComplex } from '../../../errors.js';
import type { EmbeddedPicture, EmbeddedPictures, Job } from '../../codec/codec.js';
import { area, orientSize, type Size } from '../../geometry.js';
import { rowBytes, rowOf, type Raster } from '../../raster/raster.js';
import { PngWriter } from '../png/chunk-writer.js';
import { lengthOf } from './geometry.js';
import { MAX_PICTURES, maxPicturePixels } from './limits.js';
import type { Element } from './tree.js';

const DATA_URL = /^\s{0,99}data:([^,]{0,200}),/i;
const RGBA = 6;
/** A picture whose size on the output is not known is given this many times the output's longer side. */
const UNKNOWN_SIZE_MARGIN = 1.5;

export interface PlacedPicture extends EmbeddedPicture {
  /** All of these show it. */
  elements: Element[];
}

function bytesOfDataUrl(url: string): Uint8Array | undefined {
  const [head, type] = DATA_URL.exec(url) ?? [];
  if (!head) return undefined;
  const bytes = Buffer.from(url.slice(head.length));
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const digits = bytes[at] === 0x25 ? bytes.toString('latin1', at + 1, at + 3) : '';
    const isEscape = digits !== '' && /^[\da-f]{2}$/i.test(digits);
    bytes[length++] = isEscape ? parseInt(digits, 16) : bytes[at]!;
    if (isEscape) at += 2;
  }
  return /;\s*base64/i.test(type!)
    ? Buffer.from(bytes.toString('latin1', 0, length), 'base64')
    : bytes.subarray(0, length);
}

/** A picture that costs too much refuses the drawing. One that is broken, or of a format that is off, is only left out. */
async function unlessUnreadable<T>(read: () => Promise<T>): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof PixelgateError) || ['limit_exceeded', 'deadline_exceeded'].includes(error.code)) throw error;
    return undefined;
  }
}

/** Takes every `href` that leads out of the drawing off its element, and identifies those that are pictures. */
export async function takePictures(
  elements: Element[],
  describe: EmbeddedPictures['describe'],
): Promise<{ pictures: PlacedPicture[]; hasDropped: boolean }> {
  const byUrl = new Map<string, Element[]>();
  let hasDropped = false;
  for (const element of elements) {
    const href = element.attributes.get('href');
    if (href === undefined || (element.name !== 'image' && href.trimStart().startsWith('#'))) continue;
    element.attributes.delete('href');
    if (element.name === 'image' || element.name === 'feImage')
      byUrl
        .set(href, byUrl.get(href) ?? [])
        .get(href)!
        .push(element);
    else hasDropped ||= element.name !== 'a';
    if (byUrl.size > MAX_PICTURES) throw tooComplex('pictures in a drawing', MAX_PICTURES, byUrl.size);
  }
  const pictures: PlacedPicture[] = [];
  for (const [url, users] of byUrl) {
    const bytes = bytesOfDataUrl(url);
    const picture = bytes && (await unlessUnreadable(() => describe(bytes)));
    if (picture) pictures.push({ ...picture, elements: users });
  }
  return { pictures, hasDropped: hasDropped || pictures.length < byUrl.size };
}

/** The PNG has another size than the original, so an element that leaves its own size open is given that. */
function fixSize(element: Element, natural: Size): void {
  const width = lengthOf(element, 'width');
  const height = lengthOf(element, 'height');
  const scale = width ? width / natural.width : height ? height / natural.height : 1;
  for (const side of element.name === 'image' ? (['width', 'height'] as const) : [])
    if (['auto', undefined].includes(element.attributes.get(side)))
      element.attributes.set(side, `${scale * natural[side]}`);
}

/** resvg does not average when it shrinks a picture, so each is shrunk beforehand to about what the output shows of it. */
function drawnSize({ info, elements }: PlacedPicture, scales: Map<Element, number>, output: Size): Size {
  const natural = orientSize(info, info.orientation);
  const unknown =
    (UNKNOWN_SIZE_MARGIN * Math.max(output.width, output.height)) / Math.max(natural.width, natural.height);
  const factor = elements.reduce((most, element) => {
    fixSize(element, natural);
    const across = (lengthOf(element, 'width') ?? NaN) / natural.width;
    const down = (lengthOf(element, 'height') ?? NaN) / natural.height;
    const known = (scales.get(element) ?? NaN) * Math.max(across, down);
    return Math.max(most, Number.isFinite(known) ? known : unknown);
  }, 0);
  const scale = info.isVector ? factor : Math.min(1, factor);
  return { width: natural.width * scale, height: natural.height * scale };
}

function dataUrlOf({ work }: Job, raster: Raster): string {
  const stride = 1 + rowBytes(raster);
  const rows = new Uint8Array(stride * raster.height);
  for (let y = 0; y < raster.height; y++) rows.set(rowOf(work, raster, y), y * stride + 1);
  const png = new PngWriter({ ...raster, bitDepth: 8, colorType: RGBA, interlaced: false })
    .chunk('IDAT', [zlibSync(rows, { level: 0 })])
    .finish();
  return `data:image/png;base64,${Buffer.from(png.buffer, png.byteOffset, png.length).toString('base64')}`;
}

/** Puts the pictures back on their elements. Gives false if one of them could not be decoded. */
export async function placePictures(
  pictures: PlacedPicture[],
  { scales, output }: { scales: Map<Element, number>; output: Size },
  decode: EmbeddedPictures['decode'],
  job: Job,
): Promise<boolean> {
  const sizes = pictures.map((picture) => drawnSize(picture, scales, output));
  // Each element gets a copy of its own.
  const pixels = sizes.reduce((sum, size, index) => sum + area(size) * pictures[index]!.elements.length, 0);
  const fit = Math.min(1, Math.sqrt(maxPicturePixels(output) / pixels));
  const side = (length: number): number => Math.min(maxPicturePixels(output), Math.round(length * fit) || 1);
  let areAllPlaced = true;
  for (const [index, picture] of pictures.entries()) {
    const { width, height } = sizes[index]!;
    using raster = await unlessUnreadable(() => decode(picture, { width: side(width), height: side(height) }));
    const url = raster && dataUrlOf(job, raster);
    for (const element of url ? picture.elements : []) element.attributes.set('href', url!);
    areAllPlaced &&= !!url;
  }
  return areAllPlaced;
}
