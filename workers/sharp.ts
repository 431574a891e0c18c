import type Sharp from 'sharp';

/** sharp with every loader blocked, so that it can only be given raw pixels. Undefined if its binary is missing. */
export async function loadSharp(): Promise<typeof Sharp | undefined> {
  const sharp = await import('sharp').then(
    (module) => module.default,
    () => undefined,
  );
  // These hold for the whole process.
  sharp?.block({ operation: ['VipsForeignLoad'] });
  sharp?.cache(false);
  sharp?.concurrency(1);
  return sharp;
}
