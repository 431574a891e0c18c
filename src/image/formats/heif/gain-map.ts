// Finds the gain map of a HEIC or an AVIF: one of ISO 21496-1, or an auxiliary picture of Apple's or Samsung's.
import { ByteReader } from '../../bytes/byte-reader.js';
import { joinSpans } from '../../bytes/span.js';
import type { GainMapFinder, Job, Source } from '../../codec/codec.js';
import { area, translate, wholeOf } from '../../geometry.js';
import { MAX_PROFILE_BYTES } from '../../header/metadata-summary.js';
import { readGainMapXmp } from '../../metadata/gain-map-xmp.js';
import { gainMapFromIso, type GainMapCoding } from '../../metadata/gain-map.js';
import { unpack } from '../../metadata/unpack.js';
import type { Frame } from '../../raster/raster.js';
import { mosaicOf } from './mosaic.js';
import { parseContainer } from './parser/container.js';
import { gainMapItemsOf, type GainMapItems } from './parser/gain-map.js';
import { sourcesOf } from './parser/items.js';
import { firstCoded, PictureResolver } from './parser/pictures.js';
import { colorOf } from './parser/properties.js';
import { mosaicFrame } from './plane-reader.js';
import { heifSourceOf } from './tile-decoder.js';

const TONE_MAP_VERSION = 0;

function codingOf({ map, toneMap }: GainMapItems, picture: Source): GainMapCoding | undefined {
  if (toneMap) {
    const block = ByteReader.of(joinSpans(picture.bytes, toneMap.extents)).window();
    const coding = block.u8() === TONE_MAP_VERSION ? gainMapFromIso(block) : undefined;
    if (!coding?.usesAlternateColor) return coding;
    const { icc, cicp } = colorOf(toneMap);
    return { ...coding, alternateColor: { icc: unpack(picture.bytes, icc, MAX_PROFILE_BYTES), cicp } };
  }
  const xmp = sourcesOf(map, 'cdsc').find((item) => item.contentType === 'application/rdf+xml' && !item.opaque);
  return readGainMapXmp(picture.bytes, xmp && { spans: xmp.extents }, picture);
}

/** A map is stored as its picture is, so it takes the picture's crop and turn, and not its own. */
export const findGainMap: GainMapFinder = (picture) => {
  const file = ByteReader.of(picture.bytes);
  const root = new PictureResolver(file).resolve(parseContainer(file).primary);
  const [items] = gainMapItemsOf(root.item);
  const coding = items && codingOf(items, picture);
  if (!coding) return undefined;
  const map = new PictureResolver(file).resolve(items.map);
  const mosaic = mosaicOf(map, colorOf(map.item).cicp);
  if (!mosaic?.tiles.every(({ stream }) => stream.coding === firstCoded(root).stream.coding)) return undefined;
  const decode = async (job: Job): Promise<Frame> =>
    mosaicFrame(await heifSourceOf(picture, job), mosaic, wholeOf(map), map, !!coding.standardLevels);
  const pixels = mosaic.tiles.reduce((sum, { stream }) => sum + area(stream.coded), 0);
  return { ...coding, image: { pixels, decode }, covers: translate(wholeOf(root), -root.crop.left, -root.crop.top) };
};
