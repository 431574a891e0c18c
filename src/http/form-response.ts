// Writes several files as one multipart/form-data response, which `Response.formData()` reads.
import { randomUUID } from 'node:crypto';

/** Names are written as they are, so they must be of our own making. */
export interface FormPart {
  name: string;
  bytes: Buffer;
  file?: { name: string; type: string };
}

export function formResponse(parts: FormPart[]): { type: string; body: Buffer } {
  const boundary = randomUUID();
  const chunks = parts.flatMap(({ name, bytes, file }) => {
    const fileHeaders = file ? `; filename="${file.name}"\r\nContent-Type: ${file.type}` : '';
    const head = `--${boundary}\r\nContent-Disposition: form-data; name="${name}"${fileHeaders}\r\n\r\n`;
    return [Buffer.from(head), bytes, Buffer.from('\r\n')];
  });
  chunks.push(Buffer.from(`--${boundary}--\r\n`));
  return { type: `multipart/form-data; boundary=${boundary}`, body: Buffer.concat(chunks) };
}
