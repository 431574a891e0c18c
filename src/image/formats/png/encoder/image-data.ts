// Compresses one picture, which is a still or one frame.
import { ByteReader } from '../../../bytes/byte-reader.js';
import { sliceSpan, totalLength } from '../../../bytes/span.js';
import type { EncodeSettings, Job } from '../../../codec/codec.js';
import { deflate } from '../../../codec/deflate/deflater.js';
import type { DeflateEffort } from '../../../codec/deflate/parsers.js';
import { withVipsImage } from '../../../codec/vips/write.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { shapeOf, type Frame, type Raster } from '../../../raster/raster.js';
import { MATCHING_EFFORTS, type PngOptions } from '../options.js';
import { ColorType, parsePng } from '../parser/chunks.js';
import { applyFilter, BY_ROW, chooseFilter, Filter } from './filters.js';
import { reduceColors, type Reduced } from './palette.js';
import { collectScanlines, type Scanlines } from './scanlines.js';

type Settings = EncodeSettings<PngOptions>;

const LOWEST_FILTERED_EFFORT = 2;
/** Trying filters on a frame of fewer bytes than this takes five times as long as the frame, and saves next to nothing. */
const LEAST_FILTERED_FRAME_BYTES = 1024;
const MAX_GROWTH = 1.05;
const COLOR_TYPE_BY_CHANNELS = [ColorType.gray, ColorType.grayAlpha, ColorType.rgb, ColorType.rgba];
const EFFORTS: (DeflateEffort | undefined)[] = [
  undefined,
  { depth: 1 },
  { depth: 1 },
  { depth: 2 },
  { depth: 4 },
  { depth: 8 },
  { depth: 16 },
  { depth: 256, paths: { slackBits: 0, parses: 1 } },
  { depth: 512, paths: { slackBits: 4, parses: 2 } },
  { depth: 2048, paths: { slackBits: 8, parses: 3 } },
];

export interface Compressed extends Omit<Reduced, 'lines'> {
  data: Uint8Array[];
}

/** Efforts rise until the picture is about as small as it came. */
function compressLines(
  work: Workspace,
  reduced: Reduced,
  { options, sourceDataBytes = Infinity }: Settings,
  leastFilteredBytes = 0,
): Compressed {
  const { lines, bitDepth, colorType, chunks } = reduced;
  let effort = options['png.effort'];
  const isFiltered = effort >= LOWEST_FILTERED_EFFORT && lines.length >= leastFilteredBytes;
  const filter = isFiltered ? chooseFilter(work, lines) : Filter.none;
  applyFilter(work, lines, filter);
  let data = deflate(work, lines, EFFORTS[effort]);
  const hasGrown = (): boolean => totalLength(data) > MAX_GROWTH * sourceDataBytes;
  const retry = (): void => {
    const other = deflate(work, lines, EFFORTS[effort]);
    if (totalLength(other) < totalLength(data)) data = other;
  };
  for (; hasGrown() && effort < MATCHING_EFFORTS.last; retry()) effort++;
  // A thorough parse gains more from filters than the quick trials did.
  if (hasGrown() && filter === Filter.none) {
    applyFilter(work, lines, BY_ROW);
    retry();
  }
  return { bitDepth, colorType, chunks, data };
}

function unreduced(lines: Scanlines, { sample, channels }: Frame): Reduced {
  return { lines, bitDepth: sample === 'u8' ? 8 : 16, colorType: COLOR_TYPE_BY_CHANNELS[channels - 1]!, chunks: [] };
}

/** The frames of an animation share one header, so none may have a palette of its own. */
export function compressFrame(work: Workspace, frame: Frame, settings: Settings): Compressed {
  using lines = collectScanlines(work, frame);
  return compressLines(work, unreduced(lines, frame), settings, LEAST_FILTERED_FRAME_BYTES);
}

async function quantise(pixels: Raster, compression: number, job: Job): Promise<Compressed> {
  const file = withVipsImage(await job.engines.vips(), job.work, pixels, [pixels], (image) =>
    image.pngsaveBuffer({ compression, filter: 'none', palette: true, keep: 'none' }),
  );
  const { header, chunks, imageData } = parsePng(ByteReader.of(file), job.warn);
  return {
    ...header,
    chunks: chunks
      .filter(({ type }) => type === 'PLTE' || type === 'tRNS')
      .map(({ type, data }) => [type, sliceSpan(file, data)]),
    data: imageData.map((span) => sliceSpan(file, span)),
  };
}

/** Under `png.palette`, libvips chooses one for a picture that has too many colours. */
export async function compressStill(frame: Frame, settings: Settings, job: Job): Promise<Compressed> {
  const { options } = settings;
  // Grey has no more than 256 levels as it is, and its profile would not suit a palette.
  const needsPalette = options['png.palette'] && frame.channels >= 3;
  using lines = collectScanlines(job.work, frame);
  const reduced = reduceColors(job.work, lines, frame);
  if (reduced || !needsPalette) return compressLines(job.work, reduced ?? unreduced(lines, frame), settings);
  return await quantise(
    { ...shapeOf(frame), address: lines.address + 1, stride: lines.stride },
    options['png.effort'],
    job,
  );
}
