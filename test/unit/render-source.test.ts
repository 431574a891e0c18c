import { expect, test } from 'vitest';
import { renderSourceOf, roleOf } from '../../src/operations/render-source.js';

const upload = { format: 'jpeg', width: 400, height: 300, orientation: 6, hasAlpha: false };
const sized = (width, height, more) => ({ format: 'jpeg', width, height, frames: 1, bytes: 9, ...more });
const sourceOf = (renditions, preset, isForStranger = false) =>
  renderSourceOf({ source: upload, renditions }, preset, isForStranger)?.name;

test.each([
  ['master', 40, 40, { isMaster: true }],
  ['whole', 133, 100, {}],
  ['whole', 200, 150, { fit: 'cover', sharpen: 1, frame: 0 }],
  ['reframed', 300, 300, { fit: 'cover' }],
  ['reframed', 800, 600, { fit: 'contain' }],
  ['reframed', 200, 150, { crop: { left: 0, top: 0, width: 200, height: 150 } }],
  ['reframed', 400, 300, { rotate: 180 }],
  ['reframed', 400, 300, { flop: true }],
  ['reframed', 400, 300, { orient: 'ignore' }],
  ['reframed', 400, 300, { frame: 2 }],
  ['filtered', 400, 300, { blur: 9 }],
  ['filtered', 300, 300, { 'watermark.name': 'logo' }],
])('a rendition is %s at %ix%i with %j', (role, width, height, options) => {
  expect(roleOf({ width, height }, upload, options)).toBe(role);
});

test('a drawing is whole at any size', () => {
  expect(roleOf({ width: 2048, height: 1536 }, { ...upload, format: 'svg' })).toBe('whole');
});

test("a record with no roles has them from its preset's options, or else from its sizes", () => {
  const kept = sized(200, 150);
  for (const other of [sized(1200, 630), sized(800, 600), sized(300, 300)])
    expect(sourceOf({ other, kept })).toBe('kept');
  expect(sourceOf({ other: sized(400, 300), kept }, { other: { flip: true } })).toBe('kept');
  expect(sourceOf({ other: sized(1200, 630), master: sized(90, 90) })).toBe('master');
  expect(sourceOf({ small: sized(64, 64), large: sized(256, 256) })).toBe('large');
});

test('a marked or blurred rendition gives way to a master, and not to a thumbnail', () => {
  const marked = sized(1200, 630, { role: 'filtered' });
  expect(sourceOf({ marked, small: sized(40, 30) })).toBe('marked');
  expect(sourceOf({ marked, full: sized(400, 300) })).toBe('full');
  expect(sourceOf({ marked, small: sized(40, 30, { role: 'master' }) })).toBe('small');
  expect(sourceOf({ marked, full: sized(400, 300, { private: 'always' }) }, {}, true)).toBe('marked');
});
