// Puts a page's strips or tiles together, plane by plane, into a frame of its colour and alpha samples.
import { malformed, truncated } from '../../../../errors.js';
import type { Span } from '../../../bytes/span.js';
import type { Workspace } from '../../../kernels/workspace.js';
import {
  allocateRaster,
  frameFromRows,
  frameOf,
  makeFrame,
  pixelBytes,
  rowAddress,
  rowsOf,
  SAMPLE_BYTES,
  shapeOf,
  type Frame,
  type Raster,
  type Shape,
} from '../../../raster/raster.js';
import { chunkGridOf, readChunkSpans, type TiffPage } from '../parser/page.js';
import type { ChunkReader } from './chunk-reader.js';
import { RowUnpacker, sampleTypeOf } from './row-unpacker.js';

/** A plane's place in the file, and for each channel that it gives, which of its samples that is. */
interface Plane {
  spans: Span[];
  reader: ChunkReader;
  channels: { sample: number; channel: number }[];
}

class ChunkAssembler implements Disposable {
  private readonly planes: Plane[];
  private readonly unpacker: RowUnpacker;
  private chunk = 0;

  constructor(
    private readonly work: Workspace,
    private readonly page: TiffPage,
    private readonly shape: Shape,
    private readonly fileBytes: number,
    openReader: () => ChunkReader,
  ) {
    const spans = readChunkSpans(page, fileBytes);
    const used = Array.from({ length: shape.channels }, (_, channel) => ({
      channel,
      sample: channel < page.colorSamples ? channel : page.alpha!.sample,
    }));
    const perPlane = spans.length / page.samples;
    this.planes = page.isPlanar
      ? used.map(({ channel, sample }) => ({
          spans: spans.slice(sample * perPlane, (sample + 1) * perPlane),
          reader: openReader(),
          channels: [{ channel, sample: 0 }],
        }))
      : [{ spans, reader: openReader(), channels: used }];
    this.unpacker = new RowUnpacker(work, page);
  }

  [Symbol.dispose](): void {
    for (const { reader } of this.planes) reader[Symbol.dispose]?.();
    this.unpacker[Symbol.dispose]();
  }

  start(chunk: number): void {
    this.work.checkStop();
    this.chunk = chunk;
    for (const { reader, spans } of this.planes) if (spans[chunk]!.length > 0) reader.start(spans[chunk]!);
  }

  /** Writes the first `width` pixels of the chunk's next row. */
  readRow(to: number, width: number): void {
    for (const plane of this.planes) {
      const { offset, length } = plane.spans[this.chunk]!;
      // A sparse file leaves out the chunks that hold only zeros.
      if (length === 0 && offset === 0) this.unpacker.stored.fill(0);
      else if (length === 0 || !plane.reader.read(this.unpacker.stored)) {
        throw offset + length > this.fileBytes
          ? truncated("it ends inside the TIFF's pixel data")
          : malformed('a strip or tile of the TIFF does not hold all of its rows');
      }
      this.place(plane, this.unpacker.unpack(), to, width);
    }
  }

  finish(): void {
    for (const { reader, spans } of this.planes) if (spans[this.chunk]!.length > 0) reader.finish?.();
  }

  private place({ channels }: Plane, from: number, to: number, width: number): void {
    const { work, page, shape } = this;
    const size = SAMPLE_BYTES[shape.sample];
    const fromStep = size * (page.isPlanar ? 1 : page.samples);
    const toStep = pixelBytes(shape);
    if (fromStep === toStep) return void work.bytes.copyWithin(to, from, from + width * toStep);
    for (const { sample, channel } of channels)
      work.kernels.copyPixels(from + sample * size, fromStep, 0, to + channel * size, toStep, 0, width, 1, size);
  }
}

/** A strip may be the whole page, so it is never held. */
function readStrips(work: Workspace, page: TiffPage, shape: Shape, chunks: ChunkAssembler): Iterable<Raster> {
  const rows = page.chunk.height;
  return frameFromRows(work, shape, (row, y) => {
    if (y % rows === 0) chunks.start(y / rows);
    chunks.readRow(row.byteOffset, shape.width);
    if ((y + 1) % rows === 0 || y + 1 === shape.height) chunks.finish();
  }).strips;
}

function* readTiles(work: Workspace, page: TiffPage, shape: Shape, chunks: ChunkAssembler): Generator<Raster> {
  const { chunk } = page;
  const { columns, rows } = chunkGridOf(page);
  using band = allocateRaster(work, shapeOf(shape, { height: Math.min(chunk.height, shape.height) }));
  for (let row = 0; row < rows; row++) {
    const height = Math.min(chunk.height, shape.height - row * chunk.height);
    for (let column = 0; column < columns; column++) {
      const left = column * chunk.width;
      chunks.start(row * columns + column);
      for (let y = 0; y < height; y++) {
        work.checkStop();
        chunks.readRow(rowAddress(band, y) + left * pixelBytes(band), Math.min(chunk.width, shape.width - left));
      }
      chunks.finish();
    }
    yield* frameOf(rowsOf(band, 0, height)).strips;
  }
}

/** CMYK with alpha makes five channels, which only the conversion to RGB takes. */
export function readSamples(work: Workspace, page: TiffPage, fileBytes: number, openReader: () => ChunkReader): Frame {
  const channels = page.colorSamples + (page.alpha ? 1 : 0);
  const shape = { width: page.width, height: page.height, channels, sample: sampleTypeOf(page) };
  return makeFrame(shape, function* () {
    using chunks = new ChunkAssembler(work, page, shape, fileBytes, openReader);
    yield* (page.isTiled ? readTiles : readStrips)(work, page, shape, chunks);
  });
}
