import type { Board } from '../board.js';
import type { CardSpec } from '../spec.js';
import type { CrMemory } from './cr-memory.js';
import type { Referee } from './referee.js';
import type { Semaphores } from './semaphores.js';

/** What every block of a card is wired to. */
export interface CardParts {
  readonly spec: CardSpec;
  readonly board: Board;
  readonly referee: Referee;
  readonly semaphores: Semaphores;
  readonly cr: CrMemory;
}

/** One address space, as a gateway sees it. */
export interface AddressSpace {
  read(address: number): number;
  write(address: number, value: number): void;
}
