// Writes a command's files, and never over one of its inputs.
import { randomUUID } from 'node:crypto';
import { fstatSync, statSync, type BigIntStats } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { STANDARD_STREAM, type Input } from './inputs.js';
import { UsageError } from './outcome.js';

function statOf(path: string): BigIntStats | undefined {
  try {
    return path === STANDARD_STREAM ? fstatSync(0, { bigint: true }) : statSync(path, { bigint: true });
  } catch {
    return undefined;
  }
}

/** Gives a value that is the same for every name and link that leads to one file. */
function identityOf(stats: BigIntStats | undefined): string | undefined {
  return stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
}

export class Outputs {
  private readonly inputs: Set<string | undefined>;
  private readonly taken = new Set<string>();

  constructor(inputs: Input[]) {
    this.inputs = new Set(inputs.map(({ path }) => identityOf(statOf(path))).filter(Boolean));
  }

  /** The file is whole or untouched, whenever the command is stopped. */
  async write(path: string, bytes: Uint8Array | string): Promise<void> {
    const existing = statOf(resolve(path));
    if (this.inputs.has(identityOf(existing)))
      throw new UsageError(`${path} is an input, and is never overwritten. Choose another output.`);
    if (this.taken.has(resolve(path))) throw new UsageError(`${path} was already written for another input.`);
    this.taken.add(resolve(path));
    // A device or a pipe must not be replaced by a file.
    if (existing && !existing.isFile()) return writeFile(path, bytes);
    const temporary = join(dirname(path), `.${basename(path).slice(0, 50)}.${randomUUID()}`);
    await mkdir(dirname(path), { recursive: true });
    try {
      await writeFile(temporary, bytes);
      await rename(temporary, path);
    } finally {
      await rm(temporary, { force: true });
    }
  }
}
