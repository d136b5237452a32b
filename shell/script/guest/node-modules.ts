// The part of `node:fs` and `node:path` that a script may import. The host does the work.
import { type FileServices, type NodeModule, PATH_FUNCTIONS } from '../protocol.js';
import { asFileResult } from './bytes.js';
import { MftshError, ask } from './channel.js';

type Call = (...args: unknown[]) => unknown;

/** `await`, `JSON.stringify` and the bundler look for these on any object. */
const PROBED = ['then', 'toJSON', '__esModule'];

/** The trap is the prototype, which the bundler's namespace object for a module shares. */
function only(what: string, members: object): object {
  const trap: ProxyHandler<object> = {
    get(plain, name): unknown {
      if (typeof name === 'symbol' || name in plain || PROBED.includes(name))
        return Reflect.get(plain, name);
      throw Object.assign(new MftshError(`in the sandbox, ${what} has no "${name}"`), {
        code: 'unsupported',
        hint: `It has ${Object.keys(members).join(', ')}. For the rest, run with --trust.`,
      });
    },
  };
  return Object.setPrototypeOf({ ...members }, new Proxy({}, trap)) as object;
}

const onHost =
  (service: keyof FileServices): Call =>
  (...args) => {
    if (args.some((each) => each instanceof Promise))
      throw new TypeError(`${service} was given a promise: put "await" before it`);
    return asFileResult(ask(service, ...(args as [unknown, unknown])));
  };

function stat(path: unknown, options?: unknown): object {
  const { size, mtimeMs, isFile, isDirectory } = ask('stat', path, options);
  const members = { size, mtimeMs, isFile: () => isFile, isDirectory: () => isDirectory };
  return only('the result of stat', members);
}

const calls = Object.entries({
  readFile: onHost('readFile'),
  writeFile: onHost('writeFile'),
  appendFile: onHost('appendFile'),
  readdir: onHost('readdir'),
  mkdir: onHost('mkdir'),
  access: onHost('access'),
  stat,
} as Record<string, Call>);

const promised =
  (call: Call): Call =>
  (...args) =>
    new Promise((resolve) => resolve(call(...args)));

const promises = only(
  'node:fs/promises',
  Object.fromEntries(calls.map(([name, call]) => [name, promised(call)])),
);

const pathCalls = PATH_FUNCTIONS.map((name): [string, Call] => [
  name,
  (...parts) => ask('path', name, parts),
]);

export const nodeModules: Record<NodeModule, object> = {
  fs: only('node:fs', {
    ...Object.fromEntries(calls.map(([name, call]) => [`${name}Sync`, call])),
    existsSync: onHost('exists'),
    promises,
  }),
  'fs/promises': promises,
  path: only('node:path', Object.fromEntries(pathCalls)),
};
