import { describe, expect, test } from 'vitest';
import { isListedOrigin, isPublicAddress, mayDial } from '../../src/fetch/addresses.js';

describe('address rules', () => {
  test.each([
    '127.0.0.1',
    '10.1.2.3',
    '172.16.0.1',
    '192.168.1.1',
    '169.254.169.254',
    '100.64.0.1',
    '0.0.0.0',
    '198.18.0.1',
    '224.0.0.1',
    '255.255.255.255',
    '::1',
    '::',
    'fe80::1',
    'fd00::1',
    '::ffff:10.0.0.1',
    '::ffff:7f00:1',
    '::7f00:1',
    '64:ff9b::a00:1',
    '2002:a00:1::',
    '2001::1',
    'ff02::1',
    'nonsense',
  ])('%s is not public', (address) => expect(isPublicAddress(address)).toBe(false));

  test.each(['93.184.216.34', '172.32.0.1', '2606:2800:220:1::1'])('%s is public', (address) =>
    expect(isPublicAddress(address)).toBe(true),
  );

  test.each([
    ['https://a.example/x', true],
    ['https://A.EXAMPLE:443/', true],
    ['https://x.b.example/', true],
    ['http://a.example/', false],
    ['https://a.example:8443/', false],
    ['https://a.example.evil.test/', false],
    ['https://a.example@evil.test/', false],
    ['https://evilb.example/', false],
    ['https://b.example/', false],
    ['file:///a.example', false],
  ])('%s is listed: %s', (url, expected) =>
    expect(isListedOrigin(new URL(url), ['https://a.example', 'https://*.b.example'])).toBe(expected),
  );

  test('a private address is dialled only if it is itself listed, with the port', () => {
    const url = new URL('http://store.internal:9000/');
    const dials = (...origins) => mayDial('10.0.0.5', url, [url.origin, ...origins]);
    expect(dials()).toBe(false);
    expect(dials('http://10.0.0.5')).toBe(false);
    expect(dials('http://10.0.0.6:9000')).toBe(false);
    expect(dials('http://10.0.0.5:9000')).toBe(true);
  });
});
