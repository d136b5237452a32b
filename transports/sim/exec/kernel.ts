// What the lab's kernel has done with each card, and how far it is locked down.
import type { Card } from '../card/card.js';

export const LOCKDOWN_LEVELS = ['none', 'integrity', 'confidentiality'];
export type DriverName = 'mlx4_core' | 'mlx5_core';

/** None for a switch, or for a card without firmware. */
export function driverFor({ spec }: Card): DriverName | null {
  if (spec.recovery || spec.chip.kind !== 'adapter') return null;
  return spec.chip.image === 'FS2' ? 'mlx4_core' : 'mlx5_core';
}

export class LabKernel {
  lockdown = 'none';
  hasMlx5 = true;
  readonly cards: readonly Card[];
  readonly #removed = new Set<Card>();
  readonly #bound = new Map<Card, DriverName>();
  #isRestarting = false;
  readonly #listeners: (() => void)[] = [];

  constructor(cards: readonly Card[]) {
    this.cards = cards;
    this.rescan();
  }

  /** Calls it now, and after each change. */
  follow(listener: () => void): void {
    this.#listeners.push(listener);
    listener();
  }

  cardAt(address: string): Card | undefined {
    return this.cards.find(({ board }) => board.pciAddress === address);
  }

  isPresent(card: Card): boolean {
    return !this.#removed.has(card);
  }

  driverOf(card: Card): DriverName | undefined {
    return this.#bound.get(card);
  }

  isRunning(card: Card): boolean {
    return this.#bound.has(card) && !(this.#isRestarting && driverFor(card) === 'mlx5_core');
  }

  bind(card: Card): void {
    const driver = driverFor(card);
    const isLoaded = driver === 'mlx4_core' || (driver === 'mlx5_core' && this.hasMlx5);
    if (isLoaded && this.isPresent(card)) this.#bound.set(card, driver);
    this.#announce();
  }

  unbind(card: Card): void {
    if (this.#bound.delete(card)) card.tracer.restart();
    this.#announce();
  }

  remove(card: Card): void {
    this.#removed.add(card);
    this.unbind(card);
  }

  rescan(): void {
    this.#removed.clear();
    for (const card of this.cards) this.bind(card);
  }

  loadMlx5(isLoaded: boolean): void {
    this.hasMlx5 = isLoaded;
    for (const card of this.cards) {
      if (driverFor(card) === 'mlx5_core') this[isLoaded ? 'bind' : 'unbind'](card);
    }
    this.#announce();
  }

  /** As `devlink dev reload`: firmware starts afresh, and the driver stays bound. */
  restartMlx5(): void {
    for (const [card, driver] of this.#bound) if (driver === 'mlx5_core') card.tracer.restart();
    this.#isRestarting = true;
    this.#announce();
    this.#isRestarting = false;
    this.#announce();
  }

  #announce(): void {
    for (const listener of this.#listeners) listener();
  }
}
