// The rules about who may import what.
import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { ROOT } from '../support/server.js';

const eslint = new ESLint();

async function rulesBrokenBy(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.map(({ ruleId }) => ruleId).join();
}

test.each([
  ['src/image/formats/qoi/parser.ts', "export * from 'node:fs';"],
  ['src/image/formats/qoi/parser.ts', "export * from '../../codec/codec.js';"],
  ['src/image/formats/qoi/parser.ts', 'export const a = fetch;'],
  ['src/image/formats/qoi/encoder.ts', "export * from '../../plan/plan.js';"],
  ['src/image/plan/plan.ts', "export * from '../pipeline/job.js';"],
  ['src/image/codec/codec.ts', "export * from 'sharp';"],
  ['src/image/pipeline/job.ts', "export * from '../../pool/pool.js';"],
  ['src/operations/probe.ts', "export type * from 'fastify';"],
  ['src/pool/pool.ts', "export * from '../../workers/engines.js';"],
  ['workers/entry.ts', "export * from '../src/pool/pool.js';"],
  ['routes/probe.ts', "export * from '../src/image/pipeline/render.js';"],
])('the linter keeps %s from: %s', async (filePath, code) => {
  expect(await rulesBrokenBy(filePath, code)).toMatch(/no-restricted/);
});

test('the linter finds a circle of types, and a floating promise', async () => {
  expect(await rulesBrokenBy('src/image/plan/limits.ts', "export type { Plan } from './plan.js';")).toMatch(
    'no-cycles',
  );
  expect(await rulesBrokenBy('src/image/plan/limits.ts', 'Promise.resolve();')).toMatch('no-floating-promises');
});

test('the HTTP thread loads no codec', () => {
  const loaded = new Set([join(ROOT, 'dist/src/server.js')]);
  for (const file of loaded)
    for (const [, specifier] of readFileSync(file, 'utf8').matchAll(/^(?:import|export) .* from '(\.[^']+)'/gm))
      loaded.add(join(dirname(file), specifier));
  const paths = [...loaded].map((file) => relative(ROOT, file));
  expect(paths).toContain('dist/src/image/formats/jpeg/descriptor.js');
  expect(paths.filter((path) => /workers|pipeline|raster|kernels|image\/codec\/|(de|en)coder/.test(path))).toEqual([]);
});
