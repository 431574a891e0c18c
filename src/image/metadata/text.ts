// The rules that every kept text passes, so that a text field cannot carry other data.
import { isUtf8 } from 'node:buffer';

/** No word or link has this many letters of base64 in a row, but a picture or a file does. */
const ENCODED_RUN_LENGTH = 256;
/** A rule of dashes is a long run too, but of fewer different characters than even hexadecimal has. */
const MIN_ENCODED_ALPHABET = 8;
const CONTROL_CHARACTERS = /[^\t\n\r\x20-\ufffd]/g;

export function isEncodedData(text: string): boolean {
  return text
    .replace(/[\r\n]/g, '')
    .split(/[^\w+/=-]/)
    .some((run) => run.length >= ENCODED_RUN_LENGTH && new Set(run).size >= MIN_ENCODED_ALPHABET);
}

/** What follows a zero is left over from an earlier value, and no reader shows it. */
export function cleanText(text: string): string {
  return text.split('\0', 1)[0]!.replace(CONTROL_CHARACTERS, '');
}

/** Cleans text in an unknown 8-bit encoding, which stays in that encoding. It gives undefined for encoded data. */
export function cleanTextBytes(bytes: Uint8Array): Uint8Array | undefined {
  const text = cleanText(Buffer.from(bytes).toString('latin1'));
  return isEncodedData(text) ? undefined : Buffer.from(text, 'latin1');
}

/** Text that is not valid UTF-8 is read as Latin-1. */
export function decodeText(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

export function decodeUtf16(bytes: Uint8Array, isBigEndian: boolean): string {
  const units = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
  return (isBigEndian ? units.swap16() : units).toString('utf16le');
}
