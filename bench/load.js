// Loads a server with one file.
import { Agent, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { cpuMs } from './shared.js';

export const CLIENTS = 2;
export const agent = new Agent({ keepAlive: true });

export function post(url, body) {
  return new Promise((resolve, reject) => {
    const onResponse = (response) =>
      response.statusCode < 300 ? resolve(buffer(response)) : reject(new Error(`${url} gave ${response.statusCode}`));
    request(url, { method: 'POST', agent, headers: { 'content-type': 'application/octet-stream' } }, onResponse)
      .on('error', reject)
      .end(body);
  });
}

/** Keeps every client busy with one file, and gives the requests per second and the CPU time of each. */
export async function round({ server, url }, file, seconds) {
  const start = performance.now();
  const cpuBefore = cpuMs(server.child.pid);
  const client = async () => {
    let sent = 0;
    for (; performance.now() - start < 1000 * seconds; sent++) await post(url, file);
    return { sent, perSecond: (1000 * sent) / (performance.now() - start) };
  };
  const clients = await Promise.all(Array.from({ length: CLIENTS }, client));
  const total = (key) => clients.reduce((sum, result) => sum + result[key], 0);
  return { perSecond: total('perSecond'), cpuMs: (cpuMs(server.child.pid) - cpuBefore) / total('sent') };
}
