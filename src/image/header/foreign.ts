// Says what a file that we do not read appears to be, so that its sender knows what to change.
import { PixelgateError } from '../../errors.js';

export const SNIFFED_BYTES = 1024;
const EXTRA_FORMATS_SETTING = 'PIXELGATE_EXTRA_FORMATS';

/* eslint-disable no-control-regex -- file signatures hold control characters */
const APPEARANCES: [RegExp, string][] = [
  [/^data:[\w/+.-]*[;,]/i, 'a data: URL; send the decoded bytes instead'],
  [
    /^"?(\/9j\/|iVBORw0KGg|R0lGOD|UklGR|AAAA[\w+/]{1,2}Z0eX)/,
    'an image in base64 text; send the decoded bytes instead',
  ],
  [/^--[^\r\n]+\r?\ncontent-/i, 'a multipart body sent without its multipart Content-Type'],
  [/^(<!doctype html|<html|<head|<body|<script)/i, 'an HTML page'],
  [/^</, 'an XML or HTML document'],
  [/^(%!PS|\xc5\xd0\xd3\xc6)/, 'a PostScript or EPS file'],
  [/^(FOVb|\0MRM|II\x1a\0\0\0HEAPCCDR)/, 'a camera RAW file of a kind that is not read'],
  [/^(\0\0\0\x0cjP {2}|\xff\x4f\xff\x51)/, 'a JPEG 2000 image'],
  [/^(....(ftyp|moov|mdat)|\x1a\x45\xdf\xa3|RIFF....AVI |\0\0\x01[\xba\xb3]|FLV\x01)/s, 'a video'],
  [/^(ID3|OggS|fLaC|RIFF....WAVE)/s, 'an audio file'],
  [/^(PK\x03\x04|\x1f\x8b|7z\xbc\xaf|Rar!)/, 'a compressed archive'],
  [/^\0\0\x02\0[^\0]/, 'a Windows cursor'],
  [/^icns/, 'an Apple icon'],
  [/^II\xbc/, 'a JPEG XR image'],
  [/^(v\/1\x01|#\?(RADIANCE|RGBE))/, 'an OpenEXR or Radiance image'],
  [/^(DDS |\xabKTX)/, 'a GPU texture'],
  [/^.{128}DICM/s, 'a DICOM image'],
  [/^gimp xcf/, 'a GIMP document'],
  [/^(MZ|\x7fELF)/, 'a program'],
  [/^.?PNG/s, 'a PNG that was altered in transfer, as by a text-mode copy'],
  [/^P[1-7f]\s/i, 'a Netpbm image'],
  [/^[[{]\s*["[{\]}\d]/, 'JSON; send the image bytes themselves as the body'],
  [/^[^\0-\x08\x0e-\x1f]+$/, 'text'],
];
/** TGA has no signature, so its header is told by its values: with or without a colour map, a size, and a depth. */
const TGA_HEADER =
  /^.(\0[\x02\x03\x0a\x0b]\0{4}.|\x01[\x01\x09]....[\x0f\x10\x18\x20])....(?!\0\0)..(?!\0\0)..[\x01\x08\x0f\x10\x18\x20]/s;
const LEADING_SPACE = /^(\xef\xbb\xbf)?[ \t\r\n]*/;
/* eslint-enable no-control-regex */

export function notAnImage(appearance: string): PixelgateError {
  const detail = `The upload is not an image that Pixelgate reads: it appears to be ${appearance}. GET /v1/formats lists the formats.`;
  return new PixelgateError({ code: 'unsupported_format', detail });
}

/** The code is that of any other file that is not read, since callers rely on it. */
export function extraFormatIsOff(format: string, appearance: string): PixelgateError {
  const setting = EXTRA_FORMATS_SETTING;
  const detail = `The upload appears to be ${appearance}, which is read only where ${setting} names ${format}. GET /v1/formats lists the formats.`;
  return new PixelgateError({ code: 'unsupported_format', detail, setting });
}

/** `head` is the file's first bytes as Latin-1. */
export function appearanceOf(head: string): string | undefined {
  if (TGA_HEADER.test(head)) return 'a TGA image';
  const trimmed = head.replace(LEADING_SPACE, '');
  return APPEARANCES.find(([pattern]) => pattern.test(trimmed))?.[1];
}
