// The self-correcting predictor of ISO/IEC 18181-1, H.5, with its default parameters. It weighs four guesses by how
// well each did on the samples nearby, and reckons in eighths.

const GUESSES = 4;
const MAX_WEIGHTS = [13, 12, 12, 12];
/** These are the shares, in 32nds, of the nearby errors that three of the guesses are corrected by. */
const CORRECTIONS = { north: 16, west: 10, diagonal: 7 };
const ONE = 2 ** 24;
const RECIPROCALS = Int32Array.from({ length: 64 }, (_, index) => ONE / (index + 1));

export class WeightedPredictor {
  /** This is the largest of the last prediction's nearby errors, with its sign. */
  largestError = 0;
  private prediction = 0;
  private readonly guesses = new Int32Array(GUESSES);
  private readonly weights = new Int32Array(GUESSES);
  /** Both of these hold two rows. */
  private readonly errors: Int32Array;
  private readonly guessErrors: Int32Array;
  private row = 0;
  private rowAbove: number;

  constructor(private readonly width: number) {
    this.rowAbove = width + 2;
    this.errors = new Int32Array(2 * (width + 2));
    this.guessErrors = new Int32Array(GUESSES * this.errors.length);
  }

  nextRow(): void {
    [this.row, this.rowAbove] = [this.rowAbove, this.row];
  }

  predict(x: number, north: number, west: number, northEast: number): number {
    const { errors, guesses } = this;
    const atNorth = this.rowAbove + x;
    const atNorthEast = x < this.width - 1 ? atNorth + 1 : atNorth;
    const atNorthWest = x > 0 ? atNorth - 1 : atNorth;
    const errorWest = x > 0 ? errors[this.row + x - 1]! : 0;
    const errorNorth = errors[atNorth]!;
    const errorNorthWest = errors[atNorthWest]!;
    const errorNorthEast = errors[atNorthEast]!;
    let largest = errorWest;
    if (Math.abs(errorNorth) > Math.abs(largest)) largest = errorNorth;
    if (Math.abs(errorNorthWest) > Math.abs(largest)) largest = errorNorthWest;
    this.largestError = Math.abs(errorNorthEast) > Math.abs(largest) ? errorNorthEast : largest;

    guesses[0] = 8 * (west + northEast - north);
    guesses[1] = 8 * north - (((errorWest + errorNorth + errorNorthEast) * CORRECTIONS.north) >> 5);
    guesses[2] = 8 * west - (((errorWest + errorNorth + errorNorthWest) * CORRECTIONS.west) >> 5);
    guesses[3] = 8 * north - (((errorNorthWest + errorNorth + errorNorthEast) * CORRECTIONS.diagonal) >> 5);
    const mean = this.weighGuesses(GUESSES * atNorth, GUESSES * atNorthEast, GUESSES * atNorthWest);
    // Only where the nearby errors agree in sign may the prediction leave the range of the neighbours.
    this.prediction =
      ((errorNorth ^ errorWest) | (errorNorth ^ errorNorthWest)) > 0
        ? mean
        : Math.max(8 * Math.min(north, west, northEast), Math.min(8 * Math.max(north, west, northEast), mean));
    return (this.prediction + 3) >> 3;
  }

  learn(x: number, sample: number): void {
    const { guessErrors, guesses } = this;
    this.errors[this.row + x] = this.prediction - 8 * sample;
    for (let guess = 0; guess < GUESSES; guess++) {
      const error = (Math.abs(guesses[guess]! - 8 * sample) + 3) >> 3;
      guessErrors[GUESSES * (this.row + x) + guess] = error;
      // This is how the errors to the west come to count for the next two samples.
      guessErrors[GUESSES * (this.rowAbove + x + 1) + guess]! += error;
    }
  }

  private weighGuesses(first: number, second: number, third: number): number {
    const { guessErrors, guesses, weights } = this;
    let total = 0;
    for (let guess = 0; guess < GUESSES; guess++) {
      const error = guessErrors[first + guess]! + guessErrors[second + guess]! + guessErrors[third + guess]!;
      const shift = Math.max(0, 26 - Math.clz32(error + 1));
      total += weights[guess] = 4 + ((MAX_WEIGHTS[guess]! * RECIPROCALS[error >> shift]!) >> shift);
    }
    const shift = 27 - Math.clz32(total);
    let sum = 0;
    total = 0;
    for (let guess = 0; guess < GUESSES; guess++) {
      total += weights[guess]! >> shift;
      sum += guesses[guess]! * (weights[guess]! >> shift);
    }
    return Math.floor(((sum + (total >> 1) - 1) * RECIPROCALS[total - 1]!) / ONE);
  }
}
