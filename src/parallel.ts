/** Takes items only as there is room for them, so the list may be longer than memory. It stops at the first failure. */
export async function forEachInParallel<T>(
  items: IterableIterator<T> | AsyncIterableIterator<T>,
  concurrency: number,
  run: (item: T) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  const errors: unknown[] = [];
  const loop = async (): Promise<void> => {
    while (errors.length === 0 && !signal?.aborted) {
      const step = await items.next();
      if (step.done) return;
      await run(step.value);
    }
  };
  await Promise.all(Array.from({ length: concurrency }, () => loop().catch((error: unknown) => errors.push(error))));
  if (errors.length > 0) throw errors[0];
}
