// Fills the encoder's planes from rows as they come.
import type { Workspace } from '../../../kernels/workspace.js';
import { Level, withLinearRows } from '../../../metric/levels.js';
import { rowAddress, type Planes, type Raster } from '../../../raster/raster.js';
import { mcuGrid, type Geometry } from '../decoder/lanes.js';
import { SamplePlane } from './sample-plane.js';
import { XYB_TO_SAMPLES } from './xyb.js';

/** Writes one full-size row of each of three components. */
type RowSplitter = (strip: Raster, y: number, targets: number[]) => void;

export function allocatePlanes(work: Workspace, layout: Geometry): SamplePlane[] {
  const mcus = mcuGrid(layout);
  return layout.components.map(({ horizontal, vertical }) => {
    const width = Math.ceil((layout.width * horizontal) / layout.maxHorizontal);
    const height = Math.ceil((layout.height * vertical) / layout.maxVertical);
    return new SamplePlane(work, width, height, { columns: mcus.columns * horizontal, rows: mcus.rows * vertical });
  });
}

function splitYcbcr({ kernels }: Workspace): RowSplitter {
  return (strip, y, [luma, blue, red]) =>
    strip.channels === 1
      ? kernels.bytesToPlane(rowAddress(strip, y), luma!, strip.width)
      : kernels.rgbToPlanes(rowAddress(strip, y), strip.width, luma!, blue!, red!);
}

/** A subsampled component's rows wait here until there are enough to average. */
class Subsampler implements Disposable {
  private readonly rows: SamplePlane;

  constructor(
    private readonly work: Workspace,
    private readonly layout: Geometry,
    private readonly plane: SamplePlane | undefined,
  ) {
    this.rows = new SamplePlane(work, layout.width, 2, { columns: Math.ceil(layout.width / 8) + 2, rows: 1 });
  }

  [Symbol.dispose](): void {
    this.rows[Symbol.dispose]();
  }

  private get isDirect(): boolean {
    return this.plane?.width === this.layout.width && this.plane.height === this.layout.height;
  }

  targetFor(y: number): number {
    return this.isDirect ? this.plane!.row(y) : this.rows.row(y % 2);
  }

  finishRow(y: number): void {
    const { plane, rows, layout } = this;
    if (!plane || this.isDirect) return;
    rows.padRow(y % 2);
    const halvesHeight = plane.height < layout.height;
    if (halvesHeight && y % 2 === 0 && y < layout.height - 1) return;
    this.work.kernels.subsampleRows(
      rows.row(halvesHeight ? 0 : y % 2),
      rows.row(y % 2),
      plane.row(halvesHeight ? y >> 1 : y),
      plane.width,
      plane.width < layout.width,
    );
  }
}

export function fillFromStrips(
  work: Workspace,
  layout: Geometry,
  planes: SamplePlane[],
  strips: Iterable<Raster>,
  isXyb: boolean,
): void {
  const subsamplers = [0, 1, 2].map((index) => new Subsampler(work, layout, planes[index]));
  let top = 0;
  const take = (strip: Raster, split: RowSplitter): void => {
    for (let y = 0; y < strip.height; y++, top++) {
      split(
        strip,
        y,
        subsamplers.map((subsampler) => subsampler.targetFor(top)),
      );
      for (const subsampler of subsamplers) subsampler.finishRow(top);
    }
  };
  using line = isXyb ? new Level(work, layout.width, 1) : undefined;
  for (const strip of strips) {
    if (!line) take(strip, splitYcbcr(work));
    else {
      withLinearRows(work, strip, (load) =>
        take(strip, (_, y, targets) => {
          load(line, 0, y);
          line.toXyb(0, 0);
          XYB_TO_SAMPLES.forEach(({ scale, offset }, index) =>
            work.kernels.floatsToPlane(line.row(0, index), targets[index]!, line.width, scale, offset),
          );
        }),
      );
    }
  }
  for (const subsampler of subsamplers) subsampler[Symbol.dispose]();
}

/** `source` is subsampled just as `planes` are. */
export function fillFromPlanes(work: Workspace, planes: SamplePlane[], source: Planes): void {
  planes.forEach((plane, index) => {
    for (let y = 0; y < plane.height; y++)
      work.kernels.bytesToPlane(rowAddress(source[index]!, y), plane.row(y), plane.width);
  });
}
