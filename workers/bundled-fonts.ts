import type { Font } from '../src/image/codec/engines.js';
import { readFont } from '../src/image/formats/svg/font-file.js';
import { readPackageFile } from './sandbox/glue.js';

const FAMILIES = ['Tinos', 'Arimo', 'Cousine'];
const STYLES = ['400Regular', '400Regular_Italic', '700Bold', '700Bold_Italic'];

export function readBundledFonts(): Font[] {
  return FAMILIES.flatMap((family) =>
    STYLES.map((style) =>
      readFont(readPackageFile(`@expo-google-fonts/${family.toLowerCase()}/${style}/${family}_${style}.ttf`)),
    ),
  );
}
