// Settings as a program gives them to the Fastify plugin.
import { quote } from '../src/errors.js';
import { didYouMean } from '../src/image/options/suggest.js';
import { SettingsError, settingsSchema, variableOf, type Settings } from './settings.js';

const SERVER_ONLY = ['port', 'host', 'logLevel', 'trustedProxies', 'keepAliveTimeoutMs', 'drainDelayMs'] as const;
/** These options are not settings, but they come in the same object. */
const FASTIFYS_OWN = ['prefix', 'logLevel', 'logSerializers'];

type PluginSetting = Exclude<keyof typeof settingsSchema.shape, (typeof SERVER_ONLY)[number]>;
type Written<T> = T extends boolean
  ? boolean
  : T extends number
    ? number | string
    : T extends string[] | number[]
      ? T
      : string;

/** Settings by their names in camel case, without the prefix. What is left out comes from the environment. */
export type PluginOptions = { [K in PluginSetting]?: Written<Exclude<Settings[K], undefined>> };

/** Copies `env`, and replaces the variables that `given` names. */
export function overriding(env: NodeJS.ProcessEnv, given: PluginOptions): NodeJS.ProcessEnv {
  const entries = Object.entries(given).filter(([key, value]) => value !== undefined && !FASTIFYS_OWN.includes(key));
  const known = Object.keys(settingsSchema.shape).filter((key) => !SERVER_ONLY.some((name) => name === key));
  const unknown = entries.map(([key]) => key).find((key) => !known.includes(key));
  if (unknown !== undefined) {
    const suggestion = Object.hasOwn(settingsSchema.shape, unknown) ? undefined : didYouMean(unknown, known);
    throw new SettingsError(`${quote(unknown)} is not a setting of the plugin${suggestion ? `; ${suggestion}` : '.'}`);
  }
  return { ...env, ...Object.fromEntries(entries.map(([key, value]) => [variableOf(key), String(value)])) };
}
