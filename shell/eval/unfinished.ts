// Tasks that a line started and did not wait for, as `const p = dev.flash.read(0, '16M')` does.
import type { Scope } from '../../plugins/runtime/hooks.js';
import { somethingMustFinish } from '../../transports/core/holdings.js';
import type { Host } from '../host.js';

export class UnfinishedWork {
  readonly #tasks = new Set<{ path: string; scope: Scope }>();

  /** Returns a promise to use in place of `work`. */
  track(work: Promise<unknown>, path: string, scope: Scope | undefined): Promise<unknown> {
    if (!scope) return work;
    const task = { path, scope };
    this.#tasks.add(task);
    return work.finally(() => this.#tasks.delete(task));
  }

  /** A stray Ctrl-C must not cost a capture or a burn, so those go on. Returns what it did. */
  cancel(host: Host): string[] {
    const tasks = [...this.#tasks].filter(({ scope }) => !scope.signal.aborted);
    const isPrecious = ({ path }: { path: string }): boolean =>
      path.endsWith('.capture') || somethingMustFinish();
    const spared = new Set(tasks.filter(isPrecious).map(({ scope }) => scope));
    const firsts = tasks.filter((task) => task === tasks.find(({ scope }) => scope === task.scope));
    return firsts.map(({ path, scope }) => {
      if (spared.has(scope)) return `${path}() goes on. To end it, await it and press Ctrl-C.`;
      host.cancelWorkOf(scope);
      return `${path}() was still running, and is cancelled.`;
    });
  }
}
