import type { Board } from '../board.js';
import type { CardSpec } from '../spec.js';
import type { CrMemory } from './cr-memory.js';
import type { ModuleMemory } from './modules.js';
import type { Referee } from './referee.js';
import type { Semaphores } from './semaphores.js';

/** What firmware keeps in a way that is unpublished, and so not in the flash. All are in hex. */
export interface Settings {
  baseIds: string | null;
  lockedWith: string | null;
}

/** What every block of a card is wired to. */
export interface CardParts {
  readonly spec: CardSpec;
  readonly board: Board;
  readonly referee: Referee;
  readonly semaphores: Semaphores;
  readonly cr: CrMemory;
  readonly settings: Settings;
  /** Null is an empty cage. */
  readonly modules: (ModuleMemory | null)[];
}

/** One address space, as a gateway sees it. */
export interface AddressSpace {
  read(address: number): number;
  write(address: number, value: number): void;
  /** For the scan space, where a read tells the next valid address. */
  readonly scan?: { readonly size: number; next(address: number): number };
}

/** Replies in place, and returns the register status. */
type Method = (data: Buffer) => number;

export interface RegisterHandler {
  readonly leastBytes: number;
  readonly get?: Method;
  readonly set?: Method;
}

export type RegisterHandlers = Map<number, RegisterHandler>;
