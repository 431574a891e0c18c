// A resumable upload's id starts with its expiry in seconds, so that uploads are listed in the order in which they expire.
import { randomBytes } from 'node:crypto';
import { Folder } from './record.js';

const ID = /^[\da-f]{40}$/;
const EXPIRY_DIGITS = 8;

export const UPLOAD_FILES = `${Folder.uploads}/files`;

export function newUploadId(expiresAtMs: number): string {
  const expiry = Math.ceil(expiresAtMs / 1000).toString(16);
  return expiry.padStart(EXPIRY_DIGITS, '0') + randomBytes(16).toString('hex');
}

export function isUploadId(text: string | undefined): text is string {
  return ID.test(text ?? '');
}

export function expiryOf(id: string): number {
  return 1000 * parseInt(id.slice(0, EXPIRY_DIGITS), 16);
}

export function uploadFolderOf(id: string): string {
  return `${UPLOAD_FILES}/${id.slice(0, 5)}/${id}`;
}
