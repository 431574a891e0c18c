// Gain maps into Ultra HDR JPEGs, as libvips's loader and exiftool read them.
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import loadVips from 'wasm-vips';
import { be32, box, bytes, codedItem, heif } from '../support/build.js';
import { decode, meanDifference, paint, pixel, quadrants, toSharp } from '../support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../support/samples.js';
import { expectNear, useServer } from '../support/service.js';
import { CORPUS, corpusFile, make, needs, run } from '../support/tools.js';

const server = useServer();
let vips;
beforeAll(async () => void (vips = await loadVips({ dynamicLibraries: [] })));

function ultraHdrOf(file) {
  const image = vips.Image.uhdrloadBuffer(file);
  return {
    map: Buffer.from(image.getBlob('gainmap-data')),
    boost: image.getArrayDouble('gainmap-max-content-boost'),
    headroom: image.getDouble('gainmap-hdr-capacity-max'),
  };
}

async function keep(file, query = '') {
  const response = await server.transcode(file, `format=jpeg&gainMap=keep&quality=95&${query}`);
  expect(response.json).toBeUndefined();
  expect(response.warnings).not.toContain('gain_map_dropped');
  return response.body;
}

const tagsOf = (file) => JSON.parse(run('exiftool -j -n -ee in', { in: file }).stdout)[0];
const small = (image) => image.resize(16, 16, { fit: 'fill' }).greyscale().raw().toBuffer();

/** Does to an upright map what `cropTurnAndShrink` does to its picture. */
async function turnedQuarter(upright) {
  const { width, height } = await sharp(upright).metadata();
  const quarter = sharp(upright).extract({ left: 0, top: 0, width: width >> 1, height: height >> 1 });
  return sharp(await quarter.png().toBuffer()).rotate(90);
}

async function cropTurnAndShrink(file) {
  const { width, height } = await server.probe(file);
  return keep(file, `crop=0,0,${width >> 1},${height >> 1}&rotate=90&width=120`);
}

test.for(['pixel8_ultraHDR.jpg', 'seine_sdr_different_gainmap_srgb.jpg'])(
  'the map of %s follows a crop, a resize and a turn',
  async (name, context) => {
    needs(context, CORPUS);
    const file = corpusFile(`ultrahdr/${name}`);
    // The loader cannot read the second file's values for each channel, so its own map is taken from an untouched copy.
    const before = ultraHdrOf(name.startsWith('seine') ? await keep(file) : file);
    const after = ultraHdrOf(await cropTurnAndShrink(file));
    after.boost.forEach((boost, channel) => expect(boost).toBeCloseTo(before.boost[channel], 2));
    const turn = { 3: 180, 6: 90, 8: 270 }[(await server.probe(file)).orientation] ?? 0;
    const expected = await turnedQuarter(await sharp(before.map).rotate(turn).png().toBuffer());
    expect(meanDifference(await small(sharp(after.map)), await small(expected))).toBeLessThan(3);
  },
);

describe('phones', () => {
  // The first two follow Apple's formula for a maker note whose first number is below 1, and the third for one above.
  test.for([
    ['heic/devices/iphone_13_pro_max.HEIC', (tags) => 2 ** (1.8 - 20 * tags.HDRGain)],
    ['heic/devices/pug.heic', () => 2 ** 1.8],
    ['ultrahdr/apple_gainmap_old.jpg', (tags) => 2 ** (3 - 70 * tags.HDRGain)],
    ['jpeg/icc_displayp3_iphone13mini.jpg', (tags) => tags.HDRGainMapHeadroom],
    ['heic/devices/aux_YCbCr.heic', (tags) => 2 ** tags.HDRCapacityMax],
  ])('the headroom of %s is what exiftool reads in it', async ([path, headroomOf], context) => {
    needs(context, 'exiftool', CORPUS);
    const file = corpusFile(path);
    const expected = headroomOf(tagsOf(file));
    const kept = await keep(file, 'width=200');
    expect(ultraHdrOf(kept).headroom).toBeCloseTo(expected, 3);
    expect(ultraHdrOf(kept).boost[0]).toBeCloseTo(expected, 3);
    expect(2 ** tagsOf(kept).HDRCapacityMax).toBeCloseTo(expected, 3);
  });

  test("an iPhone's picture is as bright as Apple's formula makes it, after a crop, a resize and a turn", async (context) => {
    needs(context, 'heif-convert', CORPUS);
    const file = corpusFile('heic/devices/iphone_13_pro_max.HEIC');
    const command = 'heif-convert -q 100 --with-aux --no-colons in.heic out.jpg';
    const source = make(command, { 'in.heic': file }, 'out-urn_com_apple_photo_2020_aux_hdrgainmap.jpg');
    const { map, headroom } = ultraHdrOf(await cropTurnAndShrink(file));
    const toLinear = (value) => (value < 0.081 ? value / 4.5 : ((value + 0.099) / 1.099) ** (1 / 0.45));
    const appleStops = (level) => Math.log2(1 + (headroom - 1) * toLinear(level / 255));
    const expected = Array.from(await small(await turnedQuarter(source)), appleStops);
    const actual = Array.from(await small(sharp(map)), (level) => (Math.log2(headroom) * level) / 255);
    const contrast = Math.max(...expected) - Math.min(...expected);
    expect(meanDifference(actual, expected)).toBeLessThan(contrast / 20);
  });

  // libvips misreads a map of three channels, so only this one is tried.
  test("libvips brightens an iPhone's picture by its map", async (context) => {
    needs(context, CORPUS);
    const kept = await keep(corpusFile('ultrahdr/apple_gainmap_old.jpg'), 'width=96');
    const { map, headroom } = ultraHdrOf(kept);
    const gains = await sharp(map).toColourspace('b-w').raw().toBuffer();
    const brightest = gains.indexOf(Math.max(...gains));
    const place = [brightest % 96, Math.floor(brightest / 96)];
    const [, light] = vips.Image.uhdrloadBuffer(kept)
      .uhdr2scRGB()
      .getpoint(...place);
    const standard = ((pixel(await decode(kept), ...place)[1] / 255 + 0.055) / 1.055) ** 2.4;
    expect(light / standard).toBeGreaterThan(1.5);
    expect(light / standard).toBeCloseTo(headroom ** (gains[brightest] / 255), 1);
  });
});

describe('an AVIF', () => {
  const sdr = () => corpusFile('avif/libavif/seine_sdr_gainmap_srgb.avif');

  test('keeps a map of three channels, at its full size', async (context) => {
    needs(context, CORPUS);
    const { map, headroom } = ultraHdrOf(await keep(sdr()));
    expect(headroom).toBeCloseTo(2 ** 1.3, 4);
    expect(await sharp(map).metadata()).toMatchObject({ width: 400, height: 300, channels: 3 });
  });

  test.for(['seine_hdr_gainmap_srgb', 'seine_hdr_gainmap_small_srgb'])(
    'with an HDR base, %s, becomes the standard picture that its maker published',
    async (name, context) => {
      needs(context, CORPUS);
      const file = corpusFile(`avif/libavif/${name}.avif`);
      const kept = await keep(file, 'crop=60,40,300,240&rotate=90');
      const published = await server.pixels(sdr(), 'crop=60,40,300,240&rotate=90');
      const toneMapped = await server.pixels(file, 'crop=60,40,300,240&rotate=90');
      // The two files were coded apart, each with its own noise, which shrinking takes away.
      const expected = await small(toSharp(published));
      expect(meanDifference(await small(toSharp(await decode(kept))), expected)).toBeLessThan(1);
      expect(meanDifference(await small(toSharp(toneMapped)), expected)).toBeGreaterThan(10);
      expect(ultraHdrOf(kept).headroom).toBeCloseTo(2 ** 1.3, 4);
    },
  );
});

describe.each(['heic', 'avif'])('a map of ISO 21496-1 in %s', (format) => {
  /** Gains run from 0 to 2 stops, with a gamma of 1 and no offsets. */
  const parameters = (base = 0, alternate = 2) =>
    bytes([0, 0, 0, 0, 0, 0x40], be32(base, 1, alternate, 1), be32(0, 1, 2, 1, 1, 1, 0, 1, 0, 1));
  const levels = [40, 100, 160, 220];

  async function fileWith(context, { data = parameters(), transforms = [], spoil = (map) => map } = {}) {
    needs(context, ...(WRITER_TOOLS[format] ?? []));
    const base = codedItem(await WRITERS[format](quadrants(256, 128)), 256, 128);
    const gains = paint(128, 64, (x, y) => Array(3).fill(levels[(x >> 6) + 2 * (y >> 5)]));
    const map = codedItem(await WRITERS[format](gains), 128, 64);
    return heif([
      { ...base, properties: [...base.properties, ...transforms] },
      spoil(map),
      { type: 'tmap', data, refs: { dimg: [1, 2] } },
    ]);
  }

  test("takes its picture's clean aperture and rotation", async (context) => {
    // This keeps the last three quarters of the width, and turns anticlockwise.
    const transforms = [box('clap', be32(192, 1, 128, 1, 32, 1, 0, 1)), box('irot', [1])];
    const { map, headroom } = ultraHdrOf(await keep(await fileWith(context, { transforms })));
    const gains = await decode(map);
    expect(headroom).toBe(4);
    expect(gains).toMatchObject({ width: 64, height: 96 });
    const places = [
      [16, 58],
      [48, 58],
      [16, 70],
      [48, 70],
    ];
    expectNear(
      places.map(([x, y]) => pixel(gains, x, y)[0]),
      [levels[1], levels[3], levels[0], levels[2]],
      4,
    );
  });

  test('goes into a JPEG that has a profile, even for sRGB', async (context) => {
    needs(context, 'exiftool');
    expect(tagsOf(await keep(await fileWith(context)))).toMatchObject({ ColorSpaceData: 'RGB ', ProfileClass: 'mntr' });
  });

  test.for([
    ['parameters that are cut short', { data: parameters().subarray(0, 20) }],
    ['damaged pixels', { spoil: (map) => ({ ...map, data: map.data.subarray(0, 30) }) }],
    ['an HDR base that is none', { data: parameters(2, 0) }],
  ])('with %s is dropped, and the picture kept', async ([, changes], context) => {
    const response = await server.transcode(await fileWith(context, changes), 'format=jpeg&gainMap=keep');
    expect(response.warnings).toEqual(['gain_map_dropped']);
    expect(await server.probe(response.body)).toMatchObject({ width: 256, gainMap: false });
  });
});

test('a map is dropped by default, and with a warning where it cannot be kept', async (context) => {
  needs(context, CORPUS);
  const file = corpusFile('ultrahdr/seine_sdr_different_gainmap_srgb.jpg');
  expect((await server.probe(file)).gainMap).toBe(true);
  expect((await server.probe((await server.transcode(file, 'format=jpeg')).body)).gainMap).toBe(false);
  expect((await server.transcode(file, 'format=webp&gainMap=keep')).warnings).toEqual(['gain_map_dropped']);
});
