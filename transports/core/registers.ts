// The access registers that mftsh itself uses, under the vendor's field names.
// Source: mstflint tools_layouts/adb/prm/hca/ext/register_access_table.adb (MTIM from v4.26).
import { layout } from './register-layout.js';

/** Temperatures are signed, in units of 0.125 °C. With `i` set, the index is a diode's. */
export const MTMP = layout({
  name: 'MTMP',
  id: 0x900a,
  bytes: 0x20,
  fields: {
    sensor_index: [0x00, 0, 12],
    slot_index: [0x00, 16, 4],
    i: [0x00, 31, 1],
    temperature: [0x04, 0, 16],
    max_temperature: [0x08, 0, 16],
    temperature_threshold_hi: [0x0c, 0, 16],
    temperature_threshold_lo: [0x10, 0, 16],
    sensor_name_hi: [0x18, 0, 32],
    sensor_name_lo: [0x1c, 0, 32],
  },
  indexes: ['sensor_index', 'slot_index', 'i'],
  writable: ['temperature_threshold_hi', 'temperature_threshold_lo'],
});

export const MTCAP = layout({
  name: 'MTCAP',
  id: 0x9009,
  bytes: 0x10,
  fields: {
    sensor_count: [0x00, 0, 7],
    internal_sensor_count: [0x04, 0, 7],
    sensor_map_hi: [0x08, 0, 32],
    sensor_map_lo: [0x0c, 0, 32],
  },
});

/** Switches only. */
export const MGPIR = layout({
  name: 'MGPIR',
  id: 0x9100,
  bytes: 0xa0,
  fields: { num_of_modules: [0x04, 0, 8] },
});

/** Its group of PCIe performance counters. */
export const MPCNT = layout({
  name: 'MPCNT',
  id: 0x9051,
  bytes: 0x100,
  fields: {
    grp: [0x00, 0, 6],
    rx_errors: [0x10, 0, 32],
    tx_errors: [0x14, 0, 32],
    crc_error_dllp: [0x28, 0, 32],
    crc_error_tlp: [0x2c, 0, 32],
    outbound_stalled_reads: [0x38, 0, 32],
    outbound_stalled_writes: [0x3c, 0, 32],
  },
  indexes: ['grp'],
  selector: ['grp', 0],
});

export const MTRC_CAP = layout({
  name: 'MTRC_CAP',
  id: 0x9040,
  bytes: 0x84,
  fields: {
    num_string_db: [0x00, 0, 4],
    trc_ver: [0x00, 24, 2],
    trace_to_memory: [0x00, 30, 1],
    trace_owner: [0x00, 31, 1],
    num_string_trace: [0x04, 16, 8],
    first_string_trace: [0x04, 24, 8],
  },
});
/** Each string section is a base address, and a size in the low 24 bits of the next dword. */
export const MTRC_SECTIONS = { offset: 0x10, most: 8 };

/** Sizes and offsets are multiples of 64. The driver reads it with the write method. */
export const MTRC_STDB = layout({
  name: 'MTRC_STDB',
  id: 0x9042,
  bytes: 0x108,
  fields: { read_size: [0x00, 0, 24], string_db_index: [0x00, 28, 4], start_offset: [0x04, 0, 32] },
  indexes: ['read_size', 'string_db_index', 'start_offset'],
});
export const MTRC_STDB_DATA_OFFSET = 0x08;

export const MFPA = layout({
  name: 'MFPA',
  id: 0x9010,
  bytes: 0x20,
  fields: {
    fs: [0x00, 4, 2],
    flash_num: [0x10, 0, 4],
    sub_sector_wrp_en: [0x10, 16, 1],
    sector_wrp_en: [0x10, 17, 1],
    bulk_64kb_erase_en: [0x10, 29, 1],
    jedec_id: [0x14, 0, 24],
    sector_size: [0x18, 0, 10],
  },
  indexes: ['fs'],
});

/** Data follows the header, with the first flash byte in the low bits of each dword. */
export const MFBA = layout({
  name: 'MFBA',
  id: 0x9011,
  bytes: 0x10c,
  fields: { fs: [0x00, 4, 2], size: [0x04, 0, 9], address: [0x08, 0, 32] },
  indexes: ['fs', 'address'],
  writable: ['size'],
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
    manufacturing_base_mac_47_32: [0x10, 0, 16],
    manufacturing_base_mac_31_0: [0x14, 0, 32],
    secured: [0x20, 24, 1],
    signed_fw: [0x20, 25, 1],
    debug: [0x20, 26, 1],
    extended_major: [0x44, 0, 32],
    extended_minor: [0x48, 0, 32],
    extended_sub_minor: [0x4c, 0, 32],
    isfu_major: [0x50, 0, 16],
  },
});
export const MGIR_PSID = { offset: 0x30, bytes: 16 };
/** A byte of CPU and kind for each of four ROMs, then a dword of version for each. */
export const MGIR_ROMS = { kinds: 0x64, versions: 0x68, most: 4 };

/** Bit n of the 128-bit mask stands for register 0x9000 + 0x80 * group + n. */
export const MCAM = layout({
  name: 'MCAM',
  id: 0x907f,
  bytes: 0x48,
  fields: { access_reg_group: [0x00, 0, 8] },
  indexes: ['access_reg_group'],
});

export const MTIM = layout({
  name: 'MTIM',
  id: 0x911c,
  bytes: 0x10,
  fields: { log_level: [0x00, 0, 4], log_bit_mask: [0x04, 0, 32] },
  writable: ['log_level', 'log_bit_mask'],
});
