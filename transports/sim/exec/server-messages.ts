import type { ErrorCode } from '../../core/errors.js';
import type { CardStatus } from '../lab.js';

export interface ServerData {
  readonly names: readonly string[];
  readonly fuseFd: number;
  /** Shared memory, set to 1 once nothing can mount the tree any more. */
  readonly commandEnded: Int32Array;
}

export type ServerMessage =
  | { readonly kind: 'ready' }
  | { readonly kind: 'finished'; readonly cards: CardStatus[] }
  | {
      readonly kind: 'failed';
      readonly code: ErrorCode;
      readonly message: string;
      readonly hint: string | null;
    };
