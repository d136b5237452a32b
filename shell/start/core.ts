// Runs the modules of dist/core.js. Each is compiled and run only when one of its exports is first
// used, so a command pays for what it does, and not for what it could have done.
import { openSync, readSync } from 'node:fs';
import { Script } from 'node:vm';

/** From the build: where each module starts in core.js, and the numbers of those that begin a run. */
declare const LAYOUT: {
  readonly starts: readonly number[];
  readonly entries: Readonly<Record<'cli' | 'library' | 'contract', number>>;
};

/** A module's exports: a getter, or the number of the module that `export *` takes it from. */
type Exports = Record<string, (() => unknown) | number>;

/** A number is one of our modules, and a string is Node's or a dependency's. */
type Specifier = number | string;

const FROM = Symbol('from');
type Imports = Record<typeof FROM, Specifier>;

type Factory = (
  exports: Exports,
  importLazily: (specifier: Specifier) => object,
  namespace: (number: number) => object,
  nativeImport: (specifier: string) => Promise<unknown>,
  now: () => number,
  folder: string,
  path: string,
) => void;

export type Factories = Record<number, Factory | undefined>;

export const CORE_PATH = `${__dirname}/core.js`;

/** Code that comes from V8's cache cannot call import() itself. */
const nativeImport = (specifier: string): Promise<unknown> => import(specifier);

/** Stands in for `performance.now`, whose first use loads a dozen modules of Node's. */
function now(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1e3 + nanoseconds / 1e6;
}

export class Core {
  /** The modules that have run, by number. */
  readonly loaded = new Map<number, Exports>();
  readonly #cached: Factories;
  /** Opened at once, so that an upgrade in the middle of a burn cannot change the code. */
  readonly #file = openSync(CORE_PATH, 'r');

  /** An import is looked up on first use, and is from then on a plain property. */
  readonly #notYetUsed = new Proxy(
    {},
    {
      get: (_, name: string, imports: Imports): unknown => {
        const value = this.#lookUp(imports[FROM], name);
        // In a cycle of imports, it may only be undefined so far.
        if (value !== undefined) Object.defineProperty(imports, name, { value });
        return value;
      },
    },
  );

  readonly #importLazily = (specifier: Specifier): object => ({
    __proto__: this.#notYetUsed,
    [FROM]: specifier,
  });

  /** For `import *` and import(), whose members can be listed. */
  readonly #namespace = (number: number): object => {
    const members = {};
    for (const name of Object.keys(this.#exportsOf(number)).sort()) {
      const get = (): unknown => this.#lookUp(number, name);
      Object.defineProperty(members, name, { get, enumerable: true });
    }
    return members;
  };

  constructor(cached: Factories) {
    this.#cached = cached;
  }

  entry(name: keyof typeof LAYOUT.entries): object {
    return this.#importLazily(LAYOUT.entries[name]);
  }

  sourceOf(number: number): string {
    const [start = 0, end = 0] = LAYOUT.starts.slice(number, number + 2);
    const bytes = Buffer.allocUnsafe(end - start);
    return bytes.toString('latin1', 0, readSync(this.#file, bytes, 0, bytes.length, start));
  }

  #lookUp(specifier: Specifier, name: string): unknown {
    if (typeof specifier === 'string') {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- it must not wait
      const outside = require(specifier) as Record<string, unknown>;
      const isEsModule = Reflect.get(outside, Symbol.toStringTag) === 'Module';
      return name === 'default' && !isEsModule ? outside : outside[name];
    }
    const source = this.#exportsOf(specifier)[name];
    return typeof source === 'number' ? this.#lookUp(source, name) : source?.();
  }

  #exportsOf(number: number): Exports {
    return this.loaded.get(number) ?? this.#run(number);
  }

  #run(number: number): Exports {
    const factory = this.#cached[number] ?? this.#compile(number);
    const exports = Object.create(null) as Exports;
    this.loaded.set(number, exports);
    try {
      factory(
        exports,
        this.#importLazily,
        this.#namespace,
        nativeImport,
        now,
        __dirname,
        CORE_PATH,
      );
    } catch (error) {
      this.loaded.delete(number);
      throw error;
    }
    return exports;
  }

  /** A module's first line is a comment with its path, which stacks then show. */
  #compile(number: number): Factory {
    const source = this.sourceOf(number);
    const filename = `${CORE_PATH}#${source.slice('// '.length, source.indexOf('\n'))}`;
    return new Script(source, { filename }).runInThisContext() as Factory;
  }
}
