// Fuzzes our HEVC decoder. Every buffer has guard bands, and a picture that libde265 also decodes must be the same.
import assert from 'node:assert';
import { PixelgateError } from '../dist/src/errors.js';
import { firstPictureOf, isSlice } from '../dist/src/image/formats/heif/hevc/nal-units.js';
import { activateSets } from '../dist/src/image/formats/heif/hevc/parameter-sets.js';
import { be32, box, bytes, fullBox, gridItems, heif } from '../test/support/build.js';
import { libde265Digest } from '../test/support/hevc/libde265.js';
import {
  heifItemOf,
  hevcJob,
  itemOfUnits,
  ourDigest,
  streamOf,
  unitsOfStream,
  x265Units,
} from '../test/support/hevc/planes.js';
import { randomPicture } from '../test/support/hevc/random-picture.js';
import { STREAMS, toolStream } from '../test/support/hevc/tool-streams.js';
import { scene } from '../test/support/pictures.js';
import { WRITERS } from '../test/support/samples.js';
import { findTool } from '../test/support/tools.js';

/** Stands in for a kernel, so that the share of inputs that get this far is counted. */
const COMPARED = 'a comparison with libde265';
export const HEVC_KERNELS = ['decodeHevcUnit', 'finishHevcUnit', COMPARED];
const MAX_PIXELS = 128 * 128;
const GUARD_BYTES = 4096;
/** Copying a slice may write one vector past its end. */
const SLACK_BYTES = 16;
const SPS = 33;

export async function hevcSeeds() {
  const sizes = { width: 64, height: 32 };
  const pictures = Array.from(
    { length: 24 },
    (_, seed) => randomPicture(seed + 1, { ...sizes, pcmDepths: [1, 2] }).units,
  );
  if (findTool('ffmpeg')) {
    const png = await WRITERS.png(await scene(64, 64));
    pictures.push(
      x265Units(png, 'yuv420p', 'qp=30:tskip=1:ctu=16:scaling-list=default'),
      x265Units(png, 'yuv420p', 'qp=20'),
      x265Units(png, 'yuv422p10le', 'crf=25:ctu=32:tu-intra-depth=3'),
      x265Units(png, 'yuv444p', 'qp=35:cu-lossless=1'),
      x265Units(png, 'gray10le', 'qp=10'),
      x265Units(png, 'yuv422p12le', 'qp=24:tskip=1'),
    );
  }
  return [...pictures.map((units) => streamOf([itemOfUnits(units)])), ...Object.keys(STREAMS).map(toolStream)];
}

/** Gives whole files: grids, alpha and gain maps, in each chroma format. */
export function heicSeeds() {
  const tile = (seed, chroma) => heifItemOf(randomPicture(seed, { width: 32, height: 32, chroma, pcm: false }).units);
  const alpha = fullBox('auxC', 0, 'urn:mpeg:hevc:2015:auxid:1', [0]);
  const toneMap = bytes([0, 0, 0, 0, 0, 0x40], be32(0, 1, 2, 1, 0, 1, 2, 1, 1, 1, 0, 1, 0, 1));
  return [0, 1, 2, 3].flatMap((chroma) => {
    const picture = tile(chroma + 1, chroma);
    const map = tile(9, 0);
    return [
      heif(gridItems(Array(4).fill(picture), 2, 45, 43, [box('irot', [1])])),
      heif([picture, { ...map, properties: [...map.properties, alpha], refs: { auxl: [1] } }]),
      heif([picture, map, { type: 'tmap', data: toneMap, refs: { dimg: [1, 2] } }]),
    ];
  });
}

/** Runs `use` on a workspace that puts bands of `filler` round every block, and checks them afterwards. */
function guarded(work, filler, use) {
  const band = Buffer.alloc(GUARD_BYTES, filler);
  const bands = [];
  const allocate = (length) => {
    const block = work.allocate(length + SLACK_BYTES + 2 * GUARD_BYTES);
    for (const at of [0, GUARD_BYTES + length + SLACK_BYTES]) {
      block.bytes.set(band, at);
      bands.push(block.bytes.subarray(at, at + GUARD_BYTES));
    }
    const inner = block.bytes.subarray(GUARD_BYTES, GUARD_BYTES + length);
    return { address: inner.byteOffset, bytes: inner, [Symbol.dispose]() {} };
  };
  try {
    return use(Object.create(work, { allocate: { value: allocate } }));
  } catch (error) {
    if (error instanceof PixelgateError && error.status < 500) return undefined;
    throw error;
  } finally {
    assert(
      bands.every((written) => band.equals(written)),
      'A guard band was written to',
    );
    work.releaseAll();
  }
}

/**
 * libde265 differs from the standard's reference decoder on some pictures with slices, tiles, 4:4:4 scaling lists, more
 * than 12 bits or tools of the range extensions.
 */
function suitsLibde265(item, job) {
  const units = firstPictureOf(item);
  const slices = units.filter(isSlice);
  if (slices.length > 1 || units.length > 4) return false;
  const sets = guarded(job.work, 0, () => activateSets(units, 0, job));
  if (!sets) return false;
  const { sps, pps } = sets;
  const hasChromaLists = sps.fields.scaling_list_enabled_flag && sps.fields.chroma_format_idc === 3;
  const { bit_depth_luma_minus8: luma, bit_depth_chroma_minus8: chroma } = sps.fields;
  if (luma > 4 || luma !== chroma || sps.fields.sps_extension_present_flag || pps.fields.pps_extension_present_flag)
    return false;
  return !hasChromaLists && !pps.fields.tiles_enabled_flag;
}

export function hevcTarget(work, reached) {
  const job = hevcJob(work);
  const tables = work.bytes.subarray(0, work.kernels.heapBase());
  return (data) => {
    const units = unitsOfStream(data);
    if (!units.some((unit) => unit[0] >> 1 === SPS)) return;
    const item = itemOfUnits(units);
    // The container's parser holds every sequence header to the limits.
    const headers = units.filter((unit) => unit[0] >> 1 === SPS).map((unit) => itemOfUnits([unit]).stream);
    if (headers.some(({ coded }) => coded.width * coded.height > MAX_PIXELS)) return;
    const decode = (filler, recover) => guarded(work, filler, (own) => ourDigest(item, { ...job, work: own, recover }));
    // Other decoders keep scratch space among the tables, so they are copied for each input.
    const pristine = Buffer.from(tables);
    const recovered = decode(0x5a, true);
    assert.equal(decode(0xc3, true), recovered, 'The result depends on a guard band');
    const whole = decode(0x5a, false);
    assert(pristine.equals(tables), "The kernels' tables were written to");
    if (!whole) return;
    assert.equal(whole, recovered);
    const theirs = suitsLibde265(item, job) && libde265Digest(item);
    if (!theirs) return;
    reached.add(COMPARED);
    assert.equal(whole, theirs, 'libde265 gives another picture');
  };
}
