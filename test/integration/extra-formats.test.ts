// ICO, PSD and camera RAW, and what all extra formats have in common.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, describe, expect, test } from 'vitest';
import { EXTRA_FORMATS } from '../../src/image/formats/registry.js';
import { shownBy, useBrowser } from '../support/browser.js';
import { be16, be32, bytes, patch, tiffDirectory, tiffOf } from '../support/build.js';
import { ico, iconBitmap, plainDng, psd, psdResource, RAW_BUILDERS } from '../support/documents.js';
import {
  BLUE,
  decode,
  GREEN,
  maxDifference,
  noise,
  paint,
  pixel,
  quadrants,
  RED,
  scene,
  toSharp,
  YELLOW,
} from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectNear, expectProblem, useServer, withServer } from '../support/service.js';
import { make, needs, run } from '../support/tools.js';

const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(folder, { recursive: true }));
const PRESETS = join(folder, 'presets.json');
writeFileSync(PRESETS, JSON.stringify({ icons: { small: { width: 16 }, large: { width: 64 } } }));
const server = useServer({ EXTRA_FORMATS: 'ico, PSD, raw', STORE: join(folder, 'store'), PRESETS });
const openPage = useBrowser();
const onGrey = (picture) => toSharp(picture).flatten({ background: 'gray' }).toColourspace('srgb').raw().toBuffer();

test('each is off until it is named, on every route, and its refusal says so', () =>
  withServer({ INPUT_FORMATS: 'all', STORE: join(folder, 'off') }, async (plain) => {
    const { formats } = (await plain.request('/v1/formats')).json;
    for (const format of EXTRA_FORMATS) {
      const file = await WRITERS[format](await scene(200, 150));
      expect(formats[format].read).toBe(false);
      for (const route of ['probe', 'transcode', 'images']) {
        const response = await plain.post(`/v1/${route}`, file);
        expectProblem(response, 415, 'unsupported_format', new RegExp(`PIXELGATE_EXTRA_FORMATS names ${format}`));
        expect(response.json.setting).toBe('PIXELGATE_EXTRA_FORMATS');
      }
    }
    expectProblem(await server.transcode(await WRITERS.svg(quadrants())), 415, 'unsupported_format', /SVG/);
  }));

describe('ICO', () => {
  const solid = (side, color) => paint(side, side, () => [...color, 255]);
  const sizes = async () =>
    ico(iconBitmap(solid(16, RED)), await WRITERS.png(solid(300, BLUE)), iconBitmap(solid(48, GREEN)));

  test.for(['-colors 2', '-colors 16', '-colors 200', '', '-resize 256x256!'])(
    "ImageMagick's icon with %j is as Chromium shows it",
    async (flags, context) => {
      needs(context, 'convert');
      const picture = noise(37, 21, 4);
      if (flags.includes('colors'))
        for (let at = 3; at < picture.data.length; at += 4) picture.data[at] = picture.data[at] < 80 ? 0 : 255;
      const file = make(
        `convert in.png ${flags} out.ico`.split(/ +/),
        { 'in.png': await WRITERS.png(picture) },
        'out.ico',
      );
      const [ours, theirs] = await Promise.all([server.pixels(file), shownBy(await openPage(context), file)]);
      // A canvas holds colours times alpha, which rounds them.
      expect(maxDifference(await onGrey(ours), await onGrey(theirs))).toBeLessThanOrEqual(1);
    },
  );

  test('an old icon of 32 bits without alpha uses its mask', async () => {
    const result = await server.pixels(ico(iconBitmap(quadrants(), (x, y) => x < 9 && y < 5)));
    expect(pixel(result, 8, 4)[3]).toBe(0);
    expect(pixel(result, 9, 4)).toEqual([...RED, 255]);
  });

  test.each([
    ['', 300, BLUE],
    ['width=16', 16, RED],
    ['width=17', 17, GREEN],
    ['width=24&dpr=2', 48, GREEN],
    ['width=49', 49, BLUE],
    ['width=16&crop=0,0,150,150', 16, GREEN],
  ])('with %j the best entry is used', async (query, width, color) => {
    const result = await server.pixels(await sizes(), query);
    expect(result.width).toBe(width);
    expect(pixel(result, 5, 5)).toEqual([...color, 255]);
  });

  test('each rendition of a preset gets its own entry', async () => {
    const { renditions } = (await server.post('/v1/images?preset=icons', await sizes())).json;
    const colorOf = async ({ url }) => pixel(await decode((await server.request(url)).body), 5, 5).slice(0, 3);
    expect(await colorOf(renditions.small)).toEqual(RED);
    expect(await colorOf(renditions.large)).toEqual(BLUE);
  });

  test("limits apply to an entry's own header, whatever the directory says", async () => {
    const bomb = patch(await WRITERS.png(solid(16, RED)), 16, be32(60_000, 60_000));
    expectProblem(await server.transcode(ico(bomb)), 422, 'limit_exceeded', /MAX_PIXELS/);
  });
});

describe('PSD', () => {
  test.for([
    ['psd', '-compress none'],
    ['psd', '-compress rle'],
    ['psb', '-compress rle'],
    ['psd', '-compress rle -colorspace gray'],
    ['psd', '-compress rle -depth 16'],
    ['psb', '-compress none -depth 16 -colorspace gray'],
  ])('a %j is read exactly as ImageMagick reads it', async ([kind, flags], context) => {
    needs(context, 'convert');
    const file = make(
      `convert in.png -resize 97x65! ${flags} out.${kind}`,
      { 'in.png': await WRITERS.png(await scene(120, 90)) },
      `out.${kind}`,
    );
    const ours = (await server.transcode(file, 'format=png&depth=keep')).body;
    const theirs = make(`convert in.${kind}[0] out.png`, { [`in.${kind}`]: file }, 'out.png');
    const samplesOf = (png) =>
      sharp(png, { ignoreIcc: true }).toColourspace('rgb16').raw({ depth: 'ushort' }).toBuffer();
    expect((await server.probe(file)).bitDepth).toBe(flags.includes('16') ? 16 : 8);
    expect((await samplesOf(ours)).equals(await samplesOf(theirs))).toBe(true);
  });

  test.for([8, 16])('CMYK of %i bits gives the colours that the same inks in a TIFF give', async (depth, context) => {
    needs(context, 'convert');
    const files = { 'in.png': await WRITERS.png(quadrants()) };
    const [document, tiff] = ['psd', 'tif'].map((kind) =>
      make(`convert in.png -colorspace cmyk -depth ${depth} out.${kind}`, files, `out.${kind}`),
    );
    const result = await server.pixels(document);
    expect(result.data).toEqual((await server.pixels(tiff)).data);
    expect(pixel(result, 4, 4)[0]).toBeGreaterThan(2 * pixel(result, 4, 4)[1]);
  });

  test.for([8, 16])(
    'transparency of %i bits is kept, without the white that it is stored on',
    async (depth, context) => {
      needs(context, 'convert');
      const files = { 'in.png': await WRITERS.png(paint(8, 8, () => [...BLUE, 128])) };
      const written = make(
        `convert in.png -type TrueColorAlpha -depth ${depth} -compress none out.psd`,
        files,
        'out.psd',
      );
      // ImageMagick writes the colours bare, so they are put on white here as Photoshop does it.
      const planes = [...BLUE.map((value) => Math.round(255 - ((255 - value) * 128) / 255)), 128];
      const file = bytes(written.subarray(0, -32 * depth), ...planes.map((value) => Buffer.alloc(8 * depth, value)));
      const theirs = await decode(make('convert in.psd[0] -depth 8 PNG32:out.png', { 'in.psd': file }, 'out.png'));
      expectNear(pixel(await server.pixels(file), 4, 4), [...BLUE, 128], 1);
      expectNear(pixel(theirs, 4, 4), [...BLUE, 128], 1);
    },
  );

  test('a saved selection is no transparency, but a channel that a block marks as such is', async () => {
    const picture = paint(8, 8, () => [255, 255, 255, 0]);
    const marked = (key, data) => psd(picture, { layers: bytes(be32(0, 0), '8BIM', key, be32(data.length), data) });
    expect((await server.pixels(psd(picture))).channels).toBe(3);
    for (const file of [marked('Mt16', bytes()), marked('Lr16', be16(0xffff, 0))])
      expect(pixel(await server.pixels(file), 1, 1)[3]).toBe(0);
  });

  test('its profile is applied, and its credits are kept on request', async () => {
    const tagged = await toSharp(quadrants()).withIccProfile('p3').png().toBuffer();
    const resources = [
      psdResource(1039, (await sharp(tagged).metadata()).icc),
      psdResource(1058, tiffOf({ 0x8298: 'Our studio' })),
    ];
    const file = psd(await decode(tagged, { ignoreIcc: true }), { resources });
    expectNear(pixel(await server.pixels(file), 60, 40), YELLOW);
    expect((await server.transcode(file, 'metadata=copyright')).body.includes('Our studio')).toBe(true);
  });

  test.each([
    [psd(quadrants(), { resources: [psdResource(1057, bytes(be32(1), [0]))] }), /Maximize Compatibility/],
    [psd(quadrants(), { mode: 9 }), /Lab mode/],
    [patch(psd(quadrants()), 22, be16(32)), /32 bits/],
  ])('what is not read is refused by name', async (file, detail) =>
    expectProblem(await server.transcode(file), 422, 'unsupported_feature', detail),
  );
});

describe('camera RAW', async () => {
  const large = await WRITERS.jpeg(quadrants(128, 96));
  const small = await WRITERS.jpeg(paint(32, 24, () => GREEN));

  test.for(Object.keys(RAW_BUILDERS))(
    'a %s gives the largest JPEG that ExifTool finds in it, upright',
    async (kind, context) => {
      needs(context, 'exiftool');
      const file = RAW_BUILDERS[kind](large, small, 6);
      const [found] = JSON.parse(
        run(`exiftool -j -b -n -a -G4 -ee -FileType -Orientation -JpgFromRaw -preview:all in.${kind}`, {
          [`in.${kind}`]: file,
        }).stdout,
      );
      const valuesOf = (pattern) => Object.entries(found).flatMap(([name, value]) => (pattern.test(name) ? value : []));
      const previews = valuesOf(/(Image|JpgFromRaw)$/).map((text) =>
        Buffer.from(text.slice('base64:'.length), 'base64'),
      );
      expect(valuesOf(/FileType$/)[0]).toBe(kind.toUpperCase());
      expect(valuesOf(/Orientation$/)[0]).toBe(6);
      const theirs = await server.pixels(previews.sort((a, b) => b.length - a.length)[0], 'orient=ignore&rotate=90');
      const ours = await server.pixels(file);
      expect(ours).toMatchObject({ width: 96, height: 128, warnings: ['embedded_preview'] });
      expect(ours.data).toEqual(theirs.data);
      expect(await server.probe(file)).toMatchObject({ format: 'raw', orientation: 6, codec: { kind } });
      expect((await server.post('/v1/images', file)).json.renditions.large).toMatchObject({
        width: 96,
        warnings: ['embedded_preview'],
      });
    },
  );

  test.each(Object.keys(RAW_BUILDERS))(
    'a %s with no JPEG in it is refused by name, and not read as a TIFF',
    async (kind) => {
      const lossless = Buffer.from(large.toString('latin1').replace('\xff\xc0', '\xff\xc3'), 'latin1');
      const response = await server.transcode(RAW_BUILDERS[kind](lossless, Buffer.alloc(99), 1));
      expectProblem(response, 422, 'unsupported_feature', /camera RAW file holds no JPEG preview/);
    },
  );

  test('a small preview does not stand in for a large one that was cut off', async () =>
    expectProblem(
      await server.transcode(RAW_BUILDERS.cr3(large, small, 1).subarray(0, -large.length)),
      422,
      'truncated_image',
    ));

  test('a NEF that is cut after its thumbnail is not read as that', async () => {
    const fields = [
      [254, 4, 1, 1],
      [256, 3, 1, 1],
      [257, 3, 1, 1],
      [258, 3, 1, 8],
      [262, 3, 1, 1],
      [271, 2, 1, 0],
      [273, 4, 1, 8],
      [279, 4, 1, 1],
    ];
    expect((await server.probe(tiffDirectory(fields))).format).toBe('tiff');
    expectProblem(await server.transcode(tiffDirectory([...fields, [330, 4, 1, 99_999]])), 422, 'truncated_image');
  });

  test('its location is reported and removed, and its credits can be kept', async (context) => {
    needs(context, 'exiftool');
    const file = make(
      'exiftool -m -GPSLatitude=48 -Artist=Studio -o out.dng in.dng',
      { 'in.dng': plainDng(large) },
      'out.dng',
    );
    const { body } = await server.transcode(file, 'metadata=safe');
    expect((await server.probe(file)).metadata.gps).toBe(true);
    expect(run('exiftool -s3 -Artist -GPSLatitude in', { in: body }).stdout.toString()).toBe('Studio\n');
  });
});
