// HEIC and AVIF. Grids, overlays, alpha and transforms are all put together here, the same way for both.
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Decoder } from '../../codec/codec.js';
import { chooseSize, wholePlanes } from '../../codec/plane-orders.js';
import { MISSING_PIXELS, unlessRecovering } from '../../codec/recovering.js';
import { isJfif } from '../../color/ycbcr.js';
import { area, intersect, translate, wholeOf, type Rect, type Size } from '../../geometry.js';
import type { Cicp } from '../../header/image-info.js';
import { crop, fill, orient, paste } from '../../raster/arrange.js';
import { MAX_BYTE_SCALE } from '../../raster/byte-resampler.js';
import { unpremultiply, withChannels, withFormat, type Color } from '../../raster/convert.js';
import {
  allocateRaster,
  frameOf,
  makeFrame,
  region,
  rowsOf,
  shapeOf,
  type Frame,
  type Shape,
} from '../../raster/raster.js';
import { resize } from '../../raster/resize.js';
import { attachAlpha } from './alpha.js';
import { mosaicOf } from './mosaic.js';
import { parseContainer } from './parser/container.js';
import {
  firstCoded,
  hasAlpha,
  inputsOf,
  PictureResolver,
  shownSize,
  type GridPicture,
  type OverlayPicture,
  type Picture,
} from './parser/pictures.js';
import { colorOf } from './parser/properties.js';
import { mosaicFrame, planeReader } from './plane-reader.js';
import { heifSourceOf, type HeifSource } from './tile-decoder.js';

function shapeOfDerived(picture: Picture, withAlpha: boolean): Shape {
  const { chroma, bitDepth } = firstCoded(picture).stream;
  const channels = (chroma === '4:0:0' ? 1 : 3) + Number(withAlpha);
  return { width: picture.width, height: picture.height, channels, sample: bitDepth > 8 ? 'u16' : 'u8' };
}

/** Decodes a grid whose tiles are unlike, one row of them at a time. Tiles outside `wanted` are left blank. */
function gridFrame(source: HeifSource, grid: GridPicture, wanted: Rect, cicp: Cicp | undefined): Frame {
  const { job } = source;
  const { work } = job;
  const tile = shownSize(grid.inputs[0]!);
  const shape = shapeOfDerived(grid, grid.inputs.some(hasAlpha));
  return makeFrame(shape, function* () {
    using band = allocateRaster(work, shapeOf(shape, { height: Math.min(tile.height, shape.height) }));
    for (let row = 0, top = 0; top < shape.height; row++, top += tile.height) {
      for (let index = row * grid.columns, left = 0; left < shape.width; index++, left += tile.width) {
        if (area(intersect({ left, top, ...tile }, wanted)) === 0) continue;
        work.checkStop();
        const draw = (): void =>
          paste(work, withFormat(work, shownFrame(source, grid.inputs[index]!, cicp), shape), band, { left, top: 0 });
        if (!unlessRecovering(job, draw))
          fill(work, region(band, intersect({ left, top: 0, ...tile }, wholeOf(band))), MISSING_PIXELS);
      }
      yield* frameOf(rowsOf(band, 0, Math.min(tile.height, shape.height - top))).strips;
    }
  });
}

function overlayFrame(source: HeifSource, overlay: OverlayPicture, cicp: Cicp | undefined): Frame {
  const { work } = source.job;
  const shape = shapeOfDerived(overlay, true);
  const canvasFrame = makeFrame(shape, function* () {
    using canvas = allocateRaster(work, shape);
    fill(work, canvas, [...overlay.fill.slice(0, 3).map((value) => value / 0xffff), 1] as Color);
    overlay.inputs.forEach((layer, i) =>
      paste(work, withFormat(work, shownFrame(source, layer, cicp), shape), canvas, overlay.offsets[i]!, true),
    );
    yield* frameOf(canvas).strips;
  });
  return withChannels(work, canvasFrame, shape.channels - 1);
}

function colorFrame(source: HeifSource, picture: Picture, wanted: Rect, cicp: Cicp | undefined): Frame {
  const mosaic = mosaicOf(picture, cicp);
  if (mosaic) return mosaicFrame(source, mosaic, wanted, wanted);
  if (picture.kind === 'grid') return crop(gridFrame(source, picture, wanted, cicp), wanted);
  if (picture.kind === 'overlay') return crop(overlayFrame(source, picture, cicp), wanted);
  return crop(shownFrame(source, inputsOf(picture)[0]!, cicp), wanted);
}

/** The first channel is the alpha, at `size`. */
function alphaFrame(source: HeifSource, alpha: Picture, size: Size): Frame {
  const whole = wholeOf(alpha);
  const { cicp } = colorOf(alpha.item);
  const mosaic = mosaicOf(alpha, cicp);
  const frame = mosaic ? mosaicFrame(source, mosaic, whole, whole, true) : colorFrame(source, alpha, whole, cicp);
  return resize(source.job.work, frame, whole, { width: size.width, height: size.height });
}

/** Decodes `wanted` of a picture with its alpha, before its own crop and orientation. `inherited` is its parent's colour. */
function storedFrame(source: HeifSource, picture: Picture, wanted: Rect, inherited?: Cicp): Frame {
  const { work } = source.job;
  const color = colorFrame(source, picture, wanted, colorOf(picture.item).cicp ?? inherited);
  if (!picture.alpha) return color;
  const frame = attachAlpha(work, color, crop(alphaFrame(source, picture.alpha, picture), wanted));
  return picture.premultiplied ? unpremultiply(work, frame) : frame;
}

function shownFrame(source: HeifSource, picture: Picture, inherited: Cicp | undefined): Frame {
  return orient(source.job.work, storedFrame(source, picture, picture.crop, inherited), picture.orientation);
}

export const decodeHeif: Decoder = async (upload, request, job) => {
  const file = ByteReader.of(upload.bytes);
  const root = new PictureResolver(file).resolve(parseContainer(file).primary);
  const source = await heifSourceOf(upload, job);
  const wanted = translate(request.crop, root.crop.left, root.crop.top);
  // Colour must be multiplied by its alpha before it is resampled, which takes RGB.
  const mosaic = root.alpha ? undefined : mosaicOf(root, colorOf(root.item).cicp);
  if (!mosaic) return { frames: [storedFrame(source, root, wanted)], covers: request.crop };
  const size = chooseSize(request, MAX_BYTE_SCALE);
  const hasPlanes = size === request.size && mosaic.format.chroma !== '4:0:0' && isJfif(mosaic.format) && !job.recover;
  return {
    frames: [mosaicFrame(source, mosaic, wanted, size)],
    covers: request.crop,
    planes: hasPlanes
      ? (chroma) => wholePlanes(planeReader(source, mosaic, wanted), wanted, size, chroma, job)
      : undefined,
  };
};
