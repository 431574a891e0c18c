// Our own decoder of an intra picture. It walks the slices, tiles and wavefronts; the kernels do each block.
import { malformed, type PixelgateError } from '../../../../errors.js';
import type { Job } from '../../../codec/codec.js';
import { unlessRecovering } from '../../../codec/recovering.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { region, type Raster } from '../../../raster/raster.js';
import type { SegmentHeader } from '../parser/video/hevc-slice-header.js';
import { allocatePlanes, filled, samplesUnder, unitsOf, type HeldPlanes } from '../planes.js';
import { Layout, Neighbour } from './layout.js';
import type { ParameterSets } from './parameter-sets.js';
import { PictureMemory } from './picture-memory.js';

const Unit = { damaged: -1, last: 1 } as const;

/** `start` and `end` are the addresses of its data, without emulation prevention. */
export interface Segment extends SegmentHeader {
  start: number;
  end: number;
}

function damage(): PixelgateError {
  return malformed('its pixel data cannot be decoded');
}

class SegmentDecoder {
  /** This is the place in the layout's order that decoding has come to. No block is ever decoded twice. */
  next = 0;
  /** Whether the segment before ended well, so that the next may go on with its slice. */
  private isInSlice = false;

  constructor(
    private readonly work: Workspace,
    private readonly memory: PictureMemory,
    private readonly layout: Layout,
    private readonly hasWavefronts: boolean,
  ) {}

  /** Moves on to a slice that does not begin where the last one ended, which is itself damage. */
  skipTo({ address, slice }: Segment): void {
    const { order } = this.layout;
    if (order[this.next] === address) return;
    const found = slice ? order.indexOf(address, this.next) : -1;
    if (found >= 0) this.next = found;
    throw malformed('its HEVC slices leave a gap, or overlap');
  }

  decode({ address, slice, start, end }: Segment): void {
    const { layout, memory, hasWavefronts } = this;
    const { kernels } = this.work;
    const { decoder } = memory;
    const mayStart = layout.order[this.next] === address && (slice !== undefined || this.isInSlice);
    this.isInSlice = false;
    if (!mayStart || !kernels.startHevcSegment(decoder, start, end)) throw damage();
    if (slice) {
      layout.beginSlice(slice);
      memory.setSlice(slice);
      kernels.resetHevcContexts(decoder, false);
    }
    for (const first = this.next; !this.isInSlice;) {
      if (this.next === layout.order.length) throw damage();
      const x = layout.order[this.next]! % layout.columns;
      const y = Math.floor(layout.order[this.next]! / layout.columns);
      const neighbours = layout.enter(x, y);
      const startsRow = x === layout.tileLefts[x];
      if (startsRow) this.work.checkStop();
      if (startsRow && (hasWavefronts || y === layout.tileTops[y])) {
        if (this.next > first && !kernels.startHevcSubstream()) throw damage();
        kernels.resetHevcContexts(decoder, (neighbours & Neighbour.aboveRight) !== 0);
      }
      this.next++;
      const status = kernels.decodeHevcUnit(decoder, x, y, neighbours);
      if (status === Unit.damaged) throw damage();
      if (hasWavefronts && x === layout.tileLefts[x]! + 1) kernels.saveHevcContexts(decoder);
      this.isInSlice = status === Unit.last;
    }
  }
}

/** A row's offsets read the first samples of the next, so they wait until that is deblocked. */
function filterInto([luma, blue, red]: Raster[], work: Workspace, decoder: number, layout: Layout): void {
  const { kernels } = work;
  const { address: blueAt = 0, stride = 0 } = blue ?? {};
  kernels.deblockHevcRow(decoder, 0);
  for (let y = 0; y < layout.rows; y++) {
    work.checkStop();
    kernels.deblockHevcRow(decoder, y + 1);
    for (let x = 0; x < layout.columns; x++) {
      const neighbours = layout.filterNeighbours(x, y);
      kernels.finishHevcUnit(decoder, x, y, neighbours, luma!.address, luma!.stride, blueAt, red?.address ?? 0, stride);
    }
  }
}

export function decodePicture(sets: ParameterSets, segments: Segment[], job: Job): HeldPlanes {
  const { work } = job;
  const { header } = sets.sps;
  const layout = new Layout(sets);
  using memory = new PictureMemory(work, sets, job.recover);
  const decoder = new SegmentDecoder(work, memory, layout, sets.pps.fields.entropy_coding_sync_enabled_flag === 1);
  for (const segment of segments) {
    work.checkStop();
    unlessRecovering(job, () => decoder.skipTo(segment));
    unlessRecovering(job, () => decoder.decode(segment));
  }
  if (decoder.next === 0) throw damage();
  unlessRecovering(job, () => {
    if (decoder.next < layout.order.length) throw malformed('its HEVC slices end before the picture does');
  });
  const held = filled(allocatePlanes(work, header, header.coded), (planes) =>
    filterInto(planes, work, memory.decoder, layout),
  );
  const units = unitsOf(header);
  return {
    ...held,
    planes: held.planes.map((plane, index) => region(plane, samplesUnder(header.window!, units[index]!))),
  };
}
