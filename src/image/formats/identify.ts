import { failure, malformed } from '../../errors.js';
import { unlessSlowerThan } from '../bytes/budget.js';
import { ByteReader, type Presence } from '../bytes/byte-reader.js';
import { area, UPRIGHT } from '../geometry.js';
import { appearanceOf, notAnImage, SNIFFED_BYTES } from '../header/foreign.js';
import type { ImageInfo } from '../header/image-info.js';
import type { WarningCode } from '../warnings.js';
import { INPUT_FORMATS, inputOf } from './registry.js';

const SIGNATURE_BYTES = 20;
/** The longest that a parse may hold the HTTP thread. */
const QUICK_MS = 4;
const INPUTS = INPUT_FORMATS.map((format) => inputOf({ format }));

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
  const parse = INPUTS.find((input) => input.signature.test(signature))?.parse;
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

/** Identifies a file on the HTTP thread. It gives up and returns undefined if that takes more than a few milliseconds. */
export function identifyQuickly(bytes: Uint8Array, options?: IdentifyOptions): ImageInfo | undefined {
  return unlessSlowerThan(QUICK_MS, () => identify(bytes, options));
}
