import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildDigest } from '../../scripts/build-digest.js';
import { ROOT } from '../support/server.js';
import { inScratchFolder } from '../support/tools.js';

test('a build is named by its protocol, its plans and its workers, and not by its place or its HTTP code', () =>
  inScratchFolder((copy) => {
    for (const folder of ['src', 'workers']) cpSync(join(ROOT, folder), join(copy, folder), { recursive: true });
    const afterChanging = (path) => {
      appendFileSync(join(copy, path), '\n');
      return buildDigest(copy);
    };
    expect(afterChanging('src/app.ts')).toBe(buildDigest(ROOT));
    const digests = ['src/pool/protocol/requests.ts', 'src/image/plan/plan.ts', 'workers/entry.ts'].map(afterChanging);
    expect(new Set([buildDigest(ROOT), ...digests]).size).toBe(4);
  }));
