import { expect, test } from 'vitest';
import { loadSettings, variableWarnings } from '../../config/settings.js';

test.each([
  ['PIXELGATE_REDIS_URL', '"redis://:secret@127.0.0.1"'],
  ['PIXELGATE_STORE', '"s3://secret/images"'],
  ['PIXELGATE_WORKERS', "'2'"],
])('%s=%s stops the start, and is not shown', (name, value) => {
  expect(() => loadSettings({ [name]: value })).toThrow(new RegExp(`^${name} is wrapped in quotes(?!.*secret)`));
});

test.each([
  ['PIXELGATE_API_KEYS', '"secret"'],
  ['PIXELGATE_API_KEYS', '"secret","other"'],
  ['PIXELGATE_SIGNING_KEYS', " 'secret' "],
  ['PIXELGATE_STORE', '"secret"'],
])('%s=%s works as it always has, with a warning', (name, value) => {
  expect(() => loadSettings({ [name]: value })).not.toThrow();
  expect(variableWarnings({ [name]: value })).toEqual([
    expect.stringMatching(`^${name} is wrapped in quotes(?!.*secret)`),
  ]);
});

test('the words of a comment never become keys', () => {
  const load = () => loadSettings({ PIXELGATE_API_KEYS: 'secret # for the shop' });
  expect(load).toThrow(/^PIXELGATE_API_KEYS must be a list of keys with no comment after it\.$/);
});

test('a quote or a hash sign within a value is kept, and HOST may have brackets', () => {
  const settings = loadSettings({ PIXELGATE_API_KEYS: `"a#b,c'`, HOST: '[::1]' });
  expect(settings).toMatchObject({ apiKeys: ['"a#b', "c'"], host: '::1' });
});

test("quotes round AWS's and OpenTelemetry's variables give a warning", () => {
  expect(variableWarnings({ AWS_REGION: '"auto"', OTEL_SERVICE_NAME: 'plain', OTHER: '"a"' })).toEqual([
    expect.stringMatching(/^AWS_REGION is wrapped in quotes/),
  ]);
});
