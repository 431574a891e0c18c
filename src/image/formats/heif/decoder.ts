// HEIC and AVIF. Grids, overlays, alpha and transforms are all put together here, the same way for both.
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Decoder } from '../../codec/codec.js';
import { MISSING_PIXELS, unlessRecovering } from '../../codec/recovering.js';
import { area, intersect, translate, wholeOf, type Rect } from '../../geometry.js';
import type { Cicp } from '../../header/image-info.js';
import { crop, fill, orient, paste } from '../../raster/arrange.js';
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
import { attachAlpha } from './alpha.js';
import { codedFrame, type HeifSource } from './coded.js';
import { parseContainer } from './parser/container.js';
import {
  firstCoded,
  hasAlpha,
  PictureResolver,
  shownSize,
  type GridPicture,
  type OverlayPicture,
  type Picture,
} from './parser/pictures.js';
import { colorOf } from './parser/properties.js';
import { shareTiles } from './tile-decoder.js';

function shapeOfDerived(picture: Picture, withAlpha: boolean): Shape {
  const { chroma, bitDepth } = firstCoded(picture).stream;
  const channels = (chroma === '4:0:0' ? 1 : 3) + Number(withAlpha);
  return { width: picture.width, height: picture.height, channels, sample: bitDepth > 8 ? 'u16' : 'u8' };
}

/** Decodes a grid, one row of tiles at a time. Tiles outside `wanted` are left blank. */
function gridFrame(source: HeifSource, grid: GridPicture, wanted: Rect, cicp: Cicp | undefined): Frame {
  const { job } = source;
  const { work } = job;
  const tile = shownSize(grid.inputs[0]!);
  const shape = shapeOfDerived(grid, grid.inputs.some(hasAlpha));
  const placeOf = (index: number): Rect => ({
    left: (index % grid.columns) * tile.width,
    top: Math.floor(index / grid.columns) * tile.height,
    ...tile,
  });
  const isWanted = (index: number): boolean => area(intersect(intersect(placeOf(index), wholeOf(shape)), wanted)) > 0;
  return makeFrame(shape, function* () {
    using band = allocateRaster(work, shapeOf(shape, { height: Math.min(tile.height, shape.height) }));
    const queue = shareTiles(
      source,
      grid.inputs.filter((_, index) => isWanted(index)),
      cicp,
    );
    for (let row = 0, top = 0; top < shape.height; row++, top += tile.height) {
      for (let index = row * grid.columns, left = 0; left < shape.width; index++, left += tile.width) {
        if (!isWanted(index)) continue;
        work.checkStop();
        const draw = (): void => {
          const frame: Frame = queue ? queue.next().value : shownFrame(source, grid.inputs[index]!, cicp);
          paste(work, withFormat(work, frame, shape), band, { left, top: 0 });
        };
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

/** Decodes a picture with its alpha, before its own crop and orientation. `inherited` is its parent image's colour. */
function storedFrame(source: HeifSource, picture: Picture, wanted: Rect, inherited?: Cicp): Frame {
  const { work } = source.job;
  const cicp = colorOf(picture.item).cicp ?? inherited;
  let frame: Frame;
  if (picture.kind === 'coded') frame = codedFrame(source, picture, cicp);
  else if (picture.kind === 'grid') frame = gridFrame(source, picture, wanted, cicp);
  else
    frame =
      picture.kind === 'overlay' ? overlayFrame(source, picture, cicp) : shownFrame(source, picture.inputs[0], cicp);
  if (!picture.alpha) return frame;
  frame = attachAlpha(work, frame, storedFrame(source, picture.alpha, wholeOf(picture.alpha)));
  return picture.premultiplied ? unpremultiply(work, frame) : frame;
}

function shownFrame(source: HeifSource, picture: Picture, inherited: Cicp | undefined): Frame {
  return orient(
    source.job.work,
    crop(storedFrame(source, picture, picture.crop, inherited), picture.crop),
    picture.orientation,
  );
}

export const decodeHeif: Decoder = async ({ bytes, info }, request, job) => {
  const file = ByteReader.of(bytes);
  const root = new PictureResolver(file).resolve(parseContainer(file).primary);
  const source = { bytes, job, vips: info.format === 'avif' ? await job.engines.vips() : undefined };
  const wanted = translate(request.crop, root.crop.left, root.crop.top);
  return { frames: [crop(storedFrame(source, root, wanted), wanted)], covers: request.crop };
};
