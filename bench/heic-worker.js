// sharp's binaries cannot read HEIC, so the yardstick decodes it as its users do: with libheif-js, off the main thread.
import libheif from 'libheif-js/wasm-bundle.js';
import Piscina from 'piscina';

export default async function decodeHeic(file) {
  const decoder = new libheif.HeifDecoder();
  const images = decoder.decode(file);
  const image = images.find((one) => one.is_primary()) ?? images[0];
  const raw = { width: image.get_width(), height: image.get_height(), channels: 4 };
  const data = new Uint8ClampedArray(4 * raw.width * raw.height);
  await new Promise((resolve) => image.display({ data, ...raw }, resolve));
  for (const one of images) one.free();
  libheif.heif_context_free(decoder.decoder);
  return Piscina.move({ [Piscina.transferableSymbol]: [data.buffer], [Piscina.valueSymbol]: { data, raw } });
}
