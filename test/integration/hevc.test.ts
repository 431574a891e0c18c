// Every plane of every HEVC picture must be exactly FFmpeg's.
import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeHevc } from '../../dist/src/image/formats/heif/hevc/decoder.js';
import { digestOf, ffmpegDigests, hevcItemsOf, hevcJob, rawPlanes } from '../support/hevc.js';
import { CORPUS, corpusFile, needs } from '../support/tools.js';

const job = hevcJob();
const corpusPaths = existsSync(CORPUS) ? readdirSync(CORPUS, { recursive: true }) : ['reported/low-quality.heic'];

test.for(corpusPaths.filter((path) => /\.h(ei[cf]|if)$/i.test(path)))('%s', (path, context) => {
  needs(context, 'ffmpeg', CORPUS);
  const items = hevcItemsOf(corpusFile(path));
  const digests = items.map((item) => digestOf(rawPlanes(job.work, decodeHevc(item, job), item.stream)));
  expect(digests).toEqual(ffmpegDigests(items));
});
