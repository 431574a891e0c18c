// HEVC pictures as planes: ours, decoded in this process, and FFmpeg's.
import { createHash } from 'node:crypto';
import { ByteReader } from '../../../dist/src/image/bytes/byte-reader.js';
import { NO_HELPERS } from '../../../dist/src/image/codec/helpers.js';
import { codedItemOf } from '../../../dist/src/image/formats/heif/coded-item.js';
import { decodeHevc } from '../../../dist/src/image/formats/heif/hevc/decoder.js';
import { firstPictureOf } from '../../../dist/src/image/formats/heif/hevc/nal-units.js';
import { parseContainer } from '../../../dist/src/image/formats/heif/parser/container.js';
import { targetsOf } from '../../../dist/src/image/formats/heif/parser/items.js';
import { parseHevcSps } from '../../../dist/src/image/formats/heif/parser/video/hevc-sps.js';
import { StreamReader } from '../../../dist/src/image/formats/heif/parser/video/stream-reader.js';
import { findBox } from '../../../dist/src/image/header/boxes.js';
import { windowOn } from '../../../dist/src/image/header/metadata-summary.js';
import { Workspace } from '../../../dist/src/image/kernels/workspace.js';
import { rowAddress, samplesAt } from '../../../dist/src/image/raster/raster.js';
import { be32, box, bytes, ispe } from '../build.js';
import { make } from '../tools.js';

const START_CODE = Buffer.from([0, 0, 1]);
const SPS = 33;
/** A configuration record with four-byte lengths and no parameter sets. */
const EMPTY_CONFIG = bytes([1], Buffer.alloc(20), [3, 0]);

export function hevcJob(work = new Workspace(2 ** 29)) {
  return { work, helpers: NO_HELPERS, recover: false, warn: () => {} };
}

/** Thumbnails are read too, so nothing is checked against the container: one of Sony's misstates its size. */
function itemIn(file, item) {
  const config = findBox(item.properties, 'hvcC');
  const { header } = new StreamReader().read('hevc', config, windowOn(ByteReader.of(file), item.extents[0]));
  return codedItemOf(file, { item, config: config.span(), stream: header });
}

/** Gives every HEVC picture of a file that stands alone: tiles, thumbnails and auxiliary pictures too. */
export function hevcItemsOf(file) {
  const { items, primary } = parseContainer(ByteReader.of(file));
  return [...new Set([primary, ...items])]
    .filter((item) => item.type === 'hvc1' && targetsOf(item, 'pred').length === 0)
    .map((item) => itemIn(file, item));
}

export function primaryTilesOf(file) {
  const { primary } = parseContainer(ByteReader.of(file));
  return (primary.type === 'grid' ? targetsOf(primary, 'dimg') : [primary]).map((item) => itemIn(file, item));
}

export function itemOfUnits(units) {
  const stream = parseHevcSps(units.find((unit) => unit[0] >> 1 === SPS));
  return { config: EMPTY_CONFIG, data: bytes(...units.flatMap((unit) => [be32(unit.length), unit])), stream };
}

/** Gives an item for the `heif` builder. */
export function heifItemOf(units) {
  const { config, data, stream } = itemOfUnits(units);
  return { type: 'hvc1', data, properties: [box('hvcC', config), ispe(stream.width, stream.height)] };
}

/** Splits a stream in the format of ITU-T H.265 annex B. */
export function unitsOfStream(stream) {
  const units = [];
  for (let start = stream.indexOf(START_CODE); start >= 0;) {
    const next = stream.indexOf(START_CODE, start + 3);
    const unit = stream.subarray(start + 3, next < 0 ? undefined : next);
    units.push(unit.subarray(0, unit.findLastIndex((byte) => byte !== 0) + 1));
    start = next;
  }
  return units;
}

/** Encodes a PNG with x265. */
export function x265Units(picture, pixelFormat, params, files) {
  const command = `ffmpeg -i in.png -pix_fmt ${pixelFormat} -c:v libx265 -x265-params info=0:${params} -f hevc out`;
  return unitsOfStream(make(command, { 'in.png': picture, ...files }, 'out'));
}

export function streamOf(items) {
  return Buffer.concat(items.flatMap(firstPictureOf).flatMap((unit) => [START_CODE, unit.bytes]));
}

/** Gives the planes as FFmpeg's raw video has them, and frees them. */
function rawPlanes(work, held, { bitDepth, detail }) {
  const rows = held.planes.flatMap((plane, index) =>
    Array.from({ length: plane.height }, (_, y) => {
      const row = samplesAt(work, plane.sample, rowAddress(plane, y), plane.width);
      const shift = 16 - (index === 0 ? detail.lumaBitDepth : detail.chromaBitDepth);
      return bitDepth === 8 ? row : Buffer.from(row.map((sample) => sample >> shift).buffer);
    }),
  );
  const raw = Buffer.concat(rows);
  held[Symbol.dispose]();
  return raw;
}

export function digestOf(raw) {
  return createHash('md5').update(raw).digest('hex');
}

export function ourDigest(item, job) {
  return digestOf(rawPlanes(job.work, decodeHevc(item, job), item.stream));
}

/** Gives the digest of each item's planes. FFmpeg would convert a picture that is unlike the first, so they go in groups. */
export function ffmpegDigests(items) {
  const kindOf = ({ stream }) =>
    JSON.stringify([stream.width, stream.height, stream.chroma, stream.bitDepth, stream.cicp]);
  const digests = new Map();
  for (const kind of new Set(items.map(kindOf))) {
    const group = items.filter((item) => kindOf(item) === kind);
    const command =
      'ffmpeg -threads 1 -flags2 +showall -flags +unaligned -f hevc -i in -vsync passthrough -f framemd5 out';
    const lines = String(make(command, { in: streamOf(group) }, 'out')).match(/\b[\da-f]{32}$/gm) ?? [];
    group.forEach((item, index) => digests.set(item, lines[index]));
  }
  return items.map((item) => digests.get(item));
}
