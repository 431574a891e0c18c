import { Command, CommanderError } from 'commander';
import { variableWarnings } from '../../config/settings.js';
import { loadDotEnv } from '../../config/text-file.js';
import { VERSION } from '../version.js';
import { benchCommand } from './bench/command.js';
import { codecCommand } from './codec.js';
import { compareCommand } from './compare.js';
import { copyCommand } from './copy.js';
import { suggestFlags } from './flags.js';
import { importCommand } from './import.js';
import { migrateCommand } from './migrate.js';
import { Exit, exitCodeOf, messageOf, printable } from './outcome.js';
import { probeCommand } from './probe.js';
import { serveCommand } from './serve.js';
import { signCommand } from './sign.js';
import { transcodeCommand } from './transcode.js';
import { verifyCommand } from './verify.js';

const program = new Command('pixelgate')
  .description(
    'Takes images from strangers and gives back clean ones. Limits are set by the environment or a .env file.',
  )
  .version(VERSION)
  .exitOverride()
  .showHelpAfterError('Add --help for usage.')
  .addHelpText(
    'after',
    '\nExit codes: 0 done; 1 an image was refused or failed; 2 wrong usage; 3 a file could not be read or written.',
  );

for (const add of [
  serveCommand,
  probeCommand,
  transcodeCommand,
  compareCommand,
  benchCommand,
  importCommand,
  verifyCommand,
  copyCommand,
  migrateCommand,
  signCommand,
  codecCommand,
])
  add(program);
for (const command of program.commands) suggestFlags(command);

// These two write a log, where the service puts such warnings itself.
const SERVERS = ['serve', 'codec'];
program.hook('preAction', (_, command) => {
  if (SERVERS.includes(command.name())) return;
  for (const warning of variableWarnings(process.env)) console.error(printable(`warning: ${warning}`));
});

// A reader such as `head` may leave early.
process.stdout.on('error', () => SERVERS.includes(process.argv[2]!) || process.exit(Exit.file));

export async function main(): Promise<void> {
  try {
    loadDotEnv(process.env);
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? Exit.done : Exit.usage;
    else {
      console.error(messageOf(error));
      process.exitCode = exitCodeOf(error);
    }
  }
}
