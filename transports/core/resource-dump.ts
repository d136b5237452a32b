// The resource dump register and its segments.
// Source: Linux mlx5/core/diag/rsc_dump.c, and mstflint reg_access/reg_access.c for MORD.
import type { Chip } from './chips.js';
import { layout } from './register-layout.js';

/** Added to the vendor's database after mstflint 4.21. */
export const RESOURCE_DUMP = layout({
  name: 'RESOURCE_DUMP',
  id: 0xc000,
  bytes: 0x100,
  fields: {
    segment_type: [0x00, 0, 16],
    seq_num: [0x00, 16, 4],
    vhca_id_valid: [0x00, 29, 1],
    inline_dump: [0x00, 30, 1],
    more_dump: [0x00, 31, 1],
    vhca_id: [0x04, 0, 16],
    index1: [0x08, 0, 32],
    index2: [0x0c, 0, 32],
    num_of_obj2: [0x10, 0, 16],
    num_of_obj1: [0x10, 16, 16],
    device_opaque_hi: [0x18, 0, 32],
    device_opaque_lo: [0x1c, 0, 32],
    size: [0x24, 0, 32],
  },
});
export const RESOURCE_DATA_OFFSET = 0x30;

export function resourceRegister({ kind }: Chip): typeof RESOURCE_DUMP {
  return kind === 'adapter' ? RESOURCE_DUMP : { ...RESOURCE_DUMP, name: 'MORD', id: 0x9153 };
}

/** A segment opens with its length in dwords and its type. Lower types hold data. */
export const SegmentType = {
  notice: 0xfff9,
  command: 0xfffa,
  end: 0xfffb,
  error: 0xfffc,
  reference: 0xfffd,
  info: 0xfffe,
  menu: 0xffff,
} as const;

/** A record is a dword of flags and type, then the names of the segment and of its two indexes. */
export const MENU = { firstRecord: 0x08, recordBytes: 52, nameBytes: 16 };

/** Bits of a record's first dword. The second index and count follow the first. */
export const MenuFlag = { index: 16, needsIndex: 17, count: 20, needsCount: 21, takesAll: 22 };
export const MENU_STRIDE = { index: 2, count: 4 };
export const OBJECT_COUNTS = { all: 0xffff, active: 0xfffe } as const;
