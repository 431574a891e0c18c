// The frames and delays of a file, as decoders other than ours read them.
import sharp from 'sharp';
import { make, run } from './tools.js';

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
