// Inflates and unfilters one image of a PNG, a row at a time.
import { malformed, type PixelgateError } from '../../../../errors.js';
import type { Span } from '../../../bytes/span.js';
import type { Job } from '../../../codec/codec.js';
import { Inflater } from '../../../codec/inflater.js';
import type { Size } from '../../../geometry.js';
import type { Workspace } from '../../../kernels/workspace.js';
import {
  allocateRaster,
  frameFromRows,
  frameOf,
  makeFrame,
  pixelBytes,
  rowAddress,
  rowBytes,
  type Frame,
  type Raster,
  type Shape,
} from '../../../raster/raster.js';
import type { PngHeader } from '../parser/chunks.js';
import { pixelFormatOf, RowExpander, STORED_CHANNELS, type PngSamples } from './row-expander.js';

const ROW_PADDING = 32;
/** Two rows are unfiltered together, and they need the one above them. */
const HELD_ROWS = 3;
/** The seven passes of Adam7: where each starts, and how far apart its pixels lie. */
const INTERLACE_PASSES = [
  { left: 0, top: 0, across: 8, down: 8 },
  { left: 4, top: 0, across: 8, down: 8 },
  { left: 0, top: 4, across: 4, down: 8 },
  { left: 2, top: 0, across: 4, down: 4 },
  { left: 0, top: 2, across: 2, down: 4 },
  { left: 1, top: 0, across: 2, down: 2 },
  { left: 0, top: 1, across: 1, down: 2 },
];

export interface PngPixels extends PngSamples {
  /** The error for rows that run out, which depends on whether the file does too. */
  missingRows(): PixelgateError;
}

function storedBytes({ colorType, bitDepth }: PngHeader, pixels: number): number {
  return Math.ceil((pixels * STORED_CHANNELS[colorType]! * bitDepth) / 8);
}

class RowReader implements Disposable {
  readonly inflater: Inflater;
  private readonly expander: RowExpander;

  constructor(
    private readonly work: Workspace,
    private readonly png: PngPixels,
    maxWidth: number,
  ) {
    this.inflater = new Inflater(work, 2 * (1 + storedBytes(png.header, maxWidth)));
    this.expander = new RowExpander(work, png, maxWidth);
  }

  [Symbol.dispose](): void {
    this.inflater[Symbol.dispose]();
    this.expander[Symbol.dispose]();
  }

  /** Starts an image or a pass. `next` writes its rows in turn, as pixels. */
  open({ width, height }: Size): { next(to: number): void } & Disposable {
    const { kernels } = this.work;
    const length = storedBytes(this.png.header, width);
    const step = storedBytes(this.png.header, 1);
    const rows = this.work.allocate(ROW_PADDING + HELD_ROWS * (length + ROW_PADDING));
    const rowAt = (y: number): number =>
      rows.address + ROW_PADDING + ((y + HELD_ROWS) % HELD_ROWS) * (length + ROW_PADDING);
    const unfilterFrom = (y: number): void => {
      const count = Math.min(2, height - y);
      const filtered = this.inflater.read(count * (1 + length));
      if (filtered === undefined) throw this.png.missingRows();
      const isKnown =
        count === 2
          ? kernels.unfilterTwoRows(filtered, rowAt(y - 1), rowAt(y), rowAt(y + 1), length, step)
          : kernels.unfilterRow(filtered, rowAt(y - 1), rowAt(y), length, step);
      if (!isKnown) throw malformed('a row of the PNG has an unknown filter');
    };
    let y = 0;
    return {
      next: (to) => {
        if (y % 2 === 0) unfilterFrom(y);
        this.expander.expand(rowAt(y++), to, width);
      },
      [Symbol.dispose]: rows[Symbol.dispose],
    };
  }
}

function* readInOrder(work: Workspace, reader: RowReader, shape: Shape): Generator<Raster> {
  using rows = reader.open(shape);
  yield* frameFromRows(work, shape, (row) => rows.next(row.byteOffset)).strips;
}

function* readInterlaced(work: Workspace, reader: RowReader, shape: Shape): Generator<Raster> {
  using canvas = allocateRaster(work, shape);
  using row = work.allocate(rowBytes(shape));
  const size = pixelBytes(shape);
  for (const { left, top, across, down } of INTERLACE_PASSES) {
    const width = Math.ceil((shape.width - left) / across);
    const height = Math.ceil((shape.height - top) / down);
    if (width < 1 || height < 1) continue;
    using rows = reader.open({ width, height });
    for (let y = top; y < shape.height; y += down) {
      rows.next(row.address);
      const start = rowAddress(canvas, y) + left * size;
      work.kernels.copyPixels(row.address, size, 0, start, across * size, 0, width, 1, size);
    }
  }
  yield* frameOf(canvas).strips;
}

export function streamPng(png: PngPixels, { width, height }: Size, data: Span[], { work, warn }: Job): Frame {
  const shape = { width, height, ...pixelFormatOf(png) };
  return makeFrame(shape, function* () {
    using reader = new RowReader(work, png, width);
    reader.inflater.start(png.bytes, data);
    yield* (png.header.interlaced ? readInterlaced : readInOrder)(work, reader, shape);
    const ending = reader.inflater.finish();
    if (ending === 'invalid') throw malformed("the PNG's pixel data fails its checksum");
    if (ending !== 'whole') warn(ending === 'cut' ? 'end_marker_missing' : 'bytes_skipped');
  });
}
