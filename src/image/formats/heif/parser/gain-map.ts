// Which items of a HEIF file are gain maps of its picture.
import { area } from '../../../geometry.js';
import { forgiving } from '../../../header/metadata-summary.js';
import { sourcesOf, targetsOf, type Item } from './items.js';
import { auxiliaryRole, declaredSize } from './properties.js';

export interface GainMapItems {
  map: Item;
  /** This holds the parameters of ISO 21496-1. A map without one is described by its own XMP. */
  toneMap?: Item;
}

/** Standard maps come first. */
export function gainMapItemsOf(picture: Item): GainMapItems[] {
  const standard = sourcesOf(picture, 'dimg').flatMap((toneMap) => {
    const [base, map] = toneMap.type === 'tmap' ? targetsOf(toneMap, 'dimg') : [];
    return base === picture && map ? [{ map, toneMap }] : [];
  });
  const auxiliary = sourcesOf(picture, 'auxl').filter((item) => auxiliaryRole(item) === 'gain-map');
  return [...standard, ...auxiliary.map((map) => ({ map }))];
}

/** Gives the pixels that the container claims for one coded part of a map. */
export function gainMapTilePixels({ map }: GainMapItems): number {
  const size = forgiving(
    () => {},
    () => declaredSize(targetsOf(map, 'dimg')[0] ?? map),
  );
  return size ? area(size) : 0;
}
