// Starts Pixelgate and the gallery side by side, with new secrets. In production they are two deployments.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { buildGallery } from './app.js';

const { PORT = 3000, IMAGES_PORT = 8080, PIXELGATE_STORE = './data/gallery' } = process.env;
const galleryUrl = `http://127.0.0.1:${PORT}`;
const pixelgateUrl = `http://127.0.0.1:${IMAGES_PORT}`;
const apiKey = randomBytes(32).toString('hex');
const webhookSecret = `whsec_${randomBytes(32).toString('base64')}`;

await buildGallery({ pixelgateUrl, apiKey, webhookSecret }).listen({ port: PORT, host: '127.0.0.1' });

const pixelgate = spawn(process.execPath, [join(import.meta.dirname, '../../bin/pixelgate.cjs'), 'serve'], {
  stdio: 'inherit',
  env: {
    ...process.env,
    PORT: IMAGES_PORT,
    PIXELGATE_STORE,
    PIXELGATE_API_KEYS: apiKey,
    PIXELGATE_PUBLIC_URL: pixelgateUrl,
    PIXELGATE_PUBLIC_RENDITIONS: 'true',
    PIXELGATE_CORS_ORIGINS: `${galleryUrl},http://localhost:${PORT}`,
    PIXELGATE_REVIEW_URL: `${galleryUrl}/hooks/review`,
    PIXELGATE_WEBHOOK_URL: `${galleryUrl}/hooks/events`,
    PIXELGATE_WEBHOOK_SECRET: webhookSecret,
  },
});
pixelgate.on('exit', (code) => process.exit(code ?? 1));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => pixelgate.kill(signal));
console.log(`The gallery is at ${galleryUrl}`);
