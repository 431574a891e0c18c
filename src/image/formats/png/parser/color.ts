// A PNG's colour chunks, ranked as Chromium ranks them: cICP, iCCP, sRGB, then gAMA with cHRM.
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { crc32 } from '../../../bytes/crc32.js';
import {
  UNSPECIFIED,
  type Chromaticities,
  type Chromaticity,
  type Cicp,
  type ColorInfo,
  type ColorModel,
  type GammaSpace,
  type Payload,
} from '../../../header/image-info.js';
import { forgiving, windowOn } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { MAX_KEYWORD_LENGTH, type PngChunk } from './chunks.js';

/** gAMA and cHRM store their numbers multiplied by this. */
const SCALE = 100_000;
const NITS_SCALE = 10_000;
const DISPLAY_GAMMA = 2.2;
/** A lone gamma this near to a display's is the writer's way to say sRGB. */
const NEUTRAL_GAMMA_TOLERANCE = 0.05;
/** Beyond these, a picture would be all black or all white. */
const GAMMA_RANGE = { min: 0.05, max: 20 };
const TYPE_BYTES = 4;

/** Reads a chunk's numbers, or gives undefined unless it holds exactly `count` of them and passes its checksum. */
function readNumbers(file: ByteReader, chunk: PngChunk | undefined, count: number): number[] | undefined {
  if (chunk?.data.length !== 4 * count) return undefined;
  const reader = file.fork().seek(chunk.data.offset - TYPE_BYTES);
  if (crc32(reader.bytes(TYPE_BYTES + 4 * count)) !== reader.u32()) return undefined;
  reader.seek(chunk.data.offset);
  return Array.from({ length: count }, () => reader.u32() / SCALE);
}

/** The primaries must span a triangle, and white must have some luminance. */
function areUsable([red, green, blue, white]: Chromaticities): boolean {
  const area = (green[0] - red[0]) * (blue[1] - red[1]) - (blue[0] - red[0]) * (green[1] - red[1]);
  return [red, green, blue, white].flat().every((value) => value <= 1) && Math.abs(area) > 1e-4 && white[1] > 0;
}

function gammaSpaceOf(encodingGamma: number | undefined, points: number[] | undefined): GammaSpace | undefined {
  const gamma = 1 / (encodingGamma ?? 0);
  if (gamma < GAMMA_RANGE.min || gamma > GAMMA_RANGE.max) return undefined;
  if (!points) return Math.abs(DISPLAY_GAMMA / gamma - 1) < NEUTRAL_GAMMA_TOLERANCE ? undefined : { gamma };
  const point = (index: number): Chromaticity => [points[2 * index]!, points[2 * index + 1]!];
  const chromaticities: Chromaticities = [point(1), point(2), point(3), point(0)];
  return areUsable(chromaticities) ? { gamma, chromaticities } : undefined;
}

function parseCodePoints(body: ByteReader): Cicp | undefined {
  const cicp = { primaries: body.u8(), transfer: body.u8(), matrix: body.u8(), fullRange: body.u8() === 1 };
  return cicp.primaries === UNSPECIFIED && cicp.transfer === UNSPECIFIED ? undefined : cicp;
}

function locateProfile(body: ByteReader): Payload {
  body.zeroTerminated(MAX_KEYWORD_LENGTH); // profile name
  return { spans: [body.skip(1).span()], encodings: ['deflate'] };
}

export function readPngColor(file: ByteReader, chunks: PngChunk[], model: ColorModel, warn: Warn): ColorInfo {
  const parse = <T>(name: string, read: (body: ByteReader) => T): T | undefined => {
    const chunk = chunks.find(({ type }) => type === name);
    return chunk && forgiving(warn, () => read(windowOn(file, chunk.data)));
  };
  const peakNits = parse('cLLI', (body) => body.u32() / NITS_SCALE || undefined);
  const cicp = parse('cICP', parseCodePoints);
  if (cicp) return { model, cicp, peakNits };

  const beforePixels = (name: string): PngChunk | undefined => {
    const chunk = chunks.find(({ type }) => type === name || type === 'IDAT');
    return chunk?.type === name ? chunk : undefined;
  };
  const space = beforePixels('sRGB')
    ? undefined
    : gammaSpaceOf(readNumbers(file, beforePixels('gAMA'), 1)?.[0], readNumbers(file, beforePixels('cHRM'), 8));
  return { model, icc: parse('iCCP', locateProfile), space, peakNits };
}
