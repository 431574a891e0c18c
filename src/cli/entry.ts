// The command line's entry. A command that decodes starts its codec process first, which then boots while the rest loads.
import { availableParallelism } from 'node:os';
import { launchChildEarly } from '../pool/codec/transport.js';

const DECODING_COMMANDS = ['transcode', 'compare', 'import'];

if (DECODING_COMMANDS.includes(process.argv[2]!) && !process.env.PIXELGATE_CODEC_SOCKET)
  launchChildEarly(availableParallelism());
// The bundle's later chunks import its earlier ones, so an await at the top level would never end.
void import('./main.js').then(({ main }) => main());
