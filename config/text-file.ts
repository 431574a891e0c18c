import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';

/** As any editor may have saved it: with a byte-order mark, in UTF-16, or with CRLF. */
export function decodeText(bytes: Uint8Array): string {
  const encoding =
    bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
}

/** Adds the working folder's `.env`, if it has one, to `env`. What is already set stays. */
export function loadDotEnv(env: NodeJS.ProcessEnv): void {
  if (!statSync('.env', { throwIfNoEntry: false })?.isFile()) return;
  // Not Node's parseEnv, which in Node 20 loses the variable after a line of spaces.
  for (const [name, value] of Object.entries(parse(decodeText(readFileSync('.env'))))) env[name] ||= value;
}
