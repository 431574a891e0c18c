// Metadata is written and read back by exiftool.
import { brotliCompressSync, deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { be16, be32, box, bytes, chunk, insert, patch, PNG_HEADER_END, segment } from '../support/build.js';
import { quadrants } from '../support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../support/samples.js';
import { useServer } from '../support/service.js';
import { make, needs, run } from '../support/tools.js';

const server = useServer();
const TAGS = [
  'EXIF:Artist=Ann',
  'EXIF:Copyright=(c) Ann',
  'EXIF:Make=Maker',
  'EXIF:ExposureTime=1/50',
  'EXIF:SerialNumber=SERIAL1',
  'EXIF:LensSerialNumber=SERIAL2',
  'EXIF:Orientation#=6',
  'EXIF:GPSLatitude=48.85',
  'EXIF:GPSLatitudeRef=N',
  'EXIF:GPSLongitude=2.35',
  'EXIF:GPSAreaInformation=Atlantis',
  'EXIF:UserComment=Atlantis',
  'XMP-dc:Rights=Åll rights <&>',
  'XMP-dc:Title=A title',
  'XMP-exif:GPSLatitude=48.85',
  'XMP-photoshop:City=Atlantis',
  'XMP-iptcExt:LocationShownCity=Atlantis',
  'XMP-iptcCore:CreatorCity=Atlantis',
  'XMP-dc:Coverage=Atlantis',
  'XMP-aux:SerialNumber=SERIAL3',
  'XMP-tiff:Orientation#=6',
  'IPTC:CopyrightNotice=Notice',
  'IPTC:Headline=News',
  'IPTC:City=Atlantis',
  'IPTC:Sub-location=Atlantis',
];
const cache = new Map();

async function tagged(context, format) {
  needs(context, 'exiftool', ...(WRITER_TOOLS[format] ?? []));
  if (!cache.has(format)) {
    const files = {
      [`in.${format}`]: await WRITERS[format](quadrants()),
      'thumb.jpg': await WRITERS.jpeg(quadrants(8, 8)),
    };
    const thumbnail = format === 'jpeg' ? ['-ThumbnailImage<=thumb.jpg'] : [];
    cache.set(
      format,
      make(['exiftool', '-m', ...TAGS.map((tag) => `-${tag}`), ...thumbnail, `in.${format}`], files, `in.${format}`),
    );
  }
  return cache.get(format);
}

function readTags(file) {
  const [tags] = JSON.parse(
    run('exiftool -j -a -G -n -u -EXIF:all -XMP:all -IPTC:all -Warning -Composite:GPS* in', { in: file }).stdout,
  );
  delete tags.SourceFile;
  return tags;
}

const AUTHOR = {
  'EXIF:Artist': 'Ann',
  'EXIF:Copyright': '(c) Ann',
  'XMP:Rights': 'Åll rights <&>',
  'IPTC:CopyrightNotice': 'Notice',
};
const DESCRIPTION = {
  'EXIF:Make': 'Maker',
  'EXIF:ExposureTime': 0.02,
  'XMP:Title': 'A title',
  'IPTC:Headline': 'News',
};
const PRIVATE = {
  'EXIF:GPSLatitude': 48.85,
  'EXIF:SerialNumber': 'SERIAL1',
  'XMP:City': 'Atlantis',
  'XMP:LocationShownCity': 'Atlantis',
  'IPTC:City': 'Atlantis',
};
const KEPT = {
  strip: {},
  copyright: AUTHOR,
  safe: { ...AUTHOR, ...DESCRIPTION },
  all: { ...AUTHOR, ...DESCRIPTION, ...PRIVATE },
};
const HOLDS = {
  jpeg: /EXIF|XMP|IPTC/,
  png: /EXIF|XMP|IPTC/,
  webp: /EXIF|XMP/,
  avif: /EXIF|XMP/,
  jxl: /EXIF|XMP/,
  gif: /XMP/,
  tiff: /EXIF|XMP|IPTC/,
  heic: /EXIF|XMP/,
};
const only = (tags, names) => Object.fromEntries(Object.entries(tags).filter(([name]) => names(name)));

function expectPolicy(file, policy, kinds) {
  const tags = readTags(file);
  expect(only(tags, (name) => name in KEPT.all)).toEqual(only(KEPT[policy], (name) => kinds.test(name)));
  expect(tags['EXIF:Orientation'] ?? 1).toBe(1);
  expect(tags['XMP:Orientation']).toBeUndefined();
  expect(tags['EXIF:ThumbnailImage']).toBeUndefined();
  if (policy === 'strip') expect(tags).toEqual({});
  if (policy !== 'all') expect(JSON.stringify(tags) + file.toString('latin1')).not.toMatch(/GPSL|Atlantis|SERIAL/);
}

test.for(
  ['jpeg', 'png', 'webp', 'avif', 'jxl', 'gif'].flatMap((format) =>
    Object.keys(KEPT).map((policy) => [format, policy]),
  ),
)('into %s under %s', async ([format, policy], context) => {
  const response = await server.transcode(await tagged(context, 'jpeg'), `format=${format}&metadata=${policy}`);
  expectPolicy(response.body, policy, HOLDS[format]);
  expect(response.warnings).toEqual(policy !== 'strip' && !HOLDS[format].test('IPTC') ? ['metadata_dropped'] : []);
  expect((await server.transcode(response.body, 'integrity=strict')).status).toBe(200);
});

test.for(Object.keys(HOLDS))('out of %s', async (format, context) => {
  const file = await tagged(context, format);
  expect((await server.probe(file)).metadata).toMatchObject({
    exif: format !== 'gif',
    xmp: true,
    iptc: HOLDS[format].test('IPTC'),
    gps: true,
  });
  for (const policy of ['safe', 'all'])
    expectPolicy((await server.transcode(file, `format=jpeg&metadata=${policy}`)).body, policy, HOLDS[format]);
});

test("out of JPEG XL's Brotli boxes, which are not unpacked past the limit", async (context) => {
  needs(context, 'cjxl');
  const file = make('cjxl in.jpg out.jxl', { 'in.jpg': await tagged(context, 'jpeg') }, 'out.jxl');
  expectPolicy((await server.transcode(file, 'format=jpeg&metadata=safe')).body, 'safe', HOLDS.jxl);
  const bomb = box('brob', 'xml ', brotliCompressSync(Buffer.alloc(2 ** 25, ' ')));
  expect((await server.transcode(insert(file, file.indexOf('jxlp') - 4, bomb), 'metadata=safe')).warnings).toEqual([
    'metadata_dropped',
  ]);
});

test('kept EXIF passes validation and tells the new size', async (context) => {
  const { body } = await server.transcode(await tagged(context, 'jpeg'), 'metadata=all&width=24');
  expect(readTags(body)).toMatchObject({ 'EXIF:ExifImageWidth': 24, 'EXIF:ExifImageHeight': 32 });
  expect(run('exiftool -validate -warning -a in', { in: body }).stdout.toString()).not.toMatch(
    /offset|order|format|Bad|Invalid/,
  );
});

const withXmp = async (properties, prolog = '') =>
  insert(
    await WRITERS.jpeg(quadrants()),
    2,
    segment(
      0xe1,
      'http://ns.adobe.com/xap/1.0/\0',
      bytes(`${prolog}<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
    xmlns:dc="http://ns.adobe.com/exif/1.0/" xmlns:d="http://purl.org/dc/elements/1.1/"><r:Description ${properties}</r:Description></r:RDF>`),
    ),
  );

test('a location cannot ride under another prefix, in a comment, or inside a kept property', async () => {
  const file = await withXmp(
    'dc:GPSLatitude="Atlantis"><!--Atlantis--><d:rights dc:a="Atlantis"><r:Alt><r:li>Mine</r:li><dc:b>Atlantis</dc:b></r:Alt></d:rights>',
  );
  const text = (await server.transcode(file, 'metadata=safe')).body.toString('latin1');
  expect(text.includes('Mine')).toBe(true);
  expect(text.includes('Atlantis')).toBe(false);
});

test('XMP entities are not expanded, and broken XMP is a warning', async () => {
  const entities = await withXmp('><d:rights>&a;</d:rights>', '<!DOCTYPE x [<!ENTITY a "Atlantis">]>');
  expect((await server.transcode(entities, 'metadata=all')).body.includes('Atlantis')).toBe(false);
  expect((await server.transcode(await withXmp('><d:rights>'), 'metadata=all')).warnings).toEqual([
    'metadata_damaged',
    'metadata_dropped',
  ]);
});

const XMP_PREFIX = 'http://ns.adobe.com/xap/1.0/\0';
const packet = (properties) =>
  `<?xpacket begin="\ufeff"?><x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:plus="http://ns.useplus.org/ldf/xmp/1.0/" xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" xmlns:my="urn:my/">${properties}</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>`;
const RIGHTS = '<dc:rights><rdf:Alt><rdf:li xml:lang="x-default">© Åsa</rdf:li></rdf:Alt></dc:rights>';
const jpegWith = async (...segments) => insert(await WRITERS.jpeg(quadrants()), 2, ...segments);
const pngWith = async (...chunks) => insert(await WRITERS.png(quadrants()), PNG_HEADER_END, ...chunks);
const xmpSegment = (...parts) => segment(0xe1, XMP_PREFIX, ...parts);
const valuesOf = (file, ...names) =>
  run(['exiftool', '-s3', '-n', ...names.map((name) => `-${name}`), 'in'], { in: file })
    .stdout.toString()
    .trim()
    .split('\n');

describe.each(['copyright', 'safe'])('%s keeps credits', (policy) => {
  const extended = (text) => {
    const data = Buffer.from(text);
    const part = (start, end) =>
      segment(
        0xe1,
        'http://ns.adobe.com/xmp/extension/\0',
        'A'.repeat(32),
        be32(data.length, start),
        data.subarray(start, end),
      );
    return [part(60_000, data.length), part(0, 60_000)];
  };
  const licensor =
    '<plus:Licensor><rdf:Seq><rdf:li rdf:parseType="Resource"><plus:LicensorName>© Åsa</plus:LicensorName></rdf:li></rdf:Seq></plus:Licensor>';
  test.for([
    ['PNG text', 'Rights', () => pngWith(chunk('tEXt', 'Copyright\0© Åsa'))],
    ['compressed PNG text', 'Creator', () => pngWith(chunk('iTXt', 'Author\0\x01\0\0\0', deflateSync('© Åsa')))],
    ['little-endian UTF-16 XMP', 'Rights', () => jpegWith(xmpSegment(Buffer.from(packet(RIGHTS), 'utf16le')))],
    ['big-endian UTF-16 XMP', 'Rights', () => jpegWith(xmpSegment(Buffer.from(packet(RIGHTS), 'utf16le').swap16()))],
    ['XMP with stray bytes after it', 'Rights', () => jpegWith(xmpSegment(Buffer.from(packet(RIGHTS)), '\0\xff<a>b>'))],
    [
      'extended XMP',
      'Rights',
      () =>
        jpegWith(
          xmpSegment(Buffer.from(packet(''))),
          ...extended(packet(`<my:a>${'a b'.repeat(30_000)}</my:a>${RIGHTS}`)),
        ),
    ],
    ['PLUS fields', 'LicensorName', () => jpegWith(xmpSegment(Buffer.from(packet(licensor))))],
  ])('in %s', async ([, name, build], context) => {
    needs(context, 'exiftool');
    const { body, warnings } = await server.transcode(await build(), `format=webp&metadata=${policy}`);
    expect(valuesOf(body, name)).toEqual(['© Åsa']);
    expect(warnings).toEqual([]);
  });
});

test("PNG's own text stays PNG text, and is reported where it has no place", async (context) => {
  needs(context, 'exiftool');
  const file = await pngWith(
    chunk('tEXt', 'Author\0Åsa'),
    chunk('tEXt', 'Title\0A title'),
    chunk('tEXt', 'Comment\0Hello'),
  );
  const under = (query) => server.transcode(file, query);
  expect(valuesOf((await under('metadata=copyright')).body, 'PNG:Author', 'PNG:Title')).toEqual(['Åsa']);
  expect(valuesOf((await under('metadata=safe')).body, 'PNG:Author', 'PNG:Title')).toEqual(['Åsa', 'A title']);
  expect((await under('metadata=safe')).warnings).toEqual([]);
  expect((await under('metadata=all')).warnings).toEqual(['metadata_dropped']);
  expect((await under('metadata=copyright&format=qoi')).warnings).toEqual(['metadata_dropped']);
});

test('a long history gives way to the credits when XMP must fit a JPEG', async (context) => {
  needs(context, 'exiftool');
  const xmp = Buffer.from(packet(`<my:history>${'a b'.repeat(30_000)}</my:history>${RIGHTS}`));
  const file = await pngWith(chunk('iTXt', 'XML:com.adobe.xmp\0\0\0\0\0', xmp));
  const { body, warnings } = await server.transcode(file, 'format=jpeg&metadata=all');
  expect(valuesOf(body, 'Rights')).toEqual(['© Åsa']);
  expect(warnings).toEqual(['metadata_dropped']);
});

describe('resolution', () => {
  const sources = {
    pHYs: async () => {
      const file = await WRITERS.png(quadrants());
      const at = file.indexOf('pHYs') - 4;
      return patch(file, at, chunk('pHYs', be32(5669, 5669), [1]));
    },
    JFIF: () => jpegWith(segment(0xe0, 'JFIF\0', [1, 1, 1], be16(144, 144), [0, 0])),
  };
  test.for(
    Object.keys(sources).flatMap((from) => ['jpeg', 'png', 'webp', 'avif', 'jxl', 'gif'].map((to) => [from, to])),
  )('in %s reaches %s under safe, and not under copyright', async ([from, to], context) => {
    needs(context, 'exiftool');
    const read = async (policy) => {
      const { body } = await server.transcode(await sources[from](), `format=${to}&metadata=${policy}`);
      return Math.round(to === 'png' ? valuesOf(body, 'PixelsPerUnitX')[0] * 0.0254 : valuesOf(body, 'XResolution')[0]);
    };
    expect(await read('safe')).toBe(144);
    expect(await read('copyright')).toBeLessThan(2);
  });
});

test("a panorama's sizes follow a resize, and go after a crop", async () => {
  const fields = {
    ProjectionType: 'equirectangular',
    CroppedAreaImageWidthPixels: 64,
    FullPanoHeightPixels: 96,
    CroppedAreaTopPixels: 10,
  };
  const xml = Object.entries(fields).map(([name, value]) => `<GPano:${name}>${value}</GPano:${name}>`);
  const file = await jpegWith(xmpSegment(Buffer.from(packet(xml.join('')))));
  const keptUnder = async (query) => {
    const { xmp = '' } = await sharp((await server.transcode(file, query)).body).metadata();
    return [...xmp.toString().matchAll(/<GPano:\w+>(\w+)/g)].map(([, value]) => value);
  };
  expect(await keptUnder('metadata=safe&width=32')).toEqual(['equirectangular', '32', '48', '5']);
  expect(await keptUnder('metadata=all')).toEqual(['equirectangular', '64', '96', '10']);
  for (const query of ['crop=0,0,32,48', 'width=20&height=20&fit=cover', 'rotate=90'])
    expect(await keptUnder(`metadata=all&${query}`)).toEqual([]);
});
