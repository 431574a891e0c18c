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

function askedHost({ host }: FastifyRequest['headers']): string {
  return URL.canParse(`http://${host}`) ? hostOf(new URL(`http://${host}`)) : '';
}

export function checkExposure(settings: Settings): void {
  if (!isLocalOnly(settings) || isLoopback(settings.host)) return;
  throw new SettingsError(
    `HOST is ${settings.host}, which others can reach. Set ${settingName('apiKeys')}, or ${settingName('allowAnonymous')}=true to serve anyone.`,
  );
}

export function checkHost({ headers }: FastifyRequest, settings: Settings): void {
  const own = askedHost(headers);
  // A page whose own name is made to resolve to loopback would count as the same origin.
  if (isLocalOnly(settings) && headers.host !== undefined && !isLoopback(own) && !isIP(own)) {
    throw failure(
      'forbidden',
      `Without a key, the service answers only as localhost. Set ${settingName('apiKeys')} or ${settingName('allowAnonymous')}.`,
    );
  }
}

/** On a service that is open to anyone, an image is protected only by its id. A list of them all would give every id away. */
export function checkMayListAll({ headers, socket }: FastifyRequest, { apiKeys, allowAnonymous }: Settings): void {
  const isProxied = headers['x-forwarded-for'] !== undefined || headers.forwarded !== undefined;
  const isLocal = !isProxied && isLoopback(socket.remoteAddress ?? '') && isLoopback(askedHost(headers));
  if (apiKeys.length > 0 || !allowAnonymous || isLocal) return;
  throw failure(
    'forbidden',
    `Without a key, all images are listed only to this machine. Give an owner, or set ${settingName('apiKeys')}.`,
  );
}
