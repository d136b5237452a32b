/** What only a device reached in-band offers. */
export interface FabricNode {
  /** Asks a switch to reset itself. Returns the seconds after which it will. */
  softReset(): number;
  /**
   * Takes or extends the leased semaphore at `address`. False if the node has no such locks.
   * Any later access to the node also extends it.
   */
  lease(address: number): boolean;
  /** Harmless if the lease is not ours. */
  endLease(address: number): void;
}
