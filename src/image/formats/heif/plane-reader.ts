// Resamples a mosaic's planes, each at its own resolution, and converts them to RGB.
import { joinedFrame, kernelFor, type PlaneOrder, type PlaneReader } from '../../codec/plane-orders.js';
import { intersect, translate, type Rect, type Size } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import { ByteResampler } from '../../raster/byte-resampler.js';
import type { Resampler } from '../../raster/filter.js';
import { FloatResampler } from '../../raster/float-resampler.js';
import { makeFrame, region, rowAddress, type Frame } from '../../raster/raster.js';
import { bandsOf, type Mosaic } from './mosaic.js';
import { samplesUnder, unitsOf } from './planes.js';
import { colorJoiner, grayJoiner } from './row-joiners.js';
import type { HeifSource } from './tile-decoder.js';

/** The planes advance together by this many rows of the picture. */
const ROWS_PER_STEP = 32;

/** `used` is the part of the plane that may be read, and `unit` the luma samples that one of its own stands for. */
function resamplerFor(work: Workspace, order: PlaneOrder, used: Rect, unit: Size, isDeep: boolean): Resampler {
  const { left, top, width, height } = order.window;
  const window = {
    left: left / unit.width - used.left,
    top: top / unit.height - used.top,
    width: width / unit.width,
    height: height / unit.height,
  };
  const kernel = kernelFor(order);
  const source = { width: used.width, height: used.height, channels: 1 };
  return isDeep
    ? new FloatResampler(work, { ...source, sample: 'u16' }, window, order.size, { across: kernel, down: kernel })
    : new ByteResampler(work, source, window, order.size, kernel);
}

/** Nothing outside `crop` is used. Planes of more than 8 bits come out as floats. One order reads only luma. */
export function planeReader(source: HeifSource, mosaic: Mosaic, crop: Rect): PlaneReader {
  const { work } = source.job;
  const units = unitsOf(mosaic.format);
  return function* (orders) {
    const planes = orders.map((order, index) => {
      const unit = units[index]!;
      const used = samplesUnder(crop, unit);
      return { order, unit, used, resampler: resamplerFor(work, order, used, unit, mosaic.format.bitDepth > 8) };
    });
    for (const band of bandsOf(source, mosaic, crop)) {
      for (let top = 0; top < band.rect.height; top += ROWS_PER_STEP) {
        work.checkStop();
        const step = intersect(band.rect, { ...band.rect, top: band.rect.top + top, height: ROWS_PER_STEP });
        for (const [index, { order, unit, used, resampler }] of planes.entries()) {
          const origin = samplesUnder(band.rect, unit);
          const part = translate(intersect(samplesUnder(step, unit), used), -origin.left, -origin.top);
          const rows = region(band.planes[index]!, part);
          for (let y = 0; y < rows.height; y++) {
            resampler.push(rowAddress(rows, y));
            while (resampler.isReady) resampler.writeRow(order.rowAt(resampler.made));
          }
        }
        yield Math.min(...planes.map(({ resampler }) => resampler.made));
      }
    }
    for (const { resampler } of planes) resampler[Symbol.dispose]();
  };
}

/** Gives `crop` of the picture at `size`. Alpha and other maps use `onlyLuma`, whatever chroma their streams have. */
export function mosaicFrame(source: HeifSource, mosaic: Mosaic, crop: Rect, size: Size, onlyLuma = false): Frame {
  const { work } = source.job;
  const { format } = mosaic;
  const isDeep = format.bitDepth > 8;
  const channels = onlyLuma || format.chroma === '4:0:0' ? 1 : 3;
  const shape = { width: size.width, height: size.height, channels, sample: isDeep ? 'u16' : 'u8' } as const;
  return makeFrame(shape, function* () {
    using joiner = (channels === 1 ? grayJoiner : colorJoiner)(work, format, size.width);
    yield* joinedFrame(work, planeReader(source, mosaic, crop), crop, shape, joiner.join, isDeep ? 'f32' : 'u8').strips;
  });
}
