// The access registers that mftsh itself uses, under the vendor's field names.
// Source: mstflint tools_layouts/adb/prm/hca/ext/register_access_table.adb (MTIM from v4.26).
import type { RegisterLayout } from './register-layout.js';

const layout = <Field extends string>(register: RegisterLayout<Field>): RegisterLayout<Field> =>
  register;

/** Temperatures are signed, in units of 0.125 °C. */
export const MTMP = layout({
  name: 'MTMP',
  id: 0x900a,
  bytes: 0x20,
  fields: {
    sensor_index: [0x00, 0, 12],
    slot_index: [0x00, 16, 4],
    temperature: [0x04, 0, 16],
    max_temperature: [0x08, 0, 16],
    temperature_threshold_hi: [0x0c, 0, 16],
    temperature_threshold_lo: [0x10, 0, 16],
    sensor_name_hi: [0x18, 0, 32],
    sensor_name_lo: [0x1c, 0, 32],
  },
});

export const MFPA = layout({
  name: 'MFPA',
  id: 0x9010,
  bytes: 0x20,
  fields: {
    fs: [0x00, 4, 2],
    flash_num: [0x10, 0, 4],
    bulk_64kb_erase_en: [0x10, 29, 1],
    jedec_id: [0x14, 0, 24],
    sector_size: [0x18, 0, 10],
  },
});

/** Data follows the header, with the first flash byte in the low bits of each dword. */
export const MFBA = layout({
  name: 'MFBA',
  id: 0x9011,
  bytes: 0x10c,
  fields: { fs: [0x00, 4, 2], size: [0x04, 0, 9], address: [0x08, 0, 32] },
});
export const MFBA_DATA_OFFSET = 0x0c;

export const MGIR = layout({
  name: 'MGIR',
  id: 0x9020,
  bytes: 0xa0,
  fields: {
    device_id: [0x00, 0, 16],
    device_hw_revision: [0x00, 16, 16],
    hw_dev_id: [0x08, 0, 16],
    extended_major: [0x44, 0, 32],
    extended_minor: [0x48, 0, 32],
    extended_sub_minor: [0x4c, 0, 32],
  },
});
export const MGIR_PSID = { offset: 0x30, bytes: 16 };

/** Bit n of the 128-bit mask stands for register 0x9000 + 0x80 * group + n. */
export const MCAM = layout({
  name: 'MCAM',
  id: 0x907f,
  bytes: 0x48,
  fields: { access_reg_group: [0x00, 0, 8] },
});
export const MCAM_MASK = { offset: 0x08, bytes: 16 };

export const MTIM = layout({
  name: 'MTIM',
  id: 0x911c,
  bytes: 0x10,
  fields: { log_level: [0x00, 0, 4], log_bit_mask: [0x04, 0, 32] },
});
