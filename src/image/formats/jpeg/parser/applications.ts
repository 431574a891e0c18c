// A JPEG's application segments: where its metadata and its profile lie.
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import { CENTIMETRES_PER_INCH, makeResolution } from '../../../header/exif-facts.js';
import type { MetadataInfo, Payload, Resolution } from '../../../header/image-info.js';
import { EXIF_PREFIX } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { Marker, type Segment } from './segments.js';

export const XMP_PREFIX = 'http://ns.adobe.com/xap/1.0/\0';
export const ICC_PREFIX = 'ICC_PROFILE\0';
export const PHOTOSHOP_PREFIX = 'Photoshop 3.0\0';
const ISO_GAIN_MAP_PREFIX = 'urn:iso:std:iso:ts:21496:-1\0';
const EXTENDED_XMP_PREFIX = 'http://ns.adobe.com/xmp/extension/\0';
const XMP_DIGEST_BYTES = 32;
/** A JFIF density's unit is none, an inch or a centimetre. */
const JFIF_UNITS_PER_INCH = [undefined, 1, CENTIMETRES_PER_INCH];

export interface Applications {
  jfif: boolean;
  resolution?: Resolution;
  adobeTransform?: number;
  exif?: Payload;
  xmp?: Payload;
  /** The pieces of extended XMP. `position` is where one belongs in the packet that `digest` names. */
  xmpParts: { digest: string; position: number; span: Span }[];
  photoshop: Span[];
  iccParts: { index: number; count: number; span: Span }[];
  hasComments?: boolean;
  mpf?: ByteReader;
  /** The ISO 21496-1 block: in the picture only a version, in its gain map the parameters. */
  isoGainMap?: ByteReader;
}

function noteJfif(body: ByteReader, found: Applications): void {
  if (found.jfif || !body.consume('JFIF\0')) return;
  found.jfif = true;
  if (body.remaining < 7) return;
  const mcu = body.skip(2).u8(); // after the version
  found.resolution = makeResolution(body.u16(), body.u16(), JFIF_UNITS_PER_INCH[mcu]);
}

export function noteApplicationSegment({ marker, body }: Segment, found: Applications): void {
  if (marker === Marker.APP0) noteJfif(body, found);
  else if (marker === Marker.APP1) {
    if (body.consume(EXIF_PREFIX)) found.exif ??= { spans: [body.span()] };
    else if (body.consume(XMP_PREFIX)) found.xmp ??= { spans: [body.span()] };
    else if (body.consume(EXTENDED_XMP_PREFIX) && body.remaining > XMP_DIGEST_BYTES + 8) {
      const digest = body.latin1(XMP_DIGEST_BYTES);
      found.xmpParts.push({ digest, position: body.skip(4).u32(), span: body.span() }); // after the packet's length
    }
  } else if (marker === Marker.APP2) {
    if (body.consume(ICC_PREFIX) && body.remaining >= 2) {
      found.iccParts.push({ index: body.u8(), count: body.u8(), span: body.span() });
    } else if (body.consume('MPF\0')) found.mpf ??= body.window();
    else if (body.consume(ISO_GAIN_MAP_PREFIX)) found.isoGainMap ??= body.window();
  } else if (marker === Marker.APP13) {
    if (body.consume(PHOTOSHOP_PREFIX)) found.photoshop.push(body.span());
  } else if (marker === Marker.APP14 && body.length >= 12 && body.startsWith('Adobe')) {
    found.adobeTransform = body.seek(11).u8();
  } else if (marker === Marker.COM) found.hasComments = true;
}

export function joinProfile({ iccParts }: Applications, warn: Warn): Payload | undefined {
  if (iccParts.length === 0) return undefined;
  // An editor may leave a second profile after the first.
  const parts = iccParts.slice(0, Math.max(1, iccParts[0]!.count)).sort((a, b) => a.index - b.index);
  const whole = parts.length === 1 || parts.every((part, at) => part.index === at + 1);
  if (whole) return { spans: parts.map((part) => part.span) };
  warn('profile_ignored');
  return undefined;
}

export function metadataBlocksOf(found: Applications): Omit<MetadataInfo, 'gps'> {
  const { exif, xmp, xmpParts, photoshop, hasComments, resolution } = found;
  const payloadOf = (spans: Span[]): Payload | undefined => (spans.length > 0 ? { spans } : undefined);
  // An editor may leave the pieces of an older packet after those of the current one.
  const parts = xmpParts.filter(({ digest }) => digest === xmpParts[0]!.digest).sort((a, b) => a.position - b.position);
  const extendedXmp = payloadOf(parts.map(({ span }) => span));
  return { exif, xmp, extendedXmp, iptc: payloadOf(photoshop), hasComments, resolution };
}
