// A picture as PNG compresses it: rows that each start with the number of their filter.
import type { ImageData } from '../../../codec/deflate/parsers.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { pixelBytes, rowAddresses, rowBytes, type Frame } from '../../../raster/raster.js';

export interface Scanlines extends ImageData {
  rows: number;
}

/** The rows are left unfiltered. */
export function collectScanlines(work: Workspace, frame: Frame): Scanlines & Disposable {
  const length = rowBytes(frame);
  const block = work.allocate((1 + length) * frame.height);
  let to = block.address + 1;
  for (const row of rowAddresses(frame)) {
    if (frame.sample === 'u8') work.bytes.copyWithin(to, row, row + length);
    else work.kernels.swapSampleBytes(row, to, length, 2);
    // The kernel writes past its row, where the next row's filter goes.
    work.bytes[to - 1] = 0;
    to += 1 + length;
  }
  const { address, bytes } = block;
  return { ...block, address, length: bytes.length, period: pixelBytes(frame), stride: 1 + length, rows: frame.height };
}
