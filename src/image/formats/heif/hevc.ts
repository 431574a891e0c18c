// One HEVC picture through libheif's C interface.
import { malformed } from '../../../errors.js';
import type { Job } from '../../codec/codec.js';
import type { HeifEngine } from '../../codec/engines.js';
import { expectSize } from '../../codec/expect-size.js';
import { area } from '../../geometry.js';
import { frameFromRows, type Frame, type Shape } from '../../raster/raster.js';
import type { StreamHeader } from './parser/video/syntax.js';

const COLORSPACE_RGB = 1;
const Chroma = { rgb8: 10, rgb16LittleEndian: 14 } as const;
const CHANNEL_INTERLEAVED = 10;
/** Offsets in `heif_security_limits`, and in `heif_decoding_options`. */
const Limit = { imagePixels: 8, tiles: 16, items: 28, memoryBlock: 40, totalMemory: 64 } as const;
const STRICT_DECODING = 21;
const ERROR_BYTES = 12;
const LARGEST_BLOCK_SIDE = 64;

function viewOf({ heap }: HeifEngine): DataView {
  return new DataView(heap.bytes().buffer);
}

function owned(heif: HeifEngine, address: number, release: `heif_${string}`): { address: number } & Disposable {
  return { address, [Symbol.dispose]: () => void heif.call(release, address) };
}

/** Calls a function that returns an error and writes its result through a pointer, which `args` places. */
function callChecked(heif: HeifEngine, name: `heif_${string}`, args: (result: number) => number[]): number {
  using returned = heif.heap.allocate(ERROR_BYTES + 4);
  heif.call(name, returned.address, ...args(returned.address + ERROR_BYTES));
  const [code, subcode, , result] = [0, 4, 8, ERROR_BYTES].map((at) =>
    viewOf(heif).getUint32(returned.address + at, true),
  );
  if (code !== 0) throw malformed('its pixel data cannot be decoded', `${name}: error ${code}.${subcode}`);
  return result!;
}

function setLimits(heif: HeifEngine, context: number, { coded }: StreamHeader, job: Job): void {
  const limits = heif.call('heif_context_get_security_limits', context);
  const view = viewOf(heif);
  const pixels = area({ width: coded.width + LARGEST_BLOCK_SIDE, height: coded.height + LARGEST_BLOCK_SIDE });
  view.setBigUint64(limits + Limit.imagePixels, BigInt(pixels), true);
  view.setBigUint64(limits + Limit.tiles, 1n, true);
  view.setUint32(limits + Limit.items, 1, true);
  view.setBigUint64(limits + Limit.memoryBlock, BigInt(job.limits.jobMemoryBytes), true);
  view.setBigUint64(limits + Limit.totalMemory, BigInt(job.limits.jobMemoryBytes), true);
}

/** Yields the RGB frame of a one-item file, and frees it afterwards. Samples of more than 8 bits are in the low bits. */
export function* readHevc(file: Uint8Array, stream: StreamHeader, job: Job): Generator<Frame> {
  const heif = job.engines.heif();
  using input = heif.heap.allocate(file.length);
  heif.heap.bytes().set(file, input.address);
  using context = owned(heif, heif.call('heif_context_alloc'), 'heif_context_free');
  setLimits(heif, context.address, stream, job);
  callChecked(heif, 'heif_context_read_from_memory_without_copy', () => [
    context.address,
    input.address,
    file.length,
    0,
  ]);
  using handle = owned(
    heif,
    callChecked(heif, 'heif_context_get_primary_image_handle', (result) => [context.address, result]),
    'heif_image_handle_release',
  );
  using options = owned(heif, heif.call('heif_decoding_options_alloc'), 'heif_decoding_options_free');
  viewOf(heif).setUint8(options.address + STRICT_DECODING, Number(!job.recover));

  const shape: Shape = {
    width: stream.width,
    height: stream.height,
    channels: 3,
    sample: stream.bitDepth > 8 ? 'u16' : 'u8',
  };
  const chroma = shape.sample === 'u8' ? Chroma.rgb8 : Chroma.rgb16LittleEndian;
  using image = owned(
    heif,
    callChecked(heif, 'heif_decode_image', (result) => [
      handle.address,
      result,
      COLORSPACE_RGB,
      chroma,
      options.address,
    ]),
    'heif_image_release',
  );
  const side = (name: 'width' | 'height'): number =>
    heif.call(`heif_image_get_${name}`, image.address, CHANNEL_INTERLEAVED);
  expectSize({ width: side('width'), height: side('height') }, shape);

  using strideField = heif.heap.allocate(4);
  const plane = heif.call('heif_image_get_plane_readonly2', image.address, CHANNEL_INTERLEAVED, strideField.address);
  const stride = viewOf(heif).getUint32(strideField.address, true);
  yield frameFromRows(job.work, shape, (row, y) =>
    row.set(heif.heap.bytes().subarray(plane + y * stride, plane + y * stride + row.length)),
  );
}
