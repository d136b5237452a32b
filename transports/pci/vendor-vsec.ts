// The VSEC gateway as mstflint drives it, for `--conservative`. Source: mtcr_ul/mtcr_ul_com.c.
import { ALL_ONES } from '../core/bits.js';
import { Space } from '../core/spaces.js';
import type { ConfigPort, HostLock } from './ports.js';
import { VSEC_FLAG, Vsec, VsecGateway } from './vsec.js';

/** In mstflint's order. */
export const PROBED_SPACES: number[] = [
  Space.icmd,
  Space.nodnic,
  Space.expansionRom,
  Space.crDump,
  Space.crScan,
  Space.mac,
  Space.icmdExtended,
  Space.semaphores,
  Space.cr,
];

/** Takes the lock file around each access. */
export function lockingEachAccess(config: ConfigPort, lock: HostLock): ConfigPort {
  function locked<Result>(access: () => Result): Result {
    lock.lock();
    try {
      return access();
    } finally {
      lock.unlock();
    }
  }
  return {
    read: (offset) => locked(() => config.read(offset)),
    readPair: (offset, into) => locked(() => config.readPair(offset, into)),
    write: (offset, value) => locked(() => config.write(offset, value)),
    close: () => config.close(),
  };
}

export class VendorVsecGateway extends VsecGateway {
  protected override controlNow(): number {
    return this.get(Vsec.control);
  }

  protected override readFlagAndData(into: Uint32Array): void {
    const status = (into[0] = this.get(Vsec.address));
    into[1] = status >= VSEC_FLAG && status !== ALL_ONES ? this.get(Vsec.data) : 0;
  }
}
