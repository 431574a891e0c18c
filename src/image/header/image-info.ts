import type { Problem } from '../../problem.js';
import type { Span } from '../bytes/span.js';
import { area, union, type Orientation, type Rect, type Size } from '../geometry.js';
import type { WarningCode } from '../warnings.js';

/** Code points of ITU-T H.273. */
export interface Cicp {
  primaries: number;
  transfer: number;
  matrix: number;
  fullRange: boolean;
}

export const UNSPECIFIED = 2;

/** Where a profile or a block of metadata lies. Identifying a file never unpacks one. */
export interface Payload {
  spans: Span[];
  /** `hex` is ImageMagick's "raw profile" text; what is `in-stream` can be unpacked only by the format's decoder. */
  encodings?: ('deflate' | 'brotli' | 'hex' | 'exif-box' | 'in-stream')[];
}

export type ColorModel = 'gray' | 'rgb' | 'cmyk';

export type Chromaticity = [x: number, y: number];
export type Chromaticities = [red: Chromaticity, green: Chromaticity, blue: Chromaticity, white: Chromaticity];

/** A colour space that a file states by numbers: light is the stored value raised to `gamma`. */
export interface GammaSpace {
  gamma: number;
  /** If these are absent, sRGB's are meant. */
  chromaticities?: Chromaticities;
}

/** Resolution is in pixels per inch. Where it is not absolute, the two numbers only give the shape of a pixel. */
export interface Resolution {
  across: number;
  down: number;
  isAbsolute: boolean;
}

/** The keywords of PNG's own text that are worth keeping. */
// prettier-ignore
export const TEXT_KEYWORDS = [
  'Author', 'Artist', 'Copyright', 'Disclaimer', 'Title', 'Description', 'Software', 'Source', 'Creation Time',
] as const;
export type TextKeyword = (typeof TEXT_KEYWORDS)[number];

export interface ColorInfo {
  model: ColorModel;
  icc?: Payload;
  /** Applies where there is no usable profile and there are no code points. */
  space?: GammaSpace;
  cicp?: Cicp;
  /** The brightest pixel in cd/m2, where the file states it. */
  peakNits?: number;
}

export interface MetadataInfo {
  /** Starts at the TIFF header. */
  exif?: Payload;
  xmp?: Payload;
  /** IIM datasets, bare or in a Photoshop resource block. */
  iptc?: Payload;
  /** The second packet of a JPEG whose XMP does not fit one segment. */
  extendedXmp?: Payload;
  texts?: Partial<Record<TextKeyword, Payload>>;
  /** Whether the file holds comments or other free text, which no policy keeps. */
  hasComments?: boolean;
  /** The container's resolution is used if it states one, and otherwise that of its EXIF. */
  resolution?: Resolution;
  gps: boolean;
}

export interface Animation {
  delaysMs: number[];
  /** How many times it plays; 0 is for ever. */
  loop: number;
  /** The frames after the first change at most this many pixels in all, counted by the rectangle round each change. */
  changedPixels?: number;
}

/** What decoding one frame takes, as far as headers tell. */
export interface DecodeCost {
  /** A JPEG or TIFF of the kind that our own decoders take without a library. */
  usesOwnDecoder?: boolean;
  /** This counts the tiles of a grid, which several workers can share. */
  tiles?: number;
  /** The largest picture that is coded or assembled. Limits apply to this, as a crop may hide most of it. */
  coded: Size;
  /** This counts the pixels that are decoded, over all tiles, layers and planes. */
  pixels: number;
  /** The codec holds this many samples at once. */
  codecSamples: number;
  /** A JPEG XL frame has this many samples where any of its channels is squeezed. libjxl then holds them many times. */
  squeezedSamples?: number;
  /** The codec holds this many for a gain map, which is decoded before its picture and only on request. */
  gainMapSamples?: number;
  /** We hold this many samples while putting tiles or frames together. */
  canvasSamples: number;
  drawing?: DrawingCost;
}

/** What an SVG takes to draw, whatever its size. */
interface DrawingCost {
  /** This is its length once it is unpacked. */
  sourceBytes: number;
  heapBytes: number;
  outsideBytes: number;
  /** This many pictures of the output's size are held beside it, for groups and filters. */
  layers: number;
  /** This counts the pixels of the pictures inside it. */
  picturePixels: number;
  usesLibvips: boolean;
}

/** Holds all that is known of an upload without decoding it, as plain data. `width` and `height` are before orientation. */
export interface ImageInfo extends Size {
  /** The name in the format's descriptor. */
  format: string;
  bytes: number;
  orientation: Orientation;
  /** This counts the frames of an animation, or the pages of a document. */
  frames: number;
  animation?: Animation;
  bitDepth: number;
  channels: number;
  hasAlpha: boolean;
  progressive: boolean;
  color: ColorInfo;
  metadata: MetadataInfo;
  gainMap: boolean;
  /** The bytes of the compressed pixels, where an encoder tries to take no more. */
  pixelDataBytes?: number;
  /** A JPEG's quantisation steps for luma, in zigzag order. */
  quantSteps?: number[];
  /** This is where a camera RAW file holds the JPEG that stands for it. */
  preview?: Span;
  /** Whether it is drawn at any size. Its own size is then only the default. */
  isVector?: boolean;
  /** Whether its size and cost are still to be found, by a worker. */
  isProvisional?: boolean;
  /** Detail that only this format has. */
  codec: Record<string, unknown>;
  cost: DecodeCost;
  warnings: WarningCode[];
  /** Why a file that can be described cannot be decoded whole. */
  defect?: Problem;
}

export function sampleBytesOf({ bitDepth }: ImageInfo): number {
  return bitDepth > 16 ? 4 : bitDepth > 8 ? 2 : 1;
}

type Essential = 'format' | 'width' | 'height' | 'channels' | 'codec';

/** What a parser returns; `identify` fills in what is usual. */
export type Description = Pick<ImageInfo, Essential> &
  Partial<Omit<ImageInfo, Essential | 'bytes' | 'warnings' | 'cost'>> & { cost?: Partial<DecodeCost> };

/** A parser that cannot tell a drawing's size gives this, which is within every limit. */
export const PROVISIONAL = { width: 1, height: 1, isVector: true, isProvisional: true } as const;

/** What a worker finds out about a file whose description is provisional. */
export interface Inspection extends Size {
  frames: number;
  codec: Record<string, number | boolean>;
  warnings?: WarningCode[];
  drawing?: DrawingCost;
}

export function withInspection(info: ImageInfo, { codec, warnings = [], drawing, ...facts }: Inspection): ImageInfo {
  return {
    ...info,
    ...facts,
    isProvisional: false,
    codec: { ...codec, ...info.codec },
    warnings: [...info.warnings, ...warnings],
    cost: { ...info.cost, pixels: drawing?.picturePixels ?? 0, drawing },
  };
}

/** How one image of a GIF, APNG or WebP animation goes on the canvas. */
export interface Placement {
  rect: Rect;
  delayMs: number;
  /** Over what is there, or in its place. */
  blend: boolean;
  /** This says what happens to `rect` before the next frame is drawn. */
  dispose: 'keep' | 'clear' | 'restore';
}

export function animationOf(frames: readonly Placement[], loop: number): Animation | undefined {
  if (frames.length < 2) return undefined;
  const changedPixels = frames.slice(1).reduce((sum, { rect }, index) => {
    const before = frames[index]!;
    return sum + area(before.dispose === 'keep' ? rect : union(before.rect, rect));
  }, 0);
  return { delaysMs: frames.map((frame) => frame.delayMs), loop, changedPixels };
}

/** An animation needs an RGBA canvas, a copy to find its changes by, and perhaps one to restore from. */
export function animationCanvasSamples(canvas: Size, frames: readonly Placement[]): number {
  const canvases = (frames.length > 1 ? 2 : 1) + Number(frames.some((frame) => frame.dispose === 'restore'));
  return canvas.width * canvas.height * 4 * canvases;
}

/** Whether the bare canvas may ever show. `isOpaque` says if an image hides all that is under it. */
export function exposesCanvas<T extends Placement>(
  canvas: Size,
  frames: readonly T[],
  isOpaque: (frame: T) => boolean = () => true,
): boolean {
  let isBare = true;
  return frames.some((frame) => {
    const { left, top, width, height } = frame.rect;
    const hidesAll = left === 0 && top === 0 && width >= canvas.width && height >= canvas.height && isOpaque(frame);
    const shows = isBare && !hidesAll;
    if (frame.dispose !== 'restore') isBare = frame.dispose === 'clear';
    return shows;
  });
}
