// Our readings of sequence headers, field by field against FFmpeg's.
import { expect, test } from 'vitest';
import { BitWriter } from '../../src/image/bytes/bit-writer.js';
import { parseH264Sps } from '../../src/image/formats/heif/parser/video/h264-sps.js';
import { parseHevcSps } from '../../src/image/formats/heif/parser/video/hevc-sps.js';
import { identify } from '../../src/image/formats/identify.js';
import { bytes, findBox, patch } from '../support/build.js';
import { CORPUS, corpusFile, make, needs, run } from '../support/tools.js';

const FFMPEG_SPELLINGS = {
  intra_boundary_filtering_disable_flag: 'intra_boundary_filtering_disabled_flag',
  sps_palette_predictor_initializer_present_flag: 'sps_palette_predictor_initializers_present_flag',
  sps_num_palette_predictor_initializer_minus1: 'sps_num_palette_predictor_initializers_minus1',
};

/** The first value that the trace gives each field of the first sequence header. */
function trace(file, format = []) {
  const { stderr } = run(
    [
      'ffmpeg',
      '-v',
      'debug',
      ...format,
      '-i',
      'in',
      '-c',
      'copy',
      '-bsf:v',
      'trace_headers',
      '-frames:v',
      '1',
      '-f',
      'null',
      '-',
    ],
    { in: file },
  );
  const header = /\] Sequence (?:Parameter Set|Header)\n([^]*?)(trailing_one_bit|rbsp_stop_one_bit)/.exec(
    stderr.toString(),
  )[1];
  return Object.fromEntries(
    [...header.matchAll(/\] \d+ +(\S+) +[01]+ = (-?\d+)/g)]
      .map(([, name, value]) => [FFMPEG_SPELLINGS[name] ?? name, Number(value)])
      .reverse(),
  );
}

function expectSameFields(ours, theirs) {
  expect(Object.keys(ours).length).toBeGreaterThan(18);
  expect(theirs).toMatchObject(ours);
}

test.for([
  ['libx265', 'yuv420p', []],
  ['libx265', 'yuv422p10le', ['-x265-params', 'scaling-list=default:ctu=32:min-cu-size=16:temporal-layers=1:amp=1']],
  [
    'libx265',
    'yuv444p12le',
    [
      '-x265-params',
      'hrd=1:vbv-bufsize=900:vbv-maxrate=900:sar=7\\:5:colorprim=bt2020:transfer=smpte2084:chromaloc=2:overscan=show:display-window=2,2,2,2',
    ],
  ],
  ['libx265', 'gray', ['-x265-params', 'range=full']],
  ['libx264', 'yuv420p', ['-profile:v', 'baseline']],
  [
    'libx264',
    'yuv422p10le',
    ['-x264-params', 'interlaced=1:nal-hrd=vbr:vbv-bufsize=900:vbv-maxrate=900:colorprim=bt709:sar=7/5'],
  ],
  ['libx264', 'yuv444p', ['-x264-params', 'cqm=jvt']],
  ['libaom-av1', 'yuv420p', []],
  ['libaom-av1', 'yuv422p12le', ['-color_primaries', 'bt2020', '-aom-params', 'timing-info=model']],
  ['libaom-av1', 'yuv444p10le', ['-still-picture', '1', '-frames:v', '1']],
  ['libaom-av1', 'gray', ['-aom-params', 'error-resilient=1']],
])('%s %s %j', ([encoder, pixels, flags], context) => {
  needs(context, 'ffmpeg', 'ffprobe');
  const video = make(
    [
      'ffmpeg',
      '-f',
      'lavfi',
      '-i',
      'testsrc=s=202x132:r=5:d=0.4',
      '-c:v',
      encoder,
      '-pix_fmt',
      pixels,
      ...flags,
      'out.mp4',
    ],
    {},
    'out.mp4',
  );
  const { codec, width, height, bitDepth } = identify(patch(video, 8, 'msf1'));
  expectSameFields(codec.header, trace(video));
  const [stream] = JSON.parse(run('ffprobe -of json -show_streams in', { in: video }).stdout).streams;
  expect(codec.name).toEqual(stream.codec_name);
  expect(width).toBe(202);
  expect(height).toBe(132);
  expect(codec.chroma.replaceAll(':', '')).toEqual(/4\d\d/.exec(pixels)?.[0] ?? '400');
  expect(bitDepth).toEqual(Number(/p(\d+)/.exec(pixels)?.[1] ?? 8));
  if (encoder === 'libx265') {
    expect(codec.codedWidth).toEqual(stream.coded_width);
    expect(codec.codedHeight).toEqual(stream.coded_height);
    expect(codec.level).toEqual(stream.level / 30);
  }
});

function escape(header, writer) {
  const payload = Buffer.from(writer.flag(true).finish()).toString('latin1');
  // eslint-disable-next-line no-control-regex
  return bytes(header, payload.replace(/\0\0(?=[\0-\x03])/g, '\0\0\x03'));
}

/** An SPS with the parts that x265 never writes. */
function rareHevcSps({ width = 208, log2CtbExtra = 2, chroma = 3 } = {}) {
  const w = new BitWriter()
    .bits(0, 4)
    .bits(0, 3)
    .flag(true)
    .bits(9, 8)
    .bits(0x00400000, 32)
    .bits(0, 32)
    .bits(0, 16)
    .bits(93, 8);
  const ue = (...values) => values.forEach((value) => w.expGolomb(value));
  const flags = (text) => [...text].forEach((bit) => w.flag(bit === '1'));
  ue(0, chroma);
  flags('0');
  ue(width, 128);
  flags('1');
  ue(1, 2, 3, 4, 2, 2, 4);
  flags('1');
  ue(6, 0, 0, 0, log2CtbExtra, 0, 3, 1, 1);
  flags('11');
  for (let size = 0; size < 4; size++) {
    for (let matrix = 0; matrix < (size === 3 ? 2 : 6); matrix++) {
      w.flag(matrix === 0);
      if (matrix > 0) ue(1);
      else for (let i = size > 1 ? -1 : 0; i < (size === 0 ? 16 : 64); i++) w.signedExpGolomb(i % 2 ? -1 : 2);
    }
  }
  flags('11' + '1' + '0111' + '0111'); // AMP, SAO, PCM and its depths
  ue(0, 1);
  flags('1');
  ue(2, 2, 1); // two sets; the first holds -1, -3 and +2
  for (const delta of [0, 1, 1]) w.expGolomb(delta).flag(true);
  flags('11' + '1' + '1' + '00' + '1' + '1'); // the second is the first moved by -1, less its second picture
  flags('1');
  ue(1);
  flags('000001011' + '110' + '1' + '1001' + '0000' + '101000101' + '11'); // a long-term picture; range and screen extensions
  ue(31, 32);
  flags('1');
  ue(1);
  for (let i = 0; i < 6; i++) w.bits(i * 100, 10);
  flags('10' + '1');
  return escape([0x42, 0x01], w);
}

test('H.265 scaling lists, PCM, predicted reference sets and extensions', (context) => {
  needs(context, 'ffmpeg');
  const sps = rareHevcSps();
  const { detail, width, height } = parseHevcSps(sps);
  expect(width).toBe(205);
  expect(height).toBe(121);
  expect(detail.referenceSets).toEqual([
    [-1, -3, 2],
    [-1, -2, 1],
  ]);
  expect(detail).toMatchObject({
    ctbSize: 32,
    minCbSize: 8,
    widthInCtbs: 7,
    heightInCtbs: 4,
    widthInMinCbs: 26,
    maxTransformSize: 32,
  });
  const stream = make(
    'ffmpeg -f lavfi -i testsrc=s=208x128:d=0.04 -c:v libx265 -pix_fmt yuv420p out.hevc',
    {},
    'out.hevc',
  );
  const at = stream.indexOf(Buffer.from([0, 0, 1, 0x42]));
  expectSameFields(
    detail.header,
    trace(bytes(stream.subarray(0, at), [0, 0, 1], sps, stream.subarray(at)), ['-f', 'hevc']),
  );
});

test.each([
  [{ chroma: 4 }, /chroma_format_idc is 4/],
  [{ log2CtbExtra: 4 }, /CtbLog2SizeY is 7/],
  [{ width: 209 }, /MinCbSizeY/],
  [{ width: 0 }, /pic_width/],
])('H.265 ranges are checked: %j', (change, message) =>
  expect(() => parseHevcSps(rareHevcSps(change))).toThrow(message),
);

test('H.264 scaling matrices', () => {
  const w = new BitWriter()
    .bits(100, 8)
    .bits(0, 8)
    .bits(30, 8)
    .expGolomb(0)
    .expGolomb(1)
    .expGolomb(0)
    .expGolomb(0)
    .flag(false)
    .flag(true);
  w.flag(true).signedExpGolomb(2).signedExpGolomb(5).signedExpGolomb(-15).flag(true).signedExpGolomb(-8).bits(0, 6);
  w.expGolomb(0).expGolomb(2).expGolomb(1).flag(false).expGolomb(9).expGolomb(4).bits(0b1100, 4);
  const { detail, width, height } = parseH264Sps(escape([0x67], w));
  expect(width).toBe(160);
  expect(height).toBe(80);
  expect(detail.scalingMatrices).toEqual([[10, ...Array(15).fill(15)], 'default', ...Array(6).fill(null)]);
});

test.for(['devices/iphone7_IMG_2682.heic', 'devices/cat.hif', 'devices/galaxy_s10plus.heic', 'conformance/C002.heic'])(
  'the SPS of %s',
  (name, context) => {
    needs(context, CORPUS, 'ffmpeg');
    const config = findBox(corpusFile(`heic/${name}`), 'hvcC');
    const units = [];
    for (let at = 31; at < config.length; at += 5 + units.at(-1).length)
      units.push(config.subarray(at + 5, at + 5 + config.readUInt16BE(at + 3)));
    const picture = make(
      'ffmpeg -f lavfi -i testsrc=s=64x64:d=0.04 -c:v libx265 -pix_fmt yuv420p out.hevc',
      {},
      'out.hevc',
    );
    expectSameFields(
      parseHevcSps(units[1]).detail.header,
      trace(bytes(...units.slice(0, 2).flatMap((unit) => [[0, 0, 0, 1], unit]), picture), ['-f', 'hevc']),
    );
  },
);
