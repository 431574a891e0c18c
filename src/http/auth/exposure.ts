// With no key, and no word that anyone may call, the service keeps to this machine.
import { isIP } from 'node:net';
import type { FastifyRequest } from 'fastify';
import { SettingsError, type Settings } from '../../../config/settings.js';
import { failure } from '../../errors.js';
import { hostOf, isLoopback } from '../../fetch/addresses.js';
import { settingName } from '../../image/plan/limits.js';

function isLocalOnly({ apiKeys, allowAnonymous }: Settings): boolean {
  return apiKeys.length === 0 && !allowAnonymous;
}

export function checkExposure(settings: Settings): void {
  if (!isLocalOnly(settings) || isLoopback(settings.host)) return;
  throw new SettingsError(
    `HOST is ${settings.host}, which others can reach. Set ${settingName('apiKeys')}, or ${settingName('allowAnonymous')}=true to serve anyone.`,
  );
}

export function checkHost({ headers }: FastifyRequest, settings: Settings): void {
  const own = URL.canParse(`http://${headers.host}`) ? hostOf(new URL(`http://${headers.host}`)) : '';
  // A page whose own name is made to resolve to loopback would count as the same origin.
  if (isLocalOnly(settings) && headers.host !== undefined && !isLoopback(own) && !isIP(own)) {
    throw failure(
      'forbidden',
      `Without a key, the service answers only as localhost. Set ${settingName('apiKeys')} or ${settingName('allowAnonymous')}.`,
    );
  }
}
