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

/** sysfs numbers a node afresh each time it makes one, which shows a change however brief. */
const inodeOf = (path: string): number | undefined =>
  lstatSync(path, { throwIfNoEntry: false })?.ino;

/** Any physical function of a card may own its tracer. */
export function tracingFunctions(address: string): SysfsFunction[] {
  return siblingsOf(address)
    .flatMap((sibling) => mellanoxFunction(sibling) ?? [])
    .filter((each) => each.parent === null && driverOf(each.address) === TRACING_DRIVER);
}

/**
 * Whenever the driver restarts firmware, as in a devlink reload or after a reset, it gives up all
 * its interrupts. Others come and go, but the first lasts as long as the tracer does.
 */
function firstInterrupt({ folder }: SysfsFunction): number | undefined {
  const interrupts = join(folder, 'msi_irqs');
  const inodes = listFolder(interrupts).flatMap((name) => inodeOf(join(interrupts, name)) ?? []);
  return inodes.length > 0 ? Math.min(...inodes) : undefined;
}

/** Differs after each restart of the driver, however it came about. */
function runOf(functions: SysfsFunction[]): { id: string; hasInterrupts: boolean } {
  const bindings = functions.map(({ folder }) => inodeOf(join(folder, 'driver')));
  const interrupts = functions.map(firstInterrupt);
  return {
    id: [...bindings, ...interrupts].join(),
    hasInterrupts: interrupts.some((inode) => inode !== undefined),
  };
}

interface Look {
  readonly event: TraceInstance['event'];
  readonly runId: string;
  readonly isBound: boolean;
  readonly isRunning: boolean;
  /** Whether the tracer has run without a break since the last look. */
  readonly isUnbroken: boolean;
}

export class TracerWatch {
  readonly #pci: SysfsFunction;
  readonly #instance: TraceInstance;
  readonly #cardInode: number | undefined;
  #runId: string;
  #isStopped = false;

  constructor(pci: SysfsFunction, instance: TraceInstance) {
    this.#pci = pci;
    this.#instance = instance;
    this.#cardInode = inodeOf(pci.folder);
    this.#runId = runOf(tracingFunctions(pci.address)).id;
  }

  /** What has happened since the last call. Throws if the card was removed. */
  changes(): TracerChange[] {
    const { address } = this.#pci;
    if (!this.#isStopped && this.#look().isUnbroken) return [];
    // A look takes several reads, and a restart in the middle of one would be marked twice.
    const { event, runId, isBound, isRunning, isUnbroken } = this.#look();
    if (isBound && event === 'disabled') this.#instance.enableEvent();
    const changes: TracerChange[] = [];
    if (!this.#isStopped && !isUnbroken) {
      const cause = isRunning ? 'was restarted on' : isBound ? 'has stopped' : 'is not bound to';
      changes.push({
        state: 'stopped',
        text: `events are lost from here: ${TRACING_DRIVER} ${cause} ${address}`,
      });
      this.#isStopped = true;
    }
    if (this.#isStopped && isRunning) {
      changes.push({
        state: 'resumed',
        text: `the trace goes on: ${TRACING_DRIVER} runs ${address} again`,
      });
      this.#isStopped = false;
    }
    this.#runId = runId;
    return changes;
  }

  #look(): Look {
    const { event } = this.#instance;
    const { address, folder } = this.#pci;
    const functions = tracingFunctions(address);
    const { id: runId, hasInterrupts } = runOf(functions);
    // Last, since a card that was removed and found again meanwhile would pass for a restart.
    if (inodeOf(folder) !== this.#cardInode) throw cardRemoved(address);
    const isBound = event !== 'absent' && functions.length > 0;
    // The driver asks for interrupts once firmware has started. Source: Linux mlx5/core/main.c.
    const isRunning = isBound && hasInterrupts;
    const isUnbroken = isRunning && event === 'enabled' && runId === this.#runId;
    return { event, runId, isBound, isRunning, isUnbroken };
  }
}
