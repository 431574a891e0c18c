// Encodes one picture: everything in a JPEG but its metadata.
import { ByteWriter } from '../../../bytes/byte-writer.js';
import { area, type Size } from '../../../geometry.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { collect } from '../../../raster/arrange.js';
import type { Frame, Planes } from '../../../raster/raster.js';
import type { CoefficientStore, Geometry } from '../decoder/lanes.js';
import type { ScanHeader } from '../decoder/scans.js';
import { samplingOf, type JpegMode } from '../mode.js';
import { Marker } from '../parser/segments.js';
import { marker, segment } from '../segment-writer.js';
import { ZIGZAG } from '../tables.js';
import { chooseQuantisation, type Quantisation } from '../quantisation/tables.js';
import { measureStrengths, Quantiser } from './quantise.js';
import type { SamplePlane } from './sample-plane.js';
import { allocatePlanes, fillFromPlanes, fillFromStrips } from './samples.js';
import { ScanEncoder } from './scan-encoder.js';
import { sequentialScan, smallestProgression, usualProgression } from './scripts.js';
import { sharpenChroma } from './sharp-chroma.js';
import { TUNING } from '../quantisation/tuning.js';

const MAX_OVERSHOOT = 31;

/** Interleaved 8-bit rows, or planes that are already subsampled as the mode says. */
export type Pixels = Frame | (Size & { planes: Planes });

function layoutOf({ width, height }: Size, mode: JpegMode, tableCount: number): Geometry {
  const { across, down } = samplingOf(mode);
  const isFull = (index: number): boolean => (mode.color === 'xyb' ? index < 2 : index === 0);
  const ids = { gray: [1], ycbcr: [1, 2, 3], xyb: [...Buffer.from('RGB')] }[mode.color];
  const components = ids.map((id, index) => ({
    id,
    horizontal: isFull(index) ? across : 1,
    vertical: isFull(index) ? down : 1,
    quantTable: Math.min(index, tableCount - 1),
  }));
  return { width, height, components, maxHorizontal: across, maxVertical: down };
}

function fillPlanes(work: Workspace, pixels: Pixels, layout: Geometry, mode: JpegMode, planes: SamplePlane[]): void {
  if ('planes' in pixels) return fillFromPlanes(work, planes, pixels.planes);
  using whole = mode.sharpChroma ? collect(work, pixels) : undefined;
  fillFromStrips(work, layout, planes, whole ? [whole] : pixels.strips, mode.color === 'xyb');
  if (whole) sharpenChroma(work, whole, planes as [SamplePlane, SamplePlane, SamplePlane]);
}

function frameSegments(
  { width, height, components }: Geometry,
  { tables: quantTables }: Quantisation,
  mode: JpegMode,
): Uint8Array[] {
  const tables = new ByteWriter();
  const isWide = quantTables.map((table) => table.some((step) => step > 0xff));
  quantTables.forEach((table, index) => {
    tables.u8((Number(isWide[index]) << 4) | index);
    for (const k of ZIGZAG) void (isWide[index] ? tables.u16(table[k]!) : tables.u8(table[k]!));
  });
  const frame = new ByteWriter().u8(8).u16(height).u16(width).u8(components.length);
  for (const { id, horizontal, vertical, quantTable } of components)
    frame.bytes([id, (horizontal << 4) | vertical, quantTable]);
  return [
    segment(Marker.DQT, tables.finish()),
    segment(mode.progressive ? Marker.SOF2 : isWide.includes(true) ? Marker.SOF1 : Marker.SOF0, frame.finish()),
    ...(mode.restartInterval > 0 ? [segment(Marker.DRI, new ByteWriter().u16(mode.restartInterval).finish())] : []),
  ];
}

function chooseScans(layout: Geometry, mode: JpegMode, lumaIndex: number, encoder: ScanEncoder): ScanHeader[] {
  const indices = layout.components.map((_, index) => index);
  if (!mode.progressive) return [sequentialScan(indices)];
  return mode.effort === 2
    ? smallestProgression(indices, (scan) => encoder.measure(scan))
    : usualProgression(indices, lumaIndex, area(layout));
}

/** Encodes everything from the quantisation tables to the end marker. */
export function encodePicture(work: Workspace, pixels: Pixels, mode: JpegMode, quality: number): Uint8Array[] {
  const quantisation = chooseQuantisation(mode, quality);
  const layout = layoutOf(pixels, mode, quantisation.tables.length);
  const planes = allocatePlanes(work, layout);
  fillPlanes(work, pixels, layout, mode, planes);
  for (const plane of planes) plane.padEdges();

  const lumaIndex = mode.color === 'xyb' ? 1 : 0;
  const luma = planes[lumaIndex]!;
  const lumaTable = quantisation.tables[layout.components[lumaIndex]!.quantTable]!;
  using strengths = quantisation.deadZones && measureStrengths(work, luma, lumaTable[1]!);
  // Ringing is about half as high as the quantisation steps that cause it.
  const overshoot = Math.min(
    MAX_OVERSHOOT,
    Math.round(lumaTable.reduce((sum, step) => sum + step) / lumaTable.length / 2),
  );
  for (let y = 0; mode.deringing && y < luma.blocks.rows; y++)
    work.kernels.overshootWhite(luma.row(8 * y), luma.stride, luma.blocks.columns, overshoot);

  // Weighing bits against error takes a first pass to learn what the bits are.
  const separate = mode.effort === 2 ? planes.map((plane) => plane.separateStore(work)) : undefined;
  const stores: CoefficientStore[] = separate ?? planes.map((plane) => plane.overlaidStore());
  const quantiser = new Quantiser(work, layout, quantisation, strengths?.address ?? 0);
  const encoder = new ScanEncoder(work, layout, stores, mode);
  planes.forEach((plane, index) => {
    quantiser.run(index, plane, stores[index]!);
    if (!separate) return;
    const lambda = index === lumaIndex ? TUNING.lumaLambda : TUNING.chromaLambda;
    quantiser.run(index, plane, stores[index]!, {
      codeLengths: encoder.acCodeLengths(sequentialScan([index])),
      lambda,
      lambdaGrowth: TUNING.lambdaGrowth,
    });
  });

  const scans = chooseScans(layout, mode, lumaIndex, encoder).flatMap((scan) => encoder.write(scan));
  for (const held of [...planes, ...(separate ?? [])]) held[Symbol.dispose]();
  return [...frameSegments(layout, quantisation, mode), ...scans, marker(Marker.EOI)];
}
