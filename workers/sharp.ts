import type Sharp from 'sharp';

/** Gives sharp with every loader blocked, so that it can only be given raw pixels. It rejects if sharp cannot be loaded. */
export async function loadSharp(): Promise<typeof Sharp> {
  const { default: sharp } = await import('sharp');
  // These hold for the whole process.
  sharp.block({ operation: ['VipsForeignLoad'] });
  sharp.cache(false);
  sharp.concurrency(1);
  return sharp;
}
