// The contract that every codec keeps.
import type { Orientation, Rect, Size } from '../geometry.js';
import type { Cicp, ImageInfo, Inspection, Resolution } from '../header/image-info.js';
import type { Workspace } from '../kernels/workspace.js';
import type { GainMapCoding, GainMapParameters } from '../metadata/gain-map.js';
import type { PngText } from '../metadata/png-text.js';
import type { CommonOptions } from '../options/common.js';
import { makeFrame, type Frame, type Planes, type Raster, type Shape } from '../raster/raster.js';
import type { Warn } from '../warnings.js';
import type { Engines, Font } from './engines.js';
import type { Helpers } from './helpers.js';

/** What a codec may touch besides its input. */
export interface Job {
  work: Workspace;
  engines: Engines;
  limits: { maxUploadBytes: number; jobMemoryBytes: number; fonts?: readonly Font[] };
  /** These idle workers help with this job's tiles. */
  helpers: Helpers;
  /** Whether damaged pixels may be passed over. */
  recover: boolean;
  /** Throws under `integrity=strict` if the code means damage. */
  warn: Warn;
  /** Keeps a resource until the job ends. */
  keep<T extends Disposable>(resource: T): T;
}

/** Says which colour space the pixels are in. A tag with neither field means sRGB. */
export interface ColorTag {
  icc?: Uint8Array;
  cicp?: Cicp;
}

export interface Metadata {
  exif?: Uint8Array;
  xmp?: Uint8Array;
  iptc?: Uint8Array;
  texts?: PngText[];
  resolution?: Resolution;
}

export interface Source {
  bytes: Uint8Array;
  info: ImageInfo;
  /** The file's ICC profile, if it has a sound one. */
  profile?: Uint8Array;
  /** A format that holds other image files is always given this. */
  pictures?: EmbeddedPictures;
}

export interface EmbeddedPicture extends Pick<Source, 'bytes' | 'info'> {
  /** This is what decoding it takes. */
  cost: { heap: number; outside: number; usesLibvips: boolean };
}

/** Reads the image files that lie inside another. */
export interface EmbeddedPictures {
  /** Throws unless the picture would be accepted as an upload. */
  describe(bytes: Uint8Array): Promise<EmbeddedPicture>;
  /** Gives its first frame upright, as 8-bit sRGB with alpha. */
  decode(picture: EmbeddedPicture, size: Size): Promise<Raster & Disposable>;
}

export type Inspector = (
  source: Pick<Source, 'bytes'> & Pick<EmbeddedPictures, 'describe'>,
  page: number,
  job: Job,
) => Promise<Inspection>;

export interface DecodeRequest {
  frames: { first: number; count: number };
  /** Hint: only this part of the stored picture is wanted. */
  crop: Rect;
  /** Hint: the picture may be made smaller by up to this power of two. */
  shrink: number;
  /** Hint: the crop may be resampled straight to this size. A vector format is always given it, and must honour both. */
  size?: Size;
}

/** Subsampled chroma: its size, and the part of a frame that it spans, which may pass an edge by a pixel. */
export interface ChromaLayout {
  size: Size;
  covers: Rect;
}

/** The optional fields report which hints were honoured; the pipeline does the rest. */
export interface Decoded {
  /** Composited, one at a time: a frame must be read before the next is asked for. */
  frames: Iterable<Frame>;
  /** The part of the stored picture that a frame shows, at whatever scale. All of it by default. */
  covers?: Rect;
  /** The decoder has already applied this orientation to the frames. */
  orientation?: Orientation;
  /** This says what the samples mean, if that is no longer what the file says. */
  color?: ColorTag;
  /** The frame as YCbCr, at the size asked for. Read either this or `frames`. */
  planes?: (chroma: ChromaLayout) => Planes;
}

export type Decoder = (source: Source, request: DecodeRequest, job: Job) => Promise<Decoded>;

/** A gain map that is ready to be stored beside a picture. */
export interface GainMap {
  pixels: Raster;
  parameters: GainMapParameters;
}

/** Every frame has this shape, in 8- or 16-bit samples. */
export interface OutputImage extends Shape {
  frames: Iterable<Frame>;
  /** One for each frame; a damaged source may yield fewer frames. */
  delaysMs: number[];
  loop: number;
  /** A still as YCbCr, where it never had to become RGB. Read either this or `frames`. */
  planes?: () => Planes;
  gainMap?: GainMap;
  color: ColorTag;
  metadata: Metadata;
}

/** What an encoder needs to know, to choose how a picture from a lossless source is best stored. */
export interface GraphicsChoice {
  /** This is what a frame took in the upload. */
  sourceBytes: number;
  isResampled: boolean;
}

/** `Own` is the type of the format's own options. */
export interface EncodeSettings<Own = object> {
  /** Lossless output has no quality. */
  quality?: number;
  bitDepth: number;
  graphics?: GraphicsChoice;
  sourceDataBytes?: number;
  options: Pick<CommonOptions, 'lossless'> & Own;
}

export type Encoder<Own = object> = (
  image: OutputImage,
  settings: EncodeSettings<Own>,
  job: Job,
) => Promise<Uint8Array>;

/** Decodes or encodes one tile for another worker's job. Its input is what the same format's `TileQueue` sent. */
export type TileWorker = (input: never, job: Job) => Promise<unknown>;

export interface FoundGainMap extends GainMapCoding {
  /** This is an image file of its own, or else the way to decode the map and the pixels that doing so takes. */
  image: Uint8Array | { pixels: number; decode(job: Job): Promise<Frame> };
  /** The part of the stored picture that the map spans, which may pass its edges. All of it by default. */
  covers?: Rect;
}

export type GainMapFinder = (picture: Source) => FoundGainMap | undefined;

/** Yields the strips of every frame in turn. The source is read to its end, so that what it holds is freed. */
export function* stripsOf(image: OutputImage): Frame['strips'] {
  for (const frame of image.frames) yield* frame.strips;
}

export function stillOf(image: OutputImage): Frame {
  return makeFrame(image, () => stripsOf(image));
}
