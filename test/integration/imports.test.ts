import { ESLint } from 'eslint';
import { expect, test } from 'vitest';

const eslint = new ESLint();

test.each([
  ['src/identify/a.ts', "export * from 'node:fs';"],
  ['src/identify/a.ts', "export * from '../codecs/codec.js';"],
  ['src/identify/a.ts', 'export const a = fetch;'],
  ['src/plan/a.ts', "export * from '../pipeline/job.js';"],
  ['src/codecs/a.ts', "export * from 'sharp';"],
  ['src/pipeline/a.ts', "export * from '../../workers/pool.js';"],
  ['workers/a.ts', "export * from 'fastify';"],
  ['routes/a.ts', "export * from '../src/image/codec/registry.js';"],
])('the linter keeps %s from: %s', async (filePath, code) => {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.map(({ ruleId }) => ruleId).join()).toMatch(/no-restricted/);
});
