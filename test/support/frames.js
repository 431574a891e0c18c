// Builds an animation, and gives the frames and delays of a file as decoders other than ours read them.
import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { be16, be32, bytes, chunk, png } from './build.js';
import { make, run } from './tools.js';

/** Each picture replaces the part of the first one that its `left` and `top` place it on. */
export function apngOf(pictures) {
  let sequence = 0;
  const chunks = pictures.flatMap(({ data, width, height, channels, left = 0, top = 0, delay = 50 }, index) => {
    const stride = width * channels;
    const rows = Array.from({ length: height }, (_, y) => bytes([0], data.subarray(y * stride, (y + 1) * stride)));
    const control = chunk('fcTL', be32(sequence++, width, height, left, top), be16(delay, 1000), [0, 0]);
    const packed = deflateSync(Buffer.concat(rows));
    return [control, index === 0 ? chunk('IDAT', packed) : chunk('fdAT', be32(sequence++), packed)];
  });
  const [{ width, height, channels }] = pictures;
  return png({ width, height, type: channels === 3 ? 2 : 6 }, chunk('acTL', be32(pictures.length, 0)), ...chunks);
}

/** Colours under wholly transparent pixels mean nothing. */
export function visible(rgba) {
  const copy = Buffer.from(rgba);
  for (let at = 0; at < copy.length; at += 4) if (copy[at + 3] === 0) copy.fill(0, at, at + 3);
  return copy;
}

/** Gives all frames as RGBA, one below the other. FFmpeg reads GIF and APNG, and libwebp reads WebP. */
export async function rollOf(file) {
  if (file.toString('latin1', 0, 4) === 'RIFF')
    return visible(await sharp(file, { animated: true }).ensureAlpha().raw().toBuffer());
  return visible(make('ffmpeg -i in -fps_mode passthrough -f rawvideo -pix_fmt rgba out', { in: file }, 'out'));
}

export async function delaysOf(file) {
  if (file.toString('latin1', 0, 4) === 'RIFF') return (await sharp(file).metadata()).delay;
  const { stdout } = run('ffprobe -v error -show_entries packet=duration_time -of csv=p=0 in', { in: file });
  return stdout
    .toString()
    .trim()
    .split('\n')
    .map((seconds) => Math.round(1000 * parseFloat(seconds)));
}
