import { unlessSlowerThan } from '../bytes/budget.js';
import { ByteReader, type Presence } from '../bytes/byte-reader.js';
import { failure, malformed } from '../../errors.js';
import { area, UPRIGHT } from '../geometry.js';
import type { Warn, WarningCode } from '../warnings.js';
import { describeBmp } from './bmp/parser.js';
import { appearanceOf, notAnImage, SNIFFED_BYTES } from '../header/foreign.js';
import { describeGif } from './gif/parser/describe.js';
import { describeHeif } from './heif/parser/describe.js';
import type { Description, ImageInfo } from '../header/image-info.js';
import { describeJpeg } from './jpeg/parser/describe.js';
import { describeJxl } from './jxl/parser/describe.js';
import { describePng } from './png/parser/describe.js';
import { describeQoi } from './qoi/parser.js';
import { describeTiff } from './tiff/parser/describe.js';
import { describeWebp } from './webp/parser.js';

type Parser = (file: ByteReader, warn: Warn, page: number) => Description;

const SIGNATURE_BYTES = 20;
const QUICK_MS = 4;

/* eslint-disable no-control-regex -- file signatures hold control characters */
const PARSERS: [RegExp, Parser][] = [
  [/^\xff\xd8/, describeJpeg],
  [/^\x89PNG\r\n\x1a\n/, describePng],
  [/^GIF8[79]a/, describeGif],
  [/^RIFF....WEBP/s, describeWebp],
  [/^....ftyp/s, describeHeif],
  [/^(\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n)/, describeJxl],
  [/^qoif/, describeQoi],
  [/^BM.{13}\0\0\0/s, describeBmp],
  [/^(II[*+]\0(?!....CR)|MM\0[*+])/s, describeTiff],
];
/* eslint-enable no-control-regex */

export interface IdentifyOptions {
  /** Which page of a TIFF to describe. */
  page?: number;
  presence?: Presence;
}

/** Describes an image from its content alone, without decoding a pixel. */
export function identify(bytes: Uint8Array, { page = 0, presence }: IdentifyOptions = {}): ImageInfo {
  if (bytes.length === 0) throw failure('missing_file', 'The upload is empty. Send the image as the request body.');
  const file = ByteReader.of(bytes, 'big', presence);
  const head = (count: number): string => file.fork().latin1(Math.min(count, file.length));
  const signature = head(SIGNATURE_BYTES);
  const parse = PARSERS.find(([pattern]) => pattern.test(signature))?.[1];
  if (!parse) throw notAnImage(appearanceOf(head(SNIFFED_BYTES)) ?? 'binary data of an unknown kind');

  const warnings = new Set<WarningCode>();
  const found = parse(file, (code) => warnings.add(code), page);
  if (!(found.width >= 1 && found.height >= 1)) throw malformed('its width or height is zero');
  const coded = found.cost?.coded ?? { width: found.width, height: found.height };
  return {
    ...found,
    bytes: bytes.length,
    orientation: found.orientation ?? UPRIGHT,
    frames: found.frames ?? 1,
    bitDepth: found.bitDepth ?? 8,
    hasAlpha: found.hasAlpha ?? false,
    progressive: found.progressive ?? false,
    color: found.color ?? { model: 'rgb' },
    metadata: found.metadata ?? { gps: false },
    gainMap: found.gainMap ?? false,
    cost: { coded, pixels: area(coded), codecSamples: 0, canvasSamples: 0, ...found.cost },
    warnings: [...warnings],
  };
}

/** For the HTTP thread: undefined, after a few milliseconds, for a file whose structure is a long walk. */
export function identifyQuickly(bytes: Uint8Array, options?: IdentifyOptions): ImageInfo | undefined {
  return unlessSlowerThan(QUICK_MS, () => identify(bytes, options));
}
