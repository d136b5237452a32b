// Notices when the driver stops passing on a card's trace, since the tracepoint just falls silent.
import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { listFolder } from '../core/host-paths.js';
import type { TracerChange } from '../core/trace-gaps.js';
import {
  type SysfsFunction,
  cardRemoved,
  driverOf,
  mellanoxFunction,
  siblingsOf,
} from './sysfs.js';
import type { TraceInstance } from './trace-instance.js';

export const TRACING_DRIVER = 'mlx5_core';
/** The driver makes these once it has started firmware and the tracer. Source: mlx5/core/main.c. */
const SIGN_OF_LIFE = /^(mlx5_core\..*|net|infiniband|hwmon)$/;

/** sysfs numbers a node afresh each time it makes one, which shows a change however brief. */
const inodeOf = (path: string): number | undefined =>
  lstatSync(path, { throwIfNoEntry: false })?.ino;

/** Any physical function of a card may own its tracer. */
export function tracingFunctions(address: string): SysfsFunction[] {
  return siblingsOf(address)
    .flatMap((sibling) => mellanoxFunction(sibling) ?? [])
    .filter((each) => each.parent === null && driverOf(each.address) === TRACING_DRIVER);
}

const bindingOf = (functions: SysfsFunction[]): string =>
  functions.map(({ folder }) => inodeOf(join(folder, 'driver'))).join();

const hasStarted = ({ folder }: SysfsFunction): boolean =>
  listFolder(folder).some((name) => SIGN_OF_LIFE.test(name));

export class TracerWatch {
  readonly #pci: SysfsFunction;
  readonly #instance: TraceInstance;
  readonly #cardInode: number | undefined;
  #binding: string;
  #isStopped = false;

  constructor(pci: SysfsFunction, instance: TraceInstance) {
    this.#pci = pci;
    this.#instance = instance;
    this.#cardInode = inodeOf(pci.folder);
    this.#binding = bindingOf(tracingFunctions(pci.address));
  }

  /** What has happened since the last call. Throws if the card was removed. */
  changes(): TracerChange[] {
    const { address, folder } = this.#pci;
    if (inodeOf(folder) !== this.#cardInode) throw cardRemoved(address);
    const { event } = this.#instance;
    const functions = tracingFunctions(address);
    const binding = bindingOf(functions);
    const isBound = event !== 'absent' && functions.length > 0;
    if (isBound && event === 'disabled') this.#instance.enableEvent();
    const changes: TracerChange[] = [];
    if (!this.#isStopped && (!isBound || event === 'disabled' || binding !== this.#binding)) {
      const cause = isBound ? 'was restarted on' : 'is not bound to';
      changes.push({
        state: 'stopped',
        text: `events are lost from here: ${TRACING_DRIVER} ${cause} ${address}`,
      });
      this.#isStopped = true;
    }
    if (this.#isStopped && isBound && functions.every(hasStarted)) {
      changes.push({
        state: 'resumed',
        text: `the trace goes on: ${TRACING_DRIVER} is bound to ${address}`,
      });
      this.#isStopped = false;
    }
    this.#binding = binding;
    return changes;
  }
}
