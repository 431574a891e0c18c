// What each effort and each `jxl.` option does, as two decoders show it.
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import { shownBy, useBrowser } from '../support/browser.js';
import { decodeInBoth, djxl, oxide } from '../support/jxl.js';
import {
  decode,
  maxDifference,
  meanDifference,
  noise,
  paint,
  pixel,
  scene,
  seededRandom,
} from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer, withServer } from '../support/service.js';
import { CORPUS, corpusFile, make, needs } from '../support/tools.js';

const server = useServer({ WORKERS: '2' });
const { png } = WRITERS;
let picture;
beforeAll(async () => void (picture = await scene(299, 203)));

/** `settings` are options without their `jxl.`. */
async function encode(settings, source = picture, service = server) {
  const query = settings.replaceAll(/(^|&)(?!target|lossless)/g, '$1jxl.');
  const response = await service.transcode(source.data ? await png(source) : source, `format=jxl&${query}`);
  expect(response.json).toBeUndefined();
  return response.body;
}
const sizeOf = async (settings, source) => (await encode(settings, source)).length;

async function scoreOf(reference, candidate) {
  const form = new FormData();
  for (const [name, file] of Object.entries({ reference, candidate })) form.append(name, new Blob([file]), name);
  return (await server.post('/v1/compare', form)).json.score;
}

const isSame = (a, b) => maxDifference(a.data, b.data) === 0;

/** Gives the standard deviation of green from one pixel to the next, which is that of fine grain. */
function grainOf({ data, channels }) {
  let sum = 0;
  for (let at = 1 + channels; at < data.length; at += channels) sum += (data[at] - data[at - channels]) ** 2;
  return Math.sqrt((sum * channels) / data.length / 2);
}

function grainy(sigma) {
  const random = seededRandom(3);
  return paint(320, 280, () => Array(3).fill(Math.round(128 + 2 * sigma * (random() + random() + random() - 1.5))));
}

/** Lines of twelve made-up letters, on two grounds, which cross the edges of groups and of bands. */
function page(channels = 3) {
  const ink = noise(7 * 12, 9, 1, 5);
  const random = seededRandom(1);
  const letters = Array.from({ length: 4096 }, () => Math.floor(12 * random()));
  return paint(333, 600, (x, y) => {
    const ground = x < 160 ? [250, 250, 245] : [20, 40, 90];
    const u = (x + 8) % 10;
    const v = (y + 11) % 13;
    const letter = letters[Math.floor((y + 11) / 13) * 40 + Math.floor((x + 8) / 10)];
    const cover = u < 7 && v < 9 ? 0.2 + ink.data[v * ink.width + 7 * letter + u] / 320 : 0;
    return [...ground.map((value) => Math.round(value + cover * (255 - 2 * value))), 200].slice(0, channels);
  });
}

describe('efforts', () => {
  test('at an equal score, 5 takes fewer bytes than 4, and 8 fewer than libjxl at 7', async (context) => {
    needs(context, CORPUS, 'cjxl');
    const source = await sharp(corpusFile('lossless/kodak_03.png'))
      .extract({ left: 128, top: 64, width: 512, height: 384 })
      .png()
      .toBuffer();
    const pointOf = async (file) => [Math.log(file.length), await scoreOf(source, djxl(file))];
    const [theirs, score] = await pointOf(make('cjxl -e 7 -d 1.9 in.png out.jxl', { 'in.png': source }, 'out.jxl'));
    const ratios = [];
    for (const effort of [4, 5, 8]) {
      const [[a, high], [b, low]] = await Promise.all(
        [1.7, 2.2].map(async (d) => pointOf(await encode(`effort=${effort}&distance=${d}`, source))),
      );
      ratios.push(Math.exp(a + ((b - a) * (high - score)) / (high - low) - theirs));
    }
    expect(ratios[1]).toBeLessThan(0.98 * ratios[0]);
    expect(ratios[2]).toBeLessThan(ratios[1]);
    expect(ratios[2]).toBeLessThan(0.97);
  });

  test('an effort is the options that it stands for', async () => {
    expect(await encode('effort=4&gaborish=true&maxTransform=32')).toEqual(await encode('effort=5'));
    expect(await encode('effort=5&gaborish=false&maxTransform=8')).toEqual(await encode('effort=4'));
    expect(await encode('effort=6&maxTransform=64&patches=true&lz77=greedy', page())).toEqual(
      await encode('effort=7', page()),
    );
    expect(await encode('effort=7&iterations=2&lz77=optimal')).toEqual(await encode('effort=9'));
  });

  test.each([5, 8])('a target lands in its window at effort %i', async (effort) => {
    const { headers } = await server.transcode(await png(picture), `format=jxl&jxl.effort=${effort}&target=80`);
    expect(Number(headers['x-image-score'])).toBeGreaterThanOrEqual(80);
    expect(Number(headers['x-image-score'])).toBeLessThanOrEqual(82);
  });

  test('idle workers take groups, and the file is the same as without them', async () => {
    const source = await png(await scene(1100, 300));
    const settings = 'effort=8&noise=true&splines=1:3,3,900,280';
    const alone = await withServer({ WORKERS: '1' }, (one) => encode(settings, source, one));
    const response = await server.transcode(source, 'format=jxl&jxl.effort=8&jxl.noise=true&jxl.splines=1:3,3,900,280');
    expect(response.body).toEqual(alone);
    expect((await server.logOf(response)).partners).toBe(1);
  });
});

describe('entropy coding', () => {
  test('ans changes the bytes, and no pixel', async (context) => {
    const prefixed = await encode('ans=false');
    const byAns = await encode('ans=true');
    expect(byAns.length).toBeLessThan(prefixed.length);
    expect(isSame(await decodeInBoth(context, prefixed), await decodeInBoth(context, byAns))).toBe(true);
  });

  test.for(['ans=true', 'ans=false', 'modular=true'])(
    'each lz77 finds more than the last, under %s',
    async (coding, context) => {
      // Tiles repeat in the colour, and alpha has slopes, whose steps come in runs.
      const tiles = noise(16 * 5, 16, 3, 9);
      const random = seededRandom(2);
      const picks = Array.from({ length: 999 }, () => Math.floor(5 * random()));
      const source = paint(300, 270, (x, y) => [
        ...pixel(tiles, 16 * picks[20 * (y >> 4) + (x >> 4)] + (x & 15), y & 15),
        255 - (((x % 60) * picks[y + (x >> 7)]) % 255),
      ]);
      const files = [];
      for (const method of ['off', 'runs', 'greedy', 'optimal'])
        files.push(await encode(`${coding}&lz77=${method}`, source));
      const [plain, ...others] = await Promise.all(files.map((file) => decodeInBoth(context, file)));
      for (const other of others) expect(isSame(other, plain)).toBe(true);
      const [off, runs, greedy, optimal] = files.map(({ length }) => length);
      expect(runs).toBeLessThan(off);
      expect(greedy).toBeLessThan(runs);
      // Whole tiles leave the optimal parse little to choose, but their squeezed differences do.
      expect(optimal).toBeLessThanOrEqual(coding === 'modular=true' ? greedy - 1 : greedy);
    },
  );
});

describe('transforms', () => {
  const NAMES = 'identity 2x2 4x4 4x8 8x4 8x8 8x16 16x8 16x16 8x32 32x8 16x32 32x16 32x32 32x64 64x32 64x64'.split(' ');

  test('each gives the picture, in pixels of its own', async (context) => {
    const errors = [];
    for (const name of NAMES) {
      const decoded = await decodeInBoth(context, await encode(`transform=${name}&distance=0.05`));
      expect(maxDifference(decoded.data, picture.data), name).toBeLessThan(12);
      errors.push(meanDifference(decoded.data, picture.data));
    }
    expect(Math.max(...errors)).toBeLessThan(1);
    expect(new Set(errors).size).toBe(NAMES.length);
  });

  test('a name has the width first', async () => {
    const rows = noise(1, 256, 1);
    const stripes = paint(256, 256, (_, y) => Array(3).fill(rows.data[y]));
    expect(await sizeOf('transform=32x8', stripes)).toBeLessThan(0.6 * (await sizeOf('transform=8x32', stripes)));
  });

  test('each maxTransform takes fewer bytes than the last, on long waves', async (context) => {
    const source = paint(512, 384, (x, y) =>
      Array(3).fill(Math.round(128 + 30 * Math.sin(x / 2.1) + 30 * Math.sin(y / 1.7 + x / 9))),
    );
    const files = await Promise.all([8, 16, 32, 64].map((side) => encode(`effort=5&maxTransform=${side}`, source)));
    for (const [index, file] of files.slice(1).entries()) {
      expect(file.length).toBeLessThan(files[index].length);
      expect(meanDifference((await decodeInBoth(context, file)).data, source.data)).toBeLessThan(4);
    }
  });

  test('pixelLoss keeps ringing out of the flat ground beside edges', async (context) => {
    const texture = noise(256, 256, 1);
    const isGround = (x, y) => x % 23 > 9 || y % 19 > 9;
    const source = paint(256, 256, (x, y) =>
      Array(3).fill(isGround(x, y) ? 140 : 90 + (texture.data[256 * y + x] >> 2)),
    );
    const ringing = async (setting) => {
      const { data } = await decodeInBoth(
        context,
        await encode(`effort=6&epf=0&distance=3&pixelLoss=${setting}`, source),
      );
      return data.reduce(
        (sum, value, at) => sum + (isGround(Math.floor(at / 3) % 256, Math.floor(at / 768)) ? (value - 140) ** 2 : 0),
        0,
      );
    };
    expect(await ringing(true)).toBeLessThan(await ringing(false));
    expect(await encode('pixelLoss=true', page())).not.toEqual(await encode('pixelLoss=false', page()));
  });
});

describe('quantisation', () => {
  test('errorDiffusion keeps faint texture that is otherwise lost', async (context) => {
    const source = grainy(2.5);
    const kept = async (setting) =>
      grainOf(await decodeInBoth(context, await encode(`epf=0&errorDiffusion=${setting}`, source)));
    const lost = await kept(false);
    const diffused = await kept(true);
    expect(diffused).toBeGreaterThan(1.2 * lost);
    expect(diffused).toBeLessThan(grainOf(source));
  });

  test('each number of iterations gives other levels, at any effort', async (context) => {
    const decoded = [];
    for (const count of [0, 1, 3]) decoded.push(await decodeInBoth(context, await encode(`iterations=${count}`)));
    const errors = decoded.map(({ data }) => meanDifference(data, picture.data));
    expect(new Set(errors).size).toBe(3);
    expect(Math.max(...errors)).toBeLessThan(1.2 * errors[0]);
  });

  test('each decodingSpeed leaves more out', async (context) => {
    const files = await Promise.all([0, 1, 2, 3, 4].map((speed) => encode(`decodingSpeed=${speed}`)));
    expect(new Set(files.map((file) => file.toString('hex'))).size).toBe(5);
    expect(files[4].length).toBeGreaterThan(files[0].length);
    for (const file of files)
      expect(meanDifference((await decodeInBoth(context, file)).data, picture.data)).toBeLessThan(5);
  });
});

describe('features', () => {
  test.for([
    ['effort=4', 3],
    ['effort=7&lfFrame=true', 4],
    ['modular=true', 3],
  ])('patches store each letter once, and sharply, under %s', async ([settings, channels], context) => {
    const source = page(channels);
    const plain = await encode(`${settings}&patches=false`, source);
    const patched = await encode(`${settings}&patches=true`, source);
    expect(patched.length).toBeLessThan(0.4 * plain.length);
    const errorOf = async (file) => meanDifference((await decodeInBoth(context, file)).data, source.data);
    expect(await errorOf(patched)).toBeLessThan(0.6 * (await errorOf(plain)));
    expect(await server.probe(patched)).toMatchObject({ frames: 1, width: 333, height: 600 });
  });

  test('patches leave a photograph alone', async () => {
    expect(await encode('patches=true')).toEqual(await encode('patches=false'));
  });

  // The two decoders draw other random numbers, so they agree only on how much grain there is.
  const grainsOf = (file) =>
    Promise.all([djxl, oxide].map(async (read) => grainOf(await decode(read(file), { ignoreIcc: true }))));

  test.for([
    [2, 'distance=4'],
    [5, 'distance=9'],
    [5, 'distance=2&denoise=true'],
    [5, 'distance=0.3'],
  ])('noise gives grain of sigma %j back', async ([sigma, settings], context) => {
    needs(context, 'djxl');
    for (const grain of await grainsOf(await encode(`${settings}&noise=true`, grainy(sigma)))) {
      expect(grain).toBeGreaterThan(0.75 * sigma);
      expect(grain).toBeLessThan(1.25 * sigma);
    }
  });

  test('noise adds nothing to a picture that has none', async () => {
    expect(await encode('noise=true', grainy(0))).toEqual(await encode('noise=false', grainy(0)));
  });

  test("photonNoise is as strong as libjxl's", async (context) => {
    needs(context, 'cjxl', 'djxl');
    const theirs = make('cjxl --photon_noise=ISO51200 in.png out.jxl', { 'in.png': await png(grainy(0)) }, 'out.jxl');
    const [expected] = await grainsOf(theirs);
    const [grain] = await grainsOf(await encode('photonNoise=51200', grainy(0)));
    expect(expected).toBeGreaterThan(1);
    expect(grain / expected).toBeCloseTo(1, 1);
  });

  test('denoise takes grain out, and leaves edges', async (context) => {
    const grain = grainy(5);
    const clean = paint(320, 280, (x, y) => Array(3).fill(((x / 37) ^ (y / 29)) & 1 ? 70 : 180));
    const source = { ...clean, data: clean.data.map((value, at) => value + grain.data[at] - 128) };
    const plain = await encode('distance=1', source);
    const denoised = await encode('distance=1&denoise=true', source);
    expect(await sizeOf('distance=1&denoise=true', grain)).toBeLessThan(0.3 * (await sizeOf('distance=1', grain)));
    const errorOf = async (file) => meanDifference((await decodeInBoth(context, file)).data, clean.data);
    expect(await errorOf(denoised)).toBeLessThan(0.6 * (await errorOf(plain)));
  });

  test('splines store thin lines in fewer bytes, with the colours that they have', async (context) => {
    const lines = [
      [
        [10, 20],
        [390, 281],
        [-60, -60, -60],
      ],
      [
        [380, 10],
        [30, 250],
        [40, -50, -70],
      ],
    ];
    const source = paint(400, 300, (x, y) =>
      lines.reduce(
        (color, [[ax, ay], [bx, by], ink]) => {
          const along = Math.max(
            0,
            Math.min(1, ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2)),
          );
          const cover = Math.exp(-((x - ax - along * (bx - ax)) ** 2 + (y - ay - along * (by - ay)) ** 2) / 2.2);
          return color.map((value, channel) => Math.round(value + cover * ink[channel]));
        },
        [170, 190, 220],
      ),
    );
    const plain = await encode('distance=2', source);
    const drawn = await encode('distance=2&splines=1:10,20,390,281;1:380,10,30,250', source);
    expect(drawn.length).toBeLessThan(0.7 * plain.length);
    const errorOf = async (file) => meanDifference((await decodeInBoth(context, file)).data, source.data);
    expect(await errorOf(drawn)).toBeLessThan(await errorOf(plain));
  });

  test('a bent spline that the picture does not follow still gives the picture', async (context) => {
    const file = await encode('distance=0.1&splines=2:0,0,200,190,290,20,100,30,298,202;0.3:50,50,51,50');
    expect(maxDifference((await decodeInBoth(context, file)).data, picture.data)).toBeLessThan(8);
  });
});

describe('Chromium', () => {
  const newPage = useBrowser(['--enable-features=JXLImageFormat']);

  test('shows what djxl does, for every tool', async (context) => {
    needs(context, 'djxl');
    const tab = await newPage(context);
    for (const [settings, source] of [
      ['effort=8', picture],
      ['effort=9&progressive=full', page()],
      ['effort=5&lfFrame=true&ans=false&splines=1:3,3,200,90,20,180', picture],
      ['modular=true&patches=true', page()],
      ['transform=64x32', picture],
    ]) {
      const file = await encode(settings, source);
      const expected = await sharp(djxl(file), { ignoreIcc: true }).ensureAlpha().raw().toBuffer();
      expect(maxDifference((await shownBy(tab, file)).data, expected), settings).toBeLessThanOrEqual(1);
    }
  });
});

test.each([
  ['jxl.transform=64x64&jxl.maxTransform=32', /jxl.transform.*larger than jxl.maxTransform/],
  ['jxl.transform=16x16&jxl.pixelLoss=true', /jxl.pixelLoss/],
  ['jxl.iterations=1&jxl.modular=true', /jxl.iterations/],
  ['jxl.ans=false&lossless=true', /jxl.ans/],
  ['jxl.noise=true&jxl.photonNoise=100', /jxl.noise/],
  ['jxl.maxTransform=12', /8, 16, 32, 64/],
  ['jxl.splines=1:5,5', /two or more points/],
  ['jxl.splines=1:5,5,5,5', /different from the last/],
  ['jxl.splines=9:5,5,9,9', /sigma from/],
  ['jxl.splines=1:5,5,299,9', /outside the 299x203/],
  ['jxl.splines=4:0,0,298,202,0,100', /cover so much/],
  [`jxl.splines=0.3:${'0,0,298,202,'.repeat(8)}0,0`, /longer than/],
])('%s is a 400 that says why', async (query, detail) => {
  expectProblem(await server.transcode(await png(picture), `format=jxl&${query}`), 400, 'invalid_option', detail);
});
