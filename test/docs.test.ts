import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PAGE, settingsPage } from '../scripts/settings-page.js';
import { STATUS_BY_CODE } from '../src/errors.js';
import { optionsSchema } from '../src/plan/options.js';
import { reportable, WARNINGS } from '../src/warnings.js';

const page = (name) => readFileSync(new URL(`../docs/${name}.md`, import.meta.url), 'utf8');

test('the settings page is what the schema gives', async () =>
  expect(readFileSync(PAGE, 'utf8')).toBe(await settingsPage()));

test('the manual names every option, error and warning', () => {
  const manual = page('api') + page('formats');
  const names = [
    ...Object.keys(optionsSchema.shape),
    ...Object.keys(STATUS_BY_CODE),
    ...reportable(Object.keys(WARNINGS)),
  ];
  expect(names.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});
