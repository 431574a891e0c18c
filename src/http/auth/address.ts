// Which addresses count as one client.
import ipaddr from 'ipaddr.js';

/** Some proxies add the client's port, which changes with every connection. */
const WITH_PORT = /^(?:\[(.+)\](?::\d+)?|([^:]+):\d+)$/;
/** One subscriber gets at least a /64, and can send from any address in it. */
const SUBSCRIBER_PARTS = 4;
const MAX_TEXT_LENGTH = 64;

export function groupOfAddress(text: string = ''): string {
  const [, bracketed, beforePort] = WITH_PORT.exec(text) ?? [];
  const host = bracketed ?? beforePort ?? text;
  if (!ipaddr.isValid(host)) return host.slice(0, MAX_TEXT_LENGTH);
  const address = ipaddr.process(host);
  if (!(address instanceof ipaddr.IPv6)) return address.toString();
  // A translator gives all IPv4 clients one prefix, and keeps their own address in the last four bytes.
  if (address.range() === 'rfc6052') return address.toByteArray().slice(-4).join('.');
  const prefix = address.parts.slice(0, SUBSCRIBER_PARTS).map((part) => part.toString(16));
  return `${prefix.join(':')}::/64`;
}
