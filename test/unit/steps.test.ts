import { beforeAll, expect, test } from 'vitest';
import { limitsOf, loadSettings } from '../../config/settings.js';
import { identify } from '../../src/image/formats/identify.js';
import { unchangedColor } from '../../src/image/pipeline/color.js';
import { planesFor } from '../../src/image/pipeline/planes.js';
import { stepsFor } from '../../src/image/pipeline/steps/list.js';
import { parseOptions } from '../../src/image/plan/options.js';
import { makePlan } from '../../src/image/plan/plan.js';
import { quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';

let info;
beforeAll(async () => void (info = identify(await WRITERS.jpeg(quadrants()))));

function takesPlanes(query, { color = unchangedColor(), moreSteps = [] } = {}) {
  const plan = makePlan(info, parseOptions(new Map(new URLSearchParams(query))), limitsOf(loadSettings({})));
  const context = { info, plan, decoded: {}, color };
  return planesFor(() => [], [...stepsFor(context), ...moreSteps], context) !== undefined;
}

test.each([
  ['width=20', true],
  ['width=20&rotate=90&crop=1,1,30,30', true],
  ['width=20&height=20&fit=contain', false],
  ['blur=2&sharpen=1', true],
  ['width=20&height=20&fit=cover&position=smart', false],
  ['format=webp', true],
  ['format=webp&lossless=true', false],
  ['format=avif', false],
  ['jpeg.sharpChroma=true', false],
  ['target=80', false],
])('a JPEG with %s stays in YCbCr: %s', (query, expected) => {
  expect(takesPlanes(query)).toBe(expected);
});

test('a colour conversion needs RGB', () => {
  expect(takesPlanes('', { color: { tag: {} } })).toBe(false);
});

test('a new step that needs RGB is never skipped', () => {
  expect(takesPlanes('', { moreSteps: [{ runOnPlanes: null }] })).toBe(false);
});
