// One HEVC picture through libde265. libheif, in whose module it lies, is passed by: it turns the loop filters off.
import { malformed } from '../../../../errors.js';
import type { Job } from '../../../codec/codec.js';
import type { HeifEngine } from '../../../codec/engines.js';
import { expectSize } from '../../../codec/expect-size.js';
import { wholeOf, type Rect } from '../../../geometry.js';
import { rowAddress, rowOf, samplesAt, type Raster } from '../../../raster/raster.js';
import { CHROMA_FORMATS, type StreamHeader } from '../parser/video/syntax.js';
import { allocatePlanes, filled, samplesUnder, unitsOf, type HeldPlanes } from '../planes.js';
import type { NalUnit } from './nal-units.js';

const SUPPRESS_FAULTY_PICTURES = 6;
const FIRST_WARNING = 1000;
/** The library takes a 64-bit time as two numbers, and then a pointer. */
const NO_TIME_OR_USER_DATA = [0, 0, 0];

function readWord({ heap }: HeifEngine, address: number): number {
  return new DataView(heap.bytes().buffer).getInt32(address, true);
}

function decodePicture(heif: HeifEngine, decoder: number, units: NalUnit[], job: Job): number {
  for (const { bytes } of units) {
    using copy = heif.heap.allocate(bytes.length);
    heif.heap.bytes().set(bytes, copy.address);
    heif.call('de265_push_NAL', decoder, copy.address, bytes.length, ...NO_TIME_OR_USER_DATA);
  }
  heif.call('de265_flush_data', decoder);
  using more = heif.heap.allocate(4);
  let status: number;
  do {
    job.work.checkStop();
    status = heif.call('de265_decode', decoder, more.address);
    const picture = heif.call('de265_get_next_picture', decoder);
    if (picture !== 0) return picture;
  } while ((status === 0 || status >= FIRST_WARNING) && readWord(heif, more.address) !== 0);
  throw malformed('its pixel data cannot be decoded', `de265_decode: status ${status}`);
}

/** `window` is the part of this plane that the stream shows. */
function copyPlane(
  heif: HeifEngine,
  picture: number,
  channel: number,
  window: Rect,
  plane: Raster,
  { work }: Job,
): void {
  const side = (name: 'width' | 'height'): number => heif.call(`de265_get_image_${name}`, picture, channel);
  expectSize({ width: side('width'), height: side('height') }, plane);
  const depth = heif.call('de265_get_bits_per_pixel', picture, channel);
  const shift = (plane.sample === 'u8' ? 8 : 16) - depth;
  if (shift < 0) throw malformed('its container and its stream disagree on the bit depth');
  using strideField = heif.heap.allocate(4);
  const stated = heif.call('de265_get_image_plane', picture, channel, strideField.address);
  const stride = readWord(heif, strideField.address);
  // The library finds the window's corner as if every sample took one byte.
  const address = stated + (depth > 8 ? window.left + (window.top * stride) / 2 : 0);
  const source = heif.heap.bytes();
  for (let y = 0; y < plane.height; y++) {
    const from = address + y * stride;
    const row = samplesAt(work, plane.sample, rowAddress(plane, y), plane.width);
    if (depth > 8) rowOf(work, plane, y).set(source.subarray(from, from + row.byteLength));
    else row.set(source.subarray(from, from + row.length));
    for (let x = 0; shift > 0 && x < row.length; x++) row[x]! <<= shift;
  }
}

export function decodeWithLibde265(units: NalUnit[], stream: StreamHeader, job: Job): HeldPlanes {
  const heif = job.engines.heif();
  const decoder = heif.call('de265_new_decoder');
  try {
    heif.call('de265_set_parameter_bool', decoder, SUPPRESS_FAULTY_PICTURES, Number(!job.recover));
    const picture = decodePicture(heif, decoder, units, job);
    if (CHROMA_FORMATS[heif.call('de265_get_chroma_format', picture)] !== stream.chroma)
      throw malformed('its container and its stream disagree on the chroma format');
    const windows = unitsOf(stream).map((unit) => samplesUnder(stream.window ?? wholeOf(stream), unit));
    return filled(allocatePlanes(job.work, stream, stream), (planes) =>
      planes.forEach((plane, channel) => copyPlane(heif, picture, channel, windows[channel]!, plane, job)),
    );
  } finally {
    if (!heif.isBroken) heif.call('de265_free_decoder', decoder);
  }
}
