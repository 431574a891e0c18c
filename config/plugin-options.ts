// Settings as a program gives them to the Fastify plugin.
import { quote } from '../src/errors.js';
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
  for (const [key] of entries) {
    if (!Object.hasOwn(settingsSchema.shape, key) || SERVER_ONLY.some((name) => name === key))
      throw new SettingsError(`${quote(key)} is not a setting of the plugin.`);
  }
  return { ...env, ...Object.fromEntries(entries.map(([key, value]) => [variableOf(key), String(value)])) };
}
