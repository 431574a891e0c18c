// What the page says about an upload and a result. All of it is shown as text.
import { urlOf } from './api.js';

const NAMES = { webp: 'WebP', jxl: 'JPEG XL' };

export function nameOf(format) {
  return NAMES[format] ?? format.toUpperCase();
}

export function sizeOf(bytes) {
  return bytes < 1000
    ? `${bytes} B`
    : bytes < 1e6
      ? `${(bytes / 1000).toFixed(1)} kB`
      : `${(bytes / 1e6).toFixed(2)} MB`;
}

export function savingOf(before, after) {
  const percent = 100 * (1 - after / before);
  // Rounding must not claim that nothing is left.
  const shown = percent > 99 ? (Math.floor(10 * percent) / 10).toFixed(1) : Math.abs(percent).toFixed(0);
  return `${shown}% ${percent < 0 ? 'larger' : 'saved'}`;
}

/** A score is null while it is on its way, and undefined if there is none. */
export function scoreOf(score) {
  return score === null ? '…' : (score?.toFixed(1).replace('-0.0', '0.0') ?? 'unknown');
}

export function warningsOf(codes = []) {
  return codes.length > 0 ? `Warnings: ${codes.join(', ')}` : '';
}

export function factsOf({ format, width, height, frames, bytes, bitDepth, hasAlpha, color, metadata, estimate }) {
  return {
    Format: `${nameOf(format)}, ${sizeOf(bytes)}`,
    Size: `${width} × ${height}${frames > 1 ? `, ${frames} frames` : ''}`,
    Colour: [`${bitDepth}-bit ${color.model.toUpperCase()}`, hasAlpha && 'alpha', color.hdr && 'HDR']
      .filter(Boolean)
      .join(', '),
    Metadata:
      Object.keys(metadata)
        .filter((kind) => metadata[kind])
        .join(', ')
        .toUpperCase() || 'none',
    'Memory to convert': sizeOf(estimate.memoryBytes),
  };
}

export function figuresOf(file, { blob, header }, score) {
  const stages = [...(header('server-timing') ?? '').matchAll(/(\w+);dur=([\d.]+)/g)];
  const ms = stages.reduce((sum, [, stage, duration]) => sum + (stage === 'receive' ? 0 : Number(duration)), 0);
  return {
    [`${sizeOf(file.size)} to ${sizeOf(blob.size)}`]: savingOf(file.size, blob.size),
    Size: `${header('x-image-width')} × ${header('x-image-height')}`,
    Quality: header('x-image-quality') ?? 'none',
    'SSIMULACRA 2 score': scoreOf(score),
    'Server time': `${Math.round(ms)} ms`,
  };
}

export function outputName({ name }, format) {
  return `${name.replace(/\.[^.]*$/, '')}-clean.${format === 'jpeg' ? 'jpg' : format}`;
}

function quoted(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** The key itself is left out, so that the command can be shared. */
export function curlOf(file, query, hasKey) {
  const authorization = hasKey ? ' -H "Authorization: Bearer $PIXELGATE_KEY"' : '';
  return `curl --fail-with-body${authorization} --data-binary ${quoted(`@./${file.name}`)} ${quoted(urlOf('transcode', query))} -o ${quoted(`./${outputName(file, query.format)}`)}`;
}
