import { failure, malformed } from '../../errors.js';
import { unlessSlowerThan } from '../bytes/budget.js';
import { ByteReader, type Presence } from '../bytes/byte-reader.js';
import { area, UPRIGHT } from '../geometry.js';
import { appearanceOf, extraFormatIsOff, notAnImage, SNIFFED_BYTES } from '../header/foreign.js';
import type { ImageInfo } from '../header/image-info.js';
import type { WarningCode } from '../warnings.js';
import type { InputDescriptor } from './descriptor.js';
import { formatNamed, INPUT_FORMATS } from './registry.js';

const SIGNATURE_BYTES = 20;
/** The longest that a parse may hold the HTTP thread. */
const QUICK_MS = 4;
const FORMATS = INPUT_FORMATS.map(formatNamed);

export interface IdentifyOptions {
  /** Which page of a TIFF to describe. */
  page?: number;
  presence?: Presence;
  /** An extra format that is not among these is refused before it is parsed. */
  enabled?: readonly string[];
}

function parserFor(file: ByteReader, enabled: readonly string[]): InputDescriptor['parse'] {
  const headOf = (count: number): string => file.fork().latin1(Math.min(count, file.length));
  const signature = headOf(SIGNATURE_BYTES);
  const known =
    FORMATS.find(({ input }) => input.claims?.(file)) ??
    FORMATS.find(({ input, extra }) => !extra && input.signature.test(signature));
  if (known && !known.extra) return known.input.parse;
  const head = headOf(SNIFFED_BYTES);
  const format = known ?? FORMATS.find(({ input, extra }) => extra && input.signature.test(head));
  if (!format) throw notAnImage(appearanceOf(head) ?? 'binary data of an unknown kind');
  if (!enabled.includes(format.name)) throw extraFormatIsOff(format.name, format.extra!.appearance(head));
  return format.input.parse;
}

/** Describes an image from its content alone, without decoding a pixel. */
export function identify(bytes: Uint8Array, { page = 0, presence, enabled = [] }: IdentifyOptions = {}): ImageInfo {
  if (bytes.length === 0) throw failure('missing_file', 'The upload is empty. Send the image as the request body.');
  const file = ByteReader.of(bytes, 'big', presence);
  const parse = parserFor(file, enabled);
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
