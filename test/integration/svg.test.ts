import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import sharp from 'sharp';
import { afterAll, describe, expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { bytes, chunk, orientationExif, plainRows, png, withExif } from '../support/build.js';
import { dataUrl, svg } from '../support/documents.js';
import { BLUE, decode, meanDifference, pixel, quadrants, RED, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { ROOT, startServer } from '../support/server.js';
import { expectNear, expectProblem, useServer, withServer } from '../support/service.js';
import { needs } from '../support/tools.js';

const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(folder, { recursive: true }));
const server = useServer({ EXTRA_FORMATS: 'svg', STORE: join(folder, 'store'), MAX_PIXELS: 70_000_000 });
const openPage = useBrowser();
const BOX = '<rect width="50%" height="100%" fill="#dc1e1e"/>';
const onWhite = (picture) => toSharp(picture).flatten({ background: 'white' }).raw().toBuffer();
const inkOf = ({ data }) => data.filter((value, at) => at % 4 === 3 && value > 127).length;

/** Shows the file in an `img` of this width, or at its own size. */
async function inChromium(context, file, width) {
  const page = await openPage(context, { viewport: { width: 900, height: 900 } });
  await page.setContent(
    `<body style="margin:0"><img ${width ? `width="${width}"` : ''} src="${dataUrl(file, 'image/svg+xml')}">`,
  );
  return decode(await page.locator('img').screenshot({ omitBackground: true }));
}

describe('a drawing looks as it does in Chromium', async () => {
  const photo = await scene(600, 400);
  const turned = withExif(await WRITERS.jpeg(quadrants(200, 120)), orientationExif(6));
  // Chromium would otherwise fit the letters to the pixels.
  const text = (family, y) =>
    `<text x="3" y="${y}" font-size="11" text-rendering="geometricPrecision" font-family="${family}">Hamburg 1907 Äπж</text>`;
  test.for(
    Object.entries({
      'shapes, strokes and gradients': `<linearGradient id="g"><stop stop-color="gold"/><stop offset="1" stop-color="teal" stop-opacity=".4"/></linearGradient>
        ${BOX}<circle cx="55" cy="30" r="24" fill="url(#g)"/><path d="M5 50Q50-30 95 50" fill="none" stroke="navy" stroke-width="3" stroke-dasharray="7 2"/>`,
      'style sheets, symbols and markers': `<style>.a{fill:green} svg > .b{fill:orange}</style><symbol id="s" viewBox="0 0 2 2"><circle class="a" cx="1" cy="1" r="1"/></symbol>
        <marker id="m" markerWidth="4" markerHeight="4" refX="2" refY="2"><rect width="4" height="4"/></marker><use xlink:href="#s" width="40" height="40"/>
        <rect class="b" x="60" width="30" height="20"/><path d="M50 30 70 50 90 30" stroke="red" fill="none" marker-mid="url(#m)"/>`,
      'masks, clips, patterns and filters': `<pattern id="p" width="10" height="10" patternUnits="userSpaceOnUse"><rect width="5" height="10" fill="blue"/></pattern>
        <clipPath id="c"><circle cx="30" cy="30" r="25"/></clipPath><mask id="k"><rect x="60" width="40" height="30" fill="gray"/></mask>
        <filter id="f"><feGaussianBlur stdDeviation="1"/></filter><rect width="60" height="60" fill="url(#p)" clip-path="url(#c)"/>
        <rect width="100" height="60" mask="url(#k)"/><rect x="65" y="35" width="25" height="18" fill="purple" filter="url(#f)"/>`,
      'CSS that resvg does not read by itself': `<style>.a{fill:rgb(0 99.5 200 / 50%) !important}</style><mask id="m" style="mask-type:alpha"><circle cx="70" cy="30" r="20"/></mask>
        <rect class="a" width="40" height="60"/><svg opacity=".5"><rect width="100" height="60" mask="url('#m')" fill="red"/></svg>`,
      'a scatter plot': `<marker id="m" markerWidth="12" markerHeight="12"><circle cx="6" cy="6" r="6"/></marker>
        <path d="M5 5 M30,40m40-20" stroke="red" style="marker:url(#m);"/>`,
      'text of three kinds': text('Arial, sans-serif', 15) + text('Times New Roman', 32) + text('Courier New', 50),
      'the font shorthand': `<style>.t{font:italic bold 20px Arial}</style><text class="t" x="50" y="35" text-anchor="middle">Logo</text>`,
      'a large photo, shrunk': `<image href="${dataUrl(await WRITERS.webp(photo))}" transform="scale(.1)"/>`,
      'a photo that fills a shape, as Figma writes it': `<pattern id="p" patternContentUnits="objectBoundingBox" width="1" height="1"><use href="#i" transform="scale(.001667 .0025)"/></pattern>
        <defs><image id="i" width="600" height="400" href="${dataUrl(await WRITERS.png(photo))}"/></defs><rect width="90" height="60" rx="9" fill="url(#p)"/>`,
      'a JPEG with an orientation': `<image width="100" height="60" href="${dataUrl(turned)}"/>`,
      'a drawing in a drawing': `<image width="100" height="60" href="data:image/svg+xml,${encodeURIComponent(svg(BOX, 'viewBox="0 0 20 12"'))}"/>`,
    }),
  )('%s', async ([, body], context) => {
    needs(context, '/usr/share/fonts/truetype/liberation');
    const file = svg(body);
    const [ours, theirs] = await Promise.all([server.pixels(file, 'width=400'), inChromium(context, file, 400)]);
    expect(ours).toMatchObject({ width: theirs.width, height: theirs.height, warnings: [] });
    // A blank picture differs by more than ten times this.
    expect(meanDifference(await onWhite(ours), await onWhite(theirs))).toBeLessThan(1.5);
  });

  test.for([
    'width="40mm" height="2cm" viewBox="0 0 40 20"',
    'width="1in" height="36pt"',
    'width="90" viewBox="10 10 30 20"',
    'height="5em" viewBox="0,0,30,20"',
    'width="80" height="80" viewBox="0 0 30 10" style="background-color: rgb(0, 90, 0)"',
    'width="80" height="40" opacity=".5"',
    '',
  ])('with %j it has the same size and place', async (attributes, context) => {
    const file = svg(BOX, attributes);
    const [ours, theirs] = await Promise.all([server.pixels(file), inChromium(context, file)]);
    // A screenshot takes in a pixel that the picture covers only in part.
    expect(theirs.width - ours.width).toBeOneOf([0, 1]);
    expect(theirs.height - ours.height).toBeOneOf([0, 1]);
    const part = toSharp(theirs).extract({ left: 0, top: 0, width: ours.width, height: ours.height });
    expect(
      meanDifference(await onWhite(ours), await part.flatten({ background: 'white' }).raw().toBuffer()),
    ).toBeLessThan(2);
  });
});

describe('files as editors save them', () => {
  const plain = svg(`${BOX}<text y="40" x="55">é</text>`).toString();
  const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\r\n${plain}`;
  test.each(
    Object.entries({
      'a byte-order mark': bytes([0xef, 0xbb, 0xbf], Buffer.from(declared('UTF-8'))),
      'UTF-16': Buffer.from(`\ufeff${declared('UTF-16')}`, 'utf16le'),
      'UTF-16, big end first and unmarked': Buffer.from(declared('UTF-16'), 'utf16le').swap16(),
      'UTF-8 that says UTF-16': Buffer.from(declared('UTF-16')),
      'Latin-1': Buffer.from(declared('ISO-8859-1'), 'latin1'),
      'a long comment first': Buffer.from(`\n <!-- ${'licence '.repeat(999)} -->${plain}`),
      'a doctype': Buffer.from(
        `<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "http://www.w3.org/Graphics/SVG/1.1/DTD/svg11.dtd">${plain}`,
      ),
      "Illustrator's entities and switch": Buffer.from(
        `<!DOCTYPE svg [<!ENTITY ns "http://www.w3.org/2000/svg"><!ENTITY red '#dc1e1e'><!ENTITY st "fill:&red;">]>
        <svg xmlns="&ns;" xmlns:i="i" width="100" height="60"><switch><foreignObject requiredExtensions="x"><i:pgfRef/></foreignObject>
        <g i:extraneous="self"><rect width="50" height="60" style="&st;"/><text y="40" x="55">&#233;</text></g></switch><i:pgf>data</i:pgf></svg>`,
      ),
      'a prefix on every element': Buffer.from(plain.replace(/<(\/?)/g, '<$1svg:').replace('xmlns=', 'xmlns:svg=')),
      'no namespace, and bytes after its end': Buffer.from(`${plain.replace(/ xmlns\S+/g, '')}\0\0`),
      'a script and metadata': Buffer.from(
        plain.replace('<rect', '<script>throw 1</script><title>a</title><rect onload="a()"'),
      ),
      SVGZ: gzipSync(plain),
    }),
  )('%s', async (_, file) => {
    const { body, json, warnings } = await server.transcode(file, 'format=qoi&integrity=strict');
    expect(json).toBeUndefined();
    expect(warnings).toEqual([]);
    expect(body).toEqual((await server.transcode(plain, 'format=qoi')).body);
  });

  test('a view box alone gives the size, or only the shape if it is tiny', async () => {
    expect(await server.probe(svg(BOX, 'viewBox="0 0 24 16" width="100%"'))).toMatchObject({ width: 24, height: 16 });
    expect(await server.probe(svg(BOX, 'viewBox="0 0 1 .6"'))).toMatchObject({ width: 300, height: 180 });
  });
});

describe('size', () => {
  const icon = svg(BOX, 'viewBox="0 0 24 24"');
  const isSharp = (picture, x) => [pixel(picture, x - 1, 9)[3], pixel(picture, x, 9)[3]].join() === '255,0';

  test('it is drawn at the size asked for, and not enlarged from pixels', async () => {
    expect(isSharp(await server.pixels(icon, 'width=1000'), 500)).toBe(true);
    expect(isSharp(await server.pixels(icon, 'width=1000&linear=true&crop=9,0,12,12'), 250)).toBe(true);
    expect(isSharp(await server.pixels(icon, 'width=300&height=40&fit=fill'), 150)).toBe(true);
    expect((await server.pixels(icon, 'width=1000&enlarge=false')).width).toBe(24);
    expect((await server.pixels(icon, 'trim=true&height=100')).width).toBe(50);
  });

  test('a huge one is refused only at its own size', async () => {
    const map = svg(BOX, 'width="900000" height="900000"');
    expectProblem(await server.transcode(map), 422, 'limit_exceeded', /output/);
    expect(isSharp(await server.pixels(map, 'width=100'), 50)).toBe(true);
  });

  test('an icon is stored at the sizes of the preset, and as a master that later sizes can come from', async () => {
    const { renditions, source } = (await server.post('/v1/images', icon)).json;
    const large = await decode((await server.request(renditions.large.url)).body);
    expect(source.format).toBe('svg');
    expect(large.width).toBeGreaterThan(1000);
    expect(isSharp(large, large.width / 2)).toBe(true);
    expect((await server.post('/v1/images?preset=library', icon)).json.renditions.master.width).toBe(2048);
  });
});

describe('what cannot be drawn', () => {
  test('nothing outside the file is read, and each such part gives a warning', async () => {
    const requests = [];
    const origin = createServer((request, response) => response.end(requests.push(request.url) && '')).listen(
      0,
      '127.0.0.1',
    );
    await once(origin, 'listening');
    const url = `http://127.0.0.1:${origin.address().port}/a`;
    writeFileSync(join(folder, 'red.png'), await WRITERS.png(quadrants()));
    writeFileSync(join(folder, 'secret'), 'secret');
    const files = [
      ...[url, join(folder, 'red.png'), `file://${folder}/red.png`].map((href) =>
        svg(`<image width="99" height="60" href="${href}"/>`),
      ),
      svg(`<use xlink:href="${url}#a"/>`),
      svg(`<rect width="9" height="9" fill="url(${url}#a) none"/>`),
      bytes(`<!DOCTYPE svg [<!ENTITY a SYSTEM "file://${folder}/secret">]>`, svg('<text y="20">&a;</text>')),
    ];
    for (const file of files) {
      const result = await server.pixels(file);
      expect(inkOf(result)).toBe(0);
      expect(result.warnings).toEqual(['content_dropped']);
    }
    origin.close();
    expect(requests).toEqual([]);
  });

  test.each([
    '<foreignObject width="99" height="50"><p xmlns="http://www.w3.org/1999/xhtml">Hello</p></foreignObject>',
    '<flowRoot><flowPara>Hello</flowPara></flowRoot>',
    '<path d="M0 0" style="clip-path:circle(9px)"/>',
    '<g id="a"><use href="#a"/></g>',
    '<path d="M0 0" style="fill:var(--brand)"/>',
    `<image width="9" height="9" href="${dataUrl(bytes('not a picture'))}"/>`,
    `<image width="9" height="9" href="${dataUrl(png({ width: 9, height: 9 }, chunk('IDAT', 'broken')))}"/>`,
  ])('%s gives a warning, and the rest is drawn', async (body) => {
    const result = await server.pixels(svg(BOX + body));
    expect(result.warnings).toEqual(['content_dropped']);
    expect(pixel(result, 30, 30)).toEqual([...RED, 255]);
  });

  test("a character that no font has gives a warning, until the operator's folder has one", async (context) => {
    const dejavu = '/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf';
    needs(context, dejavu);
    const arabic = svg('<text y="40" font-size="30">سلام</text>');
    const named = (family) => svg(`<text y="40" font-size="30" font-family="${family}">Wide</text>`);
    expect((await server.probe(arabic)).warnings.map(({ code }) => code)).toEqual(['glyphs_missing']);
    const FONTS = join(folder, 'fonts');
    mkdirSync(join(FONTS, 'inner'), { recursive: true });
    writeFileSync(join(FONTS, 'inner/Font.TTF'), readFileSync(dejavu));
    writeFileSync(join(FONTS, 'LICENSE.txt'), 'notes');
    await withServer({ EXTRA_FORMATS: 'svg', FONTS }, async (own) => {
      const drawn = async (file) => (await own.transcode(file, 'format=qoi')).body;
      expect((await own.request('/v1/formats')).json.fonts).toEqual(['DejaVu Sans']);
      expect((await own.transcode(arabic)).warnings).toEqual([]);
      expect(await drawn(arabic)).not.toEqual((await server.transcode(arabic, 'format=qoi')).body);
      expect(await drawn(named("'dejavu sans', serif"))).not.toEqual(await drawn(named('sans-serif')));
      expect(await drawn(named('Unknown'))).toEqual(await drawn(named('sans-serif')));
    });
    writeFileSync(join(FONTS, 'broken.otf'), 'no font');
    await expect(startServer({ EXTRA_FORMATS: 'svg', FONTS })).rejects.toThrow(/PIXELGATE_FONTS.*broken\.otf/);
  });

  test.each([
    ['<?xml version="1.0"?><feed/>', 415, 'unsupported_format', /XML/],
    [gzipSync('plain text'), 415, 'unsupported_format', /archive/],
    [gzipSync(svg(BOX)).subarray(0, 60), 422, 'truncated_image', /compressed/],
    [svg('\n<g></rect>'), 422, 'malformed_image', /line 2/],
    [svg('', 'width="0" height="9"'), 422, 'malformed_image', /zero/],
  ])('%s is refused by name', async (file, status, code, detail) =>
    expectProblem(await server.transcode(file), status, code, detail),
  );
});

describe('cost', () => {
  const levels = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join('');
  const filtered = (steps) => svg(`<filter id="f">${steps}</filter><rect width="99" height="59" filter="url(#f)"/>`);
  const huge = (side) => png({ width: side, height: side }, chunk('IDAT', plainRows(side, side, BLUE)));
  const holding = (file) => svg(`<image width="100" height="60" href="${dataUrl(file)}"/>`);

  test.each([
    [
      /XML entities/,
      () =>
        bytes(
          `<!DOCTYPE svg [<!ENTITY a0 "ha">${levels(30, (i) => `<!ENTITY a${i + 1} "&a${i};&a${i};">`)}]>`,
          svg('<text>&a30;</text>'),
        ),
    ],
    [
      /XML entities/,
      () => bytes(`<!DOCTYPE svg [<!ENTITY a "${'a'.repeat(1e5)}">]>`, svg(`<text>${'&a;'.repeat(1e4)}</text>`)),
    ],
    [/levels of XML entities/, () => bytes('<!DOCTYPE svg [<!ENTITY a "&a;">]>', svg('<text>&a;</text>'))],
    [/levels of nested elements/, () => svg('<g>'.repeat(1e5) + '</g>'.repeat(1e5))],
    [/SVG elements/, () => svg('<g/>'.repeat(3e5))],
    [
      /reuses/,
      () =>
        svg(
          `<defs><rect id="a0"/>${levels(40, (i) => `<g id="a${i + 1}"><use href="#a${i}"/><use href="#a${i}"/></g>`)}</defs>`,
        ),
    ],
    [
      /reuses/,
      () =>
        svg(
          levels(
            40,
            (i) => `<pattern id="a${i}"><rect fill="url(#a${i + 1})"/><rect style="fill:url('#a${i + 1}')"/></pattern>`,
          ),
        ),
    ],
    [/nested or reused/, () => svg(levels(9999, (i) => `<use id="a${i}" href="#a${i + 1}"/>`))],
    [/JOB_MEMORY_BYTES/, () => svg(`<path id="p" d="M0 0${'L1 1'.repeat(1e5)}"/>${'<use href="#p"/>'.repeat(9999)}`)],
    [/steps in one filter/, () => filtered('<feGaussianBlur stdDeviation="9"/>'.repeat(999))],
    [/feConvolveMatrix/, () => filtered('<feConvolveMatrix order="9999"/>')],
    [/bytes of SVG/, () => gzipSync(svg(' '.repeat(5e7)))],
    [/pixels on a side/, () => svg('', 'width="1e30" height="9"')],
    [/MAX_PIXELS/, () => holding(png({ width: 9000, height: 9000 }, chunk('IDAT', 'x')))],
    [/pictures within pictures/, () => holding(holding(holding(holding(svg(BOX)))))],
  ])('a bomb is refused for its %s', async (detail, build) => {
    expectProblem(await server.transcode(build()), 422, 'limit_exceeded', detail);
    for (const reason of ['crashed', 'out_of_memory'])
      expect(await server.metric(`worker_restarts_total{reason="${reason}"}`)).toBe(0);
  });

  test('the deepest drawing that is allowed, and endless octaves, are drawn', async () => {
    expect(pixel(await server.pixels(svg('<g>'.repeat(198) + BOX + '</g>'.repeat(198))), 9, 9)).toEqual([...RED, 255]);
    expect((await server.transcode(filtered('<feTurbulence baseFrequency=".1" numOctaves="1e9"/>'))).status).toBe(200);
  });

  test('a picture of 64 megapixels inside one is never held whole', () =>
    withServer({ EXTRA_FORMATS: 'svg' }, async (fresh) => {
      const response = await fresh.transcode(holding(huge(8000)), 'format=png');
      expectNear(pixel(await decode(response.body), 50, 30), [...BLUE, 255], 0);
      expect((await fresh.logOf(response)).peakMemoryBytes).toBeLessThan(64e6);
    }));

  test('a drawing uses the memory that the last one left', async () => {
    const peakOf = async () =>
      (await server.logOf(await server.transcode(svg(BOX), 'width=2000&format=qoi'))).peakMemoryBytes;
    expect(await peakOf()).toBe(await peakOf());
  });

  test("memory that resvg takes unforeseen counts against the job's ceiling", () =>
    withServer({ EXTRA_FORMATS: 'svg', JOB_MEMORY_BYTES: '128MiB' }, async (small) => {
      // Only the first few layers are counted beforehand.
      const layers = svg(`${'<g opacity=".9"><rect width="1" height="1"/>'.repeat(150)}${BOX}${'</g>'.repeat(150)}`);
      expectProblem(
        await small.transcode(layers, 'width=1200&format=qoi'),
        422,
        'limit_exceeded',
        /more memory than its headers/,
      );
      expect((await small.transcode(svg(BOX))).status).toBe(200);
    }));
});

test("the project's own chart is read, and agrees with librsvg on its size", async () => {
  const file = readFileSync(join(ROOT, 'docs/codecs.svg'));
  const { width, height } = await sharp(file).metadata();
  expect(await server.pixels(file)).toMatchObject({ width, height, warnings: [] });
});
