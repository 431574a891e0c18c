// Metadata is written and read back by exiftool.
import { brotliCompressSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { box, bytes, insert, segment } from './support/build.js';
import { quadrants } from './support/pictures.js';
import { WRITER_TOOLS, WRITERS } from './support/samples.js';
import { useServer } from './support/service.js';
import { make, needs, run } from './support/tools.js';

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
  expect([tags['EXIF:Orientation'] ?? 1, tags['XMP:Orientation'], tags['EXIF:ThumbnailImage']]).toEqual([
    1,
    undefined,
    undefined,
  ]);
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
  const bomb = box('brob', 'xml ', brotliCompressSync(Buffer.alloc(2 ** 25)));
  expect((await server.transcode(insert(file, file.indexOf('jxlp') - 4, bomb), 'metadata=safe')).warnings).toEqual([
    'metadata_damaged',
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
  expect([text.includes('Mine'), text.includes('Atlantis')]).toEqual([true, false]);
});

test('XMP entities are not expanded, and broken XMP is a warning', async () => {
  const entities = await withXmp('><d:rights>&a;</d:rights>', '<!DOCTYPE x [<!ENTITY a "Atlantis">]>');
  expect((await server.transcode(entities, 'metadata=all')).body.includes('Atlantis')).toBe(false);
  expect((await server.transcode(await withXmp('><d:rights>'), 'metadata=all')).warnings).toEqual(['metadata_damaged']);
});
