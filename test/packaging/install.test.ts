import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { quadrants } from '../support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../support/samples.js';
import { ROOT, startServer } from '../support/server.js';
import { inScratchFolder, needs } from '../support/tools.js';

const env = { ...process.env, NODE_ENV: undefined, npm_config_prefer_offline: 'true', npm_config_audit: 'false' };
const exec = async (cwd, command, ...args) => (await promisify(execFile)(command, args, { cwd, env })).stdout;

async function install(folder, source) {
  const cwd = join(folder, 'user');
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{"type": "module"}');
  await exec(cwd, 'npm', 'install', '--engine-strict', source);
  return cwd;
}

async function expectServing(cwd, nativeEncoders) {
  const server = await startServer({}, { cwd, command: [join(cwd, 'node_modules/.bin/pixelgate'), 'serve'] });
  try {
    const heic = await WRITERS.heic(quadrants());
    expect((await sharp((await server.transcode(heic, 'format=webp')).body).metadata()).width).toBe(64);
    expect((await server.transcode(heic, 'format=jxl&jxl.epf=0')).status).toBe(200);
    for (const path of ['/', '/playground/main.js', '/docs']) expect((await server.request(path)).status).toBe(200);
    expect((await server.request('/v1/formats')).json.limits.nativeEncoders).toBe(nativeEncoders);
    expect(server.logs.some(({ msg }) => msg.startsWith('sharp cannot be loaded'))).toBe(!nativeEncoders);
  } finally {
    await server.stop();
  }
}

test("from a tarball it serves and is typed, and runs without sharp's binary", { timeout: 400_000 }, (context) => {
  needs(context, ...WRITER_TOOLS.heic);
  return inScratchFolder(async (folder) => {
    await exec(ROOT, 'npm', 'pack', '--pack-destination', folder);
    const cwd = await install(folder, join(folder, readdirSync(folder)[0]));
    await expectServing(cwd, true);

    const program = `import Fastify from 'fastify';
      import { createReadStream } from 'node:fs';
      import { makeRenditions, pixelgate, transcode, type ImageRecord, type ImageSource } from 'pixelgate';
      import { signUrl } from 'pixelgate/sign';
      export const link: string = signUrl('/v1/render/a', 'key', { expiresIn: '1h' });
      Fastify().register(pixelgate, { maxSide: 5, apiKeys: ['a'] });
      export const width: number = (await transcode(new Uint8Array(), { depth: 8, crop: [0, 0, 1, 1], webp: { effort: 2 } })).width;
      export const sources: ImageSource[] = ['a', new URL('file:///a'), new Blob(), new ArrayBuffer(1), createReadStream('a'), new Blob().stream()];
      const { renditions, placeholder } = await makeRenditions('a', { preset: { small: { maxBytes: '1KB', private: true } } });
      export const uses = [new Response(renditions.small.bytes), new Blob([renditions.small.bytes]), renditions.small.bytes.toString('base64')];
      export const record: Pick<ImageRecord, 'placeholder' | 'owner'> = { placeholder, owner: null };
      // @ts-expect-error
      renditions.large;
      // @ts-expect-error
      transcode({});
      // @ts-expect-error
      transcode(new Uint8Array(), { fit: 'nowhere' });`;
    writeFileSync(join(cwd, 'use.ts'), program);
    await exec(
      cwd,
      process.execPath,
      join(ROOT, 'node_modules/typescript/bin/tsc'),
      ...'--noEmit --strict --noUncheckedIndexedAccess --skipLibCheck --module nodenext --types node --typeRoots'.split(
        ' ',
      ),
      join(ROOT, 'node_modules/@types'),
      'use.ts',
    );

    const binaries = join(cwd, 'node_modules/@img');
    for (const name of readdirSync(binaries))
      if (name.startsWith('sharp-')) rmSync(join(binaries, name), { recursive: true });
    await expectServing(cwd, false);
  });
});

test('from a git URL it builds itself and serves', { timeout: 400_000 }, (context) => {
  needs(context, 'git', join(ROOT, '.git'), ...WRITER_TOOLS.heic);
  return inScratchFolder(async (folder) => {
    // The files as they are now, committed or not.
    const repository = join(folder, 'repository');
    const paths = (await exec(ROOT, 'git', 'ls-files', '-co', '--exclude-standard')).trim().split('\n');
    for (const path of paths) if (existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(repository, path));
    for (const step of ['init', 'add .', '-c user.name=test -c user.email=test@example.com commit -m test'])
      await exec(repository, 'git', ...step.split(' '));
    await expectServing(await install(folder, `git+file://${repository}`), true);
  });
});
