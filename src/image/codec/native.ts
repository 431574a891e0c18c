// The only way into sharp: raw pixels of a known size.
import type { Sharp } from 'sharp';
import type { Workspace } from '../kernels/workspace.js';
import { bytesOf, type Raster } from '../raster/raster.js';
import type { NativeEncoder } from './engines.js';

export function encodeNatively(
  native: NativeEncoder,
  work: Workspace,
  raster: Raster,
  choose: (image: Sharp) => Sharp,
): Promise<Uint8Array> {
  const bytes = bytesOf(work, raster);
  const isWide = raster.sample === 'u16';
  const samples = isWide ? new Uint16Array(bytes.buffer, bytes.byteOffset, bytes.length / 2) : bytes;
  const raw = { width: raster.width, height: raster.height, channels: raster.channels as 3 | 4 };
  return native((sharp) =>
    choose(sharp(samples, { raw, limitInputPixels: false }).toColourspace(isWide ? 'rgb16' : 'srgb')).toBuffer(),
  );
}
