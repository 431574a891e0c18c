import { SettingsError } from '../config/settings.js';
import { serve } from './server.js';

const USAGE_ERROR = 2;

if (process.argv[2] === 'serve') {
  await serve(process.env).catch((error: NodeJS.ErrnoException) => {
    const isListenError = error.syscall === 'listen' || error.syscall === 'getaddrinfo';
    console.error(
      error instanceof SettingsError
        ? error.message
        : isListenError
          ? `Cannot listen on HOST and PORT: ${error.message}`
          : error,
    );
    process.exitCode = 1;
  });
} else {
  console.error('Usage: pixelgate serve');
  process.exitCode = USAGE_ERROR;
}
