// What the rest of the service knows about a format. A descriptor is pure, so the HTTP thread can load all of them:
// its codecs are behind `load` functions, which only workers call.
import type { z } from 'zod';
import type { ByteReader } from '../bytes/byte-reader.js';
import type { Decoder, Encoder, GainMapFinder, GraphicsChoice, Inspector, TileWorker } from '../codec/codec.js';
import type { Size } from '../geometry.js';
import type { Description, ImageInfo } from '../header/image-info.js';
import type { QualityCurve } from '../metric/search.js';
import type { CommonOptions } from '../options/common.js';
import type { ParsedOptions } from '../options/values.js';
import type { Warn } from '../warnings.js';

/** The bytes that one part of a job holds at its peak. */
export interface MemoryNeed {
  /** This much is in WebAssembly memory, where the worker caps it. */
  heap: number;
  /** This much is in JavaScript or native memory. */
  outside: number;
}

export interface CodecCost extends MemoryNeed {
  /** Whether the worker must load libvips, which takes time and memory of its own. */
  usesLibvips: boolean;
}

export interface EncodingCost extends CodecCost {
  /** This is measured on photographs, on one core of a 2023 server. */
  msPerMegapixel: number;
}

/** The part of a plan that decides what decoding costs. */
export interface InputPlan {
  info: ImageInfo;
  /** How much the decoder may shrink the picture: 1, 2, 4 or 8. */
  shrink: number;
  /** A vector format is drawn at this size. */
  size: Size;
  isRecovering: boolean;
  keepsGainMap: boolean;
}

/** The part of a plan that describes the output. `Own` is the type of the format's own options. */
export interface OutputPlan<Own = object> {
  /** The size of the output. */
  canvas: Size;
  frames: { first: number; count: number };
  /** The changes of all frames after the first add up to at most this many whole pictures. */
  changedPictures?: number;
  channels: number;
  bitDepth: number;
  /** `gamut` keeps the primaries but tone-maps HDR; `all` leaves colour untouched. */
  keepColor: 'none' | 'gamut' | 'all';
  /** This is absent for lossless output, and for a format that has no quality. */
  quality?: number;
  keepsGainMap: boolean;
  /** With this, the encoder may look at the picture, and choose no loss or full chroma for text and drawings. */
  graphics?: GraphicsChoice;
  /** This is given where the output is the upload's own picture in its own format, and so should be no larger. */
  sourceDataBytes?: number;
  options: CommonOptions & Own;
}

/** `source` is the size of the part of the upload that is used, and `resized` what that becomes. */
export type SourcePlan<Own> = OutputPlan<Own> & { source: Size; resized: Size };

/** What a format changes in a plan that names no quality, once it knows how the source was coded. */
export interface SourceChoices<Own> {
  quality?: number;
  options?: Partial<Own>;
}

/** The request is refused if the condition holds and the option was chosen, which by default means given and not false. */
export type Conflict<Own> = [
  option: keyof (CommonOptions & Own) & string,
  condition: boolean | undefined,
  /** It ends the sentence 'Option "name" cannot ...'. */
  why: string,
  isChosen?: boolean,
];

export interface InputDescriptor {
  /** It is tested against the first 20 bytes of a file, read as Latin-1, or for an extra format the first kilobyte. */
  signature: RegExp;
  /** Takes a file that starts with the signature of another format. */
  claims?: (file: ByteReader) => boolean;
  /** Describes a file from its headers, with a `Budget` on every loop. */
  parse: (file: ByteReader, warn: Warn, page: number) => Description;
  /** What `frames` counts when there are several. Each page is parsed apart, since it has its own size and colour. */
  frames: 'single' | 'animation' | 'pages';
  /** Whether the file holds its pixels without loss, as graphics do. A master of it is then lossless too. */
  isLossless: (info: ImageInfo) => boolean;
  /** The most colours that the headers allow, where the pixels are indices or have few bits. */
  maxColors?: (info: ImageInfo) => number | undefined;
  /** Whether the decoder always turns the picture upright. */
  appliesOrientation?: boolean;
  /** Whether the file holds a picture for each of several sizes, so that renditions cannot share a decode. */
  choosesBySize?: boolean;
  /** The time to decode, measured as `EncodingCost` is. */
  msPerMegapixel: number;
  cost: (plan: InputPlan) => CodecCost;
  loadDecoder: () => Promise<Decoder>;
  /** A format whose parser gives only a provisional description gives this. */
  loadInspector?: () => Promise<Inspector>;
  /** A format whose tiles idle workers can decode gives this. */
  loadTileDecoder?: () => Promise<TileWorker>;
  /** A format whose gain maps can be kept gives this. */
  loadGainMapFinder?: () => Promise<GainMapFinder>;
}

/** What Pixelgate can write in a format. `GET /v1/formats` shows it as it is. */
export interface OutputTraits {
  maxSide: number;
  maxBitDepth: number;
  alpha: boolean;
  /** Whether it stores grey as one channel. */
  gray: boolean;
  animation: boolean;
  lossless: boolean;
  /** This is absent where `quality` has no meaning. */
  defaultQuality?: number;
  /** Whether it carries a colour space other than sRGB. */
  wideGamut: boolean;
  /** Whether it carries PQ and HLG. */
  hdr: boolean;
  /** The kinds of metadata that it has a place of its own for. */
  metadata: readonly ('exif' | 'xmp' | 'iptc' | 'texts' | 'resolution')[];
}

/** How a format's options change the plan. A format gives only what applies to it. */
interface OutputChoices {
  /** The depth to write, whatever the source's is. */
  bitDepth?: number;
  /** Whether a grey source must be written in colour. */
  needsColor?: boolean;
  holdsGainMap?: boolean;
  /** Whether the encoder stores a colour space of its own. Its resolution then has no place but EXIF. */
  hasOwnColorSpace?: boolean;
}

/** How many pixels one chroma sample stands for. */
export interface ChromaSampling {
  across: number;
  down: number;
}

export interface TileGrid extends Size {
  columns: number;
  rows: number;
}

/** `Own` is the type of the format's own options. */
export interface OutputDescriptor<Own> {
  traits: OutputTraits;
  /** The depths that it writes, lowest first, where there are others than 8 and its largest. */
  bitDepths?: readonly number[];
  maxXmpBytes?: number;
  /** `all` may be sent for a wildcard in Accept. `current` must be named there, but is kept when no format is asked for. */
  browsers: 'all' | 'current' | 'some' | 'none';
  /** Under `format=auto`, the lowest number wins. A format that has none comes after those that do. */
  autoRank?: number;
  conflicts: (plan: OutputPlan<Own>) => Conflict<Own>[];
  choices?: (options: CommonOptions & Own) => OutputChoices;
  followSource?: (plan: SourcePlan<Own>, info: ImageInfo) => SourceChoices<Own>;
  /** Whether the plan leaves the encoder a better way to store text and drawings. */
  suitsGraphics?: (plan: OutputPlan<Own>) => boolean;
  /** Whether the encoder would use `sourceDataBytes`. */
  matchesSourceSize?: (plan: OutputPlan<Own>) => boolean;
  cost: (plan: OutputPlan<Own>, hasNativeEncoders: boolean) => EncodingCost;
  /** Whether each frame of an animation costs as much as the first, because none is stored as a change. */
  encodesWholeFrames?: boolean;
  /** A format with a quality says where a search for a score starts, and what decoding each trial takes. */
  search?: {
    usualQualities: QualityCurve;
    decodeBytesPerPixel: number;
    /** Whether the encoder takes a quality with a fraction. */
    takesFractions?: (plan: OutputPlan<Own>) => boolean;
  };
  /** It gives a result where the encoder can take this plan's picture as YCbCr planes. */
  chromaSampling?: (plan: OutputPlan<Own>) => ChromaSampling | undefined;
  /** It gives a result where this plan's picture is encoded in tiles, which idle workers may take, by `loadTileEncoder`. */
  tileGrid?: (plan: OutputPlan<Own>) => TileGrid | undefined;
  loadEncoder: () => Promise<Encoder<Own>>;
  loadTileEncoder?: () => Promise<TileWorker>;
}

export interface FormatDescriptor<Name extends string = string> {
  name: Name;
  mime: string;
  extension: string;
  /** Files of this format are also named with these, and with its name and its aliases. */
  otherExtensions?: readonly string[];
  /** Other names that options and settings accept for it. */
  aliases?: readonly string[];
  /** An extra format is off until the operator names it. `appearance` says what a file is, for the refusal. */
  extra?: { appearance(head: string): string };
  input: InputDescriptor;
}

export interface WritableFormatDescriptor<
  Name extends string,
  Schemas extends z.ZodRawShape,
> extends FormatDescriptor<Name> {
  /** Each is named with the format's name and a dot. They are checked always, and used only when the format is written. */
  options: Schemas;
  output: OutputDescriptor<ParsedOptions<Schemas>>;
}
