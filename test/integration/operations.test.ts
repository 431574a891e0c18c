// Blur, sharpening, trim, smart crops, dpr and watermarks, against ImageMagick and sharp.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { thumbHashToAverageRGBA } from 'thumbhash';
import { afterAll, describe, expect, test } from 'vitest';
import { decode, maxDifference, meanDifference, paint, pixel, scene, toSharp } from '../support/pictures.js';
import { BIN, environment } from '../support/server.js';
import { expectNear, expectProblem, useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const scratch = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(scratch, { recursive: true }));
const png = (picture) => toSharp(picture).png().toBuffer();
const WATERMARKS = join(scratch, 'marks');
const PRESETS = join(scratch, 'presets.json');
const mark = await png(paint(40, 20, (x, y) => [255, 6 * x, 0, x < 4 ? 0 : 255 - 8 * y]));
mkdirSync(WATERMARKS);
writeFileSync(join(WATERMARKS, 'Logo.PNG'), mark);
writeFileSync(join(WATERMARKS, 'notes.txt'), 'These are the notes of a designer.');
const IN_PRESET = {
  smart: { format: 'png', width: 120, height: 120, fit: 'cover', position: 'smart' },
  trimmed: { format: 'png', trim: true, width: 30, dpr: 2 },
  marked: { format: 'png', width: 150, blur: 2, sharpen: 1, watermark: { name: 'logo', scale: 0.5 } },
};
writeFileSync(PRESETS, JSON.stringify({ all: IN_PRESET }));
const server = useServer({ WATERMARKS, PRESETS, STORE: join(scratch, 'store') });

const magick = (file, args, channels = 'rgb') =>
  make(`convert in.png ${args} -depth 8 ${channels}:out`, { 'in.png': file }, 'out');
const inside = (x, y, { left, top, width, height }) => x >= left && x < left + width && y >= top && y < top + height;
/** A checked orange square on a plain ground. */
const withSubject = (width, height, rect, ground = [90, 110, 130]) =>
  paint(width, height, (x, y) =>
    inside(x, y, rect) ? [240, (x >> 2) % 2 === (y >> 2) % 2 ? 150 : 60, 30, 255].slice(0, ground.length) : ground,
  );
const animationOf = (frames) =>
  sharp(Buffer.concat(frames.map(({ data }) => data)), {
    raw: {
      width: frames[0].width,
      height: frames.length * frames[0].height,
      channels: frames[0].channels,
      pageHeight: frames[0].height,
    },
  })
    .webp({ lossless: true })
    .toBuffer();
const framesOf = async (file, query) => {
  const { body, headers } = await server.transcode(file, `format=webp&lossless=true&${query}`);
  return Promise.all(Array.from({ length: headers['x-image-frames'] }, (_, page) => decode(body, { page })));
};

describe('blur', () => {
  test.for([0.5, 1.9, 2, 6, 30])('of sigma %d is the Gaussian that ImageMagick gives', async (sigma, context) => {
    needs(context, 'convert');
    const file = await png(await scene(161, 120));
    // `-blur` averages its kernel over each pixel, which shows under a sigma of 1. `-gaussian-blur` does not, but is slow.
    const expected = magick(
      file,
      `-virtual-pixel edge ${sigma < 1 ? '-gaussian-blur' : '-blur'} ${Math.ceil(4 * sigma)}x${sigma}`,
    );
    const { data } = await server.pixels(file, `blur=${sigma}`);
    expect(meanDifference(data, expected)).toBeLessThan(0.7);
    expect(maxDifference(data, expected)).toBeLessThanOrEqual(4);
  });

  test.for([1, 8])('of sigma %d takes no colour from transparent pixels', async (sigma) => {
    const file = await png(paint(80, 60, (x) => (x < 40 ? [0, 0, 255, 255] : [255, 0, 0, 0])));
    const blurred = await server.pixels(file, `blur=${sigma}`);
    expectNear([...pixel(blurred, 40, 30)].slice(0, 3), [0, 0, 255], 1);
    expectNear([(pixel(blurred, 39, 30)[3] + pixel(blurred, 40, 30)[3]) / 2], [127.5], 1);
  });

  test.for(['1x1', '1x300', '300x2'])('of any sigma leaves a plain picture of %s as it is', async (size) => {
    const [width, height] = size.split('x').map(Number);
    const picture = paint(width, height, () => [10, 200, 90]);
    for (const sigma of [0, 0.01, 3, 1000])
      expect(
        maxDifference((await server.pixels(await png(picture), `blur=${sigma}&sharpen=1`)).data, picture.data),
      ).toBe(0);
  });
});

test.for(['blur=1.5', 'blur=9', 'sharpen=1', 'blur=3&jpeg.subsampling=422'])(
  '%s is the same from JPEG to JPEG, on planes',
  async (query) => {
    const file = await toSharp(await scene(640, 480))
      .jpeg({ quality: 95 })
      .toBuffer();
    const asJpeg = async (more) =>
      (await decode((await server.transcode(file, `width=321&quality=89&${query}${more}`)).body)).data;
    // A watermark that cannot be seen still makes the picture go through RGB.
    expect(meanDifference(await asJpeg(''), await asJpeg('&watermark.name=logo&watermark.opacity=0'))).toBeLessThan(2);
  },
);

describe('sharpen', () => {
  test.for([0.7, 3])("of sigma %d is ImageMagick's unsharp mask", async (sigma, context) => {
    needs(context, 'convert');
    const picture = await scene(161, 120);
    const file = await png(picture);
    const { data } = await server.pixels(file, `sharpen=${sigma}`);
    expect(
      meanDifference(data, magick(file, `-virtual-pixel edge -unsharp ${Math.ceil(4 * sigma)}x${sigma}+1+0`)),
    ).toBeLessThan(0.7);
    expect(meanDifference(data, picture.data)).toBeGreaterThan(1);
  });

  test.for(['8', 'keep'])('leaves alpha as it is, at depth=%s', async (depth) => {
    const picture = paint(50, 20, (x) => (x < 25 ? [80, 80, 80, 100] : [160, 160, 160, 200]));
    const file = await toSharp(picture).toColourspace('rgb16').png().toBuffer();
    const sharpened = await server.pixels(file, `sharpen=1&depth=${depth}`);
    const alphaOf = ({ data }) => data.filter((_, at) => at % 4 === 3);
    expect(alphaOf(sharpened)).toEqual(alphaOf(await server.pixels(file, `depth=${depth}`)));
    expect(pixel(sharpened, 24, 10)[0]).toBeLessThan(70);
    expect(pixel(sharpened, 25, 10)[0]).toBeGreaterThan(165);
  });
});

describe('trim', () => {
  const rect = { left: 33, top: 7, width: 50, height: 21 };

  test.for([[[255, 255, 255]], [[0, 0, 0, 0]]])(
    'cuts a border of %j as ImageMagick does',
    async ([ground], context) => {
      needs(context, 'convert');
      const file = await png(withSubject(120, 60, rect, ground));
      const { data, width, height } = await server.pixels(file, 'trim=true');
      expect({ width, height }).toEqual({ width: 50, height: 21 });
      expect(maxDifference(data, magick(file, '-trim +repage', ground.length === 4 ? 'rgba' : 'rgb'))).toBe(0);
    },
  );

  test('comes after orientation and the crop, and before the size', async () => {
    const turned = await toSharp(withSubject(120, 60, rect))
      .rotate(270)
      .withMetadata({ orientation: 6 })
      .png()
      .toBuffer();
    expect(await server.pixels(turned, 'trim=true&crop=20,0,38,60')).toMatchObject({ width: 25, height: 21 });
    expect(await server.pixels(turned, 'trim=true&width=25')).toMatchObject({ width: 25, height: 11 });
  });

  test('keeps what is past the threshold, the colour of invisible pixels aside, and all of a plain picture', async () => {
    const faint = await png(paint(40, 40, (x, y) => (x === 5 && y === 9 ? [245] : [255])));
    expect(await server.pixels(faint, 'trim=true')).toMatchObject({ width: 40, height: 40 });
    expect(await server.pixels(faint, 'trim=true&trimThreshold=9')).toMatchObject({ width: 1, height: 1 });
    const hidden = await png(paint(40, 40, (x, y) => [6 * x, 0, 0, y === 3 ? 255 : 0]));
    expect(await server.pixels(hidden, 'trim=true')).toMatchObject({ width: 40, height: 1 });
  });

  test('of an animation keeps what any frame shows', async () => {
    const file = await animationOf([withSubject(120, 60, rect), withSubject(120, 60, { ...rect, left: 60, top: 30 })]);
    expect((await framesOf(file, 'trim=true')).map(({ width, height }) => [width, height])).toEqual([
      [77, 44],
      [77, 44],
    ]);
  });

  test('is refused if what it leaves would be enlarged past the limits', async () => {
    const file = await png(withSubject(120, 60, { left: 5, top: 5, width: 1, height: 50 }));
    expectProblem(await server.transcode(file, 'trim=true&width=3000&enlarge=true'), 422, 'limit_exceeded');
  });
});

describe('position=smart', () => {
  const SMART = 'width=100&height=100&fit=cover&position=smart';
  const subjectPixels = ({ data, channels }) => data.filter((value, at) => at % channels === 0 && value > 200).length;

  test.for([0, 60, 250, 360])('keeps a subject that is at %i, across and down', async (left) => {
    const file = await png(withSubject(400, 100, { left, top: 30, width: 40, height: 40 }));
    for (const turn of ['', '&rotate=90']) expect(subjectPixels(await server.pixels(file, SMART + turn))).toBe(1600);
  });

  test('finds a shape on a transparent ground, and takes the middle of a picture with nothing in it', async () => {
    const shape = await png(withSubject(400, 100, { left: 300, top: 30, width: 40, height: 40 }, [0, 0, 0, 0]));
    expect(subjectPixels(await server.pixels(shape, SMART))).toBe(1600);
    const even = await png(paint(300, 100, (x) => [100, 100, 100 + Number(x === 150)]));
    expect((await server.pixels(even, SMART)).data).toEqual(
      (await server.pixels(even, SMART.replace('smart', 'center'))).data,
    );
  });

  test('gives all frames of an animation the same crop, and yields to a focus', async () => {
    const [first, second] = [20, 300].map((left) => withSubject(400, 100, { left, top: 30, width: 40, height: 40 }));
    expect((await framesOf(await animationOf([first, second]), SMART)).map(subjectPixels)).toEqual([1600, 0]);
    expect(subjectPixels(await server.pixels(await png(first), `${SMART}&focus=1,0`))).toBe(0);
  });
});

test('dpr multiplies the size that was asked for, and enlarges nothing', async () => {
  const file = await png(await scene(400, 300));
  expect((await server.pixels(file, 'width=100&height=50&fit=cover&dpr=1.5')).data).toEqual(
    (await server.pixels(file, 'width=150&height=75&fit=cover')).data,
  );
  expect(await server.pixels(file, 'width=300&dpr=3')).toMatchObject({ width: 400 });
});

describe('a watermark', () => {
  test.for([
    ['', 'southeast'],
    ['&watermark.position=top-left', 'northwest'],
    ['&watermark.position=center', 'centre'],
    ['&watermark.position=south', 'south'],
  ])('with "%s" is composited as sharp does it, on RGB and on alpha', async ([query, gravity]) => {
    for (const picture of [await scene(100, 80), paint(100, 80, (x, y) => [0, 90, 2 * x, 40 + 2 * y])]) {
      const file = await png(picture);
      const composite = await sharp(file)
        .composite([{ input: mark, gravity }])
        .png()
        .toBuffer();
      const expected = await (picture.channels === 4 ? sharp(composite) : sharp(composite).removeAlpha())
        .raw()
        .toBuffer();
      expect(
        maxDifference((await server.pixels(file, `watermark.name=LOGO${query}`)).data, expected),
      ).toBeLessThanOrEqual(1);
    }
  });

  test('is scaled and faded, keeps its colour on grey, and is on every frame', async () => {
    const black = await png(paint(200, 100, () => [0]));
    const marked = await server.pixels(black, 'watermark.name=logo.png&watermark.scale=0.6&watermark.opacity=0.5');
    expectNear([...pixel(marked, 198, 40)], [127, 117, 0]);
    expect([...pixel(marked, 198, 39)]).toEqual([0, 0, 0]);
    expect([...pixel(marked, 79, 45)]).toEqual([0, 0, 0]);
    const frames = await framesOf(
      await animationOf([0, 9].map((level) => paint(20, 30, () => [0, 0, level]))),
      'watermark.name=logo',
    );
    for (const frame of frames) expect(pixel(frame, 18, 20)[0]).toBeGreaterThan(240);
  });

  test('must be one that the service has', async () => {
    const file = await png(await scene(40, 30));
    for (const query of ['watermark.name=../presets.json', 'watermark.name=notes', 'watermark.opacity=0.5'])
      expect((await server.transcode(file, query)).json).toMatchObject({ status: 400, option: 'watermark.name' });
    expect((await server.request('/v1/formats')).json.watermarks).toEqual(['logo']);
    const missing = spawnSync(process.execPath, [BIN, 'serve'], {
      env: environment({ WATERMARKS: join(scratch, 'none') }),
      encoding: 'utf8',
    });
    expect(missing.stderr).toMatch(/^PIXELGATE_WATERMARKS/);
  });
});

test('presets and the command line give what a transcode does, and the placeholder shows the same crop', async () => {
  const file = await png(withSubject(600, 240, { left: 420, top: 40, width: 160, height: 160 }));
  const { renditions, placeholder } = (await server.post('/v1/images?preset=all', file)).json;
  const queries = {
    smart: 'width=120&height=120&fit=cover&position=smart',
    trimmed: 'trim=true&width=30&dpr=2',
    marked: 'width=150&blur=2&sharpen=1&watermark.name=logo&watermark.scale=0.5',
  };
  writeFileSync(join(scratch, 'in.png'), file);
  for (const [name, query] of Object.entries(queries)) {
    const expected = await server.pixels(file, query);
    expect(
      meanDifference((await decode((await server.request(renditions[name].url)).body)).data, expected.data),
      name,
    ).toBeLessThan(2);
    const flags = [...new URLSearchParams(query)].flatMap(([option, value]) =>
      value === 'true' ? [`--${option}`] : [`--${option}`, value],
    );
    spawnSync(process.execPath, [BIN, 'transcode', 'in.png', ...flags, '-o', `${name}.png`], {
      cwd: scratch,
      env: environment({ WATERMARKS }),
    });
    expect((await decode(readFileSync(join(scratch, `${name}.png`)))).data).toEqual(expected.data);
  }
  // The subject is 44% of the crop, but only 18% of the picture.
  expectNear([255 * thumbHashToAverageRGBA(Buffer.from(placeholder.thumbhash, 'base64')).r], [90 + 0.44 * 150], 6);
});
