import { expect, test } from 'vitest';
import { defaultWorkers, loadSettings } from '../../config/settings.js';
import { groupOfAddress } from '../../src/http/auth/address.js';

test.each([
  ['203.0.113.7', '203.0.113.7'],
  ['203.0.113.7:49152', '203.0.113.7'],
  ['::ffff:203.0.113.7', '203.0.113.7'],
  ['[::ffff:cb00:7107]:80', '203.0.113.7'],
  ['64:ff9b::203.0.113.7', '203.0.113.7'],
  ['2001:DB8:0:1::5', '2001:db8:0:1::/64'],
  ['[2001:db8::1:a:b:c:d]:443', '2001:db8:0:1::/64'],
  ['[2001:db8:0:2::]', '2001:db8:0:2::/64'],
  ['fe80::1%eth0', 'fe80:0:0:0::/64'],
  ['unknown', 'unknown'],
  [undefined, ''],
])('%s counts as %j', (address, group) => expect(groupOfAddress(address)).toBe(group));

test('the default number of workers follows both the cores and the memory', () => {
  expect(defaultWorkers(0.6 * 2 ** 31, 12)).toBe(4);
  expect(defaultWorkers(2 ** 40, 12)).toBe(12);
  expect(defaultWorkers(2 ** 40, 384)).toBe(256);
  expect(loadSettings({ PIXELGATE_TOTAL_MEMORY_BYTES: '100MiB' })).toMatchObject({ workers: 1, maxQueue: 16 });
  expect(loadSettings({ PIXELGATE_TOTAL_MEMORY_BYTES: '100MiB', PIXELGATE_WORKERS: '3' }).workers).toBe(3);
});
