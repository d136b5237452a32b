// What the rewritten code of a trusted module calls.
import { isPending } from '../code/pending.js';
import type { ScriptHelpers } from '../code/script-checks.js';
import { HELPERS } from '../code/uses.js';
import { isShellFunction } from './globals.js';
import type { Workspace } from './workspace.js';

export class ModuleHelpers implements ScriptHelpers {
  readonly #workspace: Workspace;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
  }

  install(): void {
    Object.defineProperty(globalThis, HELPERS, { value: this, configurable: true });
  }

  now(value: unknown): unknown {
    return isPending(value) ? this.#workspace.takeAsValue(value) : value;
  }

  forget(): void {
    this.#workspace.results.forget();
  }

  viewed(viewer: unknown, name: string, _forgotten: undefined, value: unknown): unknown {
    return isShellFunction('print', viewer) ? this.#workspace.results.viewed(name, value) : value;
  }
}
