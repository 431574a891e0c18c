// What butteraugli's model of the eye makes of one picture: opponent colours, in four bands of frequency.
import type { Address } from '../../kernels/kernels.js';
import type { Tile } from './tile.js';

/** Each blur parts a band from the finer ones. */
const SIGMAS = { surround: 1.2, low: 7.15593339443, middle: 3.22489901262, high: 1.56416327805, activity: 2.7 };
const NO_KNEE = Infinity;
/** In the lowest band, blue is taken against this much of the luminance. */
const BLUE_PER_LUMINANCE = -0.362267051518;

type Shape = [knee: number, gain: number, nearZero: number];

/** Each band has a plane for X (red against green) and Y (luminance). Only the lower two have one for blue. */
export interface Bands {
  low: Address[];
  middle: Address[];
  high: Address[];
  highest: Address[];
  /** This is how much fine detail there is round each pixel. */
  activity: Address;
}

/** `rgb` is linear light. Its planes become the highest band and the activity. */
export function bandsOf(tile: Tile, rgb: Address[]): Bands {
  const { kernels, bytes, planeBytes } = tile;
  const [x, y, blue] = rgb as [Address, Address, Address];
  const low = tile.planes(3);
  const middle = tile.planes(3);
  const high = tile.planes(2);
  const subtract = (from: Address, band: Address): void => kernels.addScaledPlane(from, band, -1, bytes);
  const shape = (band: Address, ...how: Shape): void => kernels.shapeBand(band, ...how, bytes);

  rgb.forEach((plane, channel) => tile.blur(plane, SIGMAS.surround, low[channel]!, 'mirror'));
  kernels.adaptCones(x, low[0]!, planeBytes, bytes);
  rgb.forEach((rest, channel) => {
    tile.blur(rest, SIGMAS.low, low[channel]!);
    subtract(rest, low[channel]!);
    tile.blur(rest, SIGMAS.middle, middle[channel]!);
    subtract(rest, middle[channel]!);
  });
  kernels.addScaledPlane(low[2]!, low[1]!, BLUE_PER_LUMINANCE, bytes);
  shape(middle[0]!, NO_KNEE, 1, -0.29);
  shape(middle[1]!, NO_KNEE, 1, 0.1);

  kernels.suppressByLuminance(x, y, bytes);
  tile.blur(x, SIGMAS.high, high[0]!);
  subtract(x, high[0]!);
  shape(high[0]!, NO_KNEE, 1, -1.5);
  shape(x, NO_KNEE, 1, -0.04);

  tile.blur(y, SIGMAS.high, high[1]!);
  shape(high[1]!, 28.4691806922, 1, 0);
  subtract(y, high[1]!);
  shape(high[1]!, NO_KNEE, 2.155, 0.132);
  shape(y, 5.19175294647, 2.69313763794, 0);

  kernels.measureActivity(high[0]!, x, planeBytes, blue, bytes);
  tile.blur(blue, SIGMAS.activity, blue);
  return { low, middle, high, highest: [x, y], activity: blue };
}
