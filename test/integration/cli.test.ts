import { spawnSync } from 'node:child_process';
import {
  linkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePort } from '../support/daemons.js';
import { scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { BIN, environment, startServer } from '../support/server.js';

const cwd = mkdtempSync(join(tmpdir(), 'pixelgate-'));
const at = (path) => join(cwd, path);
let jpeg;
beforeAll(async () => {
  const picture = await scene(160, 120);
  mkdirSync(at('in/deep'), { recursive: true });
  writeFileSync(at('in/a.jpg'), (jpeg = await WRITERS.jpeg(picture)));
  for (const name of ['a.png', 'deep/b c.PNG']) writeFileSync(at(`in/${name}`), await WRITERS.png(picture));
  for (const name of ['in/notes.txt', 'in/._a.jpg', 'bad\x1b[2J.jpg']) writeFileSync(at(name), 'no image');
});
afterAll(() => rmSync(cwd, { recursive: true }));

function cli(args, { input = '', settings } = {}) {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [BIN, ...(Array.isArray(args) ? args : args.split(' '))],
    { cwd, input, env: environment(settings) },
  );
  return {
    status,
    stdout,
    text: stdout.toString(),
    stderr: stderr.toString(),
    lines: () => stdout.toString().trim().split('\n').map(JSON.parse),
  };
}

test('transcode takes a file, standard input or a folder', async () => {
  expect(cli('transcode in/a.jpg --width 40 --flip --webp.effort 1 -o out/one.webp').status).toBe(0);
  expect(await sharp(at('out/one.webp')).metadata()).toMatchObject({ format: 'webp', width: 40 });
  expect(await sharp(cli('transcode --no-jpeg.progressive', { input: jpeg }).stdout).metadata()).toMatchObject({
    format: 'jpeg',
    isProgressive: false,
  });
  const batch = cli(['transcode', 'in', 'bad\x1b[2J.jpg', '--format', 'webp', '-o', 'out/all', '--json']);
  expect(batch.status).toBe(1);
  expect(batch.lines().map(({ output, error }) => output ?? error.code)).toEqual([
    'out/all/a.jpg.webp',
    'out/all/a.png.webp',
    'out/all/deep/b c.webp',
    'unsupported_format',
  ]);
});

test('a preset writes a file for each rendition, and takes no other option', async () => {
  const [{ renditions, placeholder }] = cli('transcode in/a.jpg --preset web -o out/sizes --json').lines();
  expect(readdirSync(at('out/sizes'))).toEqual(['a.fallback.jpg', 'a.large.webp', 'a.medium.webp', 'a.thumbnail.webp']);
  expect(await sharp(at(renditions.fallback.output)).metadata()).toMatchObject({ format: 'jpeg', width: 160 });
  expect(placeholder.color).toMatch(/^#[\da-f]{6}$/);
  for (const flags of ['web', 'web -o a.webp', 'none -o out', 'web --width 5 -o out'])
    expect(cli(`transcode in/a.jpg --preset ${flags}`).status).toBe(2);
});

test('a format that contradicts the extension is written, with a warning', async () => {
  expect(cli('transcode in/a.jpg --format webp -o out/wrong.PNG')).toMatchObject({
    status: 0,
    stderr: 'warning: out/wrong.PNG is named as png, but --format made it webp.\n',
  });
  expect((await sharp(at('out/wrong.PNG')).metadata()).format).toBe('webp');
  expect(cli('transcode in/a.jpg --format jpg -o out/right.jpeg').stderr).toBe('');
});

test('one file gives the bytes that it has in a batch, also where sharp writes them', () => {
  expect(cli('transcode in --format avif -o out/batch').status).toBe(0);
  expect(cli('transcode in/a.png --format avif').stdout).toEqual(readFileSync(at('out/batch/a.png.avif')));
});

test('a wrong flag gets the nearest right one', () => {
  for (const [flag, meant] of [
    ['-w', '--width'],
    ['--q', '--quality'],
    ['--max_bytes', '--maxBytes'],
  ])
    expect(cli(`transcode in/a.jpg ${flag} 5`)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`Did you mean ${meant}?`),
    });
});

test('a presets file may have comments and trailing commas, and its faults have a line', () => {
  const withPresets = (text) => {
    writeFileSync(at('presets.json'), text);
    return cli('transcode in/a.jpg --preset own -o out/own', { settings: { PRESETS: 'presets.json', PRESET: 'x' } });
  };
  const good = withPresets('// Ours.\n{ "own": { "a": { "width": 9, /* Tiny. */ "maxBytes": "2KB", }, }, }');
  expect(good.text).toContain('a.a.jpg (jpeg 9x7');
  expect(good.stderr).toContain('PIXELGATE_PRESET is not a setting, and is ignored; did you mean "PIXELGATE_PRESETS"?');
  expect(withPresets('{ "own": {\n"a": { "width": NaN } } }').stderr).toContain(
    'line 2: invalid symbol at "NaN } } }".',
  );
});

test("serve's flags come before the environment", async () => {
  const port = await freePort();
  const command = [process.execPath, BIN, 'serve', '--port', port, '--host', '127.0.0.2'];
  const server = await startServer({ PORT: 1, HOST: '127.0.0.3' }, { command });
  await server.stop();
  expect(server.url).toBe(`http://127.0.0.2:${port}`);
  expect(cli('serve --port http').status).toBe(2);
  expect(cli('serve --host 192.0.2.1')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^HOST.*API_KEYS.*\n$/),
  });
});

test('an input is never overwritten, by any name', () => {
  symlinkSync('in/a.jpg', at('soft.jpg'));
  linkSync(at('in/a.jpg'), at('hard.jpg'));
  for (const output of ['in/a.jpg', 'in/../in/a.jpg', 'soft.jpg', 'hard.jpg', 'in'])
    expect(cli(`transcode in/a.jpg --width 9 -o ${output}`)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('never overwritten'),
    });
  expect(readFileSync(at('in/a.jpg'))).toEqual(jpeg);
});

test("probe and compare follow the service's limits, and exit codes tell what went wrong", () => {
  expect(
    cli('probe in --json')
      .lines()
      .map(({ format }) => format),
  ).toEqual(['jpeg', 'png', 'png']);
  expect(cli('probe -', { input: jpeg, settings: { MAX_SIDE: 100 } })).toMatchObject({
    status: 1,
    text: expect.stringMatching(/160x120.*refused.*MAX_SIDE/),
  });
  expect(cli('compare in/a.png in/a.png').text).toBe('100.00\n');
  expect(cli('compare in/a.png in/a.jpg --metric zensim --json').lines()[0].metric).toBe('zensim');
  expect(
    ['--help', 'transcode --help', 'nonsense', 'transcode in/a.jpg --width x', 'transcode in', 'probe missing.jpg'].map(
      (args) => cli(args).status,
    ),
  ).toEqual([0, 0, 2, 2, 2, 3]);
  expect(cli(['probe', 'bad\x1b[2J.jpg']).stderr).toContain('bad\\u001b[2J.jpg');
});

test('bench gives a row for each codec, the files and a plot', async () => {
  const result = cli(
    'bench in --codec jxl:d1:falcon,jpeg:q85,jpeg:q40,avif:r1.5:e0,png --repetitions 2 --threads 2 --save kept --plot plot.svg --json',
  );
  const rows = Object.fromEntries(result.lines()[0].codecs.map((row) => [row.codec, row]));
  const saved = readdirSync(at('kept'), { recursive: true }).filter((name) => name.endsWith('jpeg_q85.jpg'));
  expect(rows['jpeg:q85']).toMatchObject({
    pixels: 3 * 160 * 120,
    errors: 0,
    bytes: saved.reduce((sum, name) => sum + readFileSync(at(`kept/${name}`)).length, 0),
  });
  expect(rows['jpeg:q85'].score > rows['jpeg:q40'].score).toBe(true);
  expect(rows.png).toMatchObject({ worstScore: 100, distance: 0, norm3: 0 });
  const ofJpeg = result.lines()[0].images.filter(({ codec }) => codec === 'jpeg:q85');
  expect(rows['jpeg:q85'].distance).toBe(Math.max(...ofJpeg.map(({ distance }) => distance)));
  const norm3 = ofJpeg.reduce((sum, image) => sum + image.norm3, 0) / 3;
  expect(rows['jpeg:q85'].bitsPerPixelTimesNorm3).toBeCloseTo(norm3 * rows['jpeg:q85'].bitsPerPixel);
  expect(rows['jpeg:q40'].norm3).toBeGreaterThan(norm3);
  expect(Math.ceil(2 * rows['avif:r1.5:e0'].bitsPerPixel)).toBe(3);
  expect((await sharp(at('plot.svg')).metadata()).format).toBe('svg');
  expect(readFileSync(at('plot.svg'), 'utf8').match(/<circle/g).length).toBe(5);
  expect(cli(['bench', 'in/a.png', 'bad\x1b[2J.jpg', '--codec', 'webp:t70'])).toMatchObject({
    status: 1,
    text: expect.stringMatching(/webp:t70 .*\| 7[01]\.\d+ .* 1 \|/),
  });
  expect(['jpeg:x1', 'webp:d1', 'jpeg:q500'].map((codec) => cli(`bench in --codec ${codec}`).status)).toEqual([
    2, 2, 2,
  ]);
});
