// Reads a frame a band of tiles at a time, as planes of XYB.
import type { Workspace } from '../../../../kernels/workspace.js';
import { Level, linearCurve } from '../../../../metric/levels.js';
import { rowAddresses, SAMPLE_BYTES, type Frame } from '../../../../raster/raster.js';
import { BLOCK_SIDE, TILE_SIDE } from './grid.js';

/** Yields the frame as XYB, in whole blocks. `top` and `rows` count blocks, and the last pixels fill out the edges. */
export function* bandsOf(work: Workspace, frame: Frame): Generator<{ band: Level; top: number; rows: number }> {
  const { width, height, channels } = frame;
  const sampleBytes = SAMPLE_BYTES[frame.sample];
  const bandRows = BLOCK_SIDE * TILE_SIDE;
  using band = new Level(
    work,
    BLOCK_SIDE * Math.ceil(width / BLOCK_SIDE),
    Math.min(bandRows, BLOCK_SIDE * Math.ceil(height / BLOCK_SIDE)),
  );
  using curve = work.place(linearCurve(sampleBytes));
  const floats = new Float32Array(work.bytes.buffer);
  let y = 0;
  for (const row of rowAddresses(frame)) {
    const line = y++ % bandRows;
    work.kernels.splitToLinear(row, width, channels, sampleBytes, curve.address, band.row(line), band.planeBytes);
    for (let plane = 0; plane < 3 && width < band.width; plane++) {
      const start = band.row(line, plane) / 4;
      floats.fill(floats[start + width - 1]!, start + width, start + band.width);
    }
    band.toXyb(line, 0);
    if (line < bandRows - 1 && y < height) continue;
    const rows = Math.ceil((line + 1) / BLOCK_SIDE);
    for (let spare = line + 1; spare < BLOCK_SIDE * rows; spare++)
      work.bytes.copyWithin(band.row(spare), band.row(line), band.row(line + 1));
    yield { band, top: (y - 1 - line) / BLOCK_SIDE, rows };
  }
}
