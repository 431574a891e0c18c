// The flags of ISO 21496-1: one denominator for every number, and the colours in which the gains apply.
import { describe, expect, test } from 'vitest';
import loadVips from 'wasm-vips';
import { be16, be32, box, bytes, codedItem, heif, insert, segment } from '../support/build.js';
import { decode, paint, pixel, toSharp } from '../support/pictures.js';
import { ADOBE_RGB, withProfile } from '../support/profiles.js';
import { WRITERS } from '../support/samples.js';
import { expectNear, useServer } from '../support/service.js';
import { needs, run } from '../support/tools.js';

const server = useServer();
const vips = await loadVips({ dynamicLibraries: [] });
const ISO_NAME = 'urn:iso:std:iso:ts:21496:-1\0';
const Flag = { baseColor: 0x40, commonDenominator: 0x08 };
/** These are the X of the red primary, adapted to D50, as the profiles of Adobe and of ITU-R BT.2020 have it. */
const RED_X = { adobe: 0.6097, bt2020: 0.6735 };
const flat = (color) => paint(64, 64, () => color);
const nclx = (primaries, transfer) => box('colr', 'nclx', be16(primaries, transfer, 6), [0x80]);

/** Gains run from 0 to 2.5 stops, with a gamma of 1 and no offsets. The headrooms are in quarters of a stop. */
function isoBlock(flags, { headrooms = [0, 10], isShort = (flags & Flag.commonDenominator) !== 0 } = {}) {
  const quarters = [...headrooms, 0, 10, 4, 0, 0];
  return bytes(be16(0, 0), [flags], be32(...(isShort ? [4, ...quarters] : quarters.flatMap((value) => [value, 4]))));
}

async function jpegWith(block, { pictureProfile, mapProfile, xmp, gains = [255, 128, 0] } = {}) {
  const profiled = (jpeg, icc) => (icc ? withProfile(jpeg, icc) : jpeg);
  const packet = xmp ? segment(0xe1, 'http://ns.adobe.com/xap/1.0/\0', xmp) : [];
  const mapImage = gains.length === 1 ? toSharp(flat(gains)).toColourspace('b-w') : toSharp(flat(gains));
  const map = insert(profiled(await mapImage.jpeg().toBuffer(), mapProfile), 2, packet, segment(0xe2, ISO_NAME, block));
  const picture = profiled(await WRITERS.jpeg(flat([180, 120, 60])), pictureProfile);
  // CIPA DC-007: an index of two images, whose offsets count from the tenth byte of the file.
  const index = (length) =>
    segment(
      0xe2,
      'MPF\0MM',
      be16(42),
      be32(8),
      be16(1, 0xb002, 7),
      be32(32, 26, 0, 0x030000, length, 0, 0, 0, map.length, length - 10, 0),
    );
  return bytes(insert(picture, 2, index(picture.length + index(10).length)), map);
}

async function avifWith(
  block,
  { alternate = [], base = nclx(1, 13), color = [180, 120, 60], gains = [255, 128, 0] } = {},
) {
  const itemOf = async (rgb, property) => {
    const item = codedItem(await toSharp(flat(rgb)).avif({ quality: 100, effort: 0 }).toBuffer(), 64, 64);
    return { ...item, properties: [...item.properties, property] };
  };
  const toneMap = { type: 'tmap', data: bytes([0], block), properties: alternate, refs: { dimg: [1, 2] } };
  return heif([await itemOf(color, base), await itemOf(gains, nclx(2, 2)), toneMap]);
}

/** Gives what libultrahdr reads in the output, and the flags of its block. */
async function kept(file, query = '') {
  const { body, json, warnings } = await server.transcode(file, `format=jpeg&gainMap=keep&quality=98&${query}`);
  expect(json).toBeUndefined();
  expect(warnings).not.toContain('gain_map_dropped');
  const image = vips.Image.uhdrloadBuffer(body);
  const map = Buffer.from(image.getBlob('gainmap-data'));
  const flags = map[map.indexOf(ISO_NAME, 0, 'latin1') + ISO_NAME.length + 4];
  return { body, map, flags, stops: Math.log2(image.getArrayDouble('gainmap-max-content-boost')[0]) };
}

function expectPrimaries({ map, flags }, redX) {
  expect(flags & Flag.baseColor).toBe(0);
  expect(parseFloat(run('exiftool -s3 -RedMatrixColumn in', { in: map }).stdout)).toBeCloseTo(redX, 3);
}

describe.each([
  ['a JPEG', jpegWith, { mapProfile: ADOBE_RGB }],
  ['an AVIF', avifWith, { alternate: [box('colr', 'prof', ADOBE_RGB)] }],
])('the map of %s', (_, fileWith, inAdobeRgb) => {
  test('may have one denominator for all its numbers', async () => {
    expect((await kept(await fileWith(isoBlock(Flag.baseColor | Flag.commonDenominator)))).stops).toBeCloseTo(2.5, 4);
  });

  test('is read in full where that flag is only a reserved bit', async () => {
    const block = isoBlock(Flag.baseColor | Flag.commonDenominator, { isShort: false });
    expect((await kept(await fileWith(block))).stops).toBeCloseTo(2.5, 4);
  });

  test("keeps the other picture's primaries where its gains apply in them", async (context) => {
    needs(context, 'exiftool');
    expectPrimaries(await kept(await fileWith(isoBlock(0), inAdobeRgb)), RED_X.adobe);
  });

  test("applies in its picture's primaries where it says so, or names no others", async () => {
    for (const file of [await fileWith(isoBlock(Flag.baseColor), inAdobeRgb), await fileWith(isoBlock(0))])
      expect((await kept(file)).flags).toBe(Flag.baseColor);
  });
});

test("code points may name the other picture's primaries, and a second pass keeps them", async (context) => {
  needs(context, 'exiftool');
  const once = await kept(await avifWith(isoBlock(0), { alternate: [nclx(9, 16)] }));
  expectPrimaries(once, RED_X.bt2020);
  // The output has XMP too, which must not be read in place of the block.
  expectPrimaries(await kept(once.body), RED_X.bt2020);
});

test('the XMP serves where the block is of a later version', async () => {
  const xmp = `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:GainMapMax="1.5" hdrgm:HDRCapacityMax="1.5"/></rdf:RDF></x:xmpmeta>`;
  expect((await kept(await jpegWith(be16(9, 9), { xmp }))).stops).toBeCloseTo(1.5, 4);
});

test("a map of three channels keeps its picture's primaries when that becomes sRGB, and a grey one needs none", async (context) => {
  needs(context, 'exiftool');
  const [colored, gray] = await Promise.all(
    [[255, 128, 0], [200]].map((gains) => jpegWith(isoBlock(Flag.baseColor), { pictureProfile: ADOBE_RGB, gains })),
  );
  expectPrimaries(await kept(colored), RED_X.adobe);
  expect((await kept(colored, 'color=keep')).flags).toBe(Flag.baseColor);
  expect((await kept(gray)).flags).toBe(Flag.baseColor);
});

test("an HDR picture's map is undone in the primaries that its flag names", async () => {
  // PQ 148 of 255 is 203 nits, within a percent, and so standard white. The map takes 2.5 stops from red alone.
  const hdr = { base: nclx(9, 16), color: [148, 148, 148], gains: [255, 0, 0], alternate: [nclx(1, 13)] };
  const standardOf = async (flags) =>
    pixel(await decode((await kept(await avifWith(isoBlock(flags, { headrooms: [10, 0] }), hdr))).body), 32, 32);
  // In sRGB's primaries that leaves 0.177 of red. In BT.2020's it leaves less than none of sRGB's, by ITU-R BT.2407.
  expectNear(await standardOf(0), [117, 255, 255]);
  expectNear(await standardOf(Flag.baseColor), [0, 255, 255]);
});
