// What the page says about an upload and a result. All of it is shown as text.
import { urlOf } from './api.js';

function sizeOf(bytes) {
  return bytes < 1000
    ? `${bytes} B`
    : bytes < 1e6
      ? `${(bytes / 1000).toFixed(1)} kB`
      : `${(bytes / 1e6).toFixed(2)} MB`;
}

export function factsOf({ format, width, height, frames, bytes, bitDepth, hasAlpha, color, metadata, estimate }) {
  return {
    Format: `${format.toUpperCase()}, ${sizeOf(bytes)}`,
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
    [`From ${sizeOf(file.size)} to`]: sizeOf(blob.size),
    Size: `${header('x-image-width')} × ${header('x-image-height')}`,
    Quality: header('x-image-quality') ?? 'none',
    'SSIMULACRA 2': score?.toFixed(1) ?? 'too large',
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
