// A camera RAW file that starts as a TIFF is never read as its first page, and an export from one still is.
import { expect, test } from 'vitest';
import { bytes, le16, le32, opaqueField, tiffOf } from '../support/build.js';
import { expectProblem, useServer } from '../support/service.js';
import { needs, run } from '../support/tools.js';

const off = useServer();
const on = useServer({ EXTRA_FORMATS: 'raw' });

const long = (value) => ({ type: 4, count: 1, data: le32(value) });
const PAGE = { 256: [2], 257: [2], 258: [8, 8, 8], 259: [1], 262: [2], 273: long(8), 277: [3], 279: long(12) };
const THUMBNAIL = { ...PAGE, 254: long(1) };
const GREY = { 256: [64], 257: [48], 258: [16], 259: [1], 262: [1], 273: long(8), 279: long(12) };
const PIXELS = Buffer.alloc(12, 90);
const SENSOR_DATA = Buffer.alloc(1_100_000);
const PHASE_ONE_BLOCK = bytes('IIIICwaR', le32(12, 0, 0), SENSOR_DATA);
const SHORT_NOTE = opaqueField(PHASE_ONE_BLOCK.subarray(0, 20));
const IIQ = tiffOf({ ...PAGE, 271: 'Phase One', 34665: { 37500: opaqueField(PHASE_ONE_BLOCK) } }, PHASE_ONE_BLOCK);
const withSubdirectory = (make, fields, first = THUMBNAIL) => tiffOf({ ...first, 271: make, 330: fields }, PIXELS);

/** Adds a second page, whose values all stand inline. */
function withNextPage(file, fields) {
  const entries = Object.entries(fields).map(([tag, value]) =>
    bytes(le16(Number(tag), 4), le32(1), value.data ?? le32(value[0])),
  );
  return bytes(file.subarray(0, -4), le32(file.length), le16(entries.length), ...entries, le32(0));
}

const RAW = {
  "Phase One's IIQ": IIQ,
  'an IIQ that is cut before its directories': IIQ.subarray(0, 5000),
  'an IIQ whose block has been moved': tiffOf(
    { ...PAGE, 271: 'Leaf', 34665: { 37500: opaqueField(PHASE_ONE_BLOCK) } },
    PIXELS,
  ),
  "the EOS-1D's TIF": tiffOf({ ...PAGE, 271: 'Canon' }, bytes('\xba\xb0\xac\xbb', PIXELS)),
  "Leaf's MOS": tiffOf({ ...PAGE, 34310: opaqueField('PKTS\0\0\0\x01') }, SENSOR_DATA),
  "Kodak's KDC": tiffOf({ ...THUMBNAIL, 271: 'EASTMAN KODAK COMPANY', 65024: long(8) }, PIXELS),
  "Kodak's DCR": withSubdirectory('Kodak', { ...GREY, 258: [8], 259: [65000] }, PAGE),
  "Samsung's SRW": withSubdirectory('SAMSUNG', { 259: [32770] }, PAGE),
  "Mamiya's MEF": withSubdirectory('Mamiya-OP Co.,Ltd.', { ...GREY, 258: [12] }),
  "a film scanner's NEF": withSubdirectory('Nikon', { ...PAGE, 256: [64], 257: [48] }),
  'a page with a filter pattern': withNextPage(tiffOf(PAGE, PIXELS), { ...GREY, 33422: long(0x02010100) }),
  "Sinar's deep grey second page": withNextPage(tiffOf({ ...PAGE, 271: 'Sinar AG' }, PIXELS), GREY),
};

const ORDINARY = {
  "an export that kept Phase One's maker note": tiffOf(
    { ...PAGE, 271: 'Phase One', 34665: { 37500: SHORT_NOTE } },
    PIXELS,
  ),
  "an export that kept Leaf's tag and the filter pattern": tiffOf(
    { ...PAGE, 271: 'Leaf', 33422: long(1), 34310: long(1) },
    PIXELS,
  ),
  "a camera's picture with a smaller copy": withSubdirectory('Canon', { ...THUMBNAIL, 256: [1], 257: [1] }, PAGE),
  "a scanner's pages of two sizes": withNextPage(tiffOf({ ...PAGE, 271: 'Canon' }, SENSOR_DATA), { ...GREY, 258: [8] }),
  "a microscope's label and deep grey page": withNextPage(tiffOf({ ...PAGE, 271: 'Hamamatsu' }, PIXELS), GREY),
};

test('ExifTool takes the IIQ that is built here for one', (context) => {
  needs(context, 'exiftool');
  expect(String(run('exiftool -s3 -FileType in.tif', { 'in.tif': IIQ }).stdout)).toBe('IIQ\n');
});

test.for(Object.keys(RAW))('%s is refused as camera RAW', async (name) => {
  expectProblem(await off.transcode(RAW[name]), 415, 'unsupported_format', /camera RAW/);
  const [code, detail] = name.includes('cut') ? ['truncated_image'] : ['unsupported_feature', /no JPEG preview/];
  expectProblem(await on.transcode(RAW[name]), 422, code, detail);
});

test.for(Object.keys(ORDINARY))('%s is a TIFF', async (name) => {
  expect(await off.pixels(ORDINARY[name])).toMatchObject({ width: 2, height: 2 });
});
