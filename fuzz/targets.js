// Every parser and decoder of ours, with seeds. A target may throw a typed error and nothing else.
import { brotliCompressSync, constants, deflateSync } from 'node:zlib';
import { limitsOf, loadSettings } from '../dist/config/settings.js';
import { failure, PixelgateError } from '../dist/src/errors.js';
import { ByteReader } from '../dist/src/image/bytes/byte-reader.js';
import { NO_HELPERS } from '../dist/src/image/codec/helpers.js';
import { readProfile } from '../dist/src/image/color/icc-read.js';
import { rebuildProfile } from '../dist/src/image/color/icc-rebuild.js';
import { writeProfile } from '../dist/src/image/color/icc-write.js';
import { parseAv1SequenceHeader } from '../dist/src/image/formats/heif/parser/video/av1-sequence-header.js';
import { parseH264Sps } from '../dist/src/image/formats/heif/parser/video/h264-sps.js';
import { parseHevcSps } from '../dist/src/image/formats/heif/parser/video/hevc-sps.js';
import { identify } from '../dist/src/image/formats/identify.js';
import { xybProfile } from '../dist/src/image/formats/jpeg/encoder/xyb.js';
import { withInspection } from '../dist/src/image/header/image-info.js';
import { Workspace } from '../dist/src/image/kernels/workspace.js';
import { gainMapFromApple } from '../dist/src/image/metadata/apple-gain-map.js';
import { rebuildExif } from '../dist/src/image/metadata/exif.js';
import { gainMapFromIso, isoBlockOf } from '../dist/src/image/metadata/gain-map.js';
import { asPhotoshopResource, rebuildIptc } from '../dist/src/image/metadata/iptc.js';
import { unpack } from '../dist/src/image/metadata/unpack.js';
import { parseXmp } from '../dist/src/image/metadata/xmp/parse.js';
import { selectProperties } from '../dist/src/image/metadata/xmp/select.js';
import { writeXmp } from '../dist/src/image/metadata/xmp/write.js';
import { inspect } from '../dist/src/image/pipeline/inspect.js';
import { transcode } from '../dist/src/image/pipeline/transcode.js';
import { parseOptions } from '../dist/src/image/plan/options.js';
import { preflight } from '../dist/src/image/plan/preflight.js';
import { probeSchema } from '../dist/src/image/plan/probe.js';
import { probeOf } from '../dist/src/operations/probe.js';
import * as build from '../test/support/build.js';
import { noise, quadrants, scene, toSharp } from '../test/support/pictures.js';
import { TABLE_RGB } from '../test/support/profiles.js';
import { WRITERS } from '../test/support/samples.js';
import { findTool, make } from '../test/support/tools.js';
import { DRAWING_ENGINES, icoSeeds, pdfSeeds, psdSeeds, rawSeeds, svgSeeds } from './documents.js';
import { heicSeeds, HEVC_KERNELS, hevcSeeds, hevcTarget } from './hevc.js';
import { repairPng } from './repair.js';

/** Stands in for a kernel where a decoder is all TypeScript: the input was decoded to its end. */
const WHOLE_PICTURE = 'a whole picture';
const { bytes, be16, be32, le32, box } = build;
const limits = {
  ...limitsOf(loadSettings({ PIXELGATE_EXTRA_FORMATS: 'all' })),
  maxPixels: 10_000,
  maxTotalPixels: 40_000,
  allowRecover: true,
};
const optionsFor = (query) => parseOptions(new Map(new URLSearchParams(query)));
const OPTIONS = [
  'format=qoi',
  'format=qoi&integrity=recover',
  'format=qoi&width=3',
  'format=qoi&width=9&integrity=recover',
  'format=jpeg&width=7&rotate=90&gainMap=keep',
].map(optionsFor);
const notOurs = () => {
  throw failure('unsupported_feature', 'Third-party codecs are not fuzzed here.');
};
const host = {
  work: new Workspace(2 ** 27),
  limits,
  helpers: NO_HELPERS,
  engines: { vips: notOurs, heif: notOurs, native: notOurs, ...DRAWING_ENGINES },
};

/** The kernels that the current input has called. */
const calledKernels = new Set();
host.work.kernels = Object.fromEntries(
  Object.entries(host.work.kernels).map(([name, kernel]) => [
    name,
    typeof kernel === 'function' ? (...args) => (calledKernels.add(name), kernel(...args)) : kernel,
  ]),
);

function probe(data) {
  const info = identify(data);
  JSON.stringify(probeSchema.parse(probeOf(info, OPTIONS[0], limits)));
}

async function decode(data) {
  const found = identify(data, { enabled: limits.inputFormats });
  const info = found.isProvisional
    ? withInspection(found, await inspect({ bytes: data, info: found }, 0, host))
    : found;
  const { plan, violations } = preflight(info, OPTIONS[data.at(-1) % OPTIONS.length], limits);
  host.work.releaseAll();
  if (violations.length > 0) return;
  await transcode({ bytes: data, info }, plan, host);
  calledKernels.add(WHOLE_PICTURE);
}

/** Seeds that a system tool makes are left out where it is missing. */
const withTool = (command, files, output) => (findTool(command.split(' ')[0]) ? [make(command, files, output)] : []);
const video = (encoder, flags = '') =>
  withTool(`ffmpeg -f lavfi -i testsrc=s=64x64:r=5:d=0.4 -c:v ${encoder} ${flags}out.mp4`, {}, 'out.mp4');
const EXIF = bytes(
  build.tiffDirectory([
    [0x112, 3, 1, 6],
    [0x13b, 2, 9, 8],
    [0x8769, 4, 1, 8],
    [0x8825, 4, 1, 8],
    [2, 5, 1, 0],
  ]),
);
const CAMERA_EXIF = build.tiffOf({
  0x11a: build.fractionField(72),
  0x8298: 'a\0b',
  0x9c9d: build.opaqueField('a\0b\0'),
  0x8769: {
    0x9000: build.opaqueField('0230'),
    0x9286: build.opaqueField('UNICODE\0a\0'),
    0xa001: [0xffff],
    0xa005: { 1: 'R03' },
  },
});
const APPLE_NOTE = bytes('Apple iOS\0\0\x01MM', be16(2, 33, 10), be32(1, 40), be16(48, 10), be32(1, 48, 3, 2, 1, 99));
const XMP = bytes(
  '<x:xmpmeta xmlns:x="adobe:ns:meta/"><r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><r:Description xmlns:d="http://purl.org/dc/elements/1.1/" d:title="a"><d:rights><r:Alt><r:li xml:lang="en">b</r:li></r:Alt></d:rights></r:Description></r:RDF></x:xmpmeta>',
);
const PROFILE = bytes(writeProfile({ primaries: 12, transfer: 13 }, false));

const jpegs = async () => {
  const image = toSharp(await scene(24, 20));
  const plain = await image.clone().jpeg().toBuffer();
  return [
    build.withExif(plain, EXIF),
    build.withExif(plain, CAMERA_EXIF),
    await image.clone().withIccProfile('p3').jpeg({ progressive: true }).toBuffer(),
    await image.clone().toColourspace('b-w').jpeg().toBuffer(),
    await image.clone().jpeg({ chromaSubsampling: '4:4:4', quality: 98 }).toBuffer(),
    ...withTool('jpegtran -restart 1B -outfile out in', { in: plain }, 'out'),
  ];
};
const pngs = async () => [
  build.insert(
    await WRITERS.png(noise(9, 7, 4)),
    build.PNG_HEADER_END,
    build.chunk('iCCP', 'a\0\0', deflateSync(PROFILE)),
    build.chunk('eXIf', EXIF),
    build.chunk('iTXt', 'XML:com.adobe.xmp\0\0\0\0\0', XMP),
  ),
  await toSharp(quadrants(20, 20)).png({ palette: true }).toBuffer(),
  await WRITERS.png(await scene(20, 20)),
  await toSharp(noise(11, 9)).png({ palette: true, colours: 4, progressive: true }).toBuffer(),
  await toSharp(noise(6, 5, 4))
    .toColourspace('rgb16')
    .png({ progressive: true, compressionLevel: 0 })
    .toBuffer(),
  build.png(
    { width: 9, height: 3, depth: 2, type: 0 },
    build.chunk('gAMA', be32(70_000)),
    build.chunk('cHRM', be32(31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000)),
    build.chunk('tRNS', be16(1)),
    build.chunk('IDAT', build.plainRows(3, 3, [0x1b])),
  ),
  build.apng(4, 4, [{ color: [1, 2, 3, 4] }, { rect: [1, 1, 2, 2], color: [1, 2, 3, 4], dispose: 2, blend: 1 }]),
];
const gifs = async () => [
  await toSharp(noise(12, 9)).gif({ progressive: true, colours: 16 }).toBuffer(),
  build.gif(
    6,
    6,
    [
      { index: 0, delay: 3, dispose: 3 },
      { rect: [4, 4, 5, 5], index: 1, delay: 0, transparent: 1 },
    ],
    { repeats: 1 },
  ),
];
const bmps = () => [
  build.bmp(noise(5, 4)),
  build.bmpFile(
    { width: 3, height: 2, bitCount: 4, compression: 2, afterHeader: le32(0, 1, 2, 3) },
    bytes([0, 3, 0x12, 0x30, 0, 0, 0, 2, 1, 0, 2, 0x31, 0, 1]),
  ),
  build.bmpFile(
    { width: 2, height: -2, bitCount: 16, compression: 3, headerBytes: 124, extra: le32(0xf00, 0xf0, 0xf, 0xf000) },
    noise(8, 1, 1).data,
  ),
  build.bmpFile(
    { width: 9, height: 2, bitCount: 1, headerBytes: 12, afterHeader: [0, 0, 0, 9, 9, 9] },
    noise(8, 1, 1).data,
  ),
];
const tiffs = async () => {
  const image = toSharp(await scene(18, 17));
  const options = [
    { compression: 'deflate' },
    { compression: 'jpeg' },
    { compression: 'packbits' },
    { compression: 'lzw', tile: true, tileWidth: 16, tileHeight: 16, bigtiff: true },
  ];
  const flags = [
    '-depth 4 -type palette -compress lzw',
    '-depth 12 -interlace plane -compress none',
    '-depth 16 -alpha on -define tiff:alpha=associated -define tiff:endian=msb -compress lzw',
    '-depth 16 -define quantum:format=floating-point -compress zip',
    '-colorspace lab -compress none',
  ];
  const files = { 'in.png': await WRITERS.png(noise(7, 5)) };
  const subsampled = { 256: [3], 257: [2], 258: [8, 8, 8], 262: [6], 273: [8], 277: [3], 279: [12], 530: [2, 2] };
  return [
    ...(await Promise.all(options.map((option) => image.clone().tiff(option).toBuffer()))),
    ...flags.flatMap((flag) => withTool(`convert in.png -strip ${flag} out.tif`, files, 'out.tif')),
    build.tiffOf(subsampled, noise(12, 1, 1).data),
  ];
};
const qois = () => [
  build.qoi(noise(3, 3, 4)),
  bytes('qoif', be32(4, 2), [3, 0, 0x55, 0x9a, 0x77, 0xc3, 5, 0xfe, 1, 2, 3], be32(0, 1)),
];

async function heifs() {
  const tile = build.codedItem(await WRITERS.avif(quadrants(64, 64)), 64, 64);
  const transforms = [
    box('clap', be32(40, 1, 30, 1, 0, 1, 0, 1)),
    box('irot', [1]),
    box('imir', [1]),
    box('colr', 'nclx', be16(1, 13, 6), [0x80]),
  ];
  return [
    await WRITERS.avif(noise(8, 8, 4)),
    build.heif([
      ...build.gridItems([tile, tile], 2, 120, 60, transforms),
      { type: 'Exif', data: bytes(be32(0), EXIF), refs: { cdsc: [1] } },
    ]),
    build.heif([
      { type: 'iovl', data: bytes([0, 0], be16(0, 0, 0, 0, 90, 90, 3, 3)), refs: { dimg: [2] } },
      { type: 'iden', data: bytes([]), refs: { dimg: [3] } },
      tile,
    ]),
    ...video('libx265', '-x265-params no-info=1 ').map((file) => build.patch(file, 8, 'msf1')),
  ];
}

async function jxls() {
  const files = {
    'in.png': await toSharp(noise(9, 7, 4))
      .withIccProfile('p3')
      .png()
      .toBuffer(),
    'in.gif': build.gif(6, 6, [
      { index: 0, delay: 3 },
      { rect: [1, 1, 2, 2], index: 1, delay: 3 },
    ]),
    'wide.png': await WRITERS.png(quadrants(600, 8)),
  };
  const streams = ['-d 0 in.png', 'in.gif', '--group_order=1 --progressive_ac wide.png'].flatMap((args) =>
    withTool(`cjxl -e 2 ${args} out.jxl`, files, 'out.jxl'),
  );
  const tiny = bytes([0xff, 0x0a, 0x41, 0x06, 0x01, 0, 0, 0]);
  const parts = [
    box('jxlp', be32(0), tiny.subarray(0, 3)),
    box('Exif', be32(0), EXIF),
    box('brob', 'xml ', brotliCompressSync(XMP)),
    box('jxlp', be32(2 ** 31 + 1), tiny.subarray(3)),
  ];
  return [tiny, bytes(box('JXL ', '\r\n\x87\n'), ...parts), ...streams];
}

const unitIn = (type, find) => (file) => find(build.findBox(file, type));
const eachPolicy = (rebuild) => (data) =>
  rebuild(data, ['copyright', 'safe', 'all'][data.length % 3], { width: 1, height: 1, isSrgb: true }, () => {});

const rebuildXmp = (data, policy, output, warn) =>
  writeXmp(selectProperties(parseXmp(data), policy, output, warn), 500, warn);

function useProfile(data) {
  for (const model of ['rgb', 'gray']) {
    const profile = readProfile(data, model);
    profile?.space?.curves.forEach((curve) => curve(0.5));
    if (profile) rebuildProfile(data, profile, model === 'gray');
  }
}

const unpackAs =
  (...encodings) =>
  (data) =>
    unpack(data, { spans: [{ offset: 0, length: data.length }], encodings }, 4096);

export const TARGETS = {
  jpeg: { run: probe, seeds: jpegs },
  png: { run: probe, seeds: pngs, repair: repairPng },
  gif: { run: probe, seeds: gifs },
  webp: {
    run: probe,
    seeds: async () => [
      await WRITERS.webp(noise(8, 8, 4)),
      await toSharp(noise(8, 8)).withMetadata().webp({ lossless: true }).toBuffer(),
      await (
        await import('sharp')
      )
        .default((await gifs())[1], { animated: true })
        .webp()
        .toBuffer(),
    ],
  },
  heif: { run: probe, seeds: heifs },
  jxl: { run: probe, seeds: jxls },
  tiff: { run: probe, seeds: tiffs },
  'jpeg-decoder': {
    run: decode,
    seeds: jpegs,
    kernels: ['decodeSequential', 'decodeDc', 'decodeAcFirst', 'decodeAcRefinement'],
  },
  'png-decoder': { run: decode, seeds: pngs, repair: repairPng, kernels: ['inflate', 'unfilterRow', 'unpackBits'] },
  'tiff-decoder': {
    run: decode,
    seeds: tiffs,
    kernels: ['inflate', 'decodeSequential', 'unpackBits', 'undoDifferencing'],
  },
  'heic-decoder': { run: decode, seeds: heicSeeds, kernels: ['decodeHevcUnit', WHOLE_PICTURE] },
  'gif-decoder': { run: decode, seeds: gifs, kernels: [WHOLE_PICTURE] },
  'bmp-decoder': { run: decode, seeds: bmps, kernels: [WHOLE_PICTURE] },
  'qoi-decoder': { run: decode, seeds: qois, kernels: [WHOLE_PICTURE] },
  'svg-decoder': { run: decode, seeds: svgSeeds, kernels: [WHOLE_PICTURE] },
  'pdf-decoder': { run: decode, seeds: pdfSeeds, kernels: [WHOLE_PICTURE] },
  'psd-decoder': { run: decode, seeds: psdSeeds, kernels: [WHOLE_PICTURE] },
  'ico-decoder': { run: decode, seeds: icoSeeds, kernels: [WHOLE_PICTURE] },
  'raw-decoder': { run: decode, seeds: rawSeeds, kernels: [WHOLE_PICTURE] },
  'gain-map': {
    run: (data) => isoBlockOf(gainMapFromIso(ByteReader.of(data))?.parameters ?? notOurs()),
    seeds: () => [0x40, 0xc0].map((flags) => bytes([0, 0, 0, 0, flags], ...Array(34).fill(be32(1)))),
  },
  'apple-maker-note': {
    run: (data) =>
      gainMapFromApple(
        (name) => (name === 'HDRGainMapVersion' ? ['65536'] : undefined),
        () => data,
      ),
    seeds: () => [build.tiffOf({ 0x8769: { 0x927c: build.opaqueField(APPLE_NOTE) } })],
  },
  hevc: {
    run: parseHevcSps,
    seeds: () => [
      bytes([0x42, 1, 1]),
      ...video('libx265').map(
        unitIn('hvcC', (config) => config.subarray(config.indexOf(bytes([0x42, 1]))).subarray(0, 60)),
      ),
    ],
  },
  'hevc-decoder': { run: hevcTarget(host.work, calledKernels), seeds: hevcSeeds, kernels: HEVC_KERNELS },
  h264: {
    run: parseH264Sps,
    seeds: () => [
      bytes([0x67, 100, 0, 30, 0xac]),
      ...video('libx264').map(unitIn('avcC', (config) => config.subarray(16))),
    ],
  },
  av1: {
    run: parseAv1SequenceHeader,
    seeds: () => [
      bytes([0x18, 0x15, 0x7f, 0xfd, 0xa0, 0x08]),
      ...video('libaom-av1').map(unitIn('av1C', (config) => config.subarray(14))),
    ],
  },
  icc: {
    run: useProfile,
    seeds: () => [PROFILE, bytes(writeProfile({ primaries: 1, transfer: 4 }, true)), TABLE_RGB, bytes(xybProfile())],
  },
  exif: { run: eachPolicy(rebuildExif), seeds: () => [EXIF, CAMERA_EXIF] },
  xmp: { run: eachPolicy(rebuildXmp), seeds: () => [XMP, Buffer.from(XMP.toString(), 'utf16le')] },
  deflate: { run: unpackAs('deflate', 'hex'), seeds: () => [0, 1, 9].map((level) => deflateSync(XMP, { level })) },
  brotli: {
    run: unpackAs('brotli', 'exif-box'),
    // A small window: the decoder allocates all of it for every input.
    seeds: () => [brotliCompressSync(bytes(be32(0), EXIF), { params: { [constants.BROTLI_PARAM_LGWIN]: 10 } })],
  },
  iptc: {
    run: eachPolicy((data, policy, _, warn) => rebuildIptc(data, policy, warn)),
    seeds: () => [bytes(asPhotoshopResource(bytes([0x1c, 2, 116, 0, 2], 'me', [0x1c, 2, 90, 0x80, 1, 1], 'x')))],
  },
};

function allowTyped(error) {
  if (!(error instanceof PixelgateError) || error.status >= 500) throw error;
}

/** Runs one input, which must have been repaired, and gives those of the target's kernels that it reached. */
export async function attempt(name, data) {
  const { run, kernels = [] } = TARGETS[name];
  calledKernels.clear();
  try {
    await run(data);
  } catch (error) {
    allowTyped(error);
  }
  return kernels.filter((kernel) => calledKernels.has(kernel));
}
