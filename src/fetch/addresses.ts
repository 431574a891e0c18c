// Which URLs may be fetched, and which addresses dialled. Pure functions.
import ipaddr from 'ipaddr.js';

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');

/** Gives the host without the brackets that a URL puts around an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

function portOf(url: URL): string {
  return url.port || (url.protocol === 'https:' ? '443' : '80');
}

export function isListedOrigin(url: URL, origins: readonly string[]): boolean {
  return origins.some((origin) => {
    const listed = new URL(origin);
    const coversHost = listed.hostname.startsWith('*.')
      ? url.hostname.endsWith(listed.hostname.slice(1))
      : url.hostname === listed.hostname;
    return coversHost && url.protocol === listed.protocol && url.port === listed.port;
  });
}

/** An address is public unless it is loopback, private, link-local, reserved or multicast, or wraps an IPv4 address. */
export function isPublicAddress(text: string): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.process(text);
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || address.match(GLOBAL_IPV6));
}

export function isLoopback(host: string): boolean {
  return (
    host === 'localhost' ||
    host.endsWith('.localhost') ||
    (ipaddr.isValid(host) && ipaddr.process(host).range() === 'loopback')
  );
}

/** An address that is not public must itself be listed, with this port. */
export function mayDial(address: string, url: URL, origins: readonly string[]): boolean {
  const isIt = (host: string): boolean =>
    ipaddr.isValid(host) && ipaddr.isValid(address) && String(ipaddr.process(host)) === String(ipaddr.process(address));
  return (
    isPublicAddress(address) ||
    origins.map((origin) => new URL(origin)).some((listed) => isIt(hostOf(listed)) && portOf(listed) === portOf(url))
  );
}
