// Markers are planted all through uploads. None may reach an output, except in a text field that was asked for.
import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  be16,
  be32,
  box,
  bytes,
  chunk,
  codedItem,
  gif,
  heif,
  insert,
  le32,
  opaqueField,
  patch,
  PNG_HEADER_END,
  segment,
  tiffOf,
} from '../support/build.js';
import { quadrants } from '../support/pictures.js';
import { ADOBE_RGB_TAGS, fixed, profile } from '../support/profiles.js';
import { WRITERS } from '../support/samples.js';
import { useServer } from '../support/service.js';

const server = useServer();
/** Stands in the copyright fields, and shows that the search finds what is there. */
const CREDIT = 'A credit that is asked for';

function plantedProfile(marker, isTable) {
  const ramp = be16(...Array.from({ length: 256 }, (_, i) => 257 * i));
  const curve = bytes('curv', marker.slice(0, 4), be32(256), patch(ramp, 200, marker), marker);
  const grid = Buffer.alloc(3 * 4 ** 3, marker);
  const ramps = Buffer.from(Array.from({ length: 768 }, (_, i) => i % 256));
  const table = bytes('mft1', be32(0), [3, 3, 4, 0], fixed(1, 0, 0, 0, 1, 0, 0, 0, 1), ramps, grid, ramps, marker);
  const icc = profile('RGB ', {
    ...(isTable ? { A2B0: table } : { ...ADOBE_RGB_TAGS, rTRC: curve, gXYZ: bytes(ADOBE_RGB_TAGS.gXYZ, marker) }),
    desc: bytes('desc', be32(0, marker.length), marker),
    cprt: bytes('text', be32(0), marker),
    priv: bytes(marker),
  });
  // The header's reserved bytes, and what follows the stated size.
  return bytes(patch(icc, 100, marker), marker);
}

function plantedExif(marker) {
  const unknown = { 0x1234: marker, 0x927c: opaqueField(marker), 0xc4a5: opaqueField(marker) };
  const misused = { 0x829a: { type: 1, count: marker.length, data: bytes(marker) }, 0x9000: opaqueField(marker) };
  const fields = {
    ...unknown,
    0x8298: CREDIT,
    0x013b: `Ann\0${marker}`,
    0x010e: Buffer.from(marker.repeat(20)).toString('hex') + marker,
    0x8769: { ...unknown, ...misused, 0xa005: unknown },
    0x8825: { 2: opaqueField(marker), 0x99: marker },
  };
  return bytes(tiffOf(fields, bytes(marker)), marker);
}

function plantedXmp(marker) {
  const encoded = `${'QUJDREVGR0hJSktM'.repeat(20)}${marker}`;
  return `<?xpacket begin="" id="${marker}"?><!--${marker}--><x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="${marker}">
    <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><?${marker} ${marker}?>
    <rdf:Description rdf:about="${marker}" xmlns:${marker}="http://purl.org/dc/elements/1.1/" xmlns:unused="urn:${marker}"
      xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:my="urn:my/" xmlns:g="http://ns.google.com/photos/1.0/image/" g:Data="${marker}">
    ${marker}<${marker}:rights rdf:ID="${marker}">${marker}<rdf:Alt><rdf:${marker}>${marker}</rdf:${marker}>
    <rdf:li xml:lang="${marker}" xml:base="${marker}">${CREDIT}<!--${marker}--></rdf:li></rdf:Alt></${marker}:rights>
    <${marker}:description>${encoded}</${marker}:description><my:picture>${encoded}</my:picture>
    <xmp:Thumbnails>${marker}</xmp:Thumbnails></rdf:Description></rdf:RDF></x:xmpmeta>${marker}<?xpacket end="w"?>${marker}`;
}

function plantedIptc(marker) {
  const dataset = (record, number, text) => bytes([0x1c, record, number], be16(text.length), text);
  const resource = (id, data) => bytes('8BIM', be16(id, 0), be32(data.length), data, Buffer.alloc(data.length % 2));
  const binary = [
    [1, 90],
    [1, 20],
    [2, 0],
    [2, 125],
    [2, 202],
    [8, 10],
  ].map(([record, number]) => dataset(record, number, marker));
  return bytes(
    resource(0x040c, marker),
    resource(0x0404, bytes(...binary, dataset(2, 116, `${CREDIT}\0${marker}`), marker)),
  );
}

/** Each takes the marker, and the blocks in which it is planted already. */
const UPLOADS = {
  async jpeg(marker, { icc, exif, xmp, iptc }) {
    const others = [0xe3, 0xe9, 0xef, 0xfe].map((code) => segment(code, marker));
    const jfif = segment(0xe0, 'JFIF\0', [1, 1, 0, 0, 1, 0, 1, 4, 2], marker);
    const blocks = [
      segment(0xe1, 'Exif\0\0', exif),
      segment(0xe1, 'http://ns.adobe.com/xap/1.0/\0', xmp),
      segment(0xe2, 'ICC_PROFILE\0', [1, 1], icc),
      segment(0xed, 'Photoshop 3.0\0', iptc),
    ];
    return bytes(insert(await WRITERS.jpeg(quadrants()), 2, jfif, ...blocks, marker, ...others), marker);
  },
  async png(marker, { icc, exif, xmp, iptc }) {
    const chunks = [
      chunk('iCCP', marker, [0, 0], deflateSync(icc)),
      chunk('eXIf', exif),
      chunk('iTXt', `XML:com.adobe.xmp\0\0\0${marker}\0${marker}\0`, xmp),
      chunk('tEXt', `Raw profile type iptc\0\n${marker}\n${iptc.length}\n${iptc.toString('hex')}\n`),
      chunk('tEXt', `Comment\0${marker}`),
      chunk('tEXt', `Author\0Ann\0${marker}`),
      chunk('zTXt', marker, [0, 0], deflateSync(marker)),
      chunk('prVt', marker),
    ];
    return bytes(insert(await WRITERS.png(quadrants()), PNG_HEADER_END, ...chunks), marker);
  },
  async webp(marker, { icc, exif, xmp }) {
    const part = (type, data) => bytes(type, le32(data.length), data, Buffer.alloc(data.length % 2));
    const header = part('VP8X', bytes([0x2c, 0, 0, 0, 63, 0, 0, 47, 0, 0]));
    const stream = (await WRITERS.webp(quadrants())).subarray(12);
    const body = bytes(
      'WEBP',
      header,
      part('ICCP', icc),
      stream,
      part('EXIF', exif),
      part('XMP ', xmp),
      part('priv', marker),
    );
    return bytes(part('RIFF', body), marker);
  },
  async avif(marker, { icc, exif }) {
    const item = codedItem(await WRITERS.avif(quadrants()), 64, 48);
    const items = [
      { ...item, properties: [...item.properties, box('colr', 'prof', icc)] },
      { type: 'Exif', data: bytes(be32(marker.length), marker, exif), refs: { cdsc: [1] } },
      { type: 'priv', data: bytes(marker) },
    ];
    return bytes(heif(items), box('free', marker));
  },
  async gif(marker, { xmp }) {
    const file = gif(8, 8, [{ index: 0 }, { index: 1 }]);
    const trailer = [1, ...Array.from({ length: 256 }, (_, i) => 255 - i), 0];
    const blocks = [[0x21, 0xfe, marker.length], marker, [0], [0x21, 0xff, 11], 'XMP DataXMP', xmp, trailer];
    return bytes(insert(file, file.length - 1, ...blocks), marker);
  },
  async tiff(marker, { icc, xmp, iptc }) {
    const layout = { 256: [2], 257: [1], 258: [8, 8, 8], 262: [2], 273: [8], 277: [3], 279: [6] };
    const blocks = { 700: opaqueField(xmp), 33723: opaqueField(iptc), 34675: opaqueField(icc) };
    const others = { 0x8298: CREDIT, 0x8649: opaqueField(marker), 0x935c: opaqueField(marker), 0xfde8: marker };
    return tiffOf({ ...layout, ...blocks, ...others }, bytes([1, 2, 3, 4, 5, 6], marker));
  },
};

/** The file, and whatever inflates or is spelled in hexadecimal within it. */
function contentsOf(file) {
  const text = file.toString('latin1');
  const profileAt = text.indexOf('iCCPicc\0\0');
  const inflated = profileAt < 0 ? [] : [inflateSync(file.subarray(profileAt + 9))];
  const spelled = [...text.matchAll(/[\da-f]{32,}/g)].map(([digits]) => Buffer.from(digits, 'hex'));
  return bytes(file, ...inflated, ...spelled).toString('latin1');
}

test.each(Object.keys(UPLOADS))('no marker that is planted in a %s comes out', async (from) => {
  const request = fc.record({
    marker: fc.stringMatching(/^Mark[a-z\d]{20}$/),
    isTable: fc.boolean(),
    format: fc.constantFrom('jpeg', 'png', 'webp', 'avif', 'gif', 'jxl', 'qoi'),
    metadata: fc.constantFrom('strip', 'copyright', 'safe', 'all', 'all'),
    color: fc.constantFrom('srgb', 'keep', 'keep'),
    geometry: fc.constantFrom('', 'width=2', 'crop=0,0,1,1'),
  });
  const property = fc.asyncProperty(request, async ({ marker, isTable, format, metadata, color, geometry }) => {
    const blocks = {
      icc: plantedProfile(marker, isTable),
      exif: plantedExif(marker),
      xmp: plantedXmp(marker),
      iptc: plantedIptc(marker),
    };
    const query = `format=${format}&metadata=${metadata}&color=${color}&${geometry}`;
    const { body, json, headers, warnings } = await server.transcode(await UPLOADS[from](marker, blocks), query);
    expect(json).toBeUndefined();
    expect(warnings).not.toContain('profile_ignored');
    const contents = contentsOf(body) + JSON.stringify(headers);
    expect(contents).not.toContain(marker.slice(0, 12));
    expect(contents).not.toContain(marker.slice(12));
    // Our AVIF has only EXIF, for which GIF has no place.
    const holdsCredit = metadata !== 'strip' && format !== 'qoi' && !(from === 'avif' && format === 'gif');
    expect(contents.includes(CREDIT)).toBe(holdsCredit);
  });
  await fc.assert(property, { seed: 1, numRuns: 50, endOnFailure: true });
});

test('a small PNG cannot put a megabyte of its own text into a JPEG', async () => {
  const icc = profile('RGB ', { ...ADOBE_RGB_TAGS, priv: Buffer.alloc(2 ** 20, 'text ') });
  const file = insert(await WRITERS.png(quadrants()), PNG_HEADER_END, chunk('iCCP', 'a\0\0', deflateSync(icc)));
  const { body } = await server.transcode(file, 'format=jpeg&color=keep');
  expect(body.includes('ICC_PROFILE')).toBe(true);
  expect(body.length).toBeLessThan(2000);
});
