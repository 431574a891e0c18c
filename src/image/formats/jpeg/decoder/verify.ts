// libjpeg paints missing data grey and says so only in words, so we check a file's scans ourselves before it sees them.
import { malformed, truncated } from '../../../../errors.js';
import type { Job } from '../../../codec/codec.js';
import type { FrameHeader } from '../parser/segments.js';
import { discardingStore } from './lanes.js';
import { ScanDecoder } from './scan-decoder.js';
import { isComplete, type JpegStructure } from './scans.js';

export function verifyStructure(frame: FrameHeader, { scans, ended }: JpegStructure, job: Job): void {
  // Arithmetic coding may leave out trailing zeros, so only the end marker shows that a scan is whole.
  if (!ended && (frame.arithmetic || !isComplete(frame, scans)))
    throw truncated("it ends before the JPEG's last scan does");
  const hasDc = (index: number): boolean =>
    scans.some((scan) => scan.first === 0 && scan.components.some((c) => c.index === index));
  if (!frame.components.every((_, index) => hasDc(index))) throw malformed('a JPEG component has no pixel data');
  if (!ended) job.warn('end_marker_missing');
}

export function verifyScans(bytes: Uint8Array, frame: FrameHeader, { scans }: JpegStructure, job: Job): void {
  if (frame.arithmetic) return;
  using decoder = new ScanDecoder(job.work, bytes, frame, job.warn);
  using nowhere = discardingStore(job.work);
  for (const scan of scans)
    Array.from(
      decoder.decode(
        scan,
        frame.components.map(() => nowhere),
      ),
    );
}
