// A picture that PDFium cannot decode gives a warning, and one that it can gives none.
import { deflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { be16, be32, bytes, patch } from '../support/build.js';
import { pdf, pdfStream } from '../support/documents.js';
import { noise, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const server = useServer({ EXTRA_FORMATS: 'pdf' });
const picture = noise(64, 64);
const samples = Buffer.from(picture.data);
const jpeg = await WRITERS.jpeg(picture);
const flate = deflateSync(samples);
const JUNK = bytes('This is no picture. '.repeat(20));
const RGB = '/ColorSpace /DeviceRGB /BitsPerComponent 8';
const BILEVEL = '/ColorSpace /DeviceGray /BitsPerComponent 1';
const image = (data, filter, format = RGB) =>
  pdfStream(data, `/Subtype /Image /Width 64 /Height 64 ${format} ${filter ? `/Filter ${filter}` : ''}`);
const form = (inner) =>
  pdfStream('/X Do', `/Subtype /Form /BBox [0 0 1 1] /Resources << /XObject << /X ${inner} 0 R >> >>`);
const pageOf = (objects, entries = '', content = '48 0 0 48 0 0 cm /X Do') =>
  pdf([{ entries: `/MediaBox [0 0 48 48] /Resources << /XObject << /X 3 0 R >> >> ${entries}`, content }], { objects });
const stamped = (inner, flags) =>
  pageOf([form(4), inner], `/Annots [<< /Subtype /Stamp /F ${flags} /Rect [0 0 48 48] /AP << /N 3 0 R >> >>]`, '');
const inline = (data) =>
  pageOf([], '', bytes('48 0 0 48 0 0 cm BI /W 64 /H 64 /CS /RGB /BPC 8 /F /Fl ID ', data, ' EI'));
const hex = (data) => `${data.toString('hex')}>`;

/** ITU-T T.88: a page, and one region in fax coding, where a set bit repeats the white row above. */
function jbig2() {
  const segment = (number, type, body) => bytes(be32(number), [type, 0, 1], be32(body.length), body);
  const region = bytes(be32(64, 64, 0, 0), [0, 1], Buffer.alloc(8, 0xff), [0, 0x10, 1]);
  return bytes(segment(0, 48, bytes(be32(64, 64, 0, 0), [0], be16(0))), segment(1, 38, region));
}

async function expectDamage(file) {
  expect((await server.pixels(file)).warnings).toContain('content_dropped');
  expectProblem(await server.transcode(file, 'integrity=strict'), 422, 'malformed_image');
}

async function expectSound(file) {
  expect((await server.pixels(file, 'integrity=strict')).warnings).toEqual([]);
}

const DAMAGED = {
  'junk for a JPEG': pageOf([image(JUNK, '/DCTDecode')]),
  'half a JPEG': pageOf([image(jpeg.subarray(0, jpeg.length / 2), '/DCTDecode')]),
  'a JPEG with a piece missing': pageOf([image(bytes(jpeg.subarray(0, 1000), jpeg.subarray(-300)), '/DCTDecode')]),
  'half a JPEG in hexadecimal': pageOf([image(hex(jpeg.subarray(0, jpeg.length / 2)), '[/ASCIIHexDecode /DCTDecode]')]),
  'junk for a JPEG 2000': pageOf([image(JUNK, '/JPXDecode')]),
  'junk for JBIG2': pageOf([image(JUNK, '/JBIG2Decode', BILEVEL)]),
  'JBIG2 that is cut short': pageOf([image(jbig2().subarray(0, -6), '/JBIG2Decode', BILEVEL)]),
  'a JBIG2 region of an impossible size': pageOf([image(patch(jbig2(), 41, be32(2 ** 31)), '/JBIG2Decode', BILEVEL)]),
  'junk for deflated data': pageOf([image(JUNK, '/FlateDecode')]),
  'half of its deflated data': pageOf([image(flate.subarray(0, flate.length / 3), '/FlateDecode')]),
  'half of its rows': pageOf([image(deflateSync(samples.subarray(0, samples.length / 2)), '/FlateDecode')]),
  'junk for LZW': pageOf([image(JUNK, '/LZWDecode')]),
  'too few plain samples': pageOf([image(JUNK)]),
  'no data': pageOf([image('', '/DCTDecode')]),
  'an unknown filter': pageOf([image(samples, '/NoSuchDecode')]),
  'an unknown colour space': pageOf([image(samples, '', '/ColorSpace /NoSuchSpace /BitsPerComponent 8')]),
  'junk in a form within a form': pageOf([form(4), form(5), image(JUNK, '/DCTDecode')]),
  'junk in a stamp': stamped(image(JUNK, '/DCTDecode'), 0),
  'too few rows, inline': inline(deflateSync(JUNK)),
};

const SOUND = {
  'a JPEG': pageOf([image(jpeg, '/DCTDecode')]),
  'a JPEG after stray bytes, with no end marker': pageOf([image(bytes('\r\n', jpeg.subarray(0, -2)), '/DCTDecode')]),
  'a progressive JPEG in hexadecimal': pageOf([
    image(hex(await toSharp(picture).jpeg({ progressive: true }).toBuffer()), '[/ASCIIHexDecode /DCTDecode]'),
  ]),
  'a CMYK JPEG': pageOf([
    image(
      await toSharp(picture).toColourspace('cmyk').jpeg().toBuffer(),
      '/DCTDecode',
      '/ColorSpace /DeviceCMYK /BitsPerComponent 8',
    ),
  ]),
  JBIG2: pageOf([image(jbig2(), '/JBIG2Decode', BILEVEL)]),
  'a JBIG2 stencil': pageOf([image(jbig2(), '/JBIG2Decode', '/ImageMask true')]),
  'a fax': pageOf([image(Buffer.alloc(8, 0xff), '/CCITTFaxDecode /DecodeParms << /K -1 /Columns 64 >>', BILEVEL)]),
  'deflated data with no checksum': pageOf([image(flate.subarray(0, -4), '/FlateDecode')]),
  'plain samples': pageOf([image(samples)]),
  'a stencil': pageOf([image(samples.subarray(0, 512), '', '/ImageMask true')]),
  'a colour key': pageOf([
    image(samples.subarray(0, 4096), '', '/ColorSpace /DeviceGray /BitsPerComponent 8 /Mask [0 9]'),
  ]),
  'grey of 4 bits with a predictor': pageOf([
    image(
      deflateSync(Buffer.alloc(33 * 64, 1)),
      '/FlateDecode /DecodeParms << /Predictor 15 /BitsPerComponent 4 /Columns 64 >>',
      '/ColorSpace /DeviceGray /BitsPerComponent 4',
    ),
  ]),
  'RGB of 4 bits': pageOf([
    image(samples.subarray(0, samples.length / 2), '', '/ColorSpace /DeviceRGB /BitsPerComponent 4'),
  ]),
  'a JPEG in a form': pageOf([form(4), image(jpeg, '/DCTDecode')]),
  'junk that is never drawn': pageOf([image(JUNK, '/DCTDecode')], '', ''),
  'junk in a hidden stamp': stamped(image(JUNK, '/DCTDecode'), 2),
  'an inline picture': inline(flate),
};

test.for(Object.keys(DAMAGED))('a picture with %s gives a warning, and is refused if strict', (name) =>
  expectDamage(DAMAGED[name]),
);

test.for(Object.keys(SOUND))('a page with %s gives no warning', (name) => expectSound(SOUND[name]));

test('a JPEG 2000 gives a warning only once it is cut, or its header is spoilt', async (context) => {
  needs(context, 'convert');
  const jpx = make('convert in.png out.jp2', { 'in.png': await WRITERS.png(picture) }, 'out.jp2');
  await expectSound(pageOf([image(jpx, '/JPXDecode')]));
  for (const data of [jpx.subarray(0, jpx.length / 2), patch(jpx, jpx.indexOf('jp2c') + 8, JUNK.subarray(0, 20))])
    await expectDamage(pageOf([image(data, '/JPXDecode')]));
});
