// One HEVC picture as planes.
import { malformed } from '../../../../errors.js';
import { ByteReader } from '../../../bytes/byte-reader.js';
import { totalLength } from '../../../bytes/span.js';
import type { Job } from '../../../codec/codec.js';
import { expectSize } from '../../../codec/expect-size.js';
import { unlessRecovering } from '../../../codec/recovering.js';
import type { Workspace } from '../../../kernels/workspace.js';
import type { CodedItem } from '../coded-item.js';
import { parsePpsIdOfSlice, readSegmentHeader } from '../parser/video/hevc-slice-header.js';
import type { StreamHeader } from '../parser/video/syntax.js';
import type { HeldPlanes } from '../planes.js';
import { firstPictureOf, isSlice } from './nal-units.js';
import { activateSets } from './parameter-sets.js';
import { decodePicture, type Segment } from './picture-decoder.js';

/** The kernel that drops escapes looks this far back, and must find no zeros there. */
const LOOK_BACK_BYTES = 2;

/** Copies the slices, without emulation prevention, to `to` and on. */
function unescapeSlices(work: Workspace, slices: Uint8Array[], to: number): Uint8Array[] {
  using escaped = work.allocate(LOOK_BACK_BYTES + slices.reduce((most, { length }) => Math.max(most, length), 0));
  escaped.bytes.fill(0xff, 0, LOOK_BACK_BYTES);
  const from = escaped.address + LOOK_BACK_BYTES;
  return slices.map((slice) => {
    work.bytes.set(slice, from);
    const start = to;
    to = work.kernels.unescapeNal(from, from + slice.length, start);
    return work.bytes.subarray(start, to);
  });
}

/** An item may hold several sequence headers. Its limits and its cost were worked out from the first. */
function expectFormat(active: StreamHeader, probed: StreamHeader): void {
  expectSize(active, probed);
  if (active.chroma !== probed.chroma || active.bitDepth !== probed.bitDepth)
    throw malformed('its sequence headers disagree on the format of its samples');
}

export function decodeHevc(item: CodedItem, job: Job): HeldPlanes {
  const units = firstPictureOf(item);
  const escaped = units.filter(isSlice).map(({ bytes }) => bytes);
  if (escaped.length === 0) throw malformed('an HEVC image has no slices');
  using data = job.work.allocate(totalLength(escaped));
  const slices = unescapeSlices(job.work, escaped, data.address);
  const sets = activateSets(units, parsePpsIdOfSlice(ByteReader.of(slices[0]!).window()), job);
  expectFormat(sets.sps.header, item.stream);
  const segments: Segment[] = [];
  for (const slice of slices) {
    job.work.checkStop();
    unlessRecovering(job, () => {
      const reader = ByteReader.of(slice).window();
      const header = readSegmentHeader(reader, sets.sps, sets.pps);
      if (header.ppsId !== sets.ppsId) throw malformed('the slices of an HEVC picture name different parameters');
      segments.push({ ...header, start: slice.byteOffset + reader.position, end: slice.byteOffset + slice.length });
    });
  }
  return decodePicture(sets, segments, job);
}
