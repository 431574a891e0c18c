import { createHmac } from 'node:crypto';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';
import { expect, test } from 'vitest';
import { ROOT } from '../support/server.js';
import { inScratchFolder } from '../support/tools.js';

test('a bundler takes in pixelgate/sign with no package but node:crypto, and the bundle signs', () =>
  inScratchFolder(async (folder) => {
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(ROOT, join(folder, 'node_modules/pixelgate'));
    writeFileSync(join(folder, 'app.js'), "export * from 'pixelgate/sign';");
    const file = join(folder, 'bundle.mjs');
    const { output } = await build({ input: join(folder, 'app.js'), platform: 'node', output: { file } });
    expect(output).toHaveLength(1);
    expect(output[0].imports).toEqual(['node:crypto']);
    expect(output[0].moduleIds.filter((id) => id.includes('node_modules'))).toEqual([]);
    expect(output[0].exports).toEqual(['signUrl']);

    const { signUrl } = await import(file);
    const signature = createHmac('sha256', 'key').update('/v1/render/a?width=9&exp=5').digest('base64url');
    expect(signUrl('/v1/render/a?width=9', 'key', { exp: 5 })).toBe(`/v1/render/a?width=9&exp=5&sig=${signature}`);
  }));
